//! `nexsplat plan`: a place from above, without what is overhead.

use crate::annotation::annotate;
use anyhow::{Context, Result, ensure};
use egui::{Align2, Color32, FontId, Rect, pos2, vec2};
use glam::{DMat3, DVec2, DVec3, UVec2, Vec3};
use nexsplat_cli::{DetailArgs, RenderArgs, SceneArgs, Subject, print, tell};
use nexsplat_engine::internal::FrameRequest;
use nexsplat_scenes::{
    Camera, files,
    pictures::picture::{self, Picture},
    places::{
        Kind, Viewpoints,
        floor::{FloorMap, Footprint},
    },
    splats::axes::parse_up,
};
use serde_json::json;
use std::path::PathBuf;

/// The default height of the cut above the floor, in eye heights.
const CUT: f64 = 0.9;
/// A surface that lies within this many eye heights under the cut is drawn in ink, as cut through.
const CUT_THROUGH: f64 = 0.15;
/// The length of the picture's longer side, in pixels, and the least of its shorter one.
const PIXELS: u32 = 1600;
const LEAST_PIXELS: u32 = 400;
/// The empty margin around the place, in pixels. The scale bar lies in it.
const MARGIN: u32 = 60;
const INK: Vec3 = Vec3::splat(0.1);
/// The most characters of a unit's name.
const LONGEST_UNIT: usize = 16;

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
    /// The name of the scene's unit, such as m or ft, for the scale bar
    #[arg(long, value_name = "NAME")]
    unit: Option<String>,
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
        let is_name = |unit: &String| unit.chars().count() <= LONGEST_UNIT && !unit.contains(char::is_control);
        ensure!(self.unit.iter().all(is_name), "--unit takes a name of at most {LONGEST_UNIT} characters, such as m");
        files::check_writable(&self.out)?;

        let subject = self.scene.load_subject()?;
        let map = self.floor_map(&subject)?;
        let footprint = map.footprint(subject.overview());
        let camera = self.camera(&map, &footprint);
        let mut plan = self.draw(&subject, &camera, &footprint, map.eye_height())?;
        let pixel = camera.focal.x.recip();
        let bar = draw_scale_bar(&mut plan, camera.focal.x, self.unit.as_deref());
        picture::save_png(&plan, &self.out)?;

        tell!("wrote {}: a pixel is {pixel:.4} wide and the bar {bar} long, in the scene's units", self.out.display());
        let report = json!({
            "out": self.out.display().to_string(), "width": camera.width, "height": camera.height,
            "pixel_size": pixel, "scale_bar": bar, "unit": self.unit, "pose": camera.pose(),
        });
        if self.json {
            print(report)?;
        }
        Ok(())
    }

    fn floor_map(&self, subject: &Subject) -> Result<FloorMap> {
        let viewpoints = Viewpoints::taken_as(subject.overview(), self.up, Some(Kind::Place));
        FloorMap::of(subject.overview(), &viewpoints).with_context(|| {
            let name = self.scene.name();
            format!("{name} has no floor with room to stand\n  check --up, or render it with --lens orthographic")
        })
    }

    /// Renders the plan with 2×2 rays for each pixel.
    fn draw(&self, subject: &Subject, camera: &Camera, footprint: &Footprint, eye_height: f64) -> Result<Picture> {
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
            let middle = DVec2::new((pixel % width) as f64, (pixel / width) as f64) + 0.5;
            let cover = camera.ray(middle).map_or(0.0, |(point, _)| footprint.cover(point));
            Vec3::ONE.lerp(0.25 * colours.iter().sum::<Vec3>(), cover).into()
        }))
    }

    /// The camera lies in the cut and looks down, so it sees nothing above.
    fn camera(&self, map: &FloorMap, footprint: &Footprint) -> Camera {
        let (middle, sides) = footprint.rectangle();
        let pixel = sides.max_element() / f64::from(PIXELS - 2 * MARGIN);
        let size = ((sides / pixel).round().as_uvec2() + 2 * MARGIN).max(UVec2::splat(LEAST_PIXELS));
        let mut camera = Camera::orthographic(size.x, size.y, pixel);
        camera.position = middle + self.height.unwrap_or(CUT * map.eye_height()) * map.up();
        camera.rotation = map.axes() * DMat3::from_diagonal(DVec3::new(1.0, -1.0, -1.0));
        camera
    }
}

/// Draws a bar of a round length into the lower left corner, and returns that length.
fn draw_scale_bar(plan: &mut Picture, pixels_per_unit: f64, unit: Option<&str>) -> f64 {
    let most = 0.25 * f64::from(plan.width()) / pixels_per_unit;
    let power = most.log10().floor();
    let digit = [5.0, 2.0].into_iter().find(|digit| digit * 10_f64.powf(power) <= most).unwrap_or(1.0);
    let length = digit * 10_f64.powf(power);

    let label = format!("{length:.*} {}", -power.min(0.0) as usize, unit.unwrap_or_default());
    let corner = pos2(16.0, plan.height() as f32 - 30.0);
    let bar = Rect::from_min_size(corner, vec2((length * pixels_per_unit).round() as f32, 8.0));
    annotate(plan, 1.0, |painter| {
        painter.rect_filled(bar, 0, Color32::BLACK);
        let beside = bar.right_center() + vec2(12.0, 0.0);
        painter.text(beside, Align2::LEFT_CENTER, &label, FontId::proportional(26.0), Color32::BLACK);
    });
    length
}
