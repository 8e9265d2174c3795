//! Frames on tiles, beside those of the rasteriser wgpu-3dgs-viewer on the same device, scene and cameras.

use crate::{
    pictures::Pictures,
    targets::Targets,
    timing::{Rival, time_in_turns},
    work::{BLACK, frames},
};
use anyhow::{Context, Result, ensure};
use glam::DVec3;
use nexsplat_cli::{FileArgs, Running, load_views, parse_size};
use nexsplat_engine::{Backend, Gpu, Renderer, Settings, internal::DeviceKind};
use nexsplat_scenes::{
    Camera, Look, Scene, files,
    pictures::picture::{Picture, save_png},
};
use serde_json::{Value, json};
use std::{
    io::{BufReader, Read, Write},
    path::{Path, PathBuf},
    process::{ChildStdout, Command, Stdio},
};

/// The least PSNR of two pictures of the same view. The peer's splats are a little wider than ours, and it blends in
/// 8 bits.
const SAME_VIEW_PSNR: f64 = 22.0;

#[derive(clap::Args)]
pub struct Rasteriser {
    scene: PathBuf,
    #[command(flatten)]
    file: FileArgs,
    /// A cameras.json whose cameras all have one size
    cameras: PathBuf,
    /// Render the same views at this size
    #[arg(long, value_name = "WxH", value_parser = parse_size)]
    size: Option<[u32; 2]>,
    /// A device's number or part of its name [default: the most capable]
    #[arg(long)]
    device: Option<String>,
    /// Go round the cameras for at least this long
    #[arg(long, default_value_t = 60.0)]
    seconds: f64,
    /// Keep both pictures of each view here
    #[arg(long)]
    out: Option<PathBuf>,
    /// The program of benches/rasteriser
    #[arg(long, env = "NEXSPLAT_RASTERISER")]
    peer: PathBuf,
}

/// The peer's process. `benches/rasteriser/src/main.rs` says what it is asked and what it answers.
struct Peer {
    process: Running,
    answers: BufReader<ChildStdout>,
}

impl Peer {
    fn start(program: &Path, job: &Value) -> Result<Self> {
        let mut command = Command::new(program);
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut process =
            Running::start(&mut command).with_context(|| format!("cannot start {}", program.display()))?;
        let answers = BufReader::new(process.stdout.take().context("the peer has no output")?);
        let mut peer = Self { process, answers };
        peer.ask(&job.to_string(), 0)?;
        Ok(peer)
    }

    /// Sends a line, and waits for an answer of so many bytes.
    fn ask(&mut self, line: &str, bytes: usize) -> Result<Vec<u8>> {
        let requests = self.process.stdin.as_mut().context("the peer has no input")?;
        requests.write_all(format!("{line}\n").as_bytes()).context("the peer has ended")?;
        let mut answer = vec![0; bytes];
        self.answers.read_exact(&mut answer).context("the peer has ended")?;
        Ok(answer)
    }

    fn draw(&mut self, view: usize) -> Result<()> {
        self.ask(&format!("draw {view}"), 1)?;
        Ok(())
    }

    fn picture(&mut self, view: usize, camera: &Camera) -> Result<Picture> {
        self.draw(view)?;
        let bytes = self.ask("read", 3 * camera.pixels())?;
        Picture::from_raw(camera.width, camera.height, bytes).context("the peer's picture is too short")
    }
}

/// A camera for the peer, whose scene is measured from `origin`.
fn camera_json(camera: &Camera, origin: DVec3) -> Value {
    json!({
        "position": (camera.position - origin).to_array(),
        "rotation": camera.rotation.to_cols_array(),
        "focal": camera.focal.to_array(),
        "principal": camera.principal.to_array(),
    })
}

