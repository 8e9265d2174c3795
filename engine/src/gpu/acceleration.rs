//! One VK_KHR acceleration structure: building, compacting and refitting it.

use super::{buffer::Buffer, commands::Commands, context::Gpu, pipelines::STRUCTURE};
use crate::Result;
use ash::vk::{self, BuildAccelerationStructureFlagsKHR as Flags, BuildAccelerationStructureModeKHR as Mode};

/// What a structure is built from, by device address. With `once`, a ray meets no primitive twice.
#[derive(Clone, Copy)]
pub(crate) enum Geometry {
    Boxes { address: u64, count: u32, once: bool },
    Triangles { vertices: u64, vertex_count: u32, indices: u64, count: u32, once: bool },
    Instances { address: u64, count: u32 },
}

impl Geometry {
    pub fn reported_once(mut self) -> Self {
        if let Self::Boxes { once, .. } | Self::Triangles { once, .. } = &mut self {
            *once = true;
        }
        self
    }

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

    /// It is not marked opaque, so that ray queries report every candidate.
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
        let once = matches!(self, Self::Boxes { once: true, .. } | Self::Triangles { once: true, .. });
        let flags = if once { vk::GeometryFlagsKHR::NO_DUPLICATE_ANY_HIT_INVOCATION } else { Default::default() };
        vk::AccelerationStructureGeometryKHR::default().geometry_type(kind).geometry(data).flags(flags)
    }

    fn sizes(self, gpu: &Gpu, flags: Flags) -> vk::AccelerationStructureBuildSizesInfoKHR<'static> {
        let geometries = [self.describe()];
        let info = vk::AccelerationStructureBuildGeometryInfoKHR::default()
            .ty(self.level())
            .flags(flags)
            .geometries(&geometries);
        let (on, mut sizes) = (vk::AccelerationStructureBuildTypeKHR::DEVICE, Default::default());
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
    /// For builds and refits.
    scratch: Buffer,
    /// How shaders find a top level. SPIRV-Cross cannot translate one that is given by its address.
    descriptors: vk::DescriptorPool,
    set: Option<vk::DescriptorSet>,
}

impl Acceleration {
    /// Builds a structure that can be refitted, or else a compacted one, and waits for it.
    pub fn build(gpu: &Gpu, geometry: Geometry, refittable: bool) -> Result<Self> {
        let sizes = geometry.sizes(gpu, build_flags(refittable));
        let mut structure = Self::allocate(gpu, geometry, sizes.acceleration_structure_size)?;
        let scratch = sizes.build_scratch_size.max(sizes.update_scratch_size) + gpu.adapter().limits.scratch_alignment;
        structure.scratch.reserve_exactly(scratch)?;
        gpu.run(|commands| structure.record(commands, geometry, build_flags(refittable), Mode::BUILD))?;
        if refittable { Ok(structure) } else { structure.compacted(geometry) }
    }

    /// Follows primitives that have moved, by a refit or by building `anew` in the same place. The structure must be
    /// refittable, and built from as many of them.
    pub fn follow(&self, commands: &mut Commands, geometry: Geometry, anew: bool) -> Result<()> {
        self.record(commands, geometry, build_flags(true), if anew { Mode::BUILD } else { Mode::UPDATE })
    }

    pub fn bytes(&self) -> u64 {
        self.storage.size()
    }

    /// Has the dispatches of `record` traverse this top level.
    pub fn traverse(&self, commands: &mut Commands, record: impl FnOnce(&mut Commands) -> Result<()>) -> Result<()> {
        commands.structure = self.set;
        let result = record(commands);
        commands.structure = None;
        result
    }

    /// Its address as instances take it, low word first.
    pub fn address(&self) -> [u32; 2] {
        let info = vk::AccelerationStructureDeviceAddressInfoKHR::default().acceleration_structure(self.raw);
        // SAFETY: the structure is alive.
        let address = unsafe { self.gpu.device().structures.get_acceleration_structure_device_address(&info) };
        [address as u32, (address >> 32) as u32]
    }

    fn allocate(gpu: &Gpu, geometry: Geometry, bytes: u64) -> Result<Self> {
        let (storage, scratch) =
            (gpu.buffer("an acceleration structure", bytes)?, gpu.buffer("a structure's build", 0)?);
        let info =
            vk::AccelerationStructureCreateInfoKHR::default().buffer(storage.raw).size(bytes).ty(geometry.level());
        // SAFETY: the buffer is large enough, has the usage, and lives as long as the structure.
        let raw = unsafe { gpu.device().structures.create_acceleration_structure(&info, None) }?;
        let mut this = Self { gpu: gpu.clone(), raw, storage, scratch, descriptors: Default::default(), set: None };
        if geometry.level() == vk::AccelerationStructureTypeKHR::TOP_LEVEL {
            this.make_set()?;
        }
        Ok(this)
    }

