use anyhow::{Result, bail, ensure};
use glam::{DMat3, DVec3, EulerRot};
use nexsplat_cli::{FileArgs, ModelArgs, parse_numbers, save_and_note, tell};
use nexsplat_scenes::{Scene, Transmittance, axes::parse_up};
use std::path::PathBuf;

/// Its edits apply in the order in which they are listed.
#[derive(clap::Args)]
#[command(override_usage = "nexsplat convert [OPTIONS] <IN>... <OUT>")]
pub struct Convert {
    /// The scenes to read, of which several are merged, and then the file to write: .ply, .compressed.ply, .spz, .sog or .glb
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// Allow OUT to be one of the inputs
    #[arg(long)]
    overwrite: bool,
    #[command(flatten)]
    file: FileArgs,
    /// Keep only the splats whose centres lie in the box between two corners
    #[arg(long, value_name = "X,Y,Z,X,Y,Z", allow_hyphen_values = true, value_parser = parse_numbers::<6>)]
    crop: Option<[f64; 6]>,
    /// Remove the splats that are fainter than this
    #[arg(long, value_name = "OPACITY", default_value_t = 0.0)]
    min_opacity: f32,
    /// Drop the SH bands above this degree
    #[arg(long, value_name = "DEGREE", value_parser = clap::value_parser!(u8).range(0..=3))]
    sh_degree: Option<u8>,
    /// Scale about the origin
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0, allow_hyphen_values = true)]
    scale: f64,
    /// Turn about the x axis, then y, then z, in degrees
    #[arg(long, value_name = "X,Y,Z", default_value = "0,0,0", allow_hyphen_values = true, value_parser = parse_numbers::<3>)]
    rotate: [f64; 3],
    /// Move
    #[arg(long, value_name = "X,Y,Z", default_value = "0,0,0", allow_hyphen_values = true, value_parser = parse_numbers::<3>)]
    translate: [f64; 3],
    /// Record which axis of the output is up: x, y, z, -x, -y or -z
    #[arg(long, value_name = "AXIS", allow_hyphen_values = true, value_parser = parse_up)]
    up: Option<DVec3>,
    #[command(flatten)]
    model: ModelArgs,
}

impl Convert {
    pub fn run(self) -> Result<()> {
        // As two arguments of clap's, no option could stand between them.
        let Some((out, inputs @ [_, ..])) = self.files.split_last() else {
            bail!("name a scene to read and a file to write")
        };
        ensure!(self.scale > 0.0 && self.scale.is_finite(), "--scale must be positive and finite");
        ensure!((0.0..=1.0).contains(&self.min_opacity), "--min-opacity must be from 0 to 1");
        Scene::check_output(out)?;
        let is_input = inputs.iter().any(|input| Scene::is_read_from(input, out));
        ensure!(
            self.overwrite || !is_input,
            "{} is an input\n  choose another output, or add --overwrite",
            out.display()
        );

        let scenes: Vec<_> = inputs.iter().map(|input| self.file.load(input)).collect::<Result<_, _>>()?;
        let model = |scene: &Scene| scene.transmittance().unwrap_or(Transmittance::EXPONENTIAL);
        if let Some(other) =
            scenes.iter().map(model).find(|&other| other != model(&scenes[0]) && self.model.transmittance.is_none())
        {
            bail!(
                "the inputs are made for different models, {} and {other}\n  refine them to one, or name one with --transmittance",
                model(&scenes[0])
            );
        }
        let thresholds = [Scene::alpha_min, Scene::min_transmittance].map(|threshold| lowest(&scenes, threshold));
        if scenes.iter().any(|scene| scene.look().unwrap_or_default() != scenes[0].look().unwrap_or_default()) {
            tell!("warning: the inputs are made for different looks, and the output records that of the first");
        }
        let merged = self.edit(Scene::merged(scenes)?)?.with_thresholds(thresholds[0], thresholds[1]);
        let up = self.up.or(merged.up());
        let mut scene = merged.with_up(up);
        ensure!(
            !scene.splats().is_empty(),
            "no splat is left to write\n  check --crop and --min-opacity against `nexsplat info`"
        );
        if self.model.is_given() {
            let model = self.model.for_scene(&scene)?;
            scene = scene.with_transmittance(model);
        }
        Ok(save_and_note(&scene, out)?)
    }

    fn edit(&self, scene: Scene) -> Result<Scene> {
        let corners =
            self.crop.map_or([DVec3::MIN, DVec3::MAX], |values| [0, 3].map(|at| DVec3::from_slice(&values[at..])));
        let (low, high, origin) = (corners[0].min(corners[1]), corners[0].max(corners[1]), scene.origin());
        let scene = scene.filtered(|splat| {
            let centre = origin + DVec3::from(splat.centre.map(f64::from));
            splat.opacity >= self.min_opacity && centre == centre.clamp(low, high)
        });
        let degree = self.sh_degree.map_or(3, usize::from).min(scene.sh_degree());
        let [x, y, z] = self.rotate.map(f64::to_radians);
        Ok(scene.with_sh_degree(degree)?.transformed(
            DMat3::from_euler(EulerRot::ZYX, z, y, x),
            self.scale,
            self.translate.into(),
        )?)
    }
}

/// The lowest of a threshold among scenes, so that merging them cuts none short. Not to record one counts as lowest.
fn lowest(scenes: &[Scene], threshold: fn(&Scene) -> Option<f32>) -> Option<f32> {
    let lowest = scenes.iter().map(threshold).reduce(|a, b| Some(a?.min(b?)))?;
    if scenes.iter().any(|scene| threshold(scene) != lowest) {
        tell!("warning: the inputs record different thresholds, and the output takes the lowest");
    }
    lowest
}
