//! `nexsplat view`: a window in which to fly through a scene.

mod flight;
mod resolution;
mod window;

use anyhow::{Result, anyhow};
use flight::Flight;
use nexsplat_engine::cli::RenderArgs;
use nexsplat_scenes::{
    Scene,
    cli::{SceneArgs, parse_colour},
    framing::Bounds,
};
use std::path::PathBuf;
use window::ViewerWindow;
use winit::{
    application::ApplicationHandler,
    event::WindowEvent,
    event_loop::{ActiveEventLoop, EventLoop},
    window::WindowId,
};

pub const CONTROLS: &str = "Drag to look around. W A S D move, Q and E go down and up, Shift hurries, the wheel sets \
    the speed. R returns to the start, Esc quits.";

#[derive(clap::Args)]
pub struct View {
    #[command(flatten)]
    scene: SceneArgs,
    /// Start at the first of these cameras: a cameras.json or a dataset [default: a view of the whole scene]
    #[arg(long, value_name = "PATH")]
    cameras: Option<PathBuf>,
    /// What lies behind the scene
    #[arg(long, value_name = "R,G,B", default_value = "0,0,0", value_parser = parse_colour)]
    background: [f32; 3],
    #[command(flatten)]
    render: RenderArgs,
}

struct Application {
    options: View,
    /// Until the window is open.
    waiting: Option<(Scene, Flight)>,
    window: Option<ViewerWindow>,
    result: Result<()>,
}

impl View {
    pub fn run(self) -> Result<()> {
        let scene = self.scene.load()?;
        self.render.settings(self.render.model.for_scene(&scene)?)?;
        let bounds = Bounds::of_scene(&scene);
        let first = self.scene.views(self.cameras.as_deref())?.map(|views| views[0].camera);
        let flight = Flight::new(bounds, first);
        let events = EventLoop::new().map_err(|_| {
            anyhow!("there is no display to open a window on\n  set DISPLAY or WAYLAND_DISPLAY, or write pictures with `nexsplat render --out DIR`")
        })?;
        let mut application =
            Application { options: self, waiting: Some((scene, flight)), window: None, result: Ok(()) };
        events.run_app(&mut application)?;
        application.result
    }
}

impl Application {
    fn stop(&mut self, events: &ActiveEventLoop, result: Result<()>) {
        // The swapchain has to go while its display is still connected.
        (self.window, self.result) = (None, result);
        events.exit();
    }
}

impl ApplicationHandler for Application {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        let Some((scene, flight)) = self.waiting.take() else { return };
        match ViewerWindow::open(events, &self.options, &scene, flight) {
            Ok(window) => self.window = Some(window),
            Err(error) => self.stop(events, Err(error)),
        }
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        match self.window.as_mut().map(|window| window.handle(event)) {
            None | Some(Ok(true)) => {}
            Some(result) => self.stop(events, result.map(|_| ())),
        }
    }
}
