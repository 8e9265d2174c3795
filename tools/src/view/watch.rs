//! Noticing that a scene's file has changed. Polling also works on a network drive, where a trainer often writes.

use nexsplat_scenes::Scene;
use std::{
    path::{Path, PathBuf},
    time::SystemTime,
};

type Stamp = Option<(PathBuf, SystemTime, u64)>;

pub struct Watch {
    pub path: PathBuf,
    loaded: Stamp,
    seen: Stamp,
}

fn stamp(path: &Path) -> Stamp {
    let file = Scene::file_behind(path);
    let metadata = file.metadata().ok()?;
    Some((file, metadata.modified().ok()?, metadata.len()))
}

impl Watch {
    /// Takes the file as it is now for loaded.
    pub fn new(path: &Path) -> Self {
        Self { path: path.to_owned(), loaded: stamp(path), seen: None }
    }

    /// True once for each change that has stood since the last call, so that a file is not read while it grows.
    pub fn has_changed(&mut self) -> bool {
        let before = std::mem::replace(&mut self.seen, stamp(&self.path));
        let changed = self.seen.is_some() && self.seen == before && self.seen != self.loaded;
        if changed {
            self.loaded = before;
        }
        changed
    }
}
