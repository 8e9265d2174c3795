//! Joining the trained groups, and the drafts of all others, into a streamed SOG.

use super::{folder::WorkFolder, store::Store};
use crate::progress::Progress;
use anyhow::{Result, ensure};
use nexsplat_engine::Settings;
use nexsplat_scenes::{Scene, blocks::StreamedWriter};
use rayon::prelude::*;
use std::{
    collections::HashMap,
    ops::Range,
    path::Path,
    sync::{Mutex, PoisonError},
    time::Instant,
};

/// A file is decoded whole, and its codebooks and its range of positions serve all of it. So files are small.
const FILE_SPLATS: usize = 1 << 17;

/// The level and the blocks of each file.
fn files(folder: &WorkFolder) -> Vec<(usize, Range<usize>)> {
    let (layout, mut files) = (&folder.layout, Vec::<(usize, Range<usize>)>::new());
    for level in 0..layout.pixel_sizes.len() {
        let mut splats = usize::MAX;
        for block in 0..layout.tree.blocks() {
            let own = layout.splats(&folder.drafts, block..block + 1, level);
            match files.last_mut().filter(|_| splats.saturating_add(own) <= FILE_SPLATS) {
                Some((_, blocks)) => (blocks.end, splats) = (block + 1, splats + own),
                None => {
                    files.push((level, block..block + 1));
                    splats = own;
                }
            }
        }
    }
    files
}

/// What the result records.
fn header(folder: &WorkFolder) -> Scene {
    let (Settings { transmittance, look, alpha_min, min_transmittance, .. }, usual) =
        (folder.plan.settings, Settings::default());
    let header = folder.header.clone().with_transmittance(transmittance).with_look(Some(look));
    header.with_up(folder.plan.up.map(Into::into).or(folder.header.up())).with_thresholds(
        (alpha_min != usual.alpha_min).then_some(alpha_min),
        (min_transmittance != usual.min_transmittance).then_some(min_transmittance),
    )
}

/// From the time that one file takes.
pub fn seconds_to_join(folder: &WorkFolder, out: &Path) -> Result<f64> {
    let (layout, started, scratch) = (&folder.layout, Instant::now(), tempfile::tempdir_in(WorkFolder::path_in(out))?);
    let splats = |(level, blocks): &(usize, Range<usize>)| layout.splats(&folder.drafts, blocks.clone(), *level);
    let files = files(folder);
    let Some(largest @ (level, blocks)) = files.iter().max_by_key(|file| splats(file)) else { return Ok(0.0) };
    let writer = StreamedWriter { folder: scratch.path(), header: &folder.header, pixel_sizes: &layout.pixel_sizes };
    writer.write_file(*level, 0, blocks.clone().map(|block| folder.start(block, *level)).collect::<Result<_>>()?)?;
    // Only palettes of view-dependent colour keep every core busy by themselves.
    let at_once = if folder.header.sh_degree() == 0 { rayon::current_num_threads().min(files.len()) } else { 1 };
    Ok(started.elapsed().as_secs_f64() * files.iter().map(splats).sum::<usize>() as f64
        / (splats(largest).max(1) * at_once) as f64)
}

pub fn join(folder: &WorkFolder, out: &Path, made_from: &str) -> Result<()> {
    let (layout, header, files) = (&folder.layout, header(folder), files(folder));
    let groups = folder.groups.iter();
    let group_of: HashMap<_, _> =
        groups.flat_map(|group| folder.blocks_of(group).map(move |block| ((block, group.level), group))).collect();
    let best = |block: usize, level: usize| {
        let Some(group) = group_of.get(&(block, level)) else { return folder.start(block, level) };
        let (path, blocks) = (folder.result_of(group), folder.blocks_of(group));
        let result = Store::open(&path, &folder.header)?;
        ensure!([0, blocks.len()].contains(&result.scenes()), "{} is of other blocks\n  delete it", path.display());
        if result.scenes() == 0 { folder.start(block, level) } else { result.read(block - blocks.start) }
    };
    let writer = StreamedWriter { folder: out, header: &header, pixel_sizes: &layout.pixel_sizes };
    let progress = Mutex::new((Progress::new(), 0));
    let write = |(level, blocks): &(usize, Range<usize>)| {
        let visible = |block| Ok(best(block, *level)?.filtered(|splat| splat.opacity > folder.plan.settings.alpha_min));
        let scenes: Vec<_> = blocks.clone().map(visible).collect::<Result<_>>()?;
        let has_splats = scenes.iter().any(|scene| !scene.splats().is_empty());
        let written = has_splats.then(|| writer.write_file(*level, blocks.start, scenes)).transpose()?;
        let (progress, done) = &mut *progress.lock().unwrap_or_else(PoisonError::into_inner);
        *done += 1;
        progress.stage("writing the scene", *done as f64 / files.len() as f64);
        Ok(written)
    };
    let written: Vec<_> = files.par_iter().with_max_len(1).map(write).collect::<Result<_>>()?;
    Ok(writer.finish(&written.into_iter().flatten().collect::<Vec<_>>(), made_from)?)
}
