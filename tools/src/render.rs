use anyhow::Result;
use indicatif::ProgressIterator;
use nexsplat_engine::{Frame, cli::RenderArgs};
use nexsplat_scenes::{
    cli::{SceneArgs, parse_colour, parse_size, print},
    files,
    framing::Bounds,
    picture::{self, Picture},
    views::{View, output_stems},
};
use serde_json::json;
use std::path::PathBuf;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Layer {
    /// White where the scene is opaque
    Alpha,
    /// Brighter where it is nearer
    Depth,
    /// Composited hits, from black at 0 to pale yellow at 64
    Overdraw,
}

impl Layer {
    fn picture(self, frame: &Frame) -> (&'static str, Picture) {
        let grey =
            |value: &dyn Fn(usize) -> f32| picture::from_colours(frame.width, frame.height, |pixel| [value(pixel); 3]);
        match self {
            Self::Alpha => ("alpha.png", grey(&|pixel| frame.colour[pixel][3])),
            Self::Depth => {
                let hits = || frame.depth.iter().copied().filter(|&depth| depth > 0.0);
                let (near, far) = (hits().fold(f32::MAX, f32::min), hits().fold(0.0, f32::max));
                let nearness = |depth: f32| 1.0 - 0.9 * (depth / near).ln() / (far / near).ln().max(1e-6);
                ("depth.png", grey(&|pixel| if frame.depth[pixel] > 0.0 { nearness(frame.depth[pixel]) } else { 0.0 }))
            }
            Self::Overdraw => ("overdraw.png", frame.overdraw_picture()),
        }
    }
}

#[derive(clap::Args)]
pub struct Render {
    #[command(flatten)]
    scene: SceneArgs,
    /// The folder for the pictures
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// A cameras.json of the original 3DGS code, or a dataset [default: an orbit]
    #[arg(long, value_name = "PATH")]
    cameras: Option<PathBuf>,
    /// Views on the orbit
    #[arg(long, value_name = "N", default_value_t = 8, conflicts_with = "cameras", value_parser = clap::value_parser!(u32).range(1..=100_000))]
    views: u32,
    /// Their size
    #[arg(long, value_name = "WxH", default_value = "800x600", conflicts_with = "cameras", value_parser = parse_size)]
    size: [u32; 2],
    /// What lies behind the scene
    #[arg(long, value_name = "R,G,B", default_value = "0,0,0", value_parser = parse_colour)]
    background: [f32; 3],
    /// Further pictures of each view, written as NAME.LAYER.png
    #[arg(long, value_name = "LAYER,...", value_enum, value_delimiter = ',')]
    also: Vec<Layer>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    render: RenderArgs,
}

impl Render {
    pub fn run(self) -> Result<()> {
        let scene = self.scene.load()?;
        let views = self.scene.views(self.cameras.as_deref())?.unwrap_or_else(|| {
            let orbit = Bounds::of_scene(&scene).orbit(self.views as usize, self.size[0], self.size[1]);
            orbit
                .into_iter()
                .enumerate()
                .map(|(index, camera)| View { name: format!("view{index}"), camera, photo: None })
                .collect()
        });
        let stems: Vec<_> =
            output_stems(views.iter().map(|view| view.name.as_str())).iter().map(|stem| self.out.join(stem)).collect();
        views
            .iter()
            .zip(&stems)
            .try_for_each(|(view, stem)| view.check_not_overwritten(&stem.with_added_extension("png")))?;
        let gpu = self.render.rays.open_device()?;
        let mut renderer = self.render.renderer(&gpu, &scene)?;
        drop(scene);
        files::create_folder(&self.out)?;

        let (mut overdraw, mut candidates) = (0.0, 0.0);
        for (view, stem) in views.iter().zip(&stems).progress() {
            let frame = renderer.render(&view.camera, self.background)?;
            picture::save_png_as(&frame.picture(), stem, "png")?;
            for (suffix, picture) in self.also.iter().map(|layer| layer.picture(&frame)) {
                picture::save_png_as(&picture, stem, suffix)?;
            }
            overdraw += frame.mean_overdraw() / views.len() as f64;
            candidates += frame.mean_candidates() / views.len() as f64;
        }

        let settings = renderer.settings();
        let report = json!({
            "splats": renderer.splats().count(), "frames": views.len(), "device": gpu.name(),
            "backend": settings.backend.to_string(), "structure": settings.structure.map(|structure| structure.to_string()),
            "model": settings.transmittance.model().name(), "parameter": settings.transmittance.parameter(),
            "overdraw": overdraw, "candidates": candidates,
        });
        let summary = format!("frames: {}, in {}; overdraw: {overdraw:.2}", views.len(), self.out.display());
        Ok(print(if self.json { report.to_string() } else { summary })?)
    }
}
