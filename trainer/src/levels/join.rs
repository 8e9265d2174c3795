//! Joining the trained groups, and the drafts of all others, into a streamed SOG.

use super::{folder::WorkFolder, group::Group, store::Store};
use crate::{progress::Progress, recipe::Plan, step::recording};
use anyhow::{Result, ensure};
use nexsplat_cli::warn;
use nexsplat_scenes::{
    Error, Scene,
    levels::blocks::{Levelled, StreamedWriter},
};
use std::{
    collections::HashMap,
    path::Path,
    sync::{Mutex, PoisonError},
};

/// The best that a folder has of each level of each block.
pub struct Learnt<'a> {
    folder: &'a WorkFolder,
    /// By block and level, for those that belong to a finished group.
    finished: HashMap<(usize, usize), Finished<'a>>,
    /// What the result records.
    header: Scene,
}

struct Finished<'a> {
    /// The group and the block's splats in its result, unless it keeps its draft.
    trained: Option<(&'a Group, usize)>,
    size_factor: Option<f32>,
}

/// What the levels of a scan with this header record.
pub fn header_of_result(scan: &Scene, plan: &Plan) -> Scene {
    recording(scan.header(), plan.settings).with_up(plan.up.map(Into::into).or(scan.up()))
}

fn open(folder: &WorkFolder, group: &Group) -> Result<Store> {
    let path = folder.result_of(group);
    let result = Store::open(&path, &folder.header, folder.measured_quality(group).into_iter().count())?;
    let is_whole = [0, folder.blocks_of(group).len()].contains(&result.scenes());
    ensure!(is_whole, "{} is of other blocks\n  delete it", path.display());
    Ok(result)
}

impl<'a> Learnt<'a> {
    pub fn new(folder: &'a WorkFolder) -> Result<Self> {
        let mut finished = HashMap::new();
        for group in folder.groups.iter().filter(|group| folder.result_of(group).exists()) {
            let result = open(folder, group)?;
            for (number, block) in folder.blocks_of(group).enumerate() {
                let trained = (result.scenes() > 0).then(|| (group, result.count(number)));
                finished.insert((block, group.level), Finished { trained, size_factor: result.notes.first().copied() });
            }
        }
        Ok(Self { folder, finished, header: header_of_result(&folder.header, &folder.plan) })
    }

    fn trained(&self, block: usize, level: usize) -> Option<(&Group, usize)> {
        self.finished.get(&(block, level))?.trained
    }

    fn writer<'b>(&'b self, folder: &'b Path) -> StreamedWriter<'b> {
        let pixel_sizes = Some(&self.folder.layout.pixel_sizes[..]);
        StreamedWriter { folder, header: &self.header, pixel_sizes, environment: None, made_from: "", is_public: false }
    }

    pub fn seconds_to_write(&self, out: &Path) -> Result<f64> {
        Ok(self.writer(out).seconds_for(self)?)
    }

    pub fn write(&self, out: &Path, made_from: &str, is_public: bool, eye_height: Option<f64>) -> Result<()> {
        let header = &self.header.clone().with_eye_height(eye_height);
        let writer = StreamedWriter { header, made_from, is_public, ..self.writer(out) };
        let progress = Mutex::new(Progress::new());
        let show = |done| progress.lock().unwrap_or_else(PoisonError::into_inner).stage("writing the scene", done);
        Ok(writer.write(self, &show).map(|(_, warnings)| warn(&warnings))?)
    }
}

impl Levelled for Learnt<'_> {
    fn shape(&self) -> [usize; 2] {
        [self.folder.layout.tree.blocks(), self.folder.layout.pixel_sizes.len()]
    }

    fn count(&self, block: usize, level: usize) -> Result<usize, Error> {
        let drafted = self.folder.drafts.count(self.folder.layout.entry(block, level));
        Ok(self.trained(block, level).map_or(drafted, |(_, count)| count))
    }

    fn read(&self, block: usize, level: usize) -> Result<Scene, Error> {
        let folder = self.folder;
        let scene = match self.trained(block, level) {
            Some((group, _)) => {
                open(folder, group).and_then(|result| result.read(block - folder.blocks_of(group).start))
            }
            None => folder.start(block, level),
        };
        let least_opacity = folder.plan.settings.least_opacity();
        let scene = scene.map_err(|error| Error::new(format_args!("{error:#}")))?;
        Ok(scene.filtered(|splat| splat.opacity > least_opacity))
    }

    fn size_factor(&self, block: usize, level: usize) -> Option<f64> {
        let measured = |level: usize| Some(f64::from(self.finished.get(&(block, level))?.size_factor?));
        let sizes = &self.folder.layout.pixel_sizes;
        // Sizes must not fall from one level to the next. Where a coarser level is true enough sooner, it wins.
        let coarser = (level + 1..sizes.len()).filter_map(|other| Some(measured(other)? * sizes[other] / sizes[level]));
        Some((100.0 * coarser.fold(measured(level)?, f64::min)).ceil() / 100.0)
    }
}
