//! Finding the files that a dataset names, wherever it was made.

use std::{
    collections::{BTreeSet, HashSet},
    path::{Path, PathBuf},
};

const IMAGE_SUFFIXES: [&str; 13] =
    ["png", "jpg", "jpeg", "webp", "tif", "tiff", "exr", "PNG", "JPG", "JPEG", "TIF", "TIFF", "EXR"];

/// RealityScan's, and that of 3dgrut and Metashape.
const MASK_MARKS: [&str; 2] = [".mask", "_mask"];

/// Whether a file's name says that it is the mask of another.
pub fn is_mask(path: &Path) -> bool {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
    MASK_MARKS.iter().any(|mark| stem.ends_with(mark))
}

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

/// What a folder holds, or nothing if it cannot be read.
pub(super) fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    std::fs::read_dir(folder.join(".")).into_iter().flatten().flatten().map(|entry| entry.path())
}

pub(super) fn has_suffix(path: &Path, suffix: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(suffix)) && path.is_file()
}

/// The `points.ply` in a folder, or else its only PLY file.
pub(super) fn only_cloud(folder: &Path) -> Option<PathBuf> {
    let clouds: Vec<_> = entries(folder).filter(|file| has_suffix(file, "ply")).collect();
    let named = Some(folder.join("points.ply")).filter(|file| file.is_file());
    named.or_else(|| <[PathBuf; 1]>::try_from(clouds).ok().map(|[only]| only))
}

/// The folder `name`, and after it `name_2`, `name_4` and so on, as far as they exist.
fn scaled_folders(root: &Path, name: &str) -> Vec<PathBuf> {
    let factor = |folder: &str| {
        if folder == name { Some(1) } else { folder.strip_prefix(name)?.strip_prefix('_')?.parse::<u32>().ok() }
    };
    let mut folders: Vec<_> =
        entries(root).filter_map(|path| Some((factor(path.file_name()?.to_str()?)?, path))).collect();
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

    /// The mask of the image `name`: `name.png` in `masks/` as for COLMAP, or with one of `MASK_MARKS` before that
    /// suffix, in which case it may also lie beside the image.
    pub fn mask(&self, name: &str) -> Option<PathBuf> {
        let marked = |folder: &Path, tail: &str| {
            let stems = MASK_MARKS
                .iter()
                .flat_map(|mark| [tail, without_image_suffix(tail)].map(|stem| format!("{stem}{mark}")));
            stems.into_iter().find_map(|stem| with_suffix_added(folder, &stem))
        };
        let in_masks = |tail: &str| {
            self.mask_folders.iter().find_map(|folder| with_any_suffix(folder, tail).or_else(|| marked(folder, tail)))
        };
        let beside = || {
            let image = self.image(name)?;
            marked(image.parent()?, image.file_name()?.to_str()?)
        };
        tails(name.trim_start_matches('/')).find_map(in_masks).or_else(beside)
    }

    /// A warning of the masks that none of these views, each an image and a mask, uses, if there are any.
    pub fn stray_masks(&self, views: &[(&Path, Option<&Path>)]) -> Option<String> {
        let files = views.iter().flat_map(|&(image, mask)| [Some(image).filter(|image| is_mask(image)), mask]);
        let used: HashSet<_> = files.filter_map(|file| file?.canonicalize().ok()).collect();
        let folders: BTreeSet<_> = views.iter().filter_map(|(image, _)| image.parent()).collect();
        let name = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let beside = folders.into_iter().flat_map(entries).filter(|path| is_mask(path));
        let apart = self.mask_folders.iter().take(1).flat_map(|folder| entries(folder));
        let mut stray: Vec<_> = beside.chain(apart.flat_map(|path| entries(&path).chain([path]))).collect();
        stray.retain(|path| {
            without_image_suffix(&name(path)) != name(path)
                && path.canonicalize().is_ok_and(|path| !used.contains(&path))
        });
        let (count, first) = (stray.len(), stray.iter().min()?.display());
        Some(format!("ignored {count} of the masks, which match no image of a view, such as {first}"))
    }
}

fn tails(name: &str) -> impl Iterator<Item = &str> {
    [name].into_iter().chain(name.match_indices('/').map(|(at, _)| &name[at + 1..]))
}

fn with_suffix_added(folder: &Path, stem: &str) -> Option<PathBuf> {
    IMAGE_SUFFIXES.iter().map(|suffix| folder.join(format!("{stem}.{suffix}"))).find(|path| path.is_file())
}

fn with_any_suffix(folder: &Path, name: &str) -> Option<PathBuf> {
    let suffixed = || [name, without_image_suffix(name)].into_iter().find_map(|stem| with_suffix_added(folder, stem));
    Some(folder.join(name)).filter(|path| path.is_file()).or_else(suffixed)
}