impl Rasteriser {
    pub fn run(self, targets: &mut Targets) -> Result<()> {
        let scene = self.file.load(&self.scene)?;
        let cameras = self.cameras()?;
        let gpu = Gpu::open(self.device.as_deref())?;
        let Camera { width, height, .. } = cameras[0];
        println!("{} splats, {} cameras of {width}x{height}, on {}", scene.splats().len(), cameras.len(), gpu.name());

        let folder = tempfile::tempdir()?;
        let file = folder.path().join("scene.ply");
        // The peer is quickest to read the layout of the original 3DGS code, which has all bands of SH.
        scene.clone().with_origin(DVec3::ZERO).with_sh_degree(3)?.save(&file)?;
        let job = json!({
            "device": gpu.name(),
            "scene": file,
            "sh_degree": scene.sh_degree(),
            "size": [width, height],
            "cameras": cameras.iter().map(|camera| camera_json(camera, scene.origin())).collect::<Vec<_>>(),
        });
        let mut peer = Peer::start(&self.peer, &job)?;

        let traced = on_tiles(&gpu, &scene, Look::Traced)?;
        let mut raster = on_tiles(&gpu, &scene, Look::Raster)?;
        let [mean_psnr, worst_psnr] = self.compare_pictures(&mut peer, &mut raster, &cameras)?;
        let mut rivals = [
            Rival::new("wgpu-3dgs-viewer", |view| peer.draw(view)),
            frames("tiles", traced, &cameras),
            frames("tiles, raster look", raster, &cameras),
        ];
        time_in_turns(&gpu, &mut rivals, cameras.len(), self.seconds)?;
        let [peer_ms, traced_ms, raster_ms] = rivals.each_ref().map(Rival::report);

        println!("\nThe raster look has {:.2} times the peer's frame rate.", peer_ms / raster_ms);
        println!("The peer's worst view is {worst_psnr:.2} dB from the raster look.");
        targets.at_least("the peer's pictures against the raster look, dB", mean_psnr, SAME_VIEW_PSNR);
        // A GPU rasterises in hardware.
        let target = if gpu.adapter().kind == DeviceKind::Cpu { 3.0 } else { 1.0 };
        targets.at_least("tiles, times the peer's frame rate", peer_ms / traced_ms, target);
        Ok(())
    }

    fn cameras(&self) -> Result<Vec<Camera>> {
        let mut cameras: Vec<_> = load_views(&self.cameras)?.iter().map(|view| view.camera).collect();
        let first = *cameras.first().context("there is no camera")?;
        let [width, height] = self.size.unwrap_or([first.width, first.height]);
        for camera in &mut cameras {
            let is_alike = camera.width == first.width && camera.height == first.height;
            ensure!(is_alike && camera.is_pinhole(), "the peer needs pinhole cameras of one size, without distortion");
            *camera = camera.resized(width, height);
        }
        Ok(cameras)
    }

    /// The mean and the worst PSNR of the peer's pictures against ours.
    fn compare_pictures(&self, peer: &mut Peer, raster: &mut Renderer, cameras: &[Camera]) -> Result<[f64; 2]> {
        let mut theirs = Vec::new();
        for (view, camera) in cameras.iter().enumerate() {
            let picture = peer.picture(view, camera)?;
            if let Some(out) = &self.out {
                files::create_folder(out)?;
                save_png(&picture, &out.join(format!("{view:02}-peer.png")))?;
                raster.render(camera, BLACK)?.save_png(out.join(format!("{view:02}-raster.png")))?;
            }
            theirs.push(picture.into_raw());
        }
        Ok(Pictures::take(raster, cameras, BLACK)?.psnr_of(&theirs))
    }
}

/// The peer blends exponentially and knows no thresholds, so whatever the scene records is left aside.
fn on_tiles(gpu: &Gpu, scene: &Scene, look: Look) -> Result<Renderer> {
    let mut settings = Settings::default();
    settings.backend = Backend::Tiles;
    settings.look = look;
    Ok(Renderer::new(gpu, scene, settings)?)
}
