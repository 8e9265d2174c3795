//! Bringing scenes and cameras from files into the viewer, and keeping them up to date.

use super::{
    args::ViewArgs,
    arrangement::Arrangement,
    loader::{Loader, Progress},
    opening::Opening,
    sides::{LEFT, RIGHT, Shown, Sides, on_tiles},
    watch::Watch,
};
use anyhow::Result;
use glam::DVec3;
use nexsplat_cli::{
    DetailArgs, FileArgs, KindArgs, ModelArgs, RayArgs, SceneArgs, Subject, choose_backend, load_cameras,
};
use nexsplat_engine::{
    Backend, Gpu, Renderer, Settings,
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
struct Source {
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

/// What holds for every scene, as the command line gives it.
#[derive(Clone)]
struct Common {
    gpu: Gpu,
    rays: RayArgs,
    backend: Backend,
    detail: DetailArgs,
}

pub struct Files {
    common: Common,
    pub loader: Loader<Job, Loaded>,
    watching: bool,
    watched: [Option<(Watch, Source)>; 2],
    last_watch: Instant,
}

impl Source {
    fn load(&self, common: &Common, mut tracing: Settings, progress: &Progress) -> Result<Loaded> {
        let (Common { gpu, rays, backend, detail }, name) = (common, self.scene.name());
        progress.set(0.1, format!("Reading {name}"));
        let mut source = self.scene.clone();
        source.file.level.get_or_insert(Level::Auto);
        let subject = source.load_subject()?;
        let (scene, opening) = (subject.header(), Opening::of(subject.overview(), self.up, self.kind));
        let (own, model) = (rays.over(Settings::for_scene(scene)), self.model.for_scene(scene)?);
        // What proved faster for an earlier scene does not bind a world.
        if matches!(subject, Subject::Staged(..)) || !subject.stage().meshes.is_empty() {
            tracing.backend = *backend;
        }
        (tracing.alpha_min, tracing.min_transmittance) = (own.alpha_min, own.min_transmittance);
        let look = self.look.unwrap_or(own.look);
        tracing = if look.is_raster() { on_tiles(tracing) } else { tracing };
        tracing.look = look;
        progress.set(0.6, "Copying splats to the device".to_owned());
        let mut renderer = detail.renderer(gpu, &subject, tracing.with_transmittance(model))?;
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
        Ok(Loaded::Scene(
            Box::new(Shown { arrangement, renderer, name, opening, model, look }),
            self.scene.views(None)?,
        ))
    }
}

/// Whether a file or folder that the user opens is meant to give cameras. A SOG scene is JSON too.
fn holds_cameras(path: &Path) -> bool {
    let is_json = path.extension().is_some_and(|suffix| suffix.eq_ignore_ascii_case("json"));
    (is_json && !path.ends_with("meta.json") && !path.ends_with("lod-meta.json"))
        || (path.is_dir() && !Scene::file_behind(path).exists())
}

impl Files {
    pub fn new(gpu: &Gpu, options: &ViewArgs, tracing: Settings) -> Self {
        let (loader, last_watch, rays) = (Loader::new(), Instant::now(), options.render.rays.clone());
        let mut files = Self {
            common: Common { gpu: gpu.clone(), rays, backend: tracing.backend, detail: options.detail },
            loader,
            watching: options.watch,
            watched: [None, None],
            last_watch,
        };
        let left = Source {
            scene: options.scene.clone(),
            model: options.render.model.clone(),
            up: options.up,
            kind: options.kind,
            look: None,
        };
        let right = options.versus.clone().map(|path| Source {
            scene: SceneArgs { scene: Some(path), file: FileArgs::default() },
            model: ModelArgs { transmittance: options.versus_model, ..ModelArgs::default() },
            up: None,
            kind: options.kind,
            look: options.versus_look,
        });
        for (side, source) in [(LEFT, left)].into_iter().chain(right.map(|right| (RIGHT, right))) {
            files.watched[side] = files.watch(&source);
            if source.scene.scene.as_deref().is_none_or(Path::exists) {
                files.load(Job { side, cause: Cause::Start, watched: None }, source, tracing);
            }
        }
        files
    }

    fn watch(&self, source: &Source) -> Option<(Watch, Source)> {
        Some((Watch::new(source.scene.scene.as_deref().filter(|_| self.watching)?), source.clone()))
    }

    fn load(&mut self, job: Job, source: Source, tracing: Settings) {
        let common = self.common.clone();
        self.loader.add(job, move |progress| source.load(&common, tracing, progress));
    }

    /// Opens what the user has dropped or typed. Of two scenes, the second goes to the right.
    pub fn open(&mut self, paths: Vec<PathBuf>, side: usize, tracing: Settings) {
        let (meshes, paths): (Vec<_>, Vec<_>) = paths.into_iter().partition(|path| Mesh::is_in(path));
        let (cameras, scenes): (Vec<_>, Vec<_>) = paths.into_iter().partition(|path| holds_cameras(path));
        let sides = if scenes.len() > 1 { LEFT } else { side }..=RIGHT;
        for (side, path) in sides.zip(scenes) {
            let scene = SceneArgs { scene: Some(path), file: FileArgs::default() };
            let source = Source { scene, model: ModelArgs::default(), up: None, kind: KindArgs::default(), look: None };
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

    pub fn forget(&mut self, side: usize) {
        self.watched[side] = None;
    }

    pub fn is_watching(&self) -> bool {
        self.watching
    }

    /// The file that the first scene is to come from.
    pub fn awaited(&self) -> Option<&Path> {
        self.watched[LEFT].as_ref().map(|(watch, _)| watch.path.as_path())
    }

    pub fn next_poll(&self) -> Option<Instant> {
        let loading = self.loader.is_busy().then(|| Instant::now() + LOADER_POLL);
        loading.or(self.watching.then_some(self.last_watch + WATCH_POLL))
    }

    /// Starts whatever has become necessary, and gives what has finished.
    pub fn poll(&mut self, sides: &Sides) -> Result<Option<(Job, Result<Loaded>)>> {
        if !self.loader.is_busy() {
            self.reload_changed(sides.tracing);
            self.rebuild_outdated(sides)?;
        }
        let Some((mut job, result)) = self.loader.poll() else { return Ok(None) };
        if job.cause == Cause::User && matches!(result, Ok(Loaded::Scene(..))) {
            self.watched[job.side] = job.watched.take();
        }
        Ok(Some((job, result)))
    }

    fn reload_changed(&mut self, tracing: Settings) {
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

    fn rebuild_outdated(&mut self, sides: &Sides) -> Result<()> {
        let Some((side, scene)) = sides.outdated(&self.common.gpu).filter(|_| !self.loader.is_busy()) else {
            return Ok(());
        };
        let mut renderer = scene.renderer.twin(scene.traced(sides.wanted()))?;
        if scene.arrangement.needs_stage() {
            renderer.set_stage(scene.arrangement.stage().clone())?;
        }
        self.loader.add(Job { side, cause: Cause::OtherStructure, watched: None }, move |progress| {
            progress.set(0.5, "Building the structure".to_owned());
            renderer.build()?;
            Ok(Loaded::Renderer(Box::new(renderer)))
        });
        Ok(())
    }
}
