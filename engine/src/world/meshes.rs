//! A world's different meshes on the device, one behind the other, each with its bottom-level structure.

use crate::{
    Gpu, Result,
    gpu::{Acceleration, Buffer, Geometry},
};
use nexsplat_scenes::meshes::{Finish, Material, Mesh, Wrap};
use nexsplat_shaders::{self as shaders, WorldArgs};
use std::sync::Arc;

pub(super) struct DeviceMesh {
    pub host: Arc<Mesh>,
    pub structure: Acceleration,
    pub first_triangle: u32,
    /// Where each of the mesh's images starts in `Meshes::texels`.
    first_texels: Vec<u32>,
}

pub(super) struct Meshes {
    pub each: Vec<DeviceMesh>,
    positions: Buffer,
    attributes: Buffer,
    indices: Buffer,
    material_of: Buffer,
    texels: Buffer,
}

impl Meshes {
    pub fn upload(gpu: &Gpu, meshes: Vec<Arc<Mesh>>) -> Result<Self> {
        let table =
            |bytes: fn(&Mesh) -> usize| gpu.buffer("the meshes", meshes.iter().map(|mesh| bytes(mesh) as u64).sum());
        let mut all = Self {
            each: Vec::new(),
            positions: table(|mesh| 12 * mesh.vertices.len())?,
            attributes: table(|mesh| 32 * mesh.vertices.len())?,
            indices: table(|mesh| 12 * mesh.triangles.len())?,
            material_of: table(|mesh| 4 * mesh.triangles.len())?,
            texels: table(|mesh| 4 * mesh.texels())?,
        };
        let mut vertex = 0;
        let mut triangle = 0;
        let mut texel = 0;
        for host in meshes {
            let positions: Vec<_> = host.vertices.iter().map(|vertex| vertex.position).collect();
            let attributes: Vec<_> = host
                .vertices
                .iter()
                .map(|vertex| [vertex.normal.extend(vertex.uv.x), vertex.colour.extend(vertex.uv.y)])
                .collect();
            let order = triangle_order(gpu, &host);
            let indices: Vec<_> = order
                .iter()
                .map(|&index| host.triangles[index as usize].map(|corner| corner + vertex as u32))
                .collect();
            let material_of: Vec<_> = order.iter().map(|&index| host.material_of[index as usize]).collect();
            gpu.write(&all.positions, 12 * vertex, &positions)?;
            gpu.write(&all.attributes, 32 * vertex, &attributes)?;
            gpu.write(&all.indices, 12 * triangle, &indices)?;
            gpu.write(&all.material_of, 4 * triangle, &material_of)?;

            let mut first_texels = Vec::new();
            for image in &host.images {
                gpu.write(&all.texels, 4 * texel, image.as_raw())?;
                first_texels.push(texel as u32);
                texel += image.len() as u64 / 4;
            }

            vertex += positions.len() as u64;
            let geometry = Geometry::Triangles {
                vertices: all.positions.address(),
                vertex_count: vertex as u32,
                indices: all.indices.address() + 12 * triangle,
                count: indices.len() as u32,
            };
            let structure = Acceleration::build(gpu, geometry, false)?;
            all.each.push(DeviceMesh { host, structure, first_triangle: triangle as u32, first_texels });
            triangle += indices.len() as u64;
        }
        Ok(all)
    }

    pub fn find(&self, mesh: &Arc<Mesh>) -> Option<&DeviceMesh> {
        self.each.iter().find(|uploaded| Arc::ptr_eq(&uploaded.host, mesh))
    }

    pub fn arguments(&self) -> WorldArgs {
        WorldArgs {
            positions: self.positions.address(),
            attributes: self.attributes.address(),
            indices: self.indices.address(),
            material_of: self.material_of.address(),
            texels: self.texels.address(),
            ..WorldArgs::default()
        }
    }
}

/// The order that suits the driver's builder.
fn triangle_order(gpu: &Gpu, mesh: &Mesh) -> Vec<u32> {
    if !gpu.tuning().orders_proxies {
        return (0..mesh.triangles.len() as u32).collect();
    }
    let around = |corners: &[u32; 3]| {
        let [a, b, c] = corners.map(|corner| mesh.vertices[corner as usize].position);
        [a.min(b).min(c), a.max(b).max(c)]
    };
    crate::structures::order::halving_order(mesh.triangles.iter().map(around), 1)
}

impl DeviceMesh {
    /// A material of this mesh, as `surfaces.glsl` reads it.
    pub fn packed(&self, Material { finish, colour, painted, texture, ior, thin }: Material) -> [[u32; 4]; 3] {
        let finish = match finish {
            Finish::Diffuse => shaders::DIFFUSE,
            Finish::Mirror => shaders::MIRROR,
            Finish::Glass => shaders::GLASS,
        };
        let image = texture.map_or([0; 4], |texture| {
            let [across, down] = texture.wrap.map(|wrap| match wrap {
                Wrap::Repeat => shaders::WRAP_REPEAT,
                Wrap::Clamp => shaders::WRAP_CLAMP,
                Wrap::Mirror => shaders::WRAP_MIRROR,
            });
            let (width, height) = self.host.images[texture.image].dimensions();
            [self.first_texels[texture.image], width, height, across | down << 2]
        });
        let optics = [ior, thin.into(), painted.into(), texture.map_or(0.0, |texture| texture.cutoff)];
        [colour.extend(finish as f32).to_array().map(f32::to_bits), optics.map(f32::to_bits), image]
    }
}
