//! Writing files without losing work, and reading text from any computer.

use crate::{
    Error, Result,
    error::{fail, in_file},
};
use std::{
    fs::{self, File},
    io::{self, BufWriter, Read, Write},
    path::{Path, PathBuf},
};
use tempfile::{NamedTempFile, TempPath};

/// The largest JSON or text file that is read whole.
const MAX_TEXT_BYTES: u64 = 256 << 20;

fn cannot_write(path: &Path, error: io::Error) -> Error {
    // The error of a temporary file would name that file.
    let failed = |cause: &dyn std::fmt::Display| Error::new(format_args!("cannot write {}: {cause}", path.display()));
    match error.kind() {
        io::ErrorKind::Other => failed(&error),
        kind => failed(&kind).remedy("check that its folder exists, is writable and has room"),
    }
}

fn temporary_beside(path: &Path) -> io::Result<NamedTempFile> {
    if path.is_dir() {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    builder.prefix(".nexsplat-").suffix(".part").tempfile_in(folder)
}

/// Writes a file whole or not at all: whatever `path` held stays until the new content is on disk.
pub fn write_atomically(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    write_whole(path, true, write)
}

/// The same, but of several programs that write one file, the first to finish wins.
pub fn write_unless_there(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    write_whole(path, false, write)
}

fn write_whole(path: &Path, replaces: bool, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let attempt = || {
        let mut file = BufWriter::with_capacity(1 << 20, temporary_beside(path)?);
        write(&mut file)?;
        let file = file.into_inner()?;
        file.as_file().sync_all()?;
        match if replaces { file.persist(path) } else { file.persist_noclobber(path) } {
            Err(failed) if replaces || !path.exists() => Err(failed.error),
            _ => Ok(()),
        }
    };
    attempt().map_err(|error| cannot_write(path, error))
}

/// A file that another program writes, and that replaces `target` only once it is whole.
pub struct Draft {
    file: TempPath,
    target: PathBuf,
}

impl Draft {
    pub fn of(target: &Path) -> Result<Self> {
        let file = temporary_beside(target).map_err(|error| cannot_write(target, error))?;
        Ok(Self { file: file.into_temp_path(), target: target.to_owned() })
    }

    pub fn path(&self) -> &Path {
        &self.file
    }

    pub fn target(&self) -> &Path {
        &self.target
    }

    pub fn finish(self) -> Result<()> {
        let synced = File::options().write(true).open(&self.file).and_then(|file| file.sync_all());
        synced.and_then(|()| Ok(self.file.persist(&self.target)?)).map_err(|error| cannot_write(&self.target, error))
    }
}

/// The first of `STEM-001.SUFFIX`, `STEM-002.SUFFIX` and so on that `folder` does not hold.
pub fn unused_name(folder: &Path, stem: &str, suffix: &str) -> PathBuf {
    let names = (1_u64..).map(|number| folder.join(format!("{stem}-{number:03}.{suffix}")));
    names.into_iter().find(|name| name.symlink_metadata().is_err()).unwrap_or_default()
}

/// Fails now if writing `path` would fail later.
pub fn check_writable(path: &Path) -> Result<()> {
    let attempt = || temporary_beside(path)?.write_all(&[0; 4096]);
    attempt().map_err(|error| cannot_write(path, error))
}

pub fn is_same_file(a: &Path, b: &Path) -> bool {
    matches!((a.canonicalize(), b.canonicalize()), (Ok(a), Ok(b)) if a == b)
}

pub fn create_folder(path: &Path) -> Result<()> {
    if path.is_file() {
        return Err(Error::new("this is a file, not a folder").remedy("choose another --out").in_file(path));
    }
    fs::create_dir_all(path).map_err(|error| cannot_write(path, error))
}

/// Decodes UTF-8, or UTF-16 with or without a byte-order mark.
pub(crate) fn decode_text(bytes: &[u8]) -> Result<String> {
    let (encoding, skip) = encoding_rs::Encoding::for_bom(bytes).unwrap_or(match bytes {
        [1..=255, 0, ..] => (encoding_rs::UTF_16LE, 0),
        [0, 1..=255, ..] => (encoding_rs::UTF_16BE, 0),
        _ => (encoding_rs::UTF_8, 0),
    });
    let (text, malformed) = encoding.decode_without_bom_handling(&bytes[skip..]);
    if malformed {
        let line = text.lines().position(|line| line.contains('\u{fffd}')).unwrap_or(0) + 1;
        return Err(
            Error::new(format_args!("line {line} is not valid {}", encoding.name())).remedy("save the file as UTF-8")
        );
    }
    Ok(text.into_owned())
}

pub(crate) fn read_limited(source: impl Read, limit: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if source.take(limit + 1).read_to_end(&mut bytes)? as u64 > limit {
        fail!("it is larger than the limit of {} MiB", limit >> 20);
    }
    Ok(bytes)
}

pub(crate) fn read_text_up_to(path: &Path, limit: u64) -> Result<String> {
    in_file(path, || {
        let file = File::open(path)?;
        if file.metadata()?.len() > limit {
            fail!("it is larger than the limit of {} MiB", limit >> 20);
        }
        decode_text(&read_limited(file, limit)?)
    })
}

pub fn read_text(path: &Path) -> Result<String> {
    read_text_up_to(path, MAX_TEXT_BYTES)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn failed_write_keeps_the_old_file_and_leaves_no_other() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("scene.ply");
        fs::write(&path, "old").unwrap();
        let result = write_atomically(&path, |file| {
            file.write_all(&vec![1; 3 << 20])?;
            Err(io::ErrorKind::StorageFull.into())
        });
        assert!(result.unwrap_err().to_string().contains("scene.ply"));
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
