//! What errors advise, where a program would rather name its own options. It finds these phrases and replaces them.

pub const OTHER_DEVICE: &str = "choose another device";
pub const LIST_DEVICES: &str = "give a device's number or part of its name";
pub const OTHER_STRUCTURE: &str = "choose another structure, or the tile back end";
pub const LESS_MEMORY: &str = "use a smaller image, a smaller scene, another structure or the tile back end";
pub const USE_TILES: &str = "use the tile back end, which gives the same image";
pub const TRACED_LOOK: &str = "or the traced look";
pub const CHOOSE_TILES: &str = "choose that and no structure";
pub const NO_WINDOW: &str = "render without a window";
