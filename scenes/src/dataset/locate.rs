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
    /// `images`, and after it `images_2`, `images_4` and so on, of which the first that has a file gives it.
    image_folders: Vec<PathBuf>,
}

impl Finder {
    pub fn new(root: &Path) -> Self {
        let entries = std::fs::read_dir(root.join(".")).into_iter().flatten().flatten();
        let mut scaled: Vec<(u32, PathBuf)> = entries
            .filter_map(|entry| {
                Some((entry.file_name().to_str()?.strip_prefix("images_")?.parse().ok()?, entry.path()))
            })
            .collect();
        scaled.sort();
        let image_folders = [root.join("images")].into_iter().chain(scaled.into_iter().map(|(_, path)| path)).collect();
        Self { root: root.to_owned(), image_folders }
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
        let masks = self.root.join("masks");
        masks.is_dir().then(|| tails(name.trim_start_matches('/')).find_map(|tail| with_any_suffix(&masks, tail)))?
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
