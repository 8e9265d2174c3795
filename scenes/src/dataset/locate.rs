//! Finding the files that a dataset names, wherever it was made.

use std::path::{Path, PathBuf};

const IMAGE_SUFFIXES: [&str; 7] = ["png", "jpg", "jpeg", "webp", "PNG", "JPG", "JPEG"];

pub(super) fn tidy_name(name: &str) -> String {
    name.trim().replace('\\', "/").trim_start_matches("./").to_owned()
}

pub(super) fn without_image_suffix(name: &str) -> &str {
    let known = |(_, suffix): &(&str, &str)| IMAGE_SUFFIXES.iter().any(|own| own.eq_ignore_ascii_case(suffix));
    name.rsplit_once('.').filter(known).map_or(name, |(stem, _)| stem)
}

/// The folders that may hold a dataset's images.
pub(super) struct Finder {
    root: PathBuf,
    image_folders: Vec<PathBuf>,
    mask_folders: Vec<PathBuf>,
}

/// The folder `name`, and after it `name_2`, `name_4` and so on, as far as they exist.
fn scaled_folders(root: &Path, name: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(root.join(".")).into_iter().flatten().flatten();
    let factor = |folder: &str| {
        if folder == name { Some(1) } else { folder.strip_prefix(name)?.strip_prefix('_')?.parse::<u32>().ok() }
    };
    let mut folders: Vec<_> =
        entries.filter_map(|entry| Some((factor(entry.file_name().to_str()?)?, entry.path()))).collect();
    folders.sort();
    folders.into_iter().map(|(_, path)| path).collect()
}

impl Finder {
    pub fn new(root: &Path) -> Self {
        Self {
            root: root.to_owned(),
            image_folders: scaled_folders(root, "images"),
            mask_folders: scaled_folders(root, "masks"),
        }
    }

    /// The file `name`, as it stands or else by ever fewer of its trailing components.
    pub fn file(&self, name: &str) -> Option<PathBuf> {
        tails(name).map(|tail| self.root.join(tail)).find(|path| path.is_file())
    }

    /// Like `file`, but also in the folders of images, and with an image suffix added or changed.
    pub fn image(&self, name: &str) -> Option<PathBuf> {
        let folders = || [&self.root].into_iter().chain(&self.image_folders);
        tails(name).find_map(|tail| folders().find_map(|folder| with_any_suffix(folder, tail)))
    }

    /// The mask in `masks/` for the image `name`, which COLMAP would call `name.png`.
    pub fn mask(&self, name: &str) -> Option<PathBuf> {
        tails(name.trim_start_matches('/'))
            .find_map(|tail| self.mask_folders.iter().find_map(|folder| with_any_suffix(folder, tail)))
    }
}

fn tails(name: &str) -> impl Iterator<Item = &str> {
    [name].into_iter().chain(name.match_indices('/').map(|(at, _)| &name[at + 1..]))
}

fn with_any_suffix(folder: &Path, name: &str) -> Option<PathBuf> {
    let suffixed = [name, without_image_suffix(name)]
        .into_iter()
        .flat_map(|stem| IMAGE_SUFFIXES.map(|suffix| format!("{stem}.{suffix}")));
    [name.to_owned()].into_iter().chain(suffixed).map(|file| folder.join(file)).find(|path| path.is_file())
}
