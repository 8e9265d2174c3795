//! `nexsplat mesh`: the surfaces of many views, fused into one mesh.
//!
//! The surfaces of all views are fused into a truncated signed distance, in bricks that exist only near them. A view
//! also votes on the voxels that it sees through, which removes floaters. Surface nets turn that into triangles, pieces
//! of a few voxels are dropped, and meshoptimizer simplifies the rest. What no view sees is a hole, and a view is not
//! heard where its pixels are over three voxels wide: by default, beyond 10 m.

mod extract;
mod fusion;
mod simplify;

use anyhow::{Result, ensure};
use fusion::{DepthMap, Volume};
use glam::DVec3;
use indicatif::ProgressIterator;
use nexsplat_cli::{DetailArgs, KindArgs, RenderArgs, SceneArgs, Subject, print, tell};
use nexsplat_engine::{Renderer, internal::FrameRequest};
use nexsplat_scenes::{
    Camera, Scene,
    meshes::Mesh,
    places::{Kind, Viewpoints, framing::Foreground},
    splats::axes::parse_up,
    worlds::World,
};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use serde_json::json;
use std::{f64::consts::TAU, path::PathBuf};

/// In a place, the default voxel is the eye height divided by this.
const VOXELS_TO_EYES: f64 = 45.0;
/// In any other scene, the default voxel is the radius divided by this, and half of that in a landscape.
const VOXELS_IN_RADIUS: f64 = 100.0;
/// The number of generated views inside a place.
const VIEWS_INSIDE: usize = 1500;
/// The number of generated views of any other scene.
const VIEWS_AROUND: usize = 200;
/// The height of a view at the default voxel, in pixels.
const VIEW_HEIGHT: f64 = 224.0;
/// For finer voxels, a view is up to this many times as high.
const MOST_ZOOM: f64 = 3.0;
/// The most given cameras that are used. Of more, an even sample is taken.
const MOST_GIVEN: usize = 1000;

#[derive(clap::Args)]
pub struct MeshArgs {
    #[command(flatten)]
    scene: SceneArgs,
    /// The mesh: .glb, .ply or .obj
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Simplify it to at most this many triangles
    #[arg(long, value_name = "N", default_value_t = 200_000, value_parser = clap::value_parser!(u32).range(4..=Mesh::MAX_TRIANGLES as i64))]
    triangles: u32,
    /// The finest detail, in the scene's units [default: about 3 cm in a place, else a hundredth of the radius]
    #[arg(long, value_name = "SIZE", allow_negative_numbers = true)]
    voxel: Option<f64>,
    /// A cameras.json, a dataset or a camera path, from which the surfaces are seen [default: generated ones]
    #[arg(long, value_name = "PATH")]
    cameras: Option<PathBuf>,
    /// The axis that is up: x, y, z, -x, -y or -z [default: the scene's own, else what its splats show]
    #[arg(long, value_name = "AXIS", allow_hyphen_values = true, value_parser = parse_up)]
    up: Option<DVec3>,
    #[command(flatten)]
    kind: KindArgs,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    render: RenderArgs,
    #[command(flatten)]
    detail: DetailArgs,
}

/// Generates cameras for views of about `height` pixels. In a place they look in every direction,
/// since a mesh needs its floors and ceilings too.
fn generated_cameras(viewpoints: &Viewpoints, height: u32) -> Vec<Camera> {
    let mut random = Pcg64Mcg::seed_from_u64(0);
    let eyes = viewpoints.standpoints().collect::<Vec<_>>();
    let Some(eye_height) = viewpoints.eye_height() else {
        return (0..VIEWS_AROUND).map(|_| viewpoints.likely_view(&mut random, [height * 3 / 2; 2])).collect();
    };
    let camera = |view: usize| {
        let up = viewpoints.bounds.up;
        // Only likely views that stand inside are used, since from outside the walls would get backs.
        let likely = viewpoints.likely_view(&mut random, [1, 1]).position;
        let is_inside = view.is_multiple_of(2) && eyes.iter().any(|eye| eye.distance(likely) < 0.7 * eye_height);
        let eye = if is_inside {
            likely
        } else {
            eyes[random.random_range(0..eyes.len())] - up * eye_height * random.random_range(0.0..0.3)
        };
        let azimuth = random.random_range(0.0..TAU);
        let elevation = random.random_range(-0.95_f64..0.95).asin();
        let ahead = viewpoints.bounds.direction(azimuth, elevation);
        Camera::pinhole(height, height, 90.0).looking_at(eye.into(), (eye + eye_height * ahead).into(), up.into())
    };
    (0..VIEWS_INSIDE).map(camera).collect()
}

