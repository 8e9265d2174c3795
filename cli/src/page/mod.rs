//! The web page that shows a streamed SOG from its own folder.

mod stamp;

use crate::tell;
use anyhow::{Context, Result, ensure};
use glam::{DAffine3, DQuat};
use nexsplat_scenes::{
    cameras::path::{CameraPath, Pose},
    files::{read_text, write_atomically},
    levels::blocks::{Level, Opened, StreamedWriter},
    places::{Viewpoints, floor::FloorMap},
};
use serde_json::{Value, json};
use stamp::{Found, stamp_for};
use std::{
    fs,
    path::{Path, PathBuf},
};

const ENGINE_URL: &str = "https://cdn.jsdelivr.net/npm/playcanvas@2.24.3/build/playcanvas.min.mjs";
/// The hash of that file in the npm package. The page refuses to run anything else from that address.
const ENGINE_HASH: &str = "sha384-t01f/Wbz6+Gteo1NiBLzAayXe5pChcjgpKcWcDIRlxq7c+tvlmfGIHSYp1c+ti/3";
/// The name of a local copy of the engine. It ends in `.js`, since a module needs the right MIME type and every server
/// knows that suffix.
const ENGINE_FILE: &str = "playcanvas.js";
const PAGE_FILE: &str = "index.html";
/// The file that the new page is written to while the user's edited one stays.
const SPARE_FILE: &str = "index.new.html";
/// The poses that the page stores for each second of a camera path.
const POSE_RATE: f64 = 10.0;
/// The most steps between poses that the page stores for a camera path.
const MAX_POSE_STEPS: f64 = 3000.0;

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

    /// Reads the engine now, so that a wrong file fails before any work is done.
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
fn pose_in(frame: DAffine3, pose: Pose) -> Value {
    let position = frame.transform_point3(pose.position);
    let rotation = DQuat::from_affine3(&frame) * pose.rotation * DQuat::from_xyzw(1.0, 0.0, 0.0, 0.0);
    json!({ "position": position.to_array(), "rotation": rotation.to_array(), "fov": pose.field_of_view })
}

pub(crate) fn is_in(folder: &Path) -> bool {
    folder.join(PAGE_FILE).exists()
}

/// Whether `retire` would leave a page.
pub(crate) fn would_stay_in(folder: &Path) -> bool {
    !Found::at(&folder.join(PAGE_FILE)).may_be_replaced()
}

/// Removes the pages that are as we wrote them, and warns of any other.
pub(crate) fn retire(folder: &Path) -> Result<()> {
    for name in [PAGE_FILE, SPARE_FILE] {
        let path = folder.join(name);
        match Found::at(&path) {
            Found::Nothing => {}
            Found::Untouched(_) => {
                fs::remove_file(&path).with_context(|| format!("cannot remove {}", path.display()))?;
                tell!("removed {}, the page of the scene that was there", path.display());
            }
            Found::Edited(_) | Found::Foreign => {
                tell!("warning: {} stays as it is, but no longer fits the scene beside it", path.display());
            }
        }
    }
    Ok(())
}

impl Page {
    /// Fails now if copying the engine would replace a file that we did not write.
    pub(crate) fn check(&self, folder: &Path) -> Result<()> {
        let path = folder.join(ENGINE_FILE);
        let (Some(engine), Ok(old)) = (&self.engine, fs::read(&path)) else { return Ok(()) };
        let is_ours = [PAGE_FILE, SPARE_FILE].iter().any(|name| Found::at(&folder.join(name)).came_with(&old));
        ensure!(
            is_ours || old == engine.as_bytes(),
            "{} is another file than --engine, and not one that nexsplat wrote\n  move it away, or leave out --engine",
            path.display()
        );
        Ok(())
    }

