//! The internal resolution: low enough to respond while the camera moves.

/// Fewer rows than this show too little to steer by.
const MIN_ROWS: f64 = 96.0;

pub struct Resolution {
    pub target_ms: f64,
    rows: f64,
}

impl Resolution {
    pub fn new(target_ms: f64) -> Self {
        Self { target_ms, rows: 240.0 }
    }

    pub fn size(&self, area: [u32; 2]) -> [u32; 2] {
        // In steps, since each new size makes the picture shimmer.
        let scale = ((self.rows / 8.0).round() * 8.0 / f64::from(area[1])).min(1.0);
        area.map(|side| ((scale * f64::from(side)).round() as u32).max(1))
    }

    pub fn frame_done(&mut self, area: [u32; 2], milliseconds: f64) {
        // Time goes at most with the square of the rows. A slow frame is made up for at once, and a fast one by half.
        let ratio = self.target_ms / milliseconds;
        let correction = ratio.powf(if ratio < 1.0 { 0.5 } else { 0.25 }).clamp(0.7, 1.4);
        self.rows = (self.rows * correction).min(area[1].next_multiple_of(8).into()).max(MIN_ROWS);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frames_settle_on_the_target_time_or_else_at_the_full_size() {
        let (area, mut resolution) = ([1280, 720], Resolution::new(50.0));
        let time = |[width, height]: [u32; 2]| 10.0 + f64::from(width * height) / 4e3;
        (0..30).for_each(|_| resolution.frame_done(area, time(resolution.size(area))));
        assert!((time(resolution.size(area)) - 50.0).abs() < 5.0);
        (0..30).for_each(|_| resolution.frame_done(area, 5.0));
        assert_eq!(resolution.size(area), area);
    }
}
