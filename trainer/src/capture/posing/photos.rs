//! What there is to pose, and copying photographs into a dataset.

use anyhow::{Context, Result, bail, ensure};
use nexsplat_cli::tell;
use nexsplat_scenes::{
    dataset::{Photo, is_mask},
    files,
};
use std::{
    collections::HashSet,
    fs::File,
    io::{self, BufReader},
    path::{Path, PathBuf},
};

const MAX_PHOTOGRAPHS: usize = 10_000;
const PHOTOS: [&str; 6] = ["jpg", "jpeg", "png", "webp", "tif", "tiff"];
const UNREADABLE: [&str; 8] = ["heic", "heif", "avif", "dng", "exr", "cr2", "nef", "arw"];
const VIDEOS: [&str; 11] = ["mp4", "mov", "m4v", "mkv", "webm", "avi", "mts", "m2ts", "mpg", "3gp", "gif"];

pub enum Source {
    Photos { folder: PathBuf, files: Vec<PathBuf> },
    Video(PathBuf),
}

fn has_suffix(path: &Path, suffixes: &[&str]) -> bool {
    path.extension().is_some_and(|own| suffixes.iter().any(|suffix| own.eq_ignore_ascii_case(suffix)))
}

/// The entries of a folder that are not hidden, in the order of their names.
fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let list = || std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>();
    let mut paths = list().with_context(|| folder.display().to_string())?;
    paths.retain(|path| !path.file_name().unwrap_or_default().as_encoded_bytes().starts_with(b"."));
    paths.sort();
    Ok(paths)
}

/// The photographs that stand in a folder itself.
pub fn list(folder: &Path) -> Result<Vec<PathBuf>> {
    Ok(entries(folder)?
        .into_iter()
        .filter(|path| has_suffix(path, &PHOTOS) && !is_mask(path) && path.is_file())
        .collect())
}

impl Source {
    pub fn is_video(path: &Path) -> bool {
        path.is_file() && has_suffix(path, &VIDEOS)
    }

    /// A video, or the photographs in a folder's `images`, or else in the folder itself.
    pub fn open(path: &Path) -> Result<Self> {
        let name = path.display();
        if path.metadata().with_context(|| name.to_string())?.is_file() {
            ensure!(!has_suffix(path, &PHOTOS), "{name}: one photograph is too few\n  give their folder");
            return Ok(Self::Video(path.to_owned()));
        }
        let folder = Some(path.join("images")).filter(|images| images.is_dir()).unwrap_or(path.to_owned());
        let (files, others) = (list(&folder)?, entries(&folder)?);
        let unreadable = others.iter().filter(|path| has_suffix(path, &UNREADABLE)).count();
        let hint = "convert HEIC, raw and EXR files to JPEG first";
        match (files.len(), others.iter().find(|path| Self::is_video(path))) {
            (0, Some(video)) => bail!("{name}: it holds no photographs\n  to use {}, give that file", video.display()),
            (0, None) => bail!(
                "{name}: it holds no JPEG, PNG or WebP photographs, no COLMAP model and no transforms.json\n  {}",
                if unreadable > 0 { hint } else { "give the folder in which the photographs stand" }
            ),
            (count, _) if count > MAX_PHOTOGRAPHS => {
                bail!("{name}: it holds {count} photographs, and the limit is {MAX_PHOTOGRAPHS}")
            }
            _ if unreadable > 0 => tell!("warning: {name}: {unreadable} files are left out; {hint}"),
            _ => {}
        }
        Ok(Self::Photos { folder, files })
    }

    pub fn path(&self) -> &Path {
        let (Self::Photos { folder: path, .. } | Self::Video(path)) = self;
        path
    }

    /// Changes with the files' names and sizes.
    pub fn fingerprint(&self) -> Result<u32> {
        let files = match self {
            Self::Photos { files, .. } => files,
            Self::Video(file) => std::slice::from_ref(file),
        };
        let mut sum = crc32fast::Hasher::new();
        for file in files {
            sum.update(file.file_name().unwrap_or_default().as_encoded_bytes());
            sum.update(&file.metadata()?.len().to_le_bytes());
        }
        Ok(sum.finalize())
    }
}

/// A name that COLMAP's lists can hold, which end one at a space, and that every code page spells alike.
fn plain_name(file: &Path, taken: &mut HashSet<String>) -> String {
    let plain = |c: char| if c.is_ascii_alphanumeric() || "-_.".contains(c) { c } else { '_' };
    let name: String = file.file_name().unwrap_or_default().to_string_lossy().chars().map(plain).collect();
    let (stem, suffix) = name.rsplit_once('.').unwrap_or((&name, ""));
    let numbered = (2..).map(|number| format!("{stem}-{number}.{suffix}"));
    [name.clone()].into_iter().chain(numbered).find(|name| taken.insert(name.to_lowercase())).unwrap_or_default()
}

/// Copies those that are images, and warns of the others.
pub fn copy(photos: &[PathBuf], images: &Path) -> Result<()> {
    files::create_folder(images)?;
    let mut taken = HashSet::new();
    for photo in photos {
        match Photo::size_of(photo) {
            Ok(_) => {
                let mut file = File::open(photo).with_context(|| photo.display().to_string())?;
                files::write_atomically(&images.join(plain_name(photo, &mut taken)), |to| {
                    io::copy(&mut file, to).map(drop)
                })?;
            }
            Err(error) => tell!("warning: left out {error}"),
        }
    }
    Ok(())
}

/// Whether all have one size and, as far as their EXIF data tell, one focal length.
pub fn share_a_camera(photos: impl Iterator<Item = PathBuf>) -> Result<bool> {
    let focal = |photo: &Path| {
        let data = exif::Reader::new().read_from_container(&mut BufReader::new(File::open(photo).ok()?)).ok()?;
        let shown = |tag| data.get_field(tag, exif::In::PRIMARY).map(|field| field.display_value().to_string());
        Some([exif::Tag::FocalLength, exif::Tag::FocalLengthIn35mmFilm].map(shown))
    };
    let cameras = photos.map(|photo| Ok((Photo::size_of(&photo)?, focal(&photo).unwrap_or_default())));
    Ok(cameras.collect::<Result<HashSet<_>>>()?.len() == 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_names_are_ascii_without_spaces_and_stay_apart() {
        let mut taken = HashSet::new();
        let names = ["a b.jpg", "A_b.jpg", "$(é);\n.png"].map(|name| plain_name(Path::new(name), &mut taken));
        assert_eq!(names, ["a_b.jpg", "A_b-2.jpg", "______.png"]);
    }
}
