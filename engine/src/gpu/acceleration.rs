//! One VK_KHR acceleration structure: building, compacting and refitting it.

use super::{barriers::Work, buffer::Buffer, commands::Commands, context::Gpu, pipelines::STRUCTURE};
use crate::Result;
use ash::vk::{self, BuildAccelerationStructureFlagsKHR as Flags, BuildAccelerationStructureModeKHR as Mode};

/// What a structure is built from, by device address.
#[derive(Clone, Copy)]
pub(crate) enum Geometry {
    Boxes { address: u64, count: u32 },
    Triangles { vertices: u64, vertex_count: u32, indices: u64, count: u32 },
    Instances { address: u64, count: u32 },
}

impl Geometry {
    fn count(self) -> u32 {
        let (Self::Boxes { count, .. } | Self::Triangles { count, .. } | Self::Instances { count, .. }) = self;
        count
    }

    fn level(self) -> vk::AccelerationStructureTypeKHR {
        match self {
            Self::Instances { .. } => vk::AccelerationStructureTypeKHR::TOP_LEVEL,
            _ => vk::AccelerationStructureTypeKHR::BOTTOM_LEVEL,
        }
    }

    /// The geometry is not marked opaque, so that traversal reports every candidate.
    fn describe(self) -> vk::AccelerationStructureGeometryKHR<'static> {
        use vk::AccelerationStructureGeometryDataKHR as Data;
        let at = |device_address| vk::DeviceOrHostAddressConstKHR { device_address };
        let (kind, data) = match self {
            Self::Boxes { address, .. } => {
                let aabbs = vk::AccelerationStructureGeometryAabbsDataKHR::default().data(at(address)).stride(24);
                (vk::GeometryTypeKHR::AABBS, Data { aabbs })
            }
            Self::Triangles { vertices, vertex_count, indices, .. } => {
                let triangles = vk::AccelerationStructureGeometryTrianglesDataKHR::default()
                    .vertex_format(vk::Format::R32G32B32_SFLOAT)
                    .vertex_data(at(vertices))
                    .vertex_stride(12)
                    .max_vertex(vertex_count.saturating_sub(1))
                    .index_type(vk::IndexType::UINT32)
                    .index_data(at(indices));
                (vk::GeometryTypeKHR::TRIANGLES, Data { triangles })
            }
            Self::Instances { address, .. } => {
                let instances = vk::AccelerationStructureGeometryInstancesDataKHR::default().data(at(address));
                (vk::GeometryTypeKHR::INSTANCES, Data { instances })
            }
        };
        vk::AccelerationStructureGeometryKHR::default().geometry_type(kind).geometry(data)
    }

    fn sizes(self, gpu: &Gpu, flags: Flags) -> vk::AccelerationStructureBuildSizesInfoKHR<'static> {
        let geometries = [self.describe()];
        let info = vk::AccelerationStructureBuildGeometryInfoKHR::default()
            .ty(self.level())
            .flags(flags)
            .geometries(&geometries);
        let on = vk::AccelerationStructureBuildTypeKHR::DEVICE;
        let mut sizes = Default::default();
        // SAFETY: the device has the extension, and this call reads no address.
        unsafe {
            gpu.device().structures.get_acceleration_structure_build_sizes(on, &info, &[self.count()], &mut sizes)
        };
        sizes
    }

    /// The bytes that a build takes: the structure's and the scratch memory's.
    pub fn build_bytes(self, gpu: &Gpu, refittable: bool) -> u64 {
        let sizes = self.sizes(gpu, build_flags(refittable));
        sizes.acceleration_structure_size + sizes.build_scratch_size
    }
}

fn build_flags(refittable: bool) -> Flags {
    Flags::PREFER_FAST_TRACE | if refittable { Flags::ALLOW_UPDATE } else { Flags::ALLOW_COMPACTION }
}

pub(crate) struct Acceleration {
    gpu: Gpu,
    raw: vk::AccelerationStructureKHR,
    storage: Buffer,
    /// The scratch memory, which only a refittable structure keeps.
    scratch: Option<Buffer>,
    /// How shaders find a top level. SPIRV-Cross cannot translate one that is given by its address.
    descriptors: vk::DescriptorPool,
    set: Option<vk::DescriptorSet>,
}

/// One structure's part in a command that builds or refits.
struct Build<'a> {
    structure: &'a Acceleration,
    geometry: Geometry,
    /// The address of the scratch memory.
    scratch: u64,
}

impl Acceleration {
    /// Builds a structure that can be refitted, or else a compacted one, and waits for it.
    pub fn build(gpu: &Gpu, geometry: Geometry, refittable: bool) -> Result<Self> {
        let (mut built, scratch) = Self::build_together(gpu, &[geometry], refittable)?;
        if refittable {
            built[0].scratch = Some(scratch);
        } else {
            drop(scratch);
            built = Self::compacted(gpu, built, &[geometry])?;
        }
        Ok(built.remove(0))
    }

