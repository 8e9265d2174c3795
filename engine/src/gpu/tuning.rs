//! All that differs between kinds of device, in one table.
//!
//! The values for CPU drivers were measured on lavapipe. Those for GPUs follow from their design, and are unmeasured.

use crate::settings::backend::Structure;

/// In rising order of preference.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum DeviceKind {
    Cpu,
    Integrated,
    Discrete,
}

#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// Whether the device runs the shaders' form for CPU drivers.
    pub vectorised: bool,
    /// Whether workgroups should take their work in scattered order, since each thread gets an unbroken range of them.
    pub interleaves: bool,

    /// Whether `Backend::Auto` times the back ends, rather than taking tiles.
    pub times_backends: bool,
    pub structure: Structure,
    /// How many neighbouring splats share a box in `Structure::Boxes`. Lanes that traverse in software wait for each
    /// other at every candidate, so they want fewer and larger ones.
    pub splats_per_box: u32,
    /// Whether the driver's builder needs the proxies in a good order, since it does not sort them.
    pub orders_proxies: bool,
    /// The most primitives in a structure. A build cannot be split, so this keeps it from outlasting a watchdog.
    pub primitives: u64,
    /// The default k in a structure, and on tiles for rays that saturate and for those that do not.
    pub structure_k: u32,
    pub tile_k: [u32; 2],
    /// Replaces `tile_k` where `alpha_min` cuts off the faint tails, which are many of the hits.
    pub tile_k_without_tails: [u32; 2],

    /// Tile sizes. Each entry is a limit on the image's pixels for each splat, and the binary logarithms of a tile's
    /// width and height below that limit. The first entry also gives the size of a cell.
    pub tile_shifts: &'static [(u64, [u32; 2])],
    /// The most entries in the tile lists, and the most tiles along a side of the image. Past either, tiles are made
    /// larger.
    pub tile_entries: u64,
    pub tiles_along: u32,
    /// The entries for each pixel that the tile lists have room for at first.
    pub entries_per_pixel: u64,
    /// The most splats in a scene that is traced in one slab of depth. So few hide too little to repay a second slab.
    pub single_slab: u64,
    /// The splats in the first slab of depth: at least this many, and this many for each pixel.
    pub first_slab: u64,
    pub first_slab_per_pixel: f64,
    /// The factor by which each further slab raises the number of splats taken so far.
    pub slab_growth: f64,

    /// The shares of the memory budget that training gives to the record of hits, to photographs and to the tables of
    /// splats. The rest is for images, lists and the driver's own needs.
    pub record_share: f64,
    pub photo_share: f64,
    pub table_share: f64,
    /// The share of the free memory that a scene with levels of detail takes by default.
    pub level_share: f64,
    /// The splats that arrive on the device between two frames of the viewer.
    pub arriving_splats: usize,
    /// The milliseconds that a submission should take. Then its rays: before their time has been measured, and at most.
    pub submission_ms: f64,
    pub submission_rays: [u64; 2],

    /// Pixels in a view that refinement generates: the least and the most, and for each splat if rays traverse a structure.
    pub training_pixels: [f64; 2],
    pub training_pixels_per_splat_in_a_structure: f64,
    /// The most small scenes that are trained at a time, each from a core of its own. The passes of one such scene are
    /// too short to keep a device busy: a CPU driver's threads wait for each other, and a GPU for the host.
    pub trainers: usize,
    /// Whether those trainers share one device, and size their work by its measured speed. Devices on one card only
    /// take turns, while each device of a CPU driver has threads of its own.
    pub trainers_share_device: bool,
    /// The generated views on which a refinement is measured.
    pub test_views: u64,
    /// The generated views that tell merging how much each splat is seen: of an object, and of anything else.
    pub tallied_views: [u64; 2],
    /// The height of the views on which learnt levels are measured.
    pub level_report_height: u32,
    /// The most cameras at which frames are timed, and the least rounds and seconds for which they are.
    pub timed_views: usize,
    pub timing_rounds: usize,
    pub timing_seconds: f64,
    /// The viewer's milliseconds for a frame while the camera moves, and its samples for each pixel at rest.
    pub viewer_frame_ms: u32,
    pub viewer_samples: u32,
    /// How many cameras a benchmark has, and their size in pixels.
    pub bench_views: u32,
    pub bench_size: [u32; 2],
    /// The frames that a benchmark wants for each row, and the seconds for one frame above which it skips a structure.
    pub bench_frames: usize,
    pub bench_frame_seconds: f64,
}

