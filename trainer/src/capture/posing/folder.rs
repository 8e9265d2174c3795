//! The dataset that is being written, and how far it has come.

use super::photos::{self, Source};
use anyhow::{Context, Result, ensure};
use nexsplat_cli::tell;
use nexsplat_scenes::{dataset::Dataset, files, json::read_json};
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

const VERSION: u32 = 1;
const RECORD: &str = "posing.json";
/// All that posing makes, apart from the record and the models of each round.
const FOLDERS: [&str; 3] = ["images", "sparse", "posing"];

#[derive(Serialize, Deserialize)]
struct Record {
    version: u32,
    fingerprint: u32,
    /// Of a video.
    frames: Option<u32>,
    /// The stages that have ended.
    done: Vec<String>,
}

pub struct Folder {
    /// Absolute, so that no program takes it for an option.
    root: PathBuf,
    record: Record,
}

impl Folder {
    /// Refuses a folder that holds another dataset.
    pub fn open(out: &Path, source: &Source, frames: u32) -> Result<Self> {
        let (file, name) = (out.join(RECORD), out.display());
        let frames = matches!(source, Source::Video(_)).then_some(frames);
        let mut record = Record { version: VERSION, fingerprint: source.fingerprint()?, frames, done: Vec::new() };
        if file.exists() {
            let own: Record = read_json(&file)?;
            let version = own.version;
            ensure!(
                version == VERSION,
                "{}: it is of version {version}, but this trainer reads {VERSION}",
                file.display()
            );
            ensure!(
                (own.fingerprint, own.frames) == (record.fingerprint, frames),
                "{name} was made from other photographs or frames\n  delete it, or choose another --out"
            );
            record = own;
        } else {
            ensure!(
                !files::is_same_file(out, source.path())
                    && !Dataset::has_poses(out)
                    && !FOLDERS.iter().any(|folder| out.join(folder).exists()),
                "{name} already holds images or poses\n  choose another --out"
            );
        }
        Ok(Self { root: std::path::absolute(out)?, record })
    }

    fn save(&self) -> Result<()> {
        Ok(files::write_atomically(&self.root.join(RECORD), |file| Ok(serde_json::to_writer(file, &self.record)?))?)
    }

    /// Does a stage, unless an earlier run has.
    pub fn stage(&mut self, name: &str, work: impl FnOnce(&Self) -> Result<()>) -> Result<()> {
        if self.record.done.iter().any(|done| done == name) {
            tell!("resuming: the stage `{name}` is done");
            return Ok(());
        }
        files::create_folder(&self.root)?;
        self.save()?;
        files::create_folder(&self.work())?;
        work(self)?;
        self.record.done.push(name.to_owned());
        self.save()
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    pub fn images(&self) -> PathBuf {
        self.root.join("images")
    }

    pub fn image_names(&self) -> Result<Vec<String>> {
        let name = |path: PathBuf| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Ok(photos::list(&self.images())?.into_iter().map(name).collect())
    }

    /// For COLMAP's database, and the programs' logs.
    pub fn work(&self) -> PathBuf {
        self.root.join("posing")
    }

    pub fn log(&self, program: &str) -> PathBuf {
        self.work().join(format!("{program}.log"))
    }

    /// For the models of one round of mapping. Each lies two levels under the dataset, where it finds its images.
    pub fn models(&self, round: usize) -> PathBuf {
        self.root.join(format!("posing-{round}"))
    }

    /// It exists once posing has ended.
    pub fn model(&self) -> PathBuf {
        self.root.join("sparse/0")
    }

    /// Makes one model the dataset's, and removes the others.
    pub fn adopt(&self, model: &Path) -> Result<()> {
        files::create_folder(&self.root.join("sparse"))?;
        std::fs::rename(model, self.model()).with_context(|| self.model().display().to_string())?;
        let mut rounds = self.record.done.iter().filter_map(|stage| stage.strip_prefix("models ")?.parse().ok());
        Ok(rounds.try_for_each(|round| std::fs::remove_dir_all(self.models(round)))?)
    }
}
