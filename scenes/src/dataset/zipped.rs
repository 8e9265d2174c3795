//! A dataset in a ZIP archive.

use super::{Dataset, locate::entries};
use crate::{Error, Result, archive::Archive, error::in_file};
use std::{fs::File, path::Path, sync::Arc};

/// How many folders deep the dataset may lie.
const MAX_DEPTH: usize = 4;

pub(super) fn read(path: &Path, needs_images: bool) -> Result<Dataset> {
    let unpacked = Arc::new(in_file(path, || Archive::open(File::open(path)?)?.unpack(|_| true))?);
    let (mut folders, mut found) = (vec![unpacked.path().to_owned()], Vec::new());
    for _ in 0..=MAX_DEPTH {
        found.extend(folders.iter().filter(|folder| Dataset::has_poses(folder)).cloned());
        if !found.is_empty() {
            break;
        }
        folders = folders.iter().flat_map(|folder| entries(folder)).filter(|path| path.is_dir()).collect();
    }
    let root = match &found[..] {
        [root] => root,
        [] => {
            return Err(Error::new("this ZIP archive holds no camera poses")
                .remedy("unpack it, and pose its photographs with `trainer pose`")
                .in_file(path));
        }
        _ => {
            return Err(Error::new(format_args!("this ZIP archive holds {} datasets", found.len()))
                .remedy("unpack it, and name one")
                .in_file(path));
        }
    };
    let reworded = |message: &str| unpacked.reworded(message, path);
    let mut dataset = Dataset::read(root, needs_images).map_err(|error| Error::new(reworded(&error.to_string())))?;
    dataset.warnings.iter_mut().for_each(|warning| *warning = reworded(warning));
    dataset.images.iter_mut().for_each(|image| image.unpacked = Some(unpacked.clone()));
    Ok(Dataset { path: path.to_owned(), _unpacked: Some(unpacked), ..dataset })
}
