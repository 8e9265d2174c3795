//! Loading the files of a world, each once.

use super::{
    description::{SplatEntry, World, in_entry},
    stage::{Placed, Stage},
};
use crate::{
    Error, Result, Scene, Splat, Transmittance,
    axes::Axes,
    error::{fail, in_file},
    mesh::Mesh,
};
use glam::{DAffine3, DVec3, Vec3};
use std::{collections::HashMap, ops::Range, path::Path, sync::Arc};

/// A hit is known by its placement and its row, in one positive 32-bit number.
const MAX_PLACED: usize = 1 << 30;
/// The most vertices of a mesh that stand for it in an overview.
const OVERVIEW_VERTICES: usize = 500;

pub struct LoadedWorld {
    /// The splats of each file once, in its own axes. It records the world's model, thresholds, origin and up.
    pub rows: Scene,
    pub stage: Stage,
    pub warnings: Vec<String>,
}

/// A path as a shell takes it.
fn quoted(path: &Path) -> String {
    let text = path.display().to_string();
    let is_plain = text.chars().all(|c| c.is_alphanumeric() || "/._-".contains(c));
    if is_plain { text } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// Fails unless two scenes are for one model. The remedy refines an exponential one, if either is.
fn check_models(scenes: [(&Path, &Scene); 2]) -> Result<()> {
    let [first, other] =
        scenes.map(|(file, scene)| (file, scene.transmittance().unwrap_or(Transmittance::EXPONENTIAL)));
    if first.1 == other.1 {
        return Ok(());
    }
    let (file, model) = if first.1 == Transmittance::EXPONENTIAL { (first.0, other.1) } else { (other.0, first.1) };
    let [first, other] = [first, other].map(|(file, model)| format!("{} is made for {model}", file.display()));
    Err(Error::new(format_args!("{other}, but {first}, and a ray has only one model")).remedy(format_args!(
        "run `trainer refine {} {}`, and place its result",
        quoted(file),
        model.flags()
    )))
}

impl LoadedWorld {
    /// `axes` and `level` are for the scenes whose entries give none.
    pub fn load(path: &Path, axes: Option<Axes>, level: Option<u32>) -> Result<Self> {
        let mut world = World::open(path)?;
        for entry in &mut world.splats {
            (entry.axes, entry.level) = (entry.axes.or(axes), entry.level.or(level));
        }
        in_file(path, || {
            let meshes = std::mem::take(&mut world.meshes);
            let mut stage = Stage::of_scene(world, 0, DVec3::ZERO);
            for (index, entry) in meshes.into_iter().enumerate() {
                in_entry("mesh", index, || {
                    let own = || {
                        entry
                            .shape
                            .map_or_else(|| Mesh::load(entry.file.as_deref().unwrap_or(path)), |shape| Ok(shape.mesh()))
                    };
                    let mesh = stage.mesh_like(&entry).map_or_else(|| own().map(Arc::new), Ok)?;
                    stage.add_mesh(entry.clone(), mesh)
                })?;
            }
            Self::with_splats(stage)
        })
    }

    fn with_splats(mut stage: Stage) -> Result<Self> {
        let (mut scenes, mut warnings, mut known) = (Vec::<(Scene, Range<usize>)>::new(), Vec::new(), HashMap::new());
        let entries = &stage.world.splats;
        for (index, SplatEntry { file, axes, level, placement }) in entries.iter().enumerate() {
            let key =
                (file.canonicalize().unwrap_or(file.clone()), axes.map(|axes| axes.to_string()), level.unwrap_or(0));
            let number = *known.entry(key).or_insert(scenes.len());
            if number == scenes.len() {
                in_entry("splats", index, || {
                    let loaded = Scene::load_as(file, *axes, level.unwrap_or(0))?;
                    let start = scenes.last().map_or(0, |(_, rows)| rows.end);
                    let end = Scene::check_count((start + loaded.scene.splats().len()) as u64)?;
                    if entries.len() * end > MAX_PLACED {
                        fail!(
                            "{} entries times {end} different splats are more than the limit of {MAX_PLACED}",
                            entries.len()
                        );
                    }
                    scenes.push((loaded.scene, start..end));
                    warnings.extend(loaded.warnings);
                    check_models([(&entries[0].file, &scenes[0].0), (file, &scenes[number].0)])
                })?;
            }
            let (scene, rows) = &scenes[number];
            let transform = placement.transform() * DAffine3::from_translation(scene.origin());
            stage.placed.push(Placed { rows: rows.clone(), transform });
        }

        let lowest = |threshold: fn(&Scene) -> Option<f32>| {
            scenes.iter().map(|(scene, _)| threshold(scene)).reduce(|a, b| Some(a?.min(b?))).flatten()
        };
        let (alpha_min, min_transmittance) = (lowest(Scene::alpha_min), lowest(Scene::min_transmittance));
        let first = stage.placed.first().map(|placed| placed.transform);
        let first = first.or(stage.world.meshes.first().map(|entry| entry.placement.transform())).unwrap_or_default();
        let rows = Scene::merged(scenes.into_iter().map(|(scene, _)| scene.with_origin(DVec3::ZERO)).collect())?;
        let up = rows.up().map(|up| first.transform_vector3(up).normalize());
        let rows = rows
            .with_origin(first.translation)
            .with_up(up)
            .with_look(None)
            .with_thresholds(alpha_min, min_transmittance);
        Ok(Self { rows, stage, warnings })
    }

    /// All of the placed splats as one scene.
    pub fn flattened(&self) -> Result<Scene> {
        Scene::check_count(self.stage.splats() as u64)?;
        self.baked(1, self.rows.sh_degree())
    }

    /// A scene that shows where things are, to choose cameras by. It has no more splats than the files.
    pub fn overview(&self) -> Result<Scene> {
        if !self.stage.placed.is_empty() {
            return self.baked(self.stage.splats().div_ceil(self.rows.splats().len()), 0);
        }
        let mut balls = Vec::new();
        for (mesh, entry) in self.stage.meshes.iter().zip(&self.stage.world.meshes) {
            let transform = DAffine3::from_translation(-self.rows.origin()) * entry.placement.transform();
            balls.extend(mesh.vertices.iter().step_by(mesh.vertices.len().div_ceil(OVERVIEW_VERTICES)).map(|vertex| {
                Splat {
                    centre: transform.transform_point3(vertex.position.as_dvec3()).as_vec3().into(),
                    scale: [1e-3 * entry.placement.scale.length() as f32; 3],
                    rotation: [1.0, 0.0, 0.0, 0.0],
                    opacity: 1.0,
                }
            }));
        }
        let sh = vec![0.0; 3 * balls.len()];
        Ok(Scene::new(balls, 0, sh)?.with_origin(self.rows.origin()).with_up(Some(crate::framing::UP)))
    }

    /// One splat in `stride` of each placement, grown to cover as much.
    fn baked(&self, stride: usize, sh_degree: usize) -> Result<Scene> {
        let part = |Placed { rows, transform }: &Placed| {
            let (chosen, growth) = (rows.clone().step_by(stride), (stride as f32).sqrt());
            let grown = |splat: Splat| Splat { scale: (growth * Vec3::from(splat.scale)).into(), ..splat };
            let splats = chosen.clone().map(|row| grown(self.rows.splats()[row])).collect();
            let sh = chosen.flat_map(|row| &self.rows.sh(row)[..Scene::sh_floats(sh_degree)]).copied().collect();
            let scale = transform.matrix3.x_axis.length();
            Scene::new(splats, sh_degree, sh)?.transformed(transform.matrix3 / scale, scale, transform.translation)
        };
        let baked = Scene::merged(self.stage.placed.iter().map(part).collect::<Result<_>>()?)?;
        let origin = baked.origin();
        Ok(baked.derived_from(&self.rows).with_origin(origin))
    }
}
