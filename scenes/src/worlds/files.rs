//! Opening the files of a world, each once.

use super::{
    description::{MeshEntry, SplatEntry, World, in_entry},
    stage::Stage,
};
use crate::{
    Error, Result, Scene, Transmittance,
    error::in_file,
    levels::blocks::{Level, Opened},
    meshes::Mesh,
    splats::axes::Axes,
};
use glam::{DAffine3, DVec3};
use std::{collections::HashMap, path::Path, sync::Arc};

/// A world's different scenes, and which of them each entry places.
pub(super) struct Scenes {
    pub opened: Vec<Opened>,
    pub of_entry: Vec<usize>,
}

/// A path, quoted for a shell if it needs that.
fn quoted(path: &Path) -> String {
    let text = path.display().to_string();
    let is_plain = text.chars().all(|c| c.is_alphanumeric() || "/._-".contains(c));
    if is_plain { text } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// A scene's file, and the model that it is made for.
#[derive(Clone, Copy)]
struct MadeFor<'a> {
    file: &'a Path,
    model: Transmittance,
}

impl<'a> MadeFor<'a> {
    fn of(file: &'a Path, scene: &Opened) -> Self {
        Self { file, model: scene.blocks.header().transmittance().unwrap_or(Transmittance::EXPONENTIAL) }
    }

    fn in_words(self) -> String {
        format!("{} is made for {}", self.file.display(), self.model)
    }
}

/// Fails unless two scenes are made for one model. The remedy refines the first if that is exponential, else the other.
fn check_models(first: MadeFor, other: MadeFor) -> Result<()> {
    if first.model == other.model {
        return Ok(());
    }
    let (refined, kept) = if first.model == Transmittance::EXPONENTIAL { (first, other) } else { (other, first) };
    let message = format!("{}, but {}, and a ray has only one model", other.in_words(), first.in_words());
    let remedy = format!("run `trainer refine {} {}`, and place its result", quoted(refined.file), kept.model.flags());
    Err(Error::new(message).remedy(remedy))
}

impl Stage {
    /// A world with its meshes, and no splats yet. `axes` and `level` are for the scenes whose entries give none.
    pub(super) fn open(path: &Path, axes: Option<Axes>, level: Option<u32>) -> Result<Self> {
        let mut world = World::open(path)?;
        for entry in &mut world.splats {
            entry.axes = entry.axes.or(axes);
            entry.level = entry.level.or(level);
        }
        let meshes = std::mem::take(&mut world.meshes);
        let mut stage = Self::of_scene(world, 0, DVec3::ZERO);
        for (index, entry) in meshes.into_iter().enumerate() {
            in_file(path, || in_entry("mesh", index, || stage.open_mesh(entry, path)))?;
        }
        Ok(stage)
    }

    /// Adds an entry's mesh, which is only made or read if no earlier entry has the same one.
    fn open_mesh(&mut self, entry: MeshEntry, world_file: &Path) -> Result<()> {
        let mesh = match (self.mesh_like(&entry), entry.shape) {
            (Some(shared), _) => shared,
            (None, Some(shape)) => Arc::new(shape.mesh()),
            (None, None) => Arc::new(Mesh::load(entry.file.as_deref().unwrap_or(world_file))?),
        };
        self.add_mesh(entry, mesh)
    }
}

/// Opens each different scene of a world once. `default_level` is for the entries that give none.
pub(super) fn open_scenes(world: &World, default_level: Option<Level>) -> Result<Scenes> {
    let mut opened = Vec::<Opened>::new();
    let mut of_entry = Vec::new();
    let mut known = HashMap::new();
    for (index, SplatEntry { file, axes, level, .. }) in world.splats.iter().enumerate() {
        let level = level.map(Level::Fixed).or(default_level);
        let key = (file.canonicalize().unwrap_or(file.clone()), axes.map(|axes| axes.to_string()), level);
        let number = *known.entry(key).or_insert(opened.len());
        if number == opened.len() {
            in_entry("splats", index, || {
                opened.push(Opened::open(file, *axes, level)?);
                check_models(MadeFor::of(&world.splats[0].file, &opened[0]), MadeFor::of(file, &opened[number]))
            })?;
        }
        of_entry.push(number);
    }
    Ok(Scenes { opened, of_entry })
}

/// What the scenes record together: the first one's model, up and origin where it is placed, the lowest thresholds and
/// the highest SH degree.
pub(super) fn header(world: &World, scenes: &[Opened]) -> Result<Scene> {
    let headers: Vec<_> = scenes.iter().map(|scene| scene.blocks.header().clone()).collect();
    let header = Scene::merged(headers.clone())?.with_lowest_thresholds_of(&headers);
    let first =
        world.splats.first().map(|entry| entry.placement.transform() * DAffine3::from_translation(header.origin()));
    let first = first.or(world.meshes.first().map(|entry| entry.placement.transform())).unwrap_or_default();
    let up = header.up().map(|up| first.transform_vector3(up).normalize());
    let eye_height =
        header.eye_height().map(|height| height * first.transform_vector3(header.up().unwrap_or(DVec3::Y)).length());
    Ok(header.with_origin(first.translation).with_up(up).with_look(None).with_eye_height(eye_height))
}
