//! How far the mesh of a place is from its splats' surface, along the rays of some cameras.

use crate::{
    process::{beside_this, report_and_peak},
    targets::Targets,
    work::BLACK,
};
use anyhow::Result;
use nexsplat_cli::{SceneArgs, load_views};
use nexsplat_engine::{Gpu, Renderer, Settings, internal::FrameRequest};
use std::{path::PathBuf, time::Instant};

/// A ray counts if it meets the splats' surface within this many metres.
const REACH: f32 = 10.0;
/// The mesh is near the surface if a ray meets both within this many metres of each other.
const NEAR: f32 = 0.05;
/// The mesh has a hole where a ray goes on for more than this many metres behind the surface.
const MISSED: f32 = 0.5;

#[derive(clap::Args)]
pub struct Mesh {
    /// A scene with one level
    scene: PathBuf,
    cameras: PathBuf,
    /// A GLB file that `nexsplat mesh` has made of it, rather than a new one
    #[arg(long, value_name = "FILE")]
    made: Option<PathBuf>,
}

impl Mesh {
    pub fn run(self, targets: &mut Targets) -> Result<()> {
        let gpu = Gpu::open(None)?;
        let folder = tempfile::tempdir()?;
        let mesh = folder.path().join("mesh.glb");
        let world = folder.path().join("world.toml");
        if let Some(made) = &self.made {
            std::fs::copy(made, &mesh)?;
        } else {
            let started = Instant::now();
            let (_, peak) =
                report_and_peak(beside_this("nexsplat")?.arg("mesh").arg(&self.scene).arg("--out").arg(&mesh))?;
            targets.at_most("seconds", started.elapsed().as_secs_f64(), 300.0);
            targets.at_most("GiB", peak as f64 / f64::from(1 << 30), 3.0);
        }
        std::fs::write(&world, "version = 1\n[[mesh]]\nfile = 'mesh.glb'")?;
        let open = |path: PathBuf| -> Result<Renderer> {
            let subject = SceneArgs { scene: Some(path), file: Default::default() }.load_subject()?;
            subject.renderer(&gpu, Settings::for_scene(subject.header()), None)
        };
        let mut splat_renderer = open(self.scene)?;
        let mut mesh_renderer = open(world)?;

        // For each ray, how far the mesh lies behind the splats' surface.
        let mut gaps = Vec::new();
        for view in load_views(&self.cameras)? {
            let (_, on_splats) = splat_renderer.render_surfaces(&FrameRequest::new(&view.camera, BLACK))?;
            let (_, on_mesh) = mesh_renderer.render_surfaces(&FrameRequest::new(&view.camera, BLACK))?;
            let pairs = on_splats.into_iter().zip(on_mesh).filter(|(splats, _)| splats.distance < REACH);
            gaps.extend(pairs.map(|(splats, mesh)| mesh.distance - splats.distance));
        }

        let percent = |count: usize| 100.0 * count as f64 / gaps.len() as f64;
        targets.at_least("per cent within 5 cm", percent(gaps.iter().filter(|gap| gap.abs() <= NEAR).count()), 80.0);
        targets.at_most("per cent that go on", percent(gaps.iter().filter(|&&gap| gap > MISSED).count()), 3.0);
        Ok(())
    }
}
