//! The internal resolution: low enough to respond while the camera moves, and rising to the window's at rest.

use nexsplat_scenes::Camera;

/// Fewer rows than this show too little to steer by.
const MIN_ROWS: f64 = 120.0;

pub struct Resolution {
    target_seconds: f64,
    /// The rows of a frame while the camera moves.
    moving_rows: f64,
    /// How many times they have been doubled since it stopped.
    doublings: i32,
}

impl Resolution {
    pub fn new(target_seconds: f64) -> Self {
        Self { target_seconds, moving_rows: 2.0 * MIN_ROWS, doublings: 0 }
    }

    pub fn camera_moved(&mut self) {
        self.doublings = 0;
    }

    pub fn size(&self, window: [u32; 2]) -> [u32; 2] {
        // In steps, since each new size makes the picture shimmer.
        let rows = (self.moving_rows / 8.0).round() * 8.0 * 2.0_f64.powi(self.doublings);
        let scale = (rows / f64::from(window[1])).min(1.0);
        window.map(|side| ((scale * f64::from(side)).round() as u32).clamp(1, Camera::MAX_SIDE))
    }

    /// Takes note of a frame's time. True if a finer frame of the same view should follow.
    pub fn frame_done(&mut self, window: [u32; 2], seconds: f64) -> bool {
        let coarse = self.size(window)[1] < window[1].min(Camera::MAX_SIDE);
        if self.doublings == 0 {
            // Time goes with the square of the rows. Half of that correction rides out a single slow frame.
            let correction = (self.target_seconds / seconds).powf(0.25).clamp(0.7, 1.4);
            self.moving_rows = (self.moving_rows * correction).min(window[1].next_multiple_of(8).into()).max(MIN_ROWS);
        }
        self.doublings += i32::from(coarse);
        coarse
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn moving_frames_settle_on_the_target_time_and_still_ones_reach_the_window() {
        let (window, mut resolution) = ([1280, 720], Resolution::new(0.05));
        let seconds = |[width, height]: [u32; 2]| 0.01 + f64::from(width * height) / 4e6;
        for _ in 0..30 {
            resolution.frame_done(window, seconds(resolution.size(window)));
            resolution.camera_moved();
        }
        assert!((seconds(resolution.size(window)) - 0.05).abs() < 0.005);
        assert_eq!((0..9).take_while(|_| resolution.frame_done(window, seconds(resolution.size(window)))).count(), 2);
        assert_eq!(resolution.size(window), window);
    }
}
