//! The open window: its events and its frames. It draws only when something has changed.

use super::{
    args::ViewArgs,
    benchmark::Benchmark,
    controls::{self, Action},
    pointer::Pointer,
    ui::{self, Interface},
    viewer::Viewer,
};
use anyhow::Result;
use egui::{Popup, ViewportId};
use glam::DVec2;
use nexsplat_engine::{
    Error,
    internal::{Drawing, Swapchain},
};
use nexsplat_scenes::{Camera, cameras::views::Cameras};
use std::{
    path::PathBuf,
    sync::Arc,
    time::{Duration, Instant},
};
use winit::{
    dpi::LogicalSize,
    event::{KeyEvent, MouseScrollDelta, WindowEvent},
    event_loop::ActiveEventLoop,
    keyboard::{ModifiersState, PhysicalKey},
    window::{Fullscreen, Window},
};

/// After a stall, such as a suspended process, the camera flies on for no longer than this.
const LONGEST_STEP: f64 = 1.0;
/// Mesa presents from a thread that reads our X connection too. Input that it reads wakes nobody, so for a while after
/// a frame we look for input ourselves.
const LOOK_FOR: Duration = Duration::from_secs(3);
const LOOK_EVERY: Duration = Duration::from_millis(100);

/// How often it looks for levels that have been read.
const LEVELS_POLL: Duration = Duration::from_millis(30);

pub struct ViewerWindow {
    viewer: Viewer,
    interface: Interface,
    egui: egui_winit::State,
    swapchain: Swapchain,
    window: Arc<Window>,
    pointer: Pointer,
    modifiers: ModifiersState,
    /// Files that were dropped together come as events of their own.
    dropped: Vec<PathBuf>,
    benchmark: Option<Benchmark>,
    title: String,
    hidden: bool,
    /// Up to when the camera has been moved.
    clock: Instant,
    presented: Instant,
    /// When to draw again, even if nothing happens.
    next_frame: Option<Instant>,
}

impl ViewerWindow {
    pub fn open(events: &ActiveEventLoop, options: ViewArgs, cameras: Option<Cameras>) -> Result<Self> {
        let started = Instant::now();
        let attributes =
            Window::default_attributes().with_title("nexsplat").with_inner_size(LogicalSize::new(1280, 720));
        // Desktops group windows and choose their icons by this name.
        #[cfg(target_os = "linux")]
        let attributes =
            winit::platform::wayland::WindowAttributesExtWayland::with_name(attributes, "nexsplat", "nexsplat");
        let window = Arc::new(events.create_window(attributes)?);
        let swapchain = Swapchain::open(window.clone(), options.render.rays.device.as_deref())?;
        // Every device has textures of this side.
        let egui = egui_winit::State::new(ui::context(), ViewportId::ROOT, &window, None, None, Some(4096));
        window.focus_window();
        #[cfg(target_os = "linux")]
        super::focus::take_if_unmanaged(&window);
        Ok(Self {
            interface: Interface::new(!options.no_panel),
            benchmark: options.benchmark.then(|| Benchmark::new(options.json, started)),
            viewer: Viewer::new(swapchain.gpu(), options.into(), cameras)?,
            egui,
            swapchain,
            window,
            pointer: Pointer::default(),
            modifiers: ModifiersState::empty(),
            dropped: Vec::new(),
            title: String::new(),
            hidden: false,
            clock: Instant::now(),
            presented: Instant::now(),
            next_frame: Some(Instant::now()),
        })
    }

