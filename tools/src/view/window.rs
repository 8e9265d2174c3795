//! The open window: its events and its frames. It draws only when something has changed.

use super::{CONTROLS, View, flight::Flight, resolution::Resolution};
use anyhow::Result;
use glam::DVec2;
use nexsplat_engine::{
    Renderer,
    internal::{Buffer, DeviceKind, Swapchain},
};
use nexsplat_scenes::{Scene, tell};
use std::{
    sync::Arc,
    time::{Duration, Instant},
};
use winit::{
    dpi::LogicalSize,
    event::{KeyEvent, MouseScrollDelta, WindowEvent},
    event_loop::ActiveEventLoop,
    keyboard::{KeyCode, PhysicalKey},
    window::Window,
};

/// After a stall, such as a suspended process, the camera flies on for no longer than this.
const LONGEST_STEP: Duration = Duration::from_secs(1);

pub struct ViewerWindow {
    window: Arc<Window>,
    swapchain: Swapchain,
    renderer: Renderer,
    pixels: Buffer,
    flight: Flight,
    resolution: Resolution,
    name: String,
    background: [f32; 3],
    cursor: Option<DVec2>,
    dragging: bool,
    /// Up to when the flight has been advanced.
    clock: Instant,
}

impl ViewerWindow {
    pub fn open(events: &ActiveEventLoop, options: &View, scene: &Scene, flight: Flight) -> Result<Self> {
        let attributes =
            Window::default_attributes().with_title("nexsplat").with_inner_size(LogicalSize::new(1280, 720));
        let window = Arc::new(events.create_window(attributes)?);
        let swapchain = Swapchain::open(window.clone(), options.render.rays.device.as_deref())?;
        let gpu = swapchain.gpu();
        let (renderer, pixels) = (options.render.renderer(gpu, scene)?, gpu.buffer("the window's pixels", 0)?);
        let resolution = Resolution::new(if gpu.adapter().kind == DeviceKind::Cpu { 0.07 } else { 0.014 });
        tell!("{CONTROLS}");
        window.focus_window();
        window.request_redraw();
        let (name, background) = (options.scene.name(), options.background);
        Ok(Self {
            window,
            swapchain,
            renderer,
            pixels,
            flight,
            resolution,
            name,
            background,
            cursor: None,
            dragging: false,
            clock: Instant::now(),
        })
    }

    /// False once the user has closed it.
    pub fn handle(&mut self, event: WindowEvent) -> Result<bool> {
        match event {
            WindowEvent::CloseRequested | WindowEvent::Destroyed => return Ok(false),
            WindowEvent::RedrawRequested => self.draw()?,
            WindowEvent::Resized(_) => self.view_changed(),
            WindowEvent::KeyboardInput {
                event: KeyEvent { physical_key: PhysicalKey::Code(key), state, .. }, ..
            } => {
                self.advance();
                match key {
                    _ if !state.is_pressed() => drop(self.flight.held.remove(&key)),
                    KeyCode::Escape => return Ok(false),
                    KeyCode::KeyR => {
                        self.flight.reset();
                        self.view_changed();
                    }
                    _ => drop(self.flight.held.insert(key)),
                }
                self.advance();
            }
            WindowEvent::Focused(false) => {
                self.flight.held.clear();
                self.dragging = false;
            }
            WindowEvent::MouseInput { state, .. } => self.dragging = state.is_pressed(),
            WindowEvent::CursorMoved { position, .. } => {
                let cursor = DVec2::new(position.x, position.y);
                if let Some(last) = self.cursor.replace(cursor).filter(|_| self.dragging) {
                    self.flight.look((cursor - last) / f64::from(self.window.inner_size().height.max(1)));
                    self.view_changed();
                }
            }
            WindowEvent::MouseWheel { delta, .. } => self.flight.change_speed(match delta {
                MouseScrollDelta::LineDelta(_, lines) => lines.into(),
                MouseScrollDelta::PixelDelta(pixels) => pixels.y / 40.0,
            }),
            _ => {}
        }
        Ok(true)
    }

    fn view_changed(&mut self) {
        self.resolution.camera_moved();
        self.window.request_redraw();
    }

    /// Flies on for the time that has passed, under the keys that were held during it.
    fn advance(&mut self) {
        let elapsed = std::mem::replace(&mut self.clock, Instant::now()).elapsed();
        if self.flight.is_moving() {
            self.flight.advance(elapsed.min(LONGEST_STEP).as_secs_f64());
            self.view_changed();
        }
    }

    fn draw(&mut self) -> Result<()> {
        self.advance();
        let window: [u32; 2] = self.window.inner_size().into();
        if window.contains(&0) {
            return Ok(());
        }
        let (size, started) = (self.resolution.size(window), Instant::now());
        let camera = self.flight.camera(window[0], window[1]).resized(size[0], size[1]);
        self.renderer.forward(&camera, self.background)?;
        self.renderer.pack(&camera, &mut self.pixels)?;
        // Presenting may wait for the display, which says nothing about the cost of a frame.
        let seconds = started.elapsed().as_secs_f64();
        self.window.pre_present_notify();
        let shown = self.swapchain.present(&self.pixels, size, window)?;
        if !shown || self.resolution.frame_done(window, seconds) {
            self.window.request_redraw();
        }
        let model = self.renderer.settings().transmittance;
        self.window.set_title(&format!(
            "nexsplat - {} - {model} - {}x{} - {:.0} ms",
            self.name,
            size[0],
            size[1],
            1e3 * seconds
        ));
        Ok(())
    }
}
