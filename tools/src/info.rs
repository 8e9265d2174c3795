//! `nexsplat info`: a scene's counts, model, thresholds and bounds.

use anyhow::Result;
use glam::DVec3;
use nexsplat_cli::{SceneArgs, Subject, print};
use nexsplat_scenes::{
    Look, Scene, Transmittance,
    files::json::shortest,
    places::framing::{Bounds, box_around},
};
use serde_json::json;

#[derive(clap::Args)]
pub struct Info {
    #[command(flatten)]
    scene: SceneArgs,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

impl Info {
    pub fn run(self) -> Result<()> {
        let subject = self.scene.load_subject()?;
        let scene = subject.header();
        let stage = subject.stage();
        let splats = stage.splats();
        let sh_degree = scene.sh_degree();
        let Bounds { centre, radius, .. } = Bounds::of_scene(subject.overview());
        let stored = subject.stored_splats();
        let meshes = stage.meshes.len();
        let triangles: usize = stage.meshes.iter().map(|mesh| mesh.triangles.len()).sum();
        let levels = if let Subject::Flat(opened, _) = &subject { opened.levels.clone() } else { vec![splats] };
        let [min, max] = around_centres(subject.overview());
        let transmittance = scene.transmittance().unwrap_or(Transmittance::EXPONENTIAL);
        let alpha_min = scene.alpha_min().map(shortest);
        let power = shortest(scene.alpha_min_power());
        let min_transmittance = scene.min_transmittance().map(shortest);

        if self.json {
            return Ok(print(json!({
                "splats": splats, "stored_splats": stored, "meshes": meshes, "triangles": triangles, "sh_degree": sh_degree,
                "model": transmittance.model().name(), "parameter": transmittance.parameter(),
                "centre": centre.to_array(), "radius": radius,
                "alpha_min": alpha_min, "alpha_min_power": power,
                "min_transmittance": min_transmittance, "look": scene.look().map(Look::name),
                "antialiased": scene.is_antialiased(), "levels": levels,
                "bounds": { "min": min.to_array(), "max": max.to_array() },
            }))?);
        }

        let assumed = if scene.transmittance().is_some() { "" } else { " (assumed: the scene records none)" };
        print(format_args!("splats     {splats}\nSH degree  {sh_degree}\nmodel      {transmittance}{assumed}"))?;
        if levels.len() > 1 {
            let counts: Vec<_> = levels.iter().map(usize::to_string).collect();
            print(format_args!("levels     {}", counts.join(", ")))?;
        }
        if stored != splats {
            print(format_args!("stored     {stored}"))?;
        }
        if meshes > 0 {
            print(format_args!("meshes     {meshes}, with {triangles} triangles"))?;
        }
        if let Some(look) = scene.look() {
            print(format_args!("look       {look}"))?;
        } else if scene.is_antialiased() {
            print("trained    with anti-aliasing: --look raster-antialiased shows it so")?;
        }
        if let Some(alpha_min) = alpha_min {
            let factor = if power > 0.0 { format!(" x opacity^{power}") } else { String::new() };
            print(format_args!("alpha min  {alpha_min}{factor}"))?;
        }
        if let Some(min_transmittance) = min_transmittance {
            print(format_args!("rays end   {min_transmittance}"))?;
        }
        print(format_args!("bounds     {min:.3} to {max:.3}"))?;
        Ok(print(format_args!("bulk       within {radius:.3} of {centre:.3}"))?)
    }
}

/// The box around the splats' centres.
fn around_centres(scene: &Scene) -> [DVec3; 2] {
    box_around(scene.splats()).unwrap_or_default().map(|corner| scene.origin() + corner.as_dvec3())
}