    /// False once the user has closed it.
    pub fn handle(&mut self, event: &WindowEvent) -> Result<bool> {
        self.advance();
        let height = f64::from(self.viewer.area[1]);
        match event {
            WindowEvent::CloseRequested | WindowEvent::Destroyed => return Ok(false),
            WindowEvent::RedrawRequested => return self.draw(),
            WindowEvent::Occluded(hidden) => self.hidden = *hidden,
            WindowEvent::ModifiersChanged(modifiers) => self.modifiers = modifiers.state(),
            WindowEvent::DroppedFile(path) => self.dropped.push(path.clone()),
            WindowEvent::Focused(false) => {
                self.viewer.navigator.release_all();
                self.pointer.cancel();
            }
            // egui would take Tab and Space for its widgets, so it gets keys only while the user types.
            WindowEvent::KeyboardInput { event, is_synthetic, .. } => {
                let typing = self.egui.egui_ctx().text_edit_focused();
                if !event.state.is_pressed() {
                    self.viewer.navigator.release(event.physical_key);
                } else if !typing {
                    self.window.request_redraw();
                    return Ok(*is_synthetic || self.press(event));
                }
            }
            WindowEvent::CursorMoved { position, .. } => {
                let gesture = self.pointer.moved(DVec2::new(position.x, position.y));
                gesture.map(|gesture| self.viewer.follow(gesture)).transpose()?;
            }
            WindowEvent::MouseInput { state, button, .. } if state.is_pressed() => {
                self.pointer.pressed(*button, self.over_scene().then(|| self.over_divider()));
            }
            WindowEvent::MouseInput { button, .. } => {
                self.pointer.released(*button).map(|gesture| self.viewer.follow(gesture)).transpose()?;
            }
            WindowEvent::MouseWheel { delta, .. } if self.over_scene() => self.viewer.navigator.wheel(match delta {
                MouseScrollDelta::LineDelta(_, lines) => (*lines).into(),
                MouseScrollDelta::PixelDelta(pixels) => 18.0 * pixels.y / height,
            }),
            WindowEvent::PinchGesture { delta, .. } if delta.is_finite() => self.viewer.navigator.wheel(8.0 * delta),
            _ => {}
        }
        // Moving another window, or this one, changes nothing in it.
        if self.egui.on_window_event(&self.window, event).repaint && !matches!(event, WindowEvent::Moved(_)) {
            self.window.request_redraw();
        }
        Ok(true)
    }

    /// False to quit.
    fn press(&mut self, event: &KeyEvent) -> bool {
        let PhysicalKey::Code(key) = event.physical_key else { return true };
        if self.modifiers.intersects(!ModifiersState::SHIFT) || self.viewer.navigator.press(key) {
            return true;
        }
        match controls::action(event) {
            Some(Action::MoveMesh) => self.viewer.move_mesh(self.pointer.place()),
            Some(Action::Panel) => self.interface.panel ^= true,
            Some(Action::Help) => self.interface.help ^= true,
            Some(Action::Leave) if Popup::is_any_open(self.egui.egui_ctx()) => Popup::close_all(self.egui.egui_ctx()),
            Some(Action::Leave) if self.interface.help => self.interface.help = false,
            Some(Action::Leave) if self.viewer.notices.error.is_some() => self.viewer.notices.error = None,
            Some(Action::Leave) => {
                return self.viewer.inspection.take().is_some() || self.viewer.measuring.take().is_some();
            }
            Some(Action::FullScreen) => {
                self.window.set_fullscreen(self.window.fullscreen().is_none().then_some(Fullscreen::Borderless(None)));
            }
            Some(Action::Viewer(command)) => self.viewer.obey(command),
            None => {}
        }
        true
    }

    /// Whether the pointer is over the picture, with nothing in between.
    fn over_scene(&self) -> bool {
        let context = self.egui.egui_ctx();
        let place = self.pointer.place();
        let point = egui::pos2(place.x as f32, place.y as f32) / context.pixels_per_point();
        let covered = context.layer_id_at(point).is_some_and(|layer| layer.order != egui::Order::Background);
        place.x < f64::from(self.viewer.area[0]) && !covered
    }

    fn over_divider(&self) -> bool {
        let gap = self.pointer.place().x - self.viewer.state.divider * f64::from(self.viewer.area[0]);
        self.viewer.state.split && gap.abs() < f64::from(ui::DIVIDER_REACH) * self.window.scale_factor()
    }

    /// Moves the camera for the time that has passed, under the keys that were held during it.
    fn advance(&mut self) {
        let now = Instant::now();
        let elapsed = now - std::mem::replace(&mut self.clock, now);
        self.viewer.navigator.advance(elapsed.as_secs_f64().min(LONGEST_STEP));
    }