    /// Writes `index.html` into the folder of a scene, unless that would undo the user's work. `frame` leads from
    /// the scan's points to the published ones. Without the scan's `viewpoints`, it finds some.
    pub fn write(&self, folder: &Path, frame: DAffine3, viewpoints: Option<&Viewpoints>) -> Result<()> {
        let path = folder.join(PAGE_FILE);
        let found = Found::at(&path);
        if matches!(found, Found::Foreign) {
            tell!(
                "warning: {} is not ours, and stays as it is\n  check that it fits the scene, or move it away to get ours",
                path.display()
            );
            return Ok(());
        }

        let scene = Opened::open(&folder.join(StreamedWriter::META), None, Some(Level::Auto))?;
        let settings = match viewpoints {
            Some(viewpoints) => self.settings(&scene, frame, viewpoints, frame),
            None => self.settings(&scene, frame, &Viewpoints::of(&scene.overview, None), DAffine3::IDENTITY),
        };
        let text = self.text(&settings?)?;
        let stamp = stamp_for(&text, self.engine.as_deref());
        let save = |path: &Path| {
            if let Some(engine) = &self.engine {
                write_atomically(&folder.join(ENGINE_FILE), |file| file.write_all(engine.as_bytes()))?;
            }
            write_atomically(path, |file| writeln!(file, "{text}{stamp}"))
        };

        let spare = folder.join(SPARE_FILE);
        match found {
            Found::Edited(old) if old.contains(&stamp) => {
                tell!("note: {} has been edited, and stays as it is; it still fits its scene", path.display());
            }
            Found::Edited(_) => {
                tell!("warning: {} may have been edited, so it stays, but it no longer fits its scene", path.display());
                if Found::at(&spare).may_be_replaced() {
                    save(&spare)?;
                    tell!("  the page that fits is {}: make your edits there, and rename it", spare.display());
                } else {
                    tell!("  to get the page that fits, move {} away and run the command again", spare.display());
                }
            }
            _ => {
                save(&path)?;
                tell!("wrote {}: put its folder on any web server", path.display());
            }
        }
        Ok(())
    }

    fn text(&self, settings: &Value) -> Result<String> {
        // With `<` escaped, nothing in the settings can end their script element.
        let settings = settings.to_string().replace('<', "\\u003c");
        let title = self.title.replace('&', "&amp;").replace('<', "&lt;");
        let script = concat!(
            include_str!("floor.js"),
            include_str!("network.js"),
            include_str!("controls.js"),
            include_str!("viewer.js")
        );
        let parts: Vec<_> = include_str!("index.html").split("{{}}").collect();
        let [head, body, middle, end] = *parts.first_chunk().context("the page lacks a placeholder")?;
        Ok(format!("{head}{title}{body}{settings}{middle}{script}{end}"))
    }

    /// The settings that the page's script reads. `path_frame` transforms the camera path to the published scene's
    /// points, and `views_frame` does so for the viewpoints.
    fn settings(
        &self,
        scene: &Opened,
        path_frame: DAffine3,
        viewpoints: &Viewpoints,
        views_frame: DAffine3,
    ) -> Result<Value> {
        let bounds = viewpoints.bounds;
        let tour = self.tour.as_ref().map(|path| {
            let steps = (path.seconds() * POSE_RATE).ceil().clamp(1.0, MAX_POSE_STEPS);
            let pose = |step| pose_in(path_frame, path.pose(path.seconds() * f64::from(step) / steps));
            json!({ "seconds": path.seconds(), "poses": (0..=steps as u32).map(pose).collect::<Vec<_>>() })
        });
        // The floor is that of the published splats, which lie in a frame of their own.
        let up = views_frame.transform_vector3(bounds.up);
        let published =
            viewpoints.eye_height().map(|_| Viewpoints::taken_as(&scene.overview, Some(up), Some(viewpoints.kind)));
        let floor = published.and_then(|published| FloorMap::of(&scene.overview, &published));
        Ok(json!({
            "engine": if self.engine.is_some() { format!("./{ENGINE_FILE}") } else { ENGINE_URL.to_owned() },
            "engineHash": self.engine.is_none().then_some(ENGINE_HASH),
            "up": up.to_array(),
            "centre": views_frame.transform_point3(bounds.centre).to_array(),
            "radius": bounds.radius,
            "eyeHeight": viewpoints.eye_height(),
            "floor": floor.as_ref().map(FloorMap::to_json).transpose()?,
            "first": pose_in(views_frame, Pose::of(&viewpoints.tour(1, [1, 1])[0])),
            "pixelSizes": scene.pixel_sizes,
            "tour": tour,
        }))
    }
}
