//! Bringing scenes and cameras from files into the viewer, and keeping them up to date.

use super::{
    args::ViewArgs,
    arrangement::Arrangement,
    loader::{Loader, Progress},
    opening::Opening,
    scenes::Shown,
    state::{Appearance, LEFT, RIGHT, Tracing},
    watch::Watch,
};
use anyhow::Result;
use glam::DVec3;
use nexsplat_cli::{FileArgs, KindArgs, ModelArgs, SceneArgs, Subject, choose_backend, load_cameras};
use nexsplat_engine::{
    Gpu, Renderer, Settings,
    internal::{FrameRequest, Reach},
};
use nexsplat_scenes::{
    Look, Scene,
    cameras::views::{self, Cameras},
    levels::blocks::Level,
    meshes::Mesh,
};
use std::{
    path::{Path, PathBuf},
    sync::Arc,
    time::{Duration, Instant},
};

const LOADER_POLL: Duration = Duration::from_millis(30);
const WATCH_POLL: Duration = Duration::from_millis(300);

#[derive(Clone, Copy, PartialEq)]
pub enum Cause {
    /// The command line names it.
    Start,
    User,
    Change,
    OtherStructure,
}

pub enum Loaded {
    /// With the cameras of a 3DGS output folder.
    Scene(Box<Shown>, Option<Vec<views::View>>),
    Cameras(Cameras),
    Mesh(PathBuf, Mesh),
    Renderer(Box<Renderer>),
}

/// A scene's file, and the options with which it is read.
#[derive(Clone)]
pub struct Source {
    scene: SceneArgs,
    model: ModelArgs,
    up: Option<DVec3>,
    kind: KindArgs,
    /// It wins over `--look`.
    look: Option<Look>,
}

pub struct Job {
    pub side: usize,
    pub cause: Cause,
    /// What to watch if a scene comes of it.
    watched: Option<(Watch, Source)>,
}

pub struct Files {
    gpu: Gpu,
    options: Arc<ViewArgs>,
    pub loader: Loader<Job, Loaded>,
    pub watched: [Option<(Watch, Source)>; 2],
    last_watch: Instant,
}

impl Source {
    /// A file that is read without any options.
    fn plain(path: PathBuf) -> Self {
        let scene = SceneArgs { scene: Some(path), file: FileArgs::default() };
        Self { scene, model: ModelArgs::default(), up: None, kind: KindArgs::default(), look: None }
    }

    fn load(&self, gpu: &Gpu, options: &ViewArgs, mut tracing: Tracing, progress: &Progress) -> Result<Loaded> {
        let name = self.scene.name();
        progress.set(0.1, format!("Reading {name}"));
        let mut source = self.scene.clone();
        source.file.level.get_or_insert(Level::Auto);
        let subject = source.load_subject()?;
        let opening = Opening::of(subject.overview(), self.up, self.kind);
        let model = self.model.for_scene(subject.header())?;
        let mut settings = options.render.rays.over(Settings::for_scene(subject.header())).with_transmittance(model);
        settings.look = self.look.unwrap_or(settings.look);
        if settings.look.is_raster() {
            tracing = tracing.on_tiles();
        } else if matches!(subject, Subject::Staged(..)) || !subject.stage().meshes.is_empty() {
            // What proved faster for an earlier scene does not bind a world.
            tracing.backend = options.render.backend;
        }
        progress.set(0.6, "Copying splats to the device".to_owned());
        let mut renderer = options.detail.renderer(gpu, &subject, tracing.over(settings))?;
        // It opens with the coarsest levels, and the window then asks for finer ones.
        renderer.scene_mut().forgive_damage();
        renderer.scene_mut().detail = f64::MIN_POSITIVE;
        let first = opening.first.camera([1280, 720]);
        renderer.scene_mut().load_levels(&first, Reach::Everywhere)?;
        progress.set(0.8, "Building the structure".to_owned());
        choose_backend(&mut renderer, &[first])?;
        // A first frame also shows whether the scene's buffers fit, while the old scene is still there to keep.
        renderer.draw(&FrameRequest::new(&opening.first.camera([16, 16]), [0.0; 3]))?;
        let arrangement = Arrangement::new(subject.stage().clone(), &renderer);
        let appearance = Appearance { model, look: settings.look };
        let shown = Shown { renderer, aligned: None, arrangement, name, opening, appearance };
        Ok(Loaded::Scene(shown.into(), self.scene.views(None)?))
    }
}

/// Whether a file or folder that the user opens is meant to give cameras. A SOG scene is JSON too.
fn holds_cameras(path: &Path) -> bool {
    let is_json = path.extension().is_some_and(|suffix| suffix.eq_ignore_ascii_case("json"));
    (is_json && !path.ends_with("meta.json") && !path.ends_with("lod-meta.json"))
        || (path.is_dir() && !Scene::file_behind(path).exists())
}

