//! The top level of a world: an instance and a row of a table for all that it places.

use super::{meshes::Meshes, scenes::Scenes};
use crate::{
    Error, Gpu, Result,
    gpu::{Acceleration, Buffer, Geometry},
};
use glam::{DAffine3, DMat4, DVec3, Vec3};
use nexsplat_scenes::{
    mesh::{Finish, Material},
    world::Stage,
};

/// As in `bodies.glsl`.
const SPLAT_MASK: u32 = 1;
const MESH_MASK: u32 = 2;

pub(super) struct Bodies {
    pub top: Acceleration,
    pub table: Buffer,
    pub materials: Buffer,
    /// Those that are traced.
    pub meshes: u32,
}

/// The three rows of a transform, and a quad behind them.
fn packed(transform: DAffine3, last: [u32; 4]) -> [[u32; 4]; 4] {
    let row = |row: usize| DMat4::from(transform).row(row).as_vec4().to_array().map(f32::to_bits);
    [row(0), row(1), row(2), last]
}

/// Such glass is no surface at all, so a ray does not start afresh at it.
fn is_air(material: Material) -> bool {
    let Material { finish, ior, colour, painted, texture, .. } = material;
    finish == Finish::Glass && ior == 1.0 && colour == Vec3::ONE && !painted && texture.is_none()
}

impl Bodies {
    /// Places are measured from `origin`.
    pub fn build(gpu: &Gpu, stage: &Stage, origin: DVec3, scenes: &Scenes, meshes: &Meshes) -> Result<Self> {
        let (mut instances, mut table, mut materials) = (Vec::new(), Vec::new(), Vec::new());
        let mut add = |transform: DAffine3, structure: &Acceleration, mask: u32, parts: [usize; 2]| {
            let (transform, [low, high]) = (DAffine3::from_translation(-origin) * transform, structure.address());
            // A `VkAccelerationStructureInstanceKHR`.
            instances.push(packed(transform, [table.len() as u32 | mask << 24, 0, low, high]));
            table.push(packed(transform.inverse(), [parts[0] as u32, parts[1] as u32, 0, 0]));
        };
        for placed in &stage.placed {
            add(placed.transform, &scenes.structures[&placed.rows], SPLAT_MASK, [placed.rows.start, placed.rows.end]);
        }
        for (index, (mesh, entry)) in stage.meshes.iter().zip(&stage.world.meshes).enumerate() {
            entry.placement.check()?;
            let mesh = meshes.find(mesh).ok_or_else(|| Error::Invalid("a mesh is not on the device".to_owned()))?;
            if !stage.materials(index).all(is_air) {
                add(
                    entry.placement.transform(),
                    &mesh.structure,
                    MESH_MASK,
                    [mesh.first_triangle as usize, materials.len()],
                );
                materials.extend(stage.materials(index).map(|material| mesh.packed(material)));
            }
        }
        let input = gpu.buffer_with("a world's instances", &instances)?;
        let geometry = Geometry::Instances { address: input.address(), count: instances.len() as u32 };
        Ok(Self {
            top: Acceleration::build(gpu, geometry, false)?,
            table: gpu.buffer_with("a world's instances", &table)?,
            materials: gpu.buffer_with("the materials", &materials)?,
            meshes: (instances.len() - stage.placed.len()) as u32,
        })
    }
}