const DISCRETE: Tuning = Tuning {
    vectorised: false,
    interleaves: false,
    times_backends: true,
    // World-aligned boxes fit turned splats badly, which costs a GPU far more than instancing does.
    structure: Structure::InstancedBoxes,
    splats_per_box: 1,
    orders_proxies: false,
    primitives: 1 << 27,
    // The k-buffer takes registers.
    structure_k: 16,
    tile_k: [16, 16],
    tile_k_without_tails: [16, 16],
    tile_shifts: &[(u64::MAX, [3, 3])],
    tile_entries: 48 << 20,
    tiles_along: nexsplat_shaders::SHARED_BINS,
    entries_per_pixel: 4,
    // A slab is some twenty dispatches, so a GPU gets few and large ones.
    single_slab: 1 << 19,
    first_slab: 1 << 18,
    first_slab_per_pixel: 0.25,
    slab_growth: 4.0,
    record_share: 1.0 / 8.0,
    photo_share: 1.0 / 5.0,
    table_share: 0.55,
    level_share: 0.5,
    arriving_splats: 1 << 18,
    // A watchdog ends a submission after about two seconds.
    submission_ms: 50.0,
    submission_rays: [1 << 17, 1 << 24],
    training_pixels: [512.0 * 512.0, 1024.0 * 1024.0],
    training_pixels_per_splat_in_a_structure: 1.0,
    // Their records of hits may together take half of the memory.
    trainers: 4,
    trainers_share_device: true,
    test_views: 24,
    tallied_views: [200, 2000],
    level_report_height: 360,
    timed_views: 6,
    timing_rounds: 7,
    timing_seconds: 0.5,
    viewer_frame_ms: 14,
    viewer_samples: 16,
    bench_views: 12,
    bench_size: [1920, 1080],
    bench_frames: 60,
    bench_frame_seconds: 2.0,
};

const INTEGRATED: Tuning = Tuning { primitives: 1 << 24, submission_rays: [1 << 15, 1 << 22], ..DISCRETE };

const CPU: Tuning = Tuning {
    vectorised: true,
    interleaves: true,
    times_backends: false,
    structure: Structure::Boxes,
    splats_per_box: 8,
    orders_proxies: true,
    primitives: 1 << 27,
    structure_k: 32,
    tile_k: [24, 48],
    tile_k_without_tails: [16, 24],
    tile_shifts: &[(2, [2, 1]), (16, [2, 2]), (u64::MAX, [3, 3])],
    tile_entries: 48 << 20,
    tiles_along: u32::MAX,
    entries_per_pixel: 16,
    single_slab: 3 << 16,
    first_slab: 1 << 16,
    first_slab_per_pixel: 1.0,
    slab_growth: 2.0,
    record_share: 1.0 / 32.0,
    photo_share: 1.0 / 4.0,
    table_share: 0.6,
    level_share: 0.5,
    arriving_splats: 1 << 17,
    // A CPU driver has no watchdog, and bands that followed the clock would change the order of sums from run to run.
    submission_ms: f64::INFINITY,
    submission_rays: [1 << 28; 2],
    training_pixels: [64.0 * 64.0, 512.0 * 512.0],
    training_pixels_per_splat_in_a_structure: 0.3,
    trainers: 8,
    trainers_share_device: false,
    viewer_frame_ms: 52,
    viewer_samples: 4,
    bench_views: 3,
    bench_size: [96, 72],
    bench_frames: 9,
    bench_frame_seconds: 60.0,
    test_views: DISCRETE.test_views,
    tallied_views: DISCRETE.tallied_views,
    level_report_height: DISCRETE.level_report_height,
    timed_views: DISCRETE.timed_views,
    timing_rounds: DISCRETE.timing_rounds,
    timing_seconds: DISCRETE.timing_seconds,
};

/// A CPU driver whose vectors are too narrow for its own form of the shaders runs the form for GPUs.
const NARROW_CPU: Tuning =
    Tuning { vectorised: false, tile_shifts: DISCRETE.tile_shifts, tiles_along: DISCRETE.tiles_along, ..CPU };

impl Tuning {
    /// `wide` says whether the device could run the shaders' form for CPU drivers.
    pub(crate) fn of(kind: DeviceKind, wide: bool) -> Self {
        match kind {
            DeviceKind::Cpu if wide => CPU,
            DeviceKind::Cpu => NARROW_CPU,
            DeviceKind::Integrated => INTEGRATED,
            DeviceKind::Discrete => DISCRETE,
        }
    }

    /// A step that visits each of `count` pieces of work once.
    ///
    /// On a CPU driver a thread that got the sky would idle. Steps of the golden ratio spread every thread's range over
    /// the whole. A GPU balances itself, and prefers neighbours.
    pub(crate) fn interleaving_step(&self, count: u32) -> u32 {
        let coprime =
            |step: &u32| (2..=*step).all(|factor| !step.is_multiple_of(factor) || !count.is_multiple_of(factor));
        if !self.interleaves || count > 1 << 16 {
            return 1;
        }
        (1..=(0.618 * f64::from(count)) as u32).rev().find(coprime).unwrap_or(1)
    }
}