    fn make_set(&mut self) -> Result<()> {
        let (device, structures) = (&self.gpu.device().raw, [self.raw]);
        let sizes = [vk::DescriptorPoolSize { ty: STRUCTURE, descriptor_count: 1 }];
        let mut content =
            vk::WriteDescriptorSetAccelerationStructureKHR::default().acceleration_structures(&structures);
        // SAFETY: a device with structures has the layout for one, and `drop` frees the pool with its set.
        unsafe {
            let info = vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes);
            self.descriptors = device.create_descriptor_pool(&info, None)?;
            let info = vk::DescriptorSetAllocateInfo::default().descriptor_pool(self.descriptors);
            let set =
                device.allocate_descriptor_sets(&info.set_layouts(&self.gpu.queue.pipelines.set_layouts[1..]))?[0];
            let write = vk::WriteDescriptorSet::default().dst_set(set).descriptor_type(STRUCTURE).descriptor_count(1);
            device.update_descriptor_sets(&[write.push_next(&mut content)], &[]);
            self.set = Some(set);
        }
        Ok(())
    }

    fn record(&self, commands: &mut Commands, geometry: Geometry, flags: Flags, mode: Mode) -> Result<()> {
        let geometries = [geometry.describe()];
        let device_address =
            self.scratch.address().next_multiple_of(self.gpu.adapter().limits.scratch_alignment.max(1));
        let info = vk::AccelerationStructureBuildGeometryInfoKHR::default()
            .ty(geometry.level())
            .flags(flags)
            .mode(mode)
            .src_acceleration_structure(if mode == Mode::UPDATE {
                self.raw
            } else {
                vk::AccelerationStructureKHR::null()
            })
            .dst_acceleration_structure(self.raw)
            .geometries(&geometries)
            .scratch_data(vk::DeviceOrHostAddressKHR { device_address });
        let ranges = [vk::AccelerationStructureBuildRangeInfoKHR::default().primitive_count(geometry.count())];
        // SAFETY: storage and scratch have the sizes that the driver gave for this geometry.
        commands.pass("structure").record(|device, raw| unsafe {
            device.structures.cmd_build_acceleration_structures(raw, &[info], &[&ranges]);
        })
    }

    fn compacted_size(&self) -> Result<u64> {
        let (device, kind) = (self.gpu.device(), vk::QueryType::ACCELERATION_STRUCTURE_COMPACTED_SIZE_KHR);
        let mut size = [0_u64];
        // SAFETY: the structure was built to allow compaction, and the pool is freed after its submission has ended.
        unsafe {
            let pool = device
                .raw
                .create_query_pool(&vk::QueryPoolCreateInfo::default().query_type(kind).query_count(1), None)?;
            let asked = self.gpu.run(|commands| {
                commands.record(|_, raw| {
                    device.raw.cmd_reset_query_pool(raw, pool, 0, 1);
                    device.structures.cmd_write_acceleration_structures_properties(raw, &[self.raw], kind, pool, 0);
                })
            });
            let flags = vk::QueryResultFlags::TYPE_64 | vk::QueryResultFlags::WAIT;
            let answered = asked.and_then(|()| Ok(device.raw.get_query_pool_results(pool, 0, &mut size, flags)?));
            device.raw.destroy_query_pool(pool, None);
            answered.map(|()| size[0])
        }
    }

    fn compacted(mut self, geometry: Geometry) -> Result<Self> {
        self.scratch = self.gpu.buffer("a structure's build", 0)?;
        let size = self.compacted_size()?;
        // The copy has to fit beside the original for a moment. If it does not, the original serves as well.
        let Ok(compact) = Self::allocate(&self.gpu, geometry, size) else { return Ok(self) };
        let mode = vk::CopyAccelerationStructureModeKHR::COMPACT;
        let info = vk::CopyAccelerationStructureInfoKHR::default().src(self.raw).dst(compact.raw).mode(mode);
        self.gpu.run(|commands| {
            // SAFETY: the copy has the size that the driver asked for.
            commands.pass("structure").record(|device, raw| unsafe {
                device.structures.cmd_copy_acceleration_structure(raw, &info);
            })
        })?;
        Ok(compact)
    }
}

impl Drop for Acceleration {
    fn drop(&mut self) {
        let (device, raw, descriptors) = (self.gpu.device().clone(), self.raw, self.descriptors);
        // SAFETY: by then, all commands that were begun while it lived have ended. A null pool is ignored.
        self.gpu.device().timeline.defer(move || unsafe {
            device.raw.destroy_descriptor_pool(descriptors, None);
            device.structures.destroy_acceleration_structure(raw, None);
        });
    }
}
