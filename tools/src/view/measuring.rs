//! The measuring tool: pairs of points on the scene's surface, and how they are drawn over a picture.

use egui::{Align2, Color32, FontId, Painter, Rect, Stroke, vec2};
use glam::DVec3;
use nexsplat_scenes::Camera;

/// A line is drawn through this many points, so that a part of it shows even if an end is out of sight.
const LINE_POINTS: u32 = 200;
const COLOUR: Color32 = Color32::from_rgb(255, 225, 70);

pub struct Measuring {
    up: DVec3,
    points: Vec<DVec3>,
}

impl Measuring {
    pub fn new(up: DVec3) -> Self {
        Self { up, points: Vec::new() }
    }

    /// Returns the measurement that the point ends, if it is the second of a pair.
    pub fn add(&mut self, point: DVec3) -> Option<String> {
        self.points.push(point);
        let ([.., pair], []) = self.points.as_chunks() else { return None };
        Some(format!("Distance {}", self.describe(*pair).replace('\n', ", ")))
    }

    pub fn remove_last(&mut self) {
        self.points.pop();
    }

    fn describe(&self, [from, to]: [DVec3; 2]) -> String {
        let way = to - from;
        let height = way.dot(self.up).abs();
        let level = way.reject_from_normalized(self.up).length();
        format!("{:.3}\nheight {height:.3}, level {level:.3}", way.length())
    }

    /// Draws over what `camera` shows in the rectangle `picture`.
    pub fn paint(&self, painter: &Painter, picture: Rect, camera: &Camera) {
        let place = |point: DVec3| {
            let pixel = camera.project(point)?.as_vec2();
            Some(picture.min + vec2(pixel.x, pixel.y) * picture.height() / camera.height as f32)
        };
        let strokes = [Stroke::new(4.0, Color32::BLACK), Stroke::new(2.0, COLOUR)];
        for &[from, to] in self.points.as_chunks().0 {
            let mut seen =
                (0..=LINE_POINTS).filter_map(|at| place(from.lerp(to, f64::from(at) / f64::from(LINE_POINTS))));
            let Some((first, last)) = seen.next().zip(seen.next_back()) else { continue };
            for stroke in strokes {
                painter.line_segment([first, last], stroke);
            }
            let text = painter.layout_no_wrap(self.describe([from, to]), FontId::proportional(14.0), COLOUR);
            let label = Align2::LEFT_TOP.anchor_size(first.lerp(last, 0.5) + vec2(12.0, 12.0), text.size());
            let label = label.translate((picture.max - vec2(8.0, 8.0) - label.max).min(vec2(0.0, 0.0)));
            painter.rect_filled(label.expand(4.0), 4, Color32::from_black_alpha(210));
            painter.galley(label.min, text, COLOUR);
        }
        for place in self.points.iter().copied().filter_map(place) {
            for stroke in strokes {
                painter.circle_stroke(place, 6.0 - 0.5 * stroke.width, stroke);
            }
        }
    }
}
