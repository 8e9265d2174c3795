//! The web page that shows a streamed SOG from its own folder.

use crate::tell;
use anyhow::{Context, Result, ensure};
use glam::{DQuat, DVec3};
use nexsplat_scenes::{
    blocks::{Level, Opened},
    files::{read_text, write_atomically},
    path::{CameraPath, Pose},
    viewpoints::Viewpoints,
};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

const ENGINE_URL: &str = "https://cdn.jsdelivr.net/npm/playcanvas@2.24.3/build/playcanvas.min.mjs";
/// Every server knows the type of this suffix, which a module needs.
const ENGINE_FILE: &str = "playcanvas.js";
/// By this a page of ours is told from the user's own.
const MARK: &str = r#"<meta name="generator" content="nexsplat">"#;
/// The poses of a camera path for each of its seconds, and at most.
const POSE_RATE: f64 = 10.0;
const MOST_POSES: f64 = 3000.0;

#[derive(clap::Args, Clone, Debug, Default)]
pub struct PageArgs {
    /// The title of the web page in a folder of levels [default: the scene's name]
    #[arg(long, value_name = "TEXT")]
    pub title: Option<String>,
    /// Copy this playcanvas.min.mjs, of version 2.24.3, beside that page [default: the page loads it from a CDN]
    #[arg(long, value_name = "FILE")]
    pub engine: Option<PathBuf>,
}

/// All that a page needs beside its scene.
pub struct Page {
    title: String,
    engine: Option<String>,
    tour: Option<CameraPath>,
}

impl PageArgs {
    pub fn is_given(&self) -> bool {
        self.title.is_some() || self.engine.is_some()
    }

    /// Fails now if the engine cannot be copied later.
    pub fn page(&self, name: String, tour: Option<CameraPath>) -> Result<Page> {
        let read = |path: &PathBuf| {
            let text = read_text(path)?;
            ensure!(
                text.contains("lod-meta.json"),
                "{} is not the PlayCanvas engine in one file\n  give build/playcanvas.min.mjs of the npm package playcanvas 2.24.3",
                path.display()
            );
            Ok(text)
        };
        Ok(Page {
            title: self.title.clone().unwrap_or(name),
            engine: self.engine.as_ref().map(read).transpose()?,
            tour,
        })
    }
}

/// Position, rotation with w last, and field of view, for a camera that looks along -z with y up.
fn pose_from(origin: DVec3, pose: Pose) -> Value {
    let rotation = pose.rotation * DQuat::from_xyzw(1.0, 0.0, 0.0, 0.0);
    json!({ "position": (pose.position - origin).to_array(), "rotation": rotation.to_array(), "fov": pose.field_of_view })
}

impl Page {
    /// Writes `index.html` into the folder of a scene, unless it holds one that is not ours. Without `viewpoints`, it finds them.
    pub fn write(&self, folder: &Path, viewpoints: Option<&Viewpoints>) -> Result<()> {
        let path = folder.join("index.html");
        if path.exists() && !read_text(&path).is_ok_and(|old| old.contains(MARK)) {
            tell!("warning: {} is not ours, and stays as it is", path.display());
            return Ok(());
        }
        if let Some(engine) = &self.engine {
            write_atomically(&folder.join(ENGINE_FILE), |file| file.write_all(engine.as_bytes()))?;
        }
        let scene = Opened::open(folder, None, Some(Level::Auto))?;
        let settings = match viewpoints {
            Some(viewpoints) => self.settings(&scene, viewpoints),
            None => self.settings(&scene, &Viewpoints::of(&scene.overview, None)),
        };
        // Nothing in the settings can then end their element.
        let settings = settings.to_string().replace('<', "\\u003c");
        let title = self.title.replace('&', "&amp;").replace('<', "&lt;");
        let script = concat!(include_str!("controls.js"), include_str!("viewer.js"));
        let parts: Vec<_> = include_str!("index.html").split("{{}}").collect();
        let [head, body, middle, end] = *parts.first_chunk().context("the page lacks a placeholder")?;
        write_atomically(&path, |file| write!(file, "{head}{title}{body}{settings}{middle}{script}{end}"))?;
        tell!("wrote {}: put its folder on any web server", path.display());
        Ok(())
    }

    fn settings(&self, scene: &Opened, viewpoints: &Viewpoints) -> Value {
        let (origin, bounds) = (scene.blocks.header().origin(), viewpoints.bounds);
        let tour = self.tour.as_ref().map(|path| {
            let steps = (path.seconds() * POSE_RATE).ceil().clamp(1.0, MOST_POSES);
            let pose = |step| pose_from(origin, path.pose(path.seconds() * f64::from(step) / steps));
            json!({ "seconds": path.seconds(), "poses": (0..=steps as u32).map(pose).collect::<Vec<_>>() })
        });
        json!({
            "engine": if self.engine.is_some() { format!("./{ENGINE_FILE}") } else { ENGINE_URL.to_owned() },
            "up": bounds.up.to_array(),
            "centre": (bounds.centre - origin).to_array(),
            "radius": bounds.radius,
            "eyeHeight": viewpoints.eye_height(),
            "first": pose_from(origin, Pose::of(&viewpoints.tour(1, [1, 1])[0])),
            "pixelSizes": scene.pixel_sizes,
            "tour": tour,
        })
    }
}