    /// Builds compacted structures in one command, which lets a GPU work on all at once, and waits for them.
    pub fn build_all(gpu: &Gpu, geometries: &[Geometry]) -> Result<Vec<Self>> {
        let built = Self::build_together(gpu, geometries, false)?.0;
        Self::compacted(gpu, built, geometries)
    }

    /// Builds the structures in one command, waits, and returns them with their scratch memory.
    fn build_together(gpu: &Gpu, geometries: &[Geometry], refittable: bool) -> Result<(Vec<Self>, Buffer)> {
        let flags = build_flags(refittable);
        let alignment = gpu.adapter().limits.scratch_alignment.max(1);
        let mut built = Vec::new();
        let mut offsets = Vec::new();
        let mut scratch_bytes = 0;
        for &geometry in geometries {
            let sizes = geometry.sizes(gpu, flags);
            built.push(Self::allocate(gpu, geometry, sizes.acceleration_structure_size)?);
            offsets.push(scratch_bytes);
            scratch_bytes += sizes.build_scratch_size.max(sizes.update_scratch_size).next_multiple_of(alignment);
        }
        let scratch = gpu.buffer("a structure's build", scratch_bytes + alignment)?;
        let first = scratch.address().next_multiple_of(alignment);
        let mut builds = Vec::with_capacity(built.len());
        for ((structure, &geometry), offset) in built.iter().zip(geometries).zip(offsets) {
            builds.push(Build { structure, geometry, scratch: first + offset });
        }
        gpu.run(|commands| Self::record(commands, &builds, flags, Mode::BUILD))?;
        Ok((built, scratch))
    }

    /// Follows primitives that have moved, by a refit or by building `anew` in the same place. The structure must be
    /// refittable, and built from the same number of primitives.
    pub fn follow(&self, commands: &mut Commands, geometry: Geometry, anew: bool) -> Result<()> {
        let scratch = self.scratch.as_ref().expect("a refittable structure keeps its scratch memory");
        let scratch = scratch.address().next_multiple_of(self.gpu.adapter().limits.scratch_alignment.max(1));
        let mode = if anew { Mode::BUILD } else { Mode::UPDATE };
        Self::record(commands, &[Build { structure: self, geometry, scratch }], build_flags(true), mode)
    }

    pub fn bytes(&self) -> u64 {
        self.storage.size()
    }

    /// Has the rays of `record` traverse these top levels: that of the splats and, in a world, that of the meshes.
    pub fn traverse(
        tops: &[&Self],
        commands: &mut Commands,
        record: impl FnOnce(&mut Commands) -> Result<()>,
    ) -> Result<()> {
        commands.structures = tops.iter().filter_map(|top| top.set).collect();
        let result = record(commands);
        commands.structures.clear();
        result
    }

    /// The structure's address as instances take it, low word first.
    pub fn address(&self) -> [u32; 2] {
        let info = vk::AccelerationStructureDeviceAddressInfoKHR::default().acceleration_structure(self.raw);
        // SAFETY: the structure is alive.
        let address = unsafe { self.gpu.device().structures.get_acceleration_structure_device_address(&info) };
        [address as u32, (address >> 32) as u32]
    }

    fn allocate(gpu: &Gpu, geometry: Geometry, bytes: u64) -> Result<Self> {
        let storage = gpu.buffer("an acceleration structure", bytes)?;
        let info =
            vk::AccelerationStructureCreateInfoKHR::default().buffer(storage.raw).size(bytes).ty(geometry.level());
        // SAFETY: the buffer is large enough, has the usage, and lives as long as the structure.
        let raw = unsafe { gpu.device().structures.create_acceleration_structure(&info, None) }?;
        let mut structure =
            Self { gpu: gpu.clone(), raw, storage, scratch: None, descriptors: Default::default(), set: None };
        if geometry.level() == vk::AccelerationStructureTypeKHR::TOP_LEVEL {
            structure.make_set()?;
        }
        Ok(structure)
    }

