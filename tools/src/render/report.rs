//! What `render` has written and measured, as JSON and as text.

use super::exposure::Rendered;
use nexsplat_engine::Renderer;
use nexsplat_scenes::files::json::shortest;
use serde_json::{Value, json};
use std::path::PathBuf;

#[derive(Default)]
pub struct Report {
    pub files: Vec<PathBuf>,
    /// The greatest `Rendered::leaked` of any view.
    pub worst_leak: f64,
    frames: usize,
    /// The near and far distance of each depth picture that shows anything.
    depth_ranges: Vec<[f32; 2]>,
    mean_overdraw: f64,
    mean_candidates: f64,
}

impl Report {
    pub fn new(frames: usize) -> Self {
        Self { frames, ..Self::default() }
    }

    pub fn add(&mut self, view: &Rendered) {
        self.depth_ranges.extend(view.depths);
        self.worst_leak = view.leaked.max(self.worst_leak);
        self.mean_overdraw += view.overdraw / self.frames as f64;
        self.mean_candidates += view.candidates / self.frames as f64;
    }

    /// The range that holds those of all depth pictures.
    fn whole_depth_range(&self) -> Option<[f32; 2]> {
        self.depth_ranges.iter().copied().reduce(|whole, range| [whole[0].min(range[0]), whole[1].max(range[1])])
    }

    pub fn json(&self, renderer: &Renderer) -> Value {
        let settings = renderer.settings();
        let files: Vec<_> = self.files.iter().map(|file| file.display().to_string()).collect();
        let depth_ranges: Vec<_> = self.depth_ranges.iter().map(|range| range.map(shortest)).collect();
        json!({
            "files": files,
            "depth_range": self.whole_depth_range().map(|range| range.map(shortest)),
            "depth_ranges": depth_ranges,
            "splats": renderer.scene().shown_splats(),
            "frames": self.frames,
            "device": renderer.gpu().name(),
            "backend": settings.backend.to_string(),
            "structure": settings.structure.map(|structure| structure.to_string()),
            "model": settings.transmittance.model().name(),
            "parameter": settings.transmittance.parameter(),
            "overdraw": self.mean_overdraw,
            "candidates": self.mean_candidates,
            "resident_splats": renderer.scene().residency().most,
        })
    }

    /// `outputs` names the folder and the video that were written.
    pub fn summary(&self, outputs: &[String]) -> String {
        let mut summary =
            format!("frames: {}, in {}; overdraw: {:.2}", self.frames, outputs.join(" and "), self.mean_overdraw);
        if let Some([near, far]) = self.whole_depth_range() {
            summary += &format!("\ndepth pictures span {near} to {far}");
            if self.depth_ranges.iter().any(|&range| range != [near, far]) {
                summary += ", each a part of it; --depth-range sets one";
            }
        }
        summary
    }
}
