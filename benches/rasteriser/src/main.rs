//! Draws a scene with wgpu-3dgs-viewer for `benches/run rasteriser`, which times the answers.
//!
//! The first line of standard input is a `Job` as JSON. Each further line is a request:
//!
//! - `draw N` draws camera N, and answers with one byte once the device has finished.
//! - `read` answers with the last picture, as RGB bytes.

mod camera;
mod target;

use anyhow::{Context, Result, bail};
use camera::Camera;
use glam::UVec2;
use serde::Deserialize;
use std::{
    io::{Write, stdin, stdout},
    path::PathBuf,
};
use target::Target;
use wgpu_3dgs_viewer::{
    DefaultGaussianPod, Viewer,
    core::{
        GaussianDisplayMode, GaussianMaxStdDev, GaussianPod, GaussianPodWithShNoneCov3dSingleConfigs, GaussianShDegree,
        Gaussians, GaussiansSource,
    },
};

#[derive(Deserialize)]
struct Job {
    /// The name of a Vulkan device.
    device: String,
    /// A PLY file.
    scene: PathBuf,
    sh_degree: u8,
    size: [u32; 2],
    cameras: Vec<Camera>,
}

fn open_device(name: &str) -> Result<(wgpu::Device, wgpu::Queue)> {
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
    descriptor.backends = wgpu::Backends::VULKAN;
    let instance = wgpu::Instance::new(descriptor);
    let adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::VULKAN));
    let adapter = adapters.iter().find(|adapter| adapter.get_info().name == name);
    let adapter = adapter.with_context(|| format!("wgpu finds no Vulkan device named {name}"))?;
    let descriptor = wgpu::DeviceDescriptor { required_limits: adapter.limits(), ..Default::default() };
    Ok(pollster::block_on(adapter.request_device(&descriptor))?)
}

/// Answers requests until standard input ends. `Layout` is how the viewer stores a splat on the device.
fn serve<Layout: GaussianPod>(job: &Job) -> Result<()> {
    let (device, queue) = open_device(&job.device)?;
    let size = UVec2::from(job.size);
    let target = Target::new(&device, size);
    let gaussians = Gaussians::read_from_file(&job.scene, GaussiansSource::Ply)?;
    let mut viewer = Viewer::<Layout>::new(&device, Target::FORMAT, &gaussians)?;
    drop(gaussians);

    let scale = 1.0;
    let sh_degree = GaussianShDegree::new(job.sh_degree).context("the SH degree is above 3")?;
    let drops_base_colour = false;
    let reach = GaussianMaxStdDev::default();
    viewer.update_gaussian_transform(&queue, scale, GaussianDisplayMode::Splat, sh_degree, drops_base_colour, reach);

    let mut answers = stdout().lock();
    for request in stdin().lines() {
        let request = request?;
        if let Some(number) = request.strip_prefix("draw ") {
            let camera = job.cameras.get(number.parse::<usize>()?).context("there is no such camera")?;
            viewer.update_camera_with_pod(&queue, &camera.pod(size));
            let mut encoder = device.create_command_encoder(&Default::default());
            viewer.render(&mut encoder, &target.view);
            queue.submit([encoder.finish()]);
            device.poll(wgpu::PollType::wait_indefinitely())?;
            answers.write_all(b"\n")?;
        } else if request == "read" {
            answers.write_all(&target.read(&device, &queue)?)?;
        } else {
            bail!("`{request}` is no request");
        }
        answers.flush()?;
    }
    Ok(())
}

fn main() -> Result<()> {
    let mut line = String::new();
    stdin().read_line(&mut line)?;
    let job: Job = serde_json::from_str(&line).context("the first line of input is no job")?;
    // A scene without view-dependent colour gets the viewer's layout for that, which is a quarter of the size.
    if job.sh_degree == 0 {
        serve::<GaussianPodWithShNoneCov3dSingleConfigs>(&job)
    } else {
        serve::<DefaultGaussianPod>(&job)
    }
}
