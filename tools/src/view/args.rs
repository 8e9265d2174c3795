//! The options of `nexsplat view`.

use super::navigator::Mode;
use crate::{background::BackgroundArg, lens::LensArgs, temporal::TemporalSwitch};
use glam::DVec3;
use nexsplat_cli::{DetailArgs, KindArgs, RenderArgs, SceneArgs, choices};
use nexsplat_scenes::{Look, Transmittance, splats::axes::parse_up};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct ViewArgs {
    #[command(flatten)]
    pub scene: SceneArgs,
    /// Cameras to step through, as a cameras.json or a dataset, or a camera path to play
    #[arg(long, value_name = "PATH")]
    pub cameras: Option<PathBuf>,
    /// Split the view, with this scene on the right
    #[arg(long, value_name = "SCENE")]
    pub versus: Option<PathBuf>,
    /// Split the view, with a model such as linear or quadratic:0.5 on the right
    #[arg(long, value_name = "MODEL")]
    pub versus_model: Option<Transmittance>,
    /// Split the view, with this look on the right
    #[arg(long, value_name = "LOOK", value_parser = choices::look())]
    pub versus_look: Option<Look>,
    /// Load the scenes again whenever they change, as a trainer's output does, and wait for missing ones
    #[arg(long)]
    pub watch: bool,
    /// How the camera moves [default: walk in a place, else fly with --cameras, else orbit]
    #[arg(long, value_enum)]
    pub mode: Option<Mode>,
    /// The axis that is up: x, y, z, -x, -y or -z [default: the cameras' or the scene's own, else what its splats show]
    #[arg(long, value_name = "AXIS", allow_hyphen_values = true, value_parser = parse_up)]
    pub up: Option<DVec3>,
    #[command(flatten)]
    pub kind: KindArgs,
    /// What lies behind the scene: a colour, or a 360° picture that is twice as wide as high
    #[arg(long, value_name = "R,G,B|FILE", default_value = "0,0,0", value_parser = BackgroundArg::parse)]
    pub background: BackgroundArg,
    #[command(flatten)]
    pub temporal: TemporalSwitch,
    /// The time for a frame while moving, which decides how many rays it gets [default: 14, and 52 on a CPU driver]
    #[arg(long, value_name = "MS", value_parser = clap::value_parser!(u32).range(1..=1000))]
    pub frame_time: Option<u32>,
    /// Rays for each pixel at rest [default: 16, and 4 on a CPU driver; four times that with --aperture, diffuse meshes or soft shadows]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1024))]
    pub samples: Option<u32>,
    /// The folder for screenshots, recorded paths and saved worlds
    #[arg(long, value_name = "DIR", default_value = ".")]
    pub out: PathBuf,
    /// Start with the panel hidden
    #[arg(long)]
    pub no_panel: bool,
    /// Play the camera path, or else walk through a place or circle an object, then print the frame rate and quit
    #[arg(long)]
    pub benchmark: bool,
    /// Print that as JSON
    #[arg(long, requires = "benchmark")]
    pub json: bool,
    #[command(flatten)]
    pub lens: LensArgs,
    #[command(flatten)]
    pub render: RenderArgs,
    #[command(flatten)]
    pub detail: DetailArgs,
}
