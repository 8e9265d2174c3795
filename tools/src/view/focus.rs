//! Keyboard focus on an X server without a window manager, such as a kiosk's, where nobody else would give it.

use anyhow::Result;
use winit::{
    raw_window_handle::{HasWindowHandle, RawWindowHandle},
    window::Window,
};
use x11rb::protocol::xproto::{ConnectionExt, InputFocus};

/// If it fails, the window works as it would have without.
pub fn take_if_unmanaged(window: &Window) {
    if let Ok(RawWindowHandle::Xlib(handle)) = window.window_handle().map(|handle| handle.as_raw()) {
        take(handle.window as u32).ok();
    }
}

fn take(window: u32) -> Result<()> {
    let (server, _) = x11rb::connect(None)?;
    // A server starts with its focus on no window, and a window manager changes that.
    if server.get_input_focus()?.reply()?.focus <= u32::from(InputFocus::POINTER_ROOT) {
        server.set_input_focus(InputFocus::POINTER_ROOT, window, x11rb::CURRENT_TIME)?.check()?;
    }
    Ok(())
}
