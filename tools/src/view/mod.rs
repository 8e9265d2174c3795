//! `nexsplat view`: a window in which to walk or fly through a scene.

mod args;
mod arrangement;
mod benchmark;
mod budget;
mod canvas;
pub mod controls;
mod files;
mod floor;
#[cfg(target_os = "linux")]
mod focus;
mod inspection;
mod loader;
mod measuring;
mod navigator;
mod notices;
mod opening;
mod pointer;
mod recorder;
mod scenes;
mod side;
mod state;
mod tour;
mod ui;
mod viewer;
mod watch;
mod window;

pub use args::ViewArgs;

use anyhow::{Result, anyhow, ensure};
use navigator::Mode;
use nexsplat_cli::{FileArgs, SceneArgs};
use nexsplat_engine::Settings;
use nexsplat_scenes::{cameras::views::Cameras, places::Kind};
use window::ViewerWindow;
use winit::{
    application::ApplicationHandler,
    event::WindowEvent,
    event_loop::{ActiveEventLoop, ControlFlow, EventLoop},
    window::WindowId,
};

struct Application {
    /// Until the window is open.
    waiting: Option<(ViewArgs, Option<Cameras>)>,
    window: Option<ViewerWindow>,
    result: Result<()>,
}

impl ViewArgs {
    pub fn run(mut self) -> Result<()> {
        if self.mode == Some(Mode::Walk) {
            self.kind.kind.get_or_insert(Kind::Place);
        }
        self.render.over(Settings::default())?;
        let scenes = || self.scene.scene.iter().chain(&self.versus);
        ensure!(!self.watch || scenes().count() > 0, "--watch needs a scene file to follow");
        // A mistyped name should not flash a window.
        for missing in scenes().filter(|path| !self.watch && !path.exists()) {
            SceneArgs { scene: Some(missing.clone()), file: FileArgs::default() }.load_subject()?;
        }
        let cameras = self.scene.cameras(self.cameras.as_deref())?;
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
        match ViewerWindow::open(events, options, cameras) {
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
