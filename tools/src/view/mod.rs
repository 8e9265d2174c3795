//! `nexsplat view`: a window in which to fly through a scene.

mod benchmark;
mod canvas;
pub mod controls;
mod files;
#[cfg(target_os = "linux")]
mod focus;
mod inspection;
mod loader;
mod navigator;
mod notices;
mod pointer;
mod recorder;
mod resolution;
mod stage;
mod tour;
mod ui;
mod viewer;
mod watch;
mod window;

use anyhow::{Result, anyhow, ensure};
use glam::DVec3;
use navigator::Mode;
use nexsplat_engine::cli::RenderArgs;
use nexsplat_scenes::{
    Scene, Transmittance,
    axes::parse_up,
    cli::{SceneArgs, load_cameras, parse_colour},
    views::Cameras,
};
use std::path::PathBuf;
use window::ViewerWindow;
use winit::{
    application::ApplicationHandler,
    event::WindowEvent,
    event_loop::{ActiveEventLoop, ControlFlow, EventLoop},
    window::WindowId,
};

#[derive(clap::Args)]
pub struct View {
    #[command(flatten)]
    scene: SceneArgs,
    /// Cameras to step through, as a cameras.json or a dataset, or a camera path to play
    #[arg(long, value_name = "PATH")]
    cameras: Option<PathBuf>,
    /// Split the view, with this scene on the right
    #[arg(long, value_name = "SCENE")]
    versus: Option<PathBuf>,
    /// Split the view, with a model such as linear or quadratic:0.5 on the right
    #[arg(long, value_name = "MODEL")]
    versus_model: Option<Transmittance>,
    /// Load the scenes again whenever they change, as a trainer's output does, and wait for missing ones
    #[arg(long)]
    watch: bool,
    /// How the mouse moves the camera [default: fly with --cameras, else orbit]
    #[arg(long, value_enum)]
    mode: Option<Mode>,
    /// The axis that is up: x, y, z, -x, -y or -z [default: the cameras' or the scene's own, else -y]
    #[arg(long, value_name = "AXIS", allow_hyphen_values = true, value_parser = parse_up)]
    up: Option<DVec3>,
    /// What lies behind the scene
    #[arg(long, value_name = "R,G,B", default_value = "0,0,0", value_parser = parse_colour)]
    background: [f32; 3],
    /// The time to trace a frame in while moving [default: 14, and 52 on a CPU driver]
    #[arg(long, value_name = "MS", value_parser = clap::value_parser!(u32).range(1..=1000))]
    frame_time: Option<u32>,
    /// Rays for each pixel at rest [default: 16, and 4 on a CPU driver]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1024))]
    samples: Option<u32>,
    /// The folder for screenshots and recorded paths
    #[arg(long, value_name = "DIR", default_value = ".")]
    out: PathBuf,
    /// Start with the panel hidden
    #[arg(long)]
    no_panel: bool,
    /// Play the camera path, or else circle the scene, then print the frame rate and quit
    #[arg(long)]
    benchmark: bool,
    /// Print that as JSON
    #[arg(long, requires = "benchmark")]
    json: bool,
    #[command(flatten)]
    render: RenderArgs,
}

struct Application {
    /// Until the window is open.
    waiting: Option<(View, Option<Cameras>)>,
    window: Option<ViewerWindow>,
    result: Result<()>,
}

impl View {
    pub fn run(self) -> Result<()> {
        self.render.settings(Transmittance::EXPONENTIAL)?;
        let scenes = || self.scene.scene.iter().chain(&self.versus);
        ensure!(!self.watch || scenes().count() > 0, "--watch needs a scene file to follow");
        // A mistyped name should not flash a window.
        for missing in scenes().filter(|path| !self.watch && !path.exists()) {
            Scene::load(missing)?;
        }
        let cameras = self.cameras.as_deref().map(load_cameras).transpose()?;
        let events = EventLoop::new().map_err(|_| {
            anyhow!("there is no display to open a window on\n  set DISPLAY or WAYLAND_DISPLAY, or write pictures with `nexsplat render --out DIR`")
        })?;
        let mut application = Application { waiting: Some((self, cameras)), window: None, result: Ok(()) };
        events.run_app(&mut application)?;
        application.result
    }
}

impl Application {
    /// Goes on while the window says so.
    fn follow(&mut self, events: &ActiveEventLoop, step: impl FnOnce(&mut ViewerWindow) -> Result<bool>) {
        let Some(window) = &mut self.window else { return };
        let result = step(window);
        if !matches!(result, Ok(true)) {
            self.result = result.and(window.close());
            // The swapchain has to go while its display is still connected.
            self.window = None;
            events.exit();
        }
    }
}

impl ApplicationHandler for Application {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        let Some((options, cameras)) = self.waiting.take() else { return };
        match ViewerWindow::open(events, &options, cameras) {
            Ok(window) => self.window = Some(window),
            Err(error) => {
                self.result = Err(error);
                events.exit();
            }
        }
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        self.follow(events, |window| window.handle(&event));
    }

    fn about_to_wait(&mut self, events: &ActiveEventLoop) {
        self.follow(events, |window| {
            events.set_control_flow(window.idle()?.map_or(ControlFlow::Wait, ControlFlow::WaitUntil));
            Ok(true)
        });
    }
}
