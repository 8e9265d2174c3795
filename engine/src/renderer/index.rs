//! The index, which gives rays their candidates: tile lists or an acceleration structure. An index remembers what it
//! was built from, and so cannot go stale.

use crate::{
    Gpu, Result, Settings, Structure,
    gpu::{Buffer, Commands},
    rays::{Pace, Rays},
    splats::{pages::Stamp, rows::DeviceSplats, scene::DeviceScene},
    structures::{Proxy, SceneStructure},
    tiles::Tiles,
    world::DeviceWorld,
};
use nexsplat_scenes::worlds::Stage;
use std::sync::Arc;

/// All that an index depends on.
pub(super) struct IndexInputs {
    pub splats: Arc<DeviceSplats>,
    /// How often training has moved the splats. Once it has, a structure must be refittable.
    pub moves: u64,
    pub threshold: [f32; 2],
    shape: Shape,
    pub stage: Option<Arc<Stage>>,
}

/// What kind of index a tracer needs. Ray queries and pipelines share theirs.
#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Tiles,
    Scene(Structure),
    World(Structure),
}

/// The inputs whose change calls for a new index. An index can follow a change of the others.
#[derive(Clone, Copy, PartialEq)]
struct Key {
    rows: Stamp,
    moves: u64,
    threshold: [f32; 2],
    shape: Shape,
}

impl IndexInputs {
    /// Every choice in `settings` must have been made.
    pub fn new(scene: &DeviceScene, settings: &Settings) -> Self {
        let shape = match settings.tracer().structure() {
            None => Shape::Tiles,
            Some(structure) if scene.stage.is_some() => Shape::World(structure),
            Some(structure) => Shape::Scene(structure),
        };
        Self {
            splats: scene.splats.clone(),
            moves: scene.moves,
            threshold: settings.threshold(),
            shape,
            stage: scene.stage.clone(),
        }
    }

    fn key(&self) -> Key {
        let Self { moves, threshold, shape, .. } = *self;
        Key { rows: self.splats.stamp, moves, threshold, shape }
    }

    fn pages(&self) -> Option<Stamp> {
        self.splats.pages.as_ref().map(|pages| pages.stamp)
    }
}

enum Kind {
    Tiles(Box<Tiles>),
    Scene(Box<SceneStructure>),
    World(Box<DeviceWorld>),
}

pub(super) struct Index {
    key: Key,
    pages: Option<Stamp>,
    kind: Kind,
    pub pace: Pace,
}

impl Index {
    fn build(gpu: &Gpu, inputs: &IndexInputs) -> Result<Self> {
        let IndexInputs { splats, threshold, .. } = inputs;
        let kind = match (inputs.shape, &inputs.stage) {
            (Shape::Tiles, _) => Kind::Tiles(Tiles::new(gpu, splats, *threshold)?.into()),
            (Shape::World(kind), Some(stage)) => {
                Kind::World(DeviceWorld::build(gpu, splats, stage.clone(), Proxy::new(gpu, kind, *threshold))?.into())
            }
            (Shape::Scene(kind) | Shape::World(kind), _) => {
                Kind::Scene(SceneStructure::build(gpu, splats, kind, *threshold, inputs.moves > 0)?.into())
            }
        };
        Ok(Self { key: inputs.key(), pages: inputs.pages(), kind, pace: Pace::new(gpu, 1) })
    }

    fn follow_pages(self, gpu: &Gpu, inputs: &IndexInputs) -> Result<Self> {
        let kind = match self.kind {
            Kind::Tiles(mut tiles) => {
                tiles.follow_pages(&inputs.splats)?;
                Kind::Tiles(tiles)
            }
            Kind::Scene(structure) => Kind::Scene(structure.follow_pages(gpu, &inputs.splats)?.into()),
            Kind::World(world) => Kind::World(world.follow_pages(gpu, &inputs.splats)?.into()),
        };
        Ok(Self { pages: inputs.pages(), kind, ..self })
    }

    pub fn trace(&mut self, commands: &mut Commands, splats: &DeviceSplats, rays: &mut Rays) -> Result<()> {
        match &mut self.kind {
            Kind::Tiles(tiles) => tiles.trace(commands, splats, rays),
            Kind::Scene(structure) => structure.trace(commands, splats, rays),
            Kind::World(world) => world.trace(commands, splats, rays),
        }
    }
}

/// An index that is made when it is first needed.
#[derive(Default)]
pub(super) struct IndexCache(Option<Index>);

impl IndexCache {
    /// The index for these inputs: the cached one, with as little changed as can be, or else a new one.
    pub fn get(&mut self, gpu: &Gpu, inputs: &IndexInputs) -> Result<&mut Index> {
        self.free_unless_for(inputs);
        let index = match self.0.take() {
            Some(index) if index.pages == inputs.pages() => index,
            Some(index) => index.follow_pages(gpu, inputs)?,
            None => Index::build(gpu, inputs)?,
        };
        let index = self.0.insert(index);
        if let (Kind::World(world), Some(stage)) = (&mut index.kind, &inputs.stage)
            && !Arc::ptr_eq(&world.stage, stage)
            && !(world.stage.is_bare() && stage.is_bare())
        {
            world.follow(gpu, &inputs.splats, stage.clone())?;
        }
        Ok(index)
    }

    /// Frees an index that cannot serve these inputs, sooner than `get` would.
    pub fn free_unless_for(&mut self, inputs: &IndexInputs) {
        self.0.take_if(|index| index.key != inputs.key());
    }

    /// Frees an index of other splats than those of these inputs, whatever its shape.
    pub fn free_unless_of(&mut self, inputs: &IndexInputs) {
        self.0.take_if(|index| index.key != Key { shape: index.key.shape, ..inputs.key() });
    }

    pub fn is_built(&self) -> bool {
        self.0.is_some()
    }

    /// Lets the index follow one more move of the splats, if it can: of the splats in the list `moved`, or else of all.
    pub fn follow_move(&mut self, commands: &mut Commands, inputs: &IndexInputs, moved: Option<&Buffer>) -> Result<()> {
        let Some(index) = self.0.as_mut().filter(|index| index.key == inputs.key()) else { return Ok(()) };
        let followed = match &mut index.kind {
            Kind::Tiles(tiles) => {
                tiles.follow(commands, &inputs.splats, moved)?;
                true
            }
            Kind::Scene(structure) => structure.follow(commands, &inputs.splats, moved)?,
            Kind::World(_) => false,
        };
        if followed {
            index.key.moves += 1;
        }
        Ok(())
    }

    pub fn bytes(&self) -> u64 {
        match self.0.as_ref().map(|index| &index.kind) {
            None => 0,
            Some(Kind::Tiles(tiles)) => tiles.bytes(),
            Some(Kind::Scene(structure)) => structure.bytes(),
            Some(Kind::World(world)) => world.bytes(),
        }
    }
}