impl MeshArgs {
    pub fn run(self) -> Result<()> {
        Mesh::check_output(&self.out)?;
        ensure!(self.voxel.is_none_or(|size| (1e-9..=1e9).contains(&size)), "--voxel must be from 1e-9 to 1e9");
        let subject = self.scene.load_subject()?;
        self.check_no_input_is_replaced(&subject)?;

        let viewpoints = self.kind.viewpoints(subject.overview(), self.up);
        let origin = subject.header().origin();
        let foreground = Foreground::of(subject.overview());
        let default_voxel = default_voxel(&viewpoints);
        let voxel = self.voxel.unwrap_or(default_voxel);
        let view_height = (VIEW_HEIGHT * (default_voxel / voxel).clamp(0.5, MOST_ZOOM)) as u32;
        let cameras = self.cameras(&viewpoints, view_height)?;

        let mut renderer = self.render.renderer(&self.render.rays.open_device()?, &subject, self.detail, &cameras)?;
        drop(subject);
        // What lies far behind a surface changes its colour little.
        let mut settings = renderer.settings();
        settings.min_transmittance = self.render.rays.min_transmittance.unwrap_or(0.2);
        renderer.set_settings(settings)?;

        tell!("fusing {} views in voxels of {voxel:.4}", cameras.len());
        let mut volume = Volume::new(origin, voxel, foreground);
        fuse_views(&mut volume, renderer, &cameras)?;
        let mesh = simplify::simplified(extract::surface(&volume), self.triangles as usize)?;
        ensure!(!mesh.triangles.is_empty(), "no view has met a surface\n  try a larger --voxel, or other --cameras");
        mesh.save(&self.out)?;

        tell!("wrote {}: {} triangles", self.out.display(), mesh.triangles.len());
        if origin != DVec3::ZERO {
            tell!("note: like the splats in other viewers, its positions are relative to {origin}");
        }
        let report = json!({
            "out": self.out.display().to_string(), "triangles": mesh.triangles.len(), "vertices": mesh.vertices.len(),
            "voxel": voxel, "views": cameras.len(),
        });
        if self.json {
            print(report)?;
        }
        Ok(())
    }

    fn check_no_input_is_replaced(&self, subject: &Subject) -> Result<()> {
        let World { splats, meshes, .. } = &subject.stage().world;
        let mut inputs = splats.iter().map(|entry| &entry.file).chain(meshes.iter().flat_map(|entry| &entry.file));
        let is_input = inputs.any(|input| Scene::is_read_from(input, &self.out));
        ensure!(!is_input, "{} is an input\n  choose another --out", self.out.display());
        Ok(())
    }

    /// The given cameras, shrunk until their shorter side is about `height` pixels, or else generated ones.
    fn cameras(&self, viewpoints: &Viewpoints, height: u32) -> Result<Vec<Camera>> {
        let Some(views) = self.scene.views(self.cameras.as_deref())? else {
            return Ok(generated_cameras(viewpoints, height));
        };
        let stride = views.len().div_ceil(MOST_GIVEN).max(1);
        let shrunk = |camera: Camera| camera.downscaled((camera.width.min(camera.height) / height).max(1));
        Ok(views.iter().step_by(stride).map(|view| shrunk(view.camera)).collect())
    }
}

fn default_voxel(viewpoints: &Viewpoints) -> f64 {
    if let Some(eye_height) = viewpoints.eye_height() {
        return eye_height / VOXELS_TO_EYES;
    }
    let voxel = viewpoints.bounds.radius / VOXELS_IN_RADIUS;
    if viewpoints.kind == Kind::Landscape { voxel / 2.0 } else { voxel }
}

/// Renders the surfaces of each view and fuses them. The renderer's memory is freed before the voxels are allocated.
fn fuse_views(volume: &mut Volume, mut renderer: Renderer, cameras: &[Camera]) -> Result<()> {
    let mut maps = Vec::new();
    for camera in cameras.iter().progress() {
        let (frame, surfaces) = renderer.render_surfaces(&FrameRequest::new(camera, [0.0; 3]))?;
        let map = DepthMap::new(*camera, &frame, &surfaces);
        volume.make_room(&map)?;
        maps.push(map);
    }
    drop(renderer);
    volume.fuse(&maps);
    Ok(())
}