    fn make_set(&mut self) -> Result<()> {
        let device = &self.gpu.device().raw;
        let structures = [self.raw];
        let sizes = [vk::DescriptorPoolSize { ty: STRUCTURE, descriptor_count: 1 }];
        let mut content =
            vk::WriteDescriptorSetAccelerationStructureKHR::default().acceleration_structures(&structures);
        // SAFETY: a device with structures has the layout for one, and `drop` frees the pool with its set.
        unsafe {
            let info = vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes);
            self.descriptors = device.create_descriptor_pool(&info, None)?;
            let info = vk::DescriptorSetAllocateInfo::default().descriptor_pool(self.descriptors);
            let set =
                device.allocate_descriptor_sets(&info.set_layouts(&self.gpu.queue.pipelines.set_layouts[1..2]))?[0];
            let write = vk::WriteDescriptorSet::default().dst_set(set).descriptor_type(STRUCTURE).descriptor_count(1);
            device.update_descriptor_sets(&[write.push_next(&mut content)], &[]);
            self.set = Some(set);
        }
        Ok(())
    }

    fn record(commands: &mut Commands, builds: &[Build], flags: Flags, mode: Mode) -> Result<()> {
        let geometries: Vec<_> = builds.iter().map(|build| [build.geometry.describe()]).collect();
        let infos = builds.iter().zip(&geometries).map(|(&Build { structure, geometry, scratch }, described)| {
            vk::AccelerationStructureBuildGeometryInfoKHR::default()
                .ty(geometry.level())
                .flags(flags)
                .mode(mode)
                .src_acceleration_structure(if mode == Mode::UPDATE { structure.raw } else { Default::default() })
                .dst_acceleration_structure(structure.raw)
                .geometries(described)
                .scratch_data(vk::DeviceOrHostAddressKHR { device_address: scratch })
        });
        let range = |geometry: Geometry| {
            vk::AccelerationStructureBuildRangeInfoKHR::default().primitive_count(geometry.count())
        };
        let ranges: Vec<_> = builds.iter().map(|build| range(build.geometry)).collect();
        let (infos, ranges): (Vec<_>, Vec<_>) = infos.zip(ranges.chunks(1)).unzip();
        // SAFETY: each storage and scratch has the size that the driver gave for its geometry, and none overlap.
        commands.pass("structure").record(Work::Build, |device, raw| unsafe {
            device.structures.cmd_build_acceleration_structures(raw, &infos, &ranges);
        })
    }

    fn compacted_sizes(gpu: &Gpu, structures: &[Self]) -> Result<Vec<u64>> {
        let device = gpu.device();
        let kind = vk::QueryType::ACCELERATION_STRUCTURE_COMPACTED_SIZE_KHR;
        let raws = structures.iter().map(|structure| structure.raw).collect::<Vec<_>>();
        let count = structures.len() as u32;
        let mut sizes = vec![0_u64; structures.len()];
        // SAFETY: they were built to allow compaction, and the pool is freed after its submission has ended.
        unsafe {
            let info = vk::QueryPoolCreateInfo::default().query_type(kind).query_count(count);
            let pool = device.raw.create_query_pool(&info, None)?;
            let asked = gpu.run(|commands| {
                commands.record(Work::Build, |_, raw| {
                    device.raw.cmd_reset_query_pool(raw, pool, 0, count);
                    device.structures.cmd_write_acceleration_structures_properties(raw, &raws, kind, pool, 0);
                })
            });
            let flags = vk::QueryResultFlags::TYPE_64 | vk::QueryResultFlags::WAIT;
            let answered = asked.and_then(|()| Ok(device.raw.get_query_pool_results(pool, 0, &mut sizes, flags)?));
            device.raw.destroy_query_pool(pool, None);
            answered?;
            Ok(sizes)
        }
    }

    fn compacted(gpu: &Gpu, structures: Vec<Self>, geometries: &[Geometry]) -> Result<Vec<Self>> {
        // A copy has to fit beside its original for a moment. If it does not, the original is kept.
        let sizes = Self::compacted_sizes(gpu, &structures)?;
        let copies: Vec<_> =
            geometries.iter().zip(sizes).map(|(&geometry, size)| Self::allocate(gpu, geometry, size).ok()).collect();
        let mode = vk::CopyAccelerationStructureModeKHR::COMPACT;
        gpu.run(|commands| {
            commands.pass("structure").record(Work::Build, |device, raw| {
                for (from, to) in structures.iter().zip(&copies) {
                    let Some(to) = to else { continue };
                    let info = vk::CopyAccelerationStructureInfoKHR::default().src(from.raw).dst(to.raw).mode(mode);
                    // SAFETY: the copy has the size that the driver asked for.
                    unsafe { device.structures.cmd_copy_acceleration_structure(raw, &info) };
                }
            })
        })?;
        Ok(copies.into_iter().zip(structures).map(|(copy, original)| copy.unwrap_or(original)).collect())
    }
}

impl Drop for Acceleration {
    fn drop(&mut self) {
        let device = self.gpu.device().clone();
        let raw = self.raw;
        let descriptors = self.descriptors;
        // SAFETY: by then, all commands that were begun while it lived have ended. A null pool is ignored.
        self.gpu.device().timeline.defer(move || unsafe {
            device.raw.destroy_descriptor_pool(descriptors, None);
            device.structures.destroy_acceleration_structure(raw, None);
        });
    }
}