    /// Does what is due once the events have run out. Returns when something next will be.
    pub fn idle(&mut self) -> Result<Option<Instant>> {
        self.advance();
        self.viewer.open(std::mem::take(&mut self.dropped));
        let click = self.pointer.click();
        let clicked = click.map(|gesture| self.viewer.follow(gesture)).transpose()?.is_some();
        if self.viewer.poll_files()? | clicked | self.next_frame.take_if(|due| *due <= Instant::now()).is_some() {
            self.window.request_redraw();
        } else {
            // No drawing may follow, as in a minimised window, and memory is only freed once the last has been waited for.
            self.viewer.canvas.wait(&self.viewer.state)?;
            self.swapchain.finish()?;
        }
        let look = (self.presented.elapsed() < LOOK_FOR).then(|| Instant::now() + LOOK_EVERY);
        Ok([self.next_frame, self.pointer.click_due(), self.viewer.files.next_poll(), look].into_iter().flatten().min())
    }

    /// False once a benchmark has ended.
    fn draw(&mut self) -> Result<bool> {
        let size: [u32; 2] = self.window.inner_size().into();
        if size.contains(&0) || self.hidden || self.window.is_minimized() == Some(true) {
            return Ok(true);
        }
        let context = self.egui.egui_ctx().clone();
        let mut width = 0.0;
        let input = self.egui.take_egui_input(&self.window);
        let output = context.run_ui(input, |ui| width = self.interface.show(ui, &mut self.viewer));
        self.egui.handle_platform_output(&self.window, output.platform_output);
        let pixels_per_point = output.pixels_per_point;
        let area = [((width * pixels_per_point).round() as u32).min(size[0]), size[1]];
        self.viewer.pixels_per_point = pixels_per_point;
        self.viewer.area = area.map(|side| side.clamp(1, Camera::MAX_SIDE));

        let traced = self.viewer.update(self.pointer.is_down())?;
        let drawing = Drawing {
            area,
            picture: &self.viewer.canvas.display,
            shapes: context.tessellate(output.shapes, pixels_per_point),
            textures: output.textures_delta,
            pixels_per_point,
        };
        let (shown, shortage) = match self.swapchain.present(drawing, size, || self.window.pre_present_notify()) {
            Err(error @ Error::OutOfMemory(_)) => (true, Some(error)),
            shown => (shown?, self.swapchain.take_shortage()),
        };
        // A smaller window may yet fit. The notice needs one frame more.
        let has_news = shortage.is_some_and(|error| self.viewer.notices.note_shortage(error));
        self.presented = Instant::now();

        // The panel was laid out before the tracing, so even a still's last frame is followed by another drawing.
        let at_once = (traced || has_news || !shown || self.viewer.navigator.is_moving()).then(Instant::now);
        let repaint = output.viewport_output.get(&ViewportId::ROOT).map(|viewport| viewport.repaint_delay);
        let repaint = repaint.and_then(|delay| Instant::now().checked_add(delay));
        let levels = (self.viewer.scenes.awaited(&self.viewer.state) > 0).then(|| Instant::now() + LEVELS_POLL);
        self.next_frame = [at_once, repaint, levels].into_iter().flatten().min();
        let title = self.viewer.title();
        if title != self.title {
            self.window.set_title(&title);
            self.title = title;
        }
        let Some(benchmark) = &mut self.benchmark else { return Ok(true) };
        let was_waiting = benchmark.is_waiting();
        let goes_on = benchmark.frame_shown(&mut self.viewer, size, self.presented)?;
        // The first frame compiles pipelines, which is no time to fly through.
        if was_waiting {
            self.clock = Instant::now();
        }
        Ok(goes_on)
    }

    pub fn close(&mut self) -> Result<()> {
        // A scene that is still loading is waited for, but out of sight.
        self.window.set_visible(false);
        self.viewer.save_changed_world().and(self.viewer.save_path())
    }
}
