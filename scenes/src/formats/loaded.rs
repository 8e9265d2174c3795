//! What reading a scene file gives.

use crate::{Result, Scene, error::fail};

/// A scene read from a file.
#[derive(Debug)]
#[non_exhaustive]
pub struct Loaded {
    /// Every splat of the file that can be drawn.
    pub scene: Scene,
    /// What was left out or looked wrong, for the user to read.
    pub warnings: Vec<String>,
}

impl Loaded {
    /// A scene made from a file of `rows` splats.
    pub(super) fn from_rows(scene: Scene, rows: usize) -> Result<Self> {
        let dropped = rows - scene.splats().len();
        if dropped == rows {
            fail!("the scene is empty: it holds {rows} splats, and none can be drawn");
        }
        let warning =
            format!("dropped {dropped} of {rows} splats, whose values are not finite or whose rotation is zero");
        Ok(Self { scene, warnings: (dropped > 0).then_some(warning).into_iter().collect() })
    }
}