impl Files {
    pub fn new(gpu: &Gpu, options: &Arc<ViewArgs>, tracing: Tracing) -> Self {
        let mut files = Self {
            gpu: gpu.clone(),
            options: options.clone(),
            loader: Loader::new(),
            watched: [None, None],
            last_watch: Instant::now(),
        };
        let ViewArgs { up, kind, .. } = **options;
        let left = Source { scene: options.scene.clone(), model: options.render.model.clone(), up, kind, look: None };
        let model = ModelArgs { transmittance: options.versus_model, ..ModelArgs::default() };
        let right = |path| Source { model, kind, look: options.versus_look, ..Source::plain(path) };
        for (side, source) in [left].into_iter().chain(options.versus.clone().map(right)).enumerate() {
            files.watched[side] = files.watch(&source);
            if source.scene.scene.as_deref().is_none_or(Path::exists) {
                files.load(Job { side, cause: Cause::Start, watched: None }, source, tracing);
            }
        }
        files
    }

    fn watch(&self, source: &Source) -> Option<(Watch, Source)> {
        Some((Watch::new(source.scene.scene.as_deref().filter(|_| self.options.watch)?), source.clone()))
    }

    fn load(&mut self, job: Job, source: Source, tracing: Tracing) {
        let gpu = self.gpu.clone();
        let options = self.options.clone();
        self.loader.add(job, move |progress| source.load(&gpu, &options, tracing, progress));
    }

    /// Opens what the user has dropped or typed. Of two scenes, the second goes to the right.
    pub fn open(&mut self, paths: Vec<PathBuf>, side: usize, tracing: Tracing) {
        let (meshes, paths): (Vec<_>, Vec<_>) = paths.into_iter().partition(|path| Mesh::is_in(path));
        let (cameras, scenes): (Vec<_>, Vec<_>) = paths.into_iter().partition(|path| holds_cameras(path));
        let sides = if scenes.len() > 1 { LEFT } else { side }..=RIGHT;
        for (side, path) in sides.zip(scenes) {
            let source = Source::plain(path);
            self.load(Job { side, cause: Cause::User, watched: self.watch(&source) }, source, tracing);
        }
        for path in meshes {
            self.loader.add(Job { side: LEFT, cause: Cause::User, watched: None }, move |progress| {
                progress.set(0.1, format!("Reading {}", path.display()));
                Ok(Mesh::load(&path).map(|mesh| Loaded::Mesh(path, mesh))?)
            });
        }
        for path in cameras {
            self.loader.add(Job { side, cause: Cause::User, watched: None }, move |progress| {
                progress.set(0.1, format!("Reading {}", path.display()));
                Ok(Loaded::Cameras(load_cameras(&path)?))
            });
        }
    }

    /// The file that the first scene is to come from.
    pub fn awaited(&self) -> Option<&Path> {
        self.watched[LEFT].as_ref().map(|(watch, _)| watch.path.as_path())
    }

    pub fn next_poll(&self) -> Option<Instant> {
        let loading = self.loader.is_busy().then(|| Instant::now() + LOADER_POLL);
        loading.or(self.options.watch.then_some(self.last_watch + WATCH_POLL))
    }

    /// Loads the files that have changed, and gives what has finished.
    pub fn poll(&mut self, tracing: Tracing) -> Option<(Job, Result<Loaded>)> {
        if !self.loader.is_busy() {
            self.reload_changed(tracing);
        }
        let (mut job, result) = self.loader.poll()?;
        if job.cause == Cause::User && matches!(result, Ok(Loaded::Scene(..))) {
            self.watched[job.side] = job.watched.take();
        }
        Some((job, result))
    }

    fn reload_changed(&mut self, tracing: Tracing) {
        if self.last_watch.elapsed() < WATCH_POLL {
            return;
        }
        self.last_watch = Instant::now();
        for side in [LEFT, RIGHT] {
            let changed = self.watched[side].as_mut().and_then(|(watch, source)| watch.has_changed().then_some(source));
            if let Some(source) = changed.cloned() {
                self.load(Job { side, cause: Cause::Change, watched: None }, source, tracing);
            }
        }
    }

    /// Builds the structure of a side's next renderer.
    pub fn build(&mut self, side: usize, mut renderer: Renderer) {
        self.loader.add(Job { side, cause: Cause::OtherStructure, watched: None }, move |progress| {
            progress.set(0.5, "Building the structure".to_owned());
            renderer.build()?;
            Ok(Loaded::Renderer(Box::new(renderer)))
        });
    }
}
