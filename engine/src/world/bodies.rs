//! The table of all that a world places, and the top level of its meshes.

use super::{meshes::Meshes, scenes::on_device};
use crate::{
    Error, Gpu, Result,
    gpu::{Acceleration, Buffer, Geometry},
    splats::rows::DeviceSplats,
    structures::instance,
};
use glam::{DAffine3, DMat4, Vec3};
use nexsplat_scenes::{
    meshes::{Finish, Material},
    worlds::Stage,
};

pub(super) struct Bodies {
    pub table: Buffer,
    pub materials: Buffer,
    /// How many meshes are traced. Meshes that are all air are left out.
    pub meshes: u32,
    /// Meshes have a top level of their own, so that moving one leaves that of the splats alone.
    pub mesh_top: Option<Acceleration>,
}

/// A body's row of the table. `parts` are the two words that `body_parts` in `bodies.glsl` returns.
fn table_row(transform: DAffine3, parts: [usize; 2]) -> [[u32; 4]; 4] {
    let row = |row: usize| DMat4::from(transform.inverse()).row(row).as_vec4().to_array().map(f32::to_bits);
    [row(0), row(1), row(2), [parts[0] as u32, parts[1] as u32, 0, 0]]
}

/// Whether a material is clear glass that does not refract. Such glass is no surface at all, so a ray does not start
/// afresh at it.
fn is_air(material: Material) -> bool {
    let Material { finish, ior, colour, painted, texture, .. } = material;
    finish == Finish::Glass && ior == 1.0 && colour == Vec3::ONE && !painted && texture.is_none()
}

impl Bodies {
    pub fn build(gpu: &Gpu, stage: &Stage, splats: &DeviceSplats, meshes: &Meshes) -> Result<Self> {
        let mut table = Vec::new();
        for placed in &stage.placed {
            table.push(table_row(on_device(splats, placed.transform), [placed.rows.start, placed.rows.end]));
        }

        let mut materials = Vec::new();
        let mut instances = Vec::new();
        for (index, (mesh, entry)) in stage.meshes.iter().zip(&stage.world.meshes).enumerate() {
            entry.placement.check()?;
            let mesh = meshes.find(mesh).ok_or_else(|| Error::Invalid("a mesh is not on the device".to_owned()))?;
            if !stage.materials(index).all(is_air) {
                let transform = on_device(splats, entry.placement.transform());
                instances.push(instance(&mesh.structure, transform, table.len() as u32, 0xff));
                table.push(table_row(transform, [mesh.first_triangle as usize, materials.len()]));
                materials.extend(stage.materials(index).map(|material| mesh.packed(material)));
            }
        }

        let count = instances.len() as u32;
        let input = gpu.buffer_with("a world's instances", &instances)?;
        let build = || Acceleration::build(gpu, Geometry::Instances { address: input.address(), count }, false);
        Ok(Self {
            table: gpu.buffer_with("a world's instances", &table)?,
            materials: gpu.buffer_with("the materials", &materials)?,
            meshes: count,
            mesh_top: (count > 0).then(build).transpose()?,
        })
    }
}
