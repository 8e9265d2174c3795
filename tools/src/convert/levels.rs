//! `convert` into a folder of levels, with or without a web page.

use super::{Convert, edits::Edits};
use anyhow::{Result, bail, ensure};
use nexsplat_cli::{LevelsFolder, Page, load_cameras, short_name, tell, warn};
use nexsplat_scenes::{
    Scene, Transmittance,
    cameras::views::Cameras,
    files::create_folder,
    levels::{
        blocks::{Level, Levelled, Opened, StoredLevels, StreamedWriter},
        drafting::QuickLevels,
    },
    places::Viewpoints,
};
use std::path::PathBuf;

/// What goes into the folder.
struct Contents<'a> {
    levels: &'a dyn Levelled,
    header: &'a Scene,
    pixel_sizes: Option<&'a [f64]>,
    environment: Option<&'a Scene>,
    page: Option<Page>,
}

impl Convert {
    /// A single streamed scene keeps its levels, and any other input gets levels by merging splats. Returns the number
    /// of splats in the finest level, and the edits that were applied.
    pub(super) fn write_levels(&self, inputs: &[PathBuf], folder: &LevelsFolder) -> Result<(usize, Edits<'_>)> {
        let is_input = inputs.iter().any(|input| folder.holds(input));
        ensure!(
            self.overwrite || folder.scene().is_none(),
            "{} {}\n  choose another output, or add --overwrite",
            folder.path.display(),
            if is_input { "is an input" } else { "holds a scene" }
        );

        let page = self.wanted_page(inputs)?;
        let keeps_levels = inputs.len() == 1 && self.file.level.and_then(Level::fixed).is_none();
        if keeps_levels && let Some(opened) = Opened::open_if_streamed(&inputs[0], self.file.axes)? {
            warn(&opened.warnings);
            let edits = self.edits.of(&opened.overview);
            let header = edits.recorded(edits.moved(Scene::clone(&opened.overview))?.header())?;
            let page = self.page_for(&header, page, folder, is_input)?;
            let edit = |scene| edits.apply(scene);
            let levels = StoredLevels::of(&opened.blocks, &edit)?;
            let sizes: Option<Vec<_>> =
                opened.pixel_sizes.map(|sizes| sizes.iter().map(|size| size * self.edits.scale).collect());
            let environment = levels.environment.as_ref();
            let contents =
                Contents { levels: &levels, header: &header, pixel_sizes: sizes.as_deref(), environment, page };
            let splats = contents.write(folder)?;
            Ok((splats, edits))
        } else {
            let (scene, edits) = self.merged(inputs)?;
            let header = scene.header().with_eye_height(Viewpoints::of(&scene, None).eye_height());
            let page = self.page_for(&header, page, folder, is_input)?;
            let levels = QuickLevels::new(&scene, scene.look().unwrap_or_default());
            tell!("note: these levels are only merged; `trainer refine --lod` learns truer ones");
            let pixel_sizes = Some(&levels.pixel_sizes[..]);
            let contents = Contents { levels: &levels, header: &header, pixel_sizes, environment: None, page };
            Ok((contents.write(folder)?, edits))
        }
    }

    /// The page that the options ask for.
    fn wanted_page(&self, inputs: &[PathBuf]) -> Result<Option<Page>> {
        if self.no_page {
            return Ok(None);
        }
        let tour = |path: &PathBuf| match load_cameras(path)? {
            Cameras::Path(tour) => Ok(tour),
            Cameras::Views(_) => bail!("{} is no camera path\n  record one in `nexsplat view`", path.display()),
        };
        let tour = self.cameras.as_ref().map(tour).transpose()?;
        self.page.page(short_name(&inputs[0]), tour).map(Some)
    }

    /// The wanted page, unless it would show this scene wrongly. Fails if the folder cannot take the result safely.
    fn page_for(
        &self,
        header: &Scene,
        wanted: Option<Page>,
        folder: &LevelsFolder,
        is_input: bool,
    ) -> Result<Option<Page>> {
        let model = header.transmittance().unwrap_or(Transmittance::EXPONENTIAL);
        let mut page = wanted;
        if page.is_some() && model != Transmittance::EXPONENTIAL {
            page = None;
            let cause = format!("a web page blends exponentially, and would show this {model} scene wrongly");
            let remedy = "`trainer refine SCENE --lod --for-web` makes a scene with a page";
            ensure!(!self.has_page_options(), "{cause}\n  leave out --title, --engine and --cameras; {remedy}");
            tell!("note: there will be no page: {cause}\n  {remedy}");
        }
        let loses_provenance = page.is_some() && is_input && header.has_provenance() && !folder.has_page();
        ensure!(
            !loses_provenance,
            "{} would lose its comments and origin, which a folder with a web page must not hold\n  \
             add --no-page, or choose another output",
            folder.path.display()
        );
        folder.check(header, page.as_ref())?;
        Ok(page)
    }
}

impl Contents<'_> {
    /// Returns the number of splats in the finest level.
    fn write(self, folder: &LevelsFolder) -> Result<usize> {
        let Self { levels, header, pixel_sizes, environment, page } = self;
        folder.warn_of_other_scene();
        create_folder(&folder.path)?;
        let is_public = page.is_some();
        let writer =
            StreamedWriter { folder: &folder.path, header, pixel_sizes, environment, made_from: "", is_public };
        let (counts, warnings) = writer.write(levels, &|_| ())?;
        warn(&warnings);
        tell!("wrote {}: levels of {counts:?} splats", folder.meta().display());
        for note in header.notes_on_saving(&folder.path) {
            tell!("note: {note}");
        }
        if is_public && header.has_provenance() {
            tell!("note: the scan's comments and origin are left out, since a page is public; --no-page keeps them");
        }
        match page {
            Some(page) => page.write(&folder.path, header.public_frame(), None)?,
            None => folder.retire_page()?,
        }
        Ok(counts[0])
    }
}
