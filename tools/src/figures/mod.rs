//! `nexsplat figures`: the paper's transmittance and blending figures, drawn by the engine.

mod blending;
mod transmittance;

use anyhow::Result;
use nexsplat_cli::{RayArgs, choices, print};
use nexsplat_engine::{Backend, Frame, Gpu, Renderer, Settings, Structure};
use nexsplat_scenes::{
    Scene, Splat, Transmittance, files,
    picture::{self, Picture},
};
use std::path::PathBuf;

/// The paper's nine settings, from the slowest decay to the fastest. Its "v = −1" is v = −2.
const MODELS: [&str; 9] = [
    "power-law 2",
    "exponential",
    "quadratic -0.5",
    "vicini 0.5",
    "blended 0.5",
    "linear",
    "quadratic 0.5",
    "quadratic 1",
    "power-law -2",
];

#[derive(clap::Args)]
pub struct Figures {
    /// The folder for the pictures, plots and values; figures.md shows them all
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// How rays find splats
    #[arg(long, value_parser = choices::backend(), default_value_t = Backend::Auto)]
    backend: Backend,
    /// The acceleration structure for ray queries
    #[arg(long, value_parser = choices::structure())]
    structure: Option<Structure>,
    /// Hits collected in each pass
    #[arg(long)]
    k: Option<u32>,
    #[command(flatten)]
    rays: RayArgs,
}

/// Where figures are drawn and written.
struct Studio {
    gpu: Gpu,
    settings: Settings,
    models: Vec<Transmittance>,
    folder: PathBuf,
    page: String,
}

impl Figures {
    pub fn run(self) -> Result<()> {
        let (rays, mut settings) = (&self.rays, self.rays.settings());
        (settings.backend, settings.structure, settings.k) = (self.backend, self.structure, self.k);
        // The paper's thresholds, unless others are given.
        settings.min_transmittance = rays.min_transmittance.unwrap_or(0.0);
        (settings.alpha_min, settings.alpha_max) = (rays.alpha_min.unwrap_or(1e-3), rays.alpha_max.unwrap_or(1.0));
        let models = MODELS.iter().map(|name| name.parse()).collect::<Result<_, _>>()?;
        let mut studio = Studio { gpu: rays.open_device()?, settings, models, folder: self.out, page: String::new() };
        files::create_folder(&studio.folder)?;
        transmittance::draw(&mut studio)?;
        blending::draw(&mut studio)?;
        let page = studio.folder.join("figures.md");
        files::write_atomically(&page, |file| file.write_all(studio.page.as_bytes()))?;
        Ok(print(format_args!("wrote {} and its pictures", page.display()))?)
    }
}

/// A flat splat that faces the camera, with its long axis turned by `degrees`.
fn disc(depth: f32, [length, width]: [f32; 2], degrees: f32, opacity: f32) -> Splat {
    let (sine, cosine) = (degrees.to_radians() / 2.0).sin_cos();
    Splat { centre: [0.0, 0.0, depth], scale: [length, width, 1e-3], rotation: [cosine, 0.0, 0.0, sine], opacity }
}

fn coloured(splats: impl Iterator<Item = (Splat, [f32; 3])>) -> Result<Scene> {
    let (splats, colours): (Vec<_>, Vec<_>) = splats.unzip();
    Ok(Scene::new(splats, 0, colours.into_iter().flatten().map(Scene::sh_of_colour).collect())?)
}

/// The first columns of a row of values.
fn model_cells(model: Transmittance) -> String {
    format!("{},{}", model.model().name(), model.parameter().map_or(String::new(), |value| value.to_string()))
}

impl Studio {
    /// A frame for each model, `side` pixels wide and of 512 units, with the origin in the middle of a pixel.
    fn frames(&self, scene: &Scene, side: u32) -> Result<Vec<Frame>> {
        let mut camera = nexsplat_scenes::Camera::orthographic(side, side, 512.0 / f64::from(side));
        camera.principal = glam::DVec2::splat(f64::from(side / 2) + 0.5);
        let mut renderer = Renderer::new(&self.gpu, scene, self.settings)?;
        let frame = |&model| {
            renderer.set_settings(self.settings.with_transmittance(model))?;
            Ok(renderer.render(&camera, [0.0; 3])?)
        };
        self.models.iter().map(frame).collect()
    }

    /// Writes the frames in a row, over their overdraw, which is brightest at `most_hits`.
    fn add_pictures(&mut self, name: &str, frames: &[Frame], most_hits: f32) -> Result<()> {
        let row =
            |draw: &dyn Fn(&Frame) -> Picture| picture::side_by_side(&frames.iter().map(draw).collect::<Vec<_>>());
        let both = picture::stacked(&[row(&Frame::picture), row(&|frame| frame.overdraw_picture_up_to(most_hits))]);
        picture::save_png_as(&both, &self.folder.join(name), "png")?;
        self.page += &format!(
            "## {name}\n\nFrom the left: {}. Below each, its overdraw, from black at 0 to pale yellow at {most_hits}.\n\n\
             ![]({name}.png)\n\n![]({name}.svg)\n\n",
            MODELS.join(", ")
        );
        Ok(())
    }

    fn write_values(&self, name: &str, lines: &[String]) -> Result<()> {
        Ok(files::write_atomically(&self.folder.join(name), |file| writeln!(file, "{}", lines.join("\n")))?)
    }
}
