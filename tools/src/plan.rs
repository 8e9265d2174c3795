//! `nexsplat plan`: a place from above, without what is overhead.

use anyhow::{Context, Result, ensure};
use glam::{DMat3, DVec3, Vec3, Vec3Swizzles};
use nexsplat_cli::{DetailArgs, RenderArgs, SceneArgs, Subject, print, tell};
use nexsplat_engine::internal::FrameRequest;
use nexsplat_scenes::{
    Camera, Scene, files,
    pictures::picture::{self, Picture},
    places::{Kind, Viewpoints, framing::quantile},
    splats::axes::parse_up,
};
use serde_json::json;
use std::path::PathBuf;

/// The default height of the cut above the floor, in eye heights.
const CUT: f64 = 0.9;
/// A surface that lies within this many eye heights under the cut is drawn in ink, as cut through.
const CUT_THROUGH: f64 = 0.15;
/// The margin around the floor, in eye heights.
const MARGIN: f64 = 1.5;
/// The length of the picture's longer side, in pixels.
const PIXELS: f64 = 1600.0;
const INK: Vec3 = Vec3::splat(0.1);
/// The digits and the point, each as five rows of three bits.
const GLYPHS: [u16; 11] =
    [0o75557, 0o26227, 0o71747, 0o71717, 0o55711, 0o74717, 0o74757, 0o71111, 0o75757, 0o75717, 0o2];

#[derive(clap::Args)]
pub struct Plan {
    #[command(flatten)]
    scene: SceneArgs,
    /// The picture, a PNG
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Cut this high above the floor, in the scene's units [default: a little below the eyes]
    #[arg(long, value_name = "H", allow_negative_numbers = true)]
    height: Option<f64>,
    /// The axis that is up: x, y, z, -x, -y or -z [default: the scene's own, else what its splats show]
    #[arg(long, value_name = "AXIS", allow_hyphen_values = true, value_parser = parse_up)]
    up: Option<DVec3>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    render: RenderArgs,
    #[command(flatten)]
    detail: DetailArgs,
}

impl Plan {
    pub fn run(self) -> Result<()> {
        let is_png = self.out.extension().is_some_and(|suffix| suffix.eq_ignore_ascii_case("png"));
        ensure!(is_png, "{}: a plan is a PNG file\n  name one that ends in .png", self.out.display());
        ensure!(self.height.is_none_or(|height| (1e-9..=1e9).contains(&height)), "--height must be from 1e-9 to 1e9");
        files::check_writable(&self.out)?;

        let subject = self.scene.load_subject()?;
        let (camera, eye_height) = self.camera(subject.overview())?;
        let mut plan = self.draw(&subject, &camera, eye_height)?;
        let pixel = camera.focal.x.recip();
        let bar = draw_scale_bar(&mut plan, camera.focal.x);
        picture::save_png(&plan, &self.out)?;

        tell!("wrote {}: a pixel is {pixel:.4} wide and the bar {bar} long, in the scene's units", self.out.display());
        let report = json!({
            "out": self.out.display().to_string(), "width": camera.width, "height": camera.height,
            "pixel_size": pixel, "scale_bar": bar, "pose": camera.pose(),
        });
        if self.json {
            print(report)?;
        }
        Ok(())
    }

    /// Renders the plan with 2×2 rays for each pixel.
    fn draw(&self, subject: &Subject, camera: &Camera, eye_height: f64) -> Result<Picture> {
        let fine = camera.resized(2 * camera.width, 2 * camera.height);
        let mut renderer = self.render.renderer(&self.render.rays.open_device()?, subject, self.detail, &[fine])?;
        let (frame, surfaces) = renderer.render_surfaces(&FrameRequest::new(&fine, [1.0; 3]))?;

        let ray_colour = |ray: usize| {
            let is_cut = f64::from(surfaces[ray].distance) < CUT_THROUGH * eye_height;
            if is_cut { INK } else { Vec3::from_slice(&frame.colour[ray]).min(Vec3::ONE) }
        };
        let width = camera.width as usize;
        Ok(picture::from_colours(camera.width, camera.height, |pixel| {
            let first_ray = pixel / width * 4 * width + pixel % width * 2;
            let colours = [0, 1, 2 * width, 2 * width + 1].map(|offset| ray_colour(first_ray + offset));
            (0.25 * colours.iter().sum::<Vec3>()).into()
        }))
    }

    /// Returns the camera and the eye height. The camera lies in the cut and looks down, so it sees nothing above.
    fn camera(&self, scene: &Scene) -> Result<(Camera, f64)> {
        let viewpoints = Viewpoints::taken_as(scene, self.up, Some(Kind::Place));
        let eye_height = viewpoints.eye_height().with_context(|| {
            format!(
                "{} has no floor with room to stand\n  check --up, or render it with --lens orthographic",
                self.scene.name()
            )
        })?;

        let turn = viewpoints.upright(scene);
        let quantiles = |points: &[DVec3], share| {
            let along = |axis: usize| quantile(&mut points.iter().map(|point| point[axis]).collect::<Vec<_>>(), share);
            DVec3::from([0, 1, 2].map(along))
        };
        let eyes: Vec<_> = viewpoints.standpoints().map(|point| turn * point).collect();
        let floor = quantiles(&eyes, 0.5).y + eye_height;
        let low = quantiles(&eyes, 0.001) - MARGIN * eye_height;
        let high = quantiles(&eyes, 0.999) + MARGIN * eye_height;
        let span = (high - low).as_vec3().xz().as_dvec2();

        let height = self.height.unwrap_or(CUT * eye_height);
        let pixel = span.max_element() / PIXELS;
        let size = (span / pixel).round().as_uvec2().max(glam::UVec2::splat(400));
        let mut camera = Camera::orthographic(size.x, size.y, pixel);
        camera.position = turn.transpose() * low.midpoint(high).with_y(floor - height);
        camera.rotation = turn.transpose() * DMat3::from_cols(DVec3::X, DVec3::NEG_Z, DVec3::Y);
        Ok((camera, eye_height))
    }
}

/// Draws a bar of a round length into the lower left corner, and returns that length.
fn draw_scale_bar(plan: &mut Picture, pixels_per_unit: f64) -> f64 {
    let most = 0.25 * f64::from(plan.width()) / pixels_per_unit;
    let power = most.log10().floor();
    let digit = [5.0, 2.0].into_iter().find(|digit| digit * 10_f64.powf(power) <= most).unwrap_or(1.0);
    let length = digit * 10_f64.powf(power);

    let bottom = plan.height() - 16;
    let label = format!("{length:.*}", -power.min(0.0) as usize);
    let pixels = (length * pixels_per_unit).round() as u32;
    let mut fill = |[left, top]: [u32; 2], [width, height]: [u32; 2], grey: u8| {
        for y in top..top + height {
            for x in left..left + width {
                if let Some(pixel) = plan.get_pixel_mut_checked(x, y) {
                    pixel.0 = [grey; 3];
                }
            }
        }
    };
    fill([8, bottom - 28], [pixels + 28 + 16 * label.len() as u32, 36], 255);
    fill([16, bottom - 14], [pixels, 8], 0);
    for (letter, place) in label.chars().zip(0..) {
        let glyph = GLYPHS[letter.to_digit(10).unwrap_or(10) as usize];
        for bit in (0..15).filter(|bit| glyph >> (14 - bit) & 1 == 1) {
            fill([pixels + 28 + 16 * place + 4 * (bit % 3), bottom - 20 + 4 * (bit / 3)], [4; 2], 0);
        }
    }
    length
}
