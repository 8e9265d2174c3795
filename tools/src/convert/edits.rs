//! What `convert` does to the splats on their way.

use anyhow::{Result, ensure};
use glam::{DAffine3, DMat3, DVec3, EulerRot};
use nexsplat_cli::{ModelArgs, parse_numbers};
use nexsplat_scenes::{
    Error, Scene,
    places::{Viewpoints, framing::UP},
    splats::axes::parse_up,
};

#[derive(clap::Args)]
pub struct EditArgs {
    /// Turn the scene so that its floor is level, with y down, and its walls follow x and z
    #[arg(long)]
    upright: bool,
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
    pub scale: f64,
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
    pub model: ModelArgs,
}

/// The edits of one scene, which apply alike to any part of it.
pub struct Edits<'a> {
    options: &'a EditArgs,
    upright: DMat3,
}

impl EditArgs {
    pub fn check(&self) -> Result<()> {
        ensure!(self.scale > 0.0 && self.scale.is_finite(), "--scale must be positive and finite");
        ensure!((0.0..=1.0).contains(&self.min_opacity), "--min-opacity must be from 0 to 1");
        Ok(())
    }

    pub fn of(&self, whole: &Scene) -> Edits<'_> {
        let upright = if self.upright { Viewpoints::of(whole, None).upright(whole) } else { DMat3::IDENTITY };
        Edits { options: self, upright }
    }
}

impl Edits<'_> {
    fn turn(&self) -> DMat3 {
        let [x, y, z] = self.options.rotate.map(f64::to_radians);
        DMat3::from_euler(EulerRot::ZYX, z, y, x) * self.upright
    }

    /// The rows of the 4×4 matrix from the input's points to the output's.
    pub fn transform(&self) -> [[f64; 4]; 4] {
        let transform =
            DAffine3::from_mat3_translation(self.turn() * self.options.scale, self.options.translate.into());
        glam::DMat4::from(transform).transpose().to_cols_array_2d()
    }

    /// Crops and filters the splats, drops SH bands, and then moves the scene.
    pub fn apply(&self, scene: Scene) -> Result<Scene, Error> {
        let EditArgs { crop, min_opacity, sh_degree, .. } = *self.options;
        let corners = match crop {
            Some(values) => [DVec3::from_slice(&values[..3]), DVec3::from_slice(&values[3..])],
            None => [DVec3::MIN, DVec3::MAX],
        };
        let low = corners[0].min(corners[1]);
        let high = corners[0].max(corners[1]);
        let origin = scene.origin();
        let scene = scene.filtered(|splat| {
            let centre = self.upright * (origin + DVec3::from(splat.centre.map(f64::from)));
            splat.opacity >= min_opacity && centre == centre.clamp(low, high)
        });
        let degree = sh_degree.map_or(3, usize::from).min(scene.sh_degree());
        self.moved(scene.with_sh_degree(degree)?)
    }

    pub fn moved(&self, scene: Scene) -> Result<Scene, Error> {
        let up = if self.options.upright { Some(self.upright.transpose() * UP) } else { scene.up() };
        scene.with_up(up).transformed(self.turn(), self.options.scale, self.options.translate.into())
    }

    /// Records in the scene the up axis and the model that the options give.
    pub fn recorded(&self, scene: Scene) -> Result<Scene> {
        let EditArgs { up, model, crop, .. } = self.options;
        // What is cut out of a place need not be one.
        let scene = if crop.is_some() { scene.with_eye_height(None) } else { scene };
        let up = up.or(scene.up());
        let chosen = model.for_scene(&scene)?;
        let scene = if model.is_given() { scene.with_transmittance(chosen) } else { scene };
        Ok(scene.with_up(up))
    }
}
