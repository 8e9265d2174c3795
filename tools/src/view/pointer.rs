//! From the mouse's events to gestures on the picture. egui's own drags would lose what happens within one frame.

use glam::DVec2;
use std::time::{Duration, Instant};
use winit::event::MouseButton;

/// Pixels that a click may slip.
const SLIP: f64 = 5.0;
const DOUBLE_CLICK: Duration = Duration::from_millis(400);

/// Places and distances are in pixels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gesture {
    Drag(MouseButton, DVec2),
    Divider(f64),
    Click(DVec2),
    DoubleClick(DVec2),
}

struct Press {
    button: MouseButton,
    /// Up to where it has been followed.
    place: DVec2,
    dragged: bool,
    on_divider: bool,
}

#[derive(Default)]
pub struct Pointer {
    place: DVec2,
    down: bool,
    press: Option<Press>,
    /// A click that a second one may yet turn into a double click.
    click: Option<(DVec2, Instant)>,
    overdue: bool,
}

impl Pointer {
    pub fn place(&self) -> DVec2 {
        self.place
    }

    /// Whether a button is held, over the picture or not.
    pub fn is_down(&self) -> bool {
        self.down
    }

    pub fn cancel(&mut self) {
        self.down = false;
        self.press = None;
    }

    /// `on_divider` is `None` if the press is not on the picture at all.
    pub fn pressed(&mut self, button: MouseButton, on_divider: Option<bool>) {
        self.down = true;
        self.press = on_divider.map(|on_divider| Press { button, place: self.place, dragged: false, on_divider });
    }

    pub fn moved(&mut self, place: DVec2) -> Option<Gesture> {
        self.place = place;
        let press = self.press.as_mut().filter(|press| press.dragged || press.place.distance(place) > SLIP)?;
        let drag = place - std::mem::replace(&mut press.place, place);
        press.dragged = true;
        self.click = None;
        Some(if press.on_divider { Gesture::Divider(place.x) } else { Gesture::Drag(press.button, drag) })
    }

    pub fn released(&mut self, button: MouseButton) -> Option<Gesture> {
        self.down = false;
        self.press.take().filter(|press| !press.dragged && button == MouseButton::Left)?;
        if self.click.take().is_some_and(|(first, _)| first.distance(self.place) <= 2.0 * SLIP) {
            return Some(Gesture::DoubleClick(self.place));
        }
        self.click = Some((self.place, Instant::now() + DOUBLE_CLICK));
        self.overdue = false;
        None
    }

    pub fn click_due(&self) -> Option<Instant> {
        self.click.filter(|_| !self.down).map(|(_, due)| due)
    }

    /// A click that has stayed single.
    pub fn click(&mut self) -> Option<Gesture> {
        self.click_due().filter(|&due| due <= Instant::now())?;
        // A slow frame may have kept the second click waiting, so the events get one more turn.
        self.click.take_if(|_| std::mem::replace(&mut self.overdue, true)).map(|(place, _)| Gesture::Click(place))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slow_frame_between_two_clicks_does_not_make_them_single() {
        let mut pointer = Pointer::default();
        let click_before_slow_frame = |pointer: &mut Pointer| {
            pointer.pressed(MouseButton::Left, Some(false));
            let gesture = pointer.released(MouseButton::Left);
            pointer.click = pointer.click.map(|(place, _)| (place, Instant::now()));
            gesture.or(pointer.click())
        };
        assert_eq!(click_before_slow_frame(&mut pointer), None);
        assert_eq!(click_before_slow_frame(&mut pointer), Some(Gesture::DoubleClick(DVec2::ZERO)));
        assert_eq!(click_before_slow_frame(&mut pointer), None);
        assert_eq!(pointer.click(), Some(Gesture::Click(DVec2::ZERO)));
    }
}
