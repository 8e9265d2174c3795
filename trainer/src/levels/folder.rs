//! The folder in which unfinished levels lie. Every file appears whole or not at all, and none is changed afterwards,
//! so any number of programs can share it without a lock, and be killed at any time.

use super::{
    claim::{CLAIM, Claim, DRAFTS, GROUPS, LAYOUT, MODEL, PLANNING, REMEDY, UNFINISHED, agreed},
    group::{Group, all_groups},
    job::{LevelsJob, ModelChoice},
    layout::Layout,
    store::Store,
};
use crate::{
    progress::Progress,
    recipe::{LevelKeys, Plan},
    step::with_matched_opacity,
};
use anyhow::{Context, Result, ensure};
use nexsplat_cli::tell;
use nexsplat_engine::{Renderer, Settings};
use nexsplat_scenes::{
    Scene,
    files::{self, Temporary},
    levels::drafting::Drafting,
};
use std::{
    fs,
    ops::Range,
    path::{Path, PathBuf},
};

pub struct WorkFolder {
    path: PathBuf,
    pub layout: Layout,
    pub groups: Vec<Group>,
    pub drafts: Store,
    /// Its settings have the model and the thresholds that were chosen.
    pub plan: Plan,
    pub keys: LevelKeys,
    /// The scan's header, and the settings that show it as it was made.
    pub header: Scene,
    pub original: Settings,
}

/// Whether the finest level is the scan as it came. It is trained only for another look, or for a model that is given.
fn keeps_scan(plan: &Plan, original: Settings) -> bool {
    let is_chosen_for_scan = plan.quality.is_some_and(|quality| quality.model);
    plan.settings.look == original.look && (is_chosen_for_scan || plan.settings.transmittance == original.transmittance)
}

/// Whether each group gets its own pixel size. A web viewer takes only one for each level.
pub fn is_measured(plan: &Plan) -> bool {
    plan.quality.is_some() && !plan.settings.look.is_raster()
}

impl WorkFolder {
    /// Drafts the levels, finds their groups and chooses their model, unless that has been done.
    pub fn prepare(out: &Path, job: &LevelsJob, scan: &mut Renderer) -> Result<Self> {
        let LevelsJob { input, original, .. } = *job;
        let mut plan = job.plan.clone();
        let keys =
            plan.recipe.levels.context("--lod needs the default recipe, or changes to it of version 5 or later")?;
        let path = out.join(UNFINISHED);
        files::create_folder(&path)?;
        Claim::new(input, &job.settings_text()).stake(&path)?;

        let mut progress = Progress::new();
        let [cell, small, blur, growth] = [keys.cell, keys.small, keys.blur, keys.growth].map(f64::from);
        let drafting = Drafting { cell, small, blur, growth, look: plan.settings.look };
        // Where level 0 is left untrained, the usual views need another level to gain any speed.
        let has_near_level = is_measured(&plan) && keeps_scan(&plan, original);
        let near_pixel = if has_near_level { job.cameras.usual_pixel() } else { f64::INFINITY };
        let layout = agreed(&path.join(LAYOUT), || Ok(Layout::new(input, drafting, keys.block_splats, near_pixel)))?;
        if !path.join(DRAFTS).exists() {
            let show = |done| progress.stage("drafting the levels", done);
            layout.write_drafts(input, drafting, &path.join(DRAFTS), show)?;
        }
        let header = input.blocks.header().clone();
        let drafts = Store::open(&path.join(DRAFTS), &header, 0)?;

        let groups: Vec<Group> = agreed(&path.join(GROUPS), || {
            let show = |done| progress.stage("finding where people will look", done);
            let mut groups = all_groups(&layout, &drafts, keys.group_splats, job, scan.gpu(), show)?;
            let keeps_scan = keeps_scan(&plan, original);
            groups.retain(|group| {
                let is_measured = group.level > 0 && is_measured(&plan);
                is_measured || (group.weight > 0.0 && (group.level > 0 || !keeps_scan))
            });
            Ok(groups)
        })?;
        let is_known = |group: &Group| group.node < layout.tree.0.len() && group.level < layout.pixel_sizes.len();
        let is_whole = drafts.scenes() == layout.entry(layout.tree.blocks(), 0) && groups.iter().all(is_known);
        ensure!(is_whole, "{} is damaged: its files do not fit each other\n  {REMEDY}", path.display());
        drop(progress);

        if let Some(quality) = plan.quality {
            let choice: ModelChoice = agreed(&path.join(MODEL), || {
                tell!("choosing the model for --quality {}", quality.decibels);
                job.choose_model(scan, quality)
            })?;
            choice.apply(&mut plan)?;
        }
        Ok(Self { path, layout, groups, drafts, plan, keys, header, original })
    }

    /// Removes the work, and the folder too if it holds nothing else.
    pub fn remove(self) -> Result<()> {
        let results = self.groups.iter().map(|group| self.result_of(group));
        let mut own: Vec<_> = results.chain(PLANNING.map(|name| self.path.join(name))).collect();
        for entry in fs::read_dir(&self.path)?.flatten() {
            if Temporary::is_file_name(&entry.file_name().to_string_lossy()) {
                own.push(entry.path());
            }
        }
        own.push(self.path.join(CLAIM));
        // Windows removes no file that is open.
        drop(self.drafts);
        for file in own.iter().filter(|file| file.exists()) {
            fs::remove_file(file).with_context(|| format!("cannot remove {}", file.display()))?;
        }
        fs::remove_dir(&self.path).ok();
        Ok(())
    }

    pub fn blocks_of(&self, group: &Group) -> Range<usize> {
        self.layout.tree.0[group.node].blocks.clone()
    }

    /// It holds a scene for each of the group's blocks, or none if the group keeps its draft.
    pub fn result_of(&self, group: &Group) -> PathBuf {
        self.path.join(format!("group-{}-{}", group.level, group.node))
    }

    /// The quality that a group is measured against, if it is. Its result then has its size factor as a note.
    pub fn measured_quality(&self, group: &Group) -> Option<f64> {
        self.plan.quality.filter(|_| group.level > 0 && is_measured(&self.plan)).map(|quality| quality.decibels)
    }

    /// A block's draft, with opacities that suit the result's model and thresholds.
    pub fn start(&self, block: usize, level: usize) -> Result<Scene> {
        let draft = self.drafts.read(self.layout.entry(block, level))?;
        if level == 0 && keeps_scan(&self.plan, self.original) {
            return Ok(draft);
        }
        let old = self.original;
        let new = self.plan.settings;
        let power = self.plan.recipe.start.match_opacity;
        Ok(with_matched_opacity(draft, old.transmittance, new.transmittance, power).with_each(|splat| {
            // Cutting a Gaussian off at an alpha takes as much from its integral as that much opacity would.
            let lost = new.alpha_min_of(splat.opacity) - old.alpha_min_of(splat.opacity);
            splat.opacity = (splat.opacity + lost.clamp(0.0, splat.opacity)).min(1.0);
        }))
    }
}
