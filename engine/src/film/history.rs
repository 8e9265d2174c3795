//! The samples of a moving picture's last frames, and the picture that they make together with a new frame.
//!
//! No picture is ever resampled. Each sample keeps its colour and its point in the scene, and is projected afresh into
//! each new view.

use super::{
    FilmPicture,
    grid::Grid,
    places::Places,
    shot::{Contents, Motion, Shot},
    weights::Weights,
};
use crate::{
    Gpu, Result,
    frames::{
        device_frame::DeviceFrame,
        request::{Background, FrameRequest},
    },
    gpu::{Buffer, Commands},
    rays::arguments,
    splats::{pages::Stamp, rows::DeviceSplats},
};
use glam::{DVec3, Vec3};
use nexsplat_scenes::Camera;
use nexsplat_shaders::{self as shaders, BlendSamplesArgs, CameraArgs, Constants, KeepArgs, ScatterArgs};
use std::{
    collections::{HashSet, VecDeque},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Acquire},
    },
};

const NAME: &str = "a moving picture's samples";
/// The frames that are kept beyond those in use, so that one can be recorded again while the next is in flight.
const SPARE_FRAMES: u64 = 1;
/// The most boxes of changed levels that each sample is tested against. More are joined.
const MOST_BOXES: usize = 16;
/// The share of its size by which such a box is widened, since it holds only the centres of the new level's splats.
const MARGIN: f32 = 0.1;

struct KeptFrame {
    number: u64,
    view: Camera,
    /// The camera that has a pixel for each sample.
    camera: Camera,
    /// The levels of detail that the frame has shown.
    levels: HashSet<Stamp>,
    samples: Buffer,
    /// Whether the commands that were to fill `samples` have come to nothing.
    is_void: Arc<AtomicBool>,
}

pub(super) struct History {
    gpu: Gpu,
    places: Places,
    /// What the frames show. The request has the camera's lens, but not its pose or size.
    key: Option<(Contents, FrameRequest)>,
    /// The oldest comes first.
    frames: VecDeque<KeptFrame>,
    /// The buffer of a frame that has been forgotten.
    unused: Option<Buffer>,
    /// `KeepArgs` and `ScatterArgs` say what these hold.
    fresh: Buffer,
    fronts: Buffer,
    tallies: Buffer,
    changed: Buffer,
}

/// Boxes around the blocks that have come since a frame showed `earlier`, as two quads each, measured from `eye`.
fn changed_boxes(splats: &DeviceSplats, earlier: &HashSet<Stamp>, eye: DVec3) -> Vec<[[f32; 4]; 2]> {
    let runs = splats.pages.iter().flat_map(|pages| &pages.runs);
    let mut boxes: Vec<_> = runs.filter(|(run, _)| !earlier.contains(&run.stamp)).map(|&(_, bounds)| bounds).collect();
    boxes.dedup();
    let shift = (splats.origin() - eye).as_vec3();
    // Blocks that follow each other lie close together.
    let joined = boxes.chunks(boxes.len().div_ceil(MOST_BOXES).max(1)).map(|boxes| {
        let around = boxes.iter().fold([Vec3::MAX, Vec3::MIN], |all, one| [all[0].min(one[0]), all[1].max(one[1])]);
        let margin = MARGIN * (around[1] - around[0]).max_element();
        [around[0] - margin, around[1] + margin].map(|corner| (corner + shift).extend(0.0).into())
    });
    joined.collect()
}

impl History {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        let buffer = || gpu.buffer(NAME, 0);
        Ok(Self {
            gpu: gpu.clone(),
            places: Places::new(gpu),
            key: None,
            frames: VecDeque::new(),
            unused: None,
            fresh: buffer()?,
            fronts: buffer()?,
            tallies: buffer()?,
            changed: gpu.buffer("the changed levels", 32 * MOST_BOXES as u64)?,
        })
    }

    /// Forgets the frames that are of no use to this one.
    pub fn keep_for(&mut self, contents: &Contents, shot: &Shot, motion: Motion) {
        let mut lens = Camera::pinhole(1, 1, 90.0);
        lens.projection = shot.request.camera.projection;
        lens.distortion = shot.request.camera.distortion;
        let key = (contents.but_for_levels(), shot.request.with_camera(lens));
        let is_same = motion.temporal && self.key.as_ref() == Some(&key);
        self.key = Some(key);

        let useful = motion.number.saturating_sub(motion.memory() + SPARE_FRAMES)..motion.number;
        for frame in std::mem::take(&mut self.frames) {
            if is_same && useful.contains(&frame.number) && !frame.is_void.load(Acquire) {
                self.frames.push_back(frame);
            } else {
                self.unused = Some(frame.samples);
            }
        }
    }

    pub fn last_view(&self) -> Option<&Camera> {
        self.frames.back().map(|frame| &frame.view)
    }

    /// Makes a picture of a new frame and the kept ones, and keeps the new one too.
    pub fn develop(
        &mut self,
        commands: &mut Commands,
        frame: &DeviceFrame,
        grid: &Grid,
        motion: Motion,
        picture: FilmPicture,
    ) -> Result<()> {
        let pixels = grid.view.pixels() as u64;
        self.tallies.reserve(16 * pixels)?;
        commands.clear(&self.tallies, 16 * pixels)?;
        let samples = self.take_samples(commands, frame, grid)?;
        let weights = Weights::of(grid, motion);
        self.scatter(commands.pass("kept samples"), frame, grid, motion, &weights)?;

        let blend = BlendSamplesArgs {
            weights: weights.arguments,
            grid: grid.arguments(commands)?,
            fresh: self.fresh.address(),
            tallies: self.tallies.address(),
            picture: picture.quads.address(),
            size: picture.size,
        };
        let stage = if grid.is_centred { shaders::WARY } else { shaders::TRUSTING };
        commands.pass("film");
        let constants = Constants { stage, ..Constants::default() };
        self.places.visit(commands, &shaders::BLEND_SAMPLES, constants, &blend, blend.size)?;
        self.places.visit(commands, &shaders::CENTRE_MEANS, Constants::default(), &blend, blend.size)?;

        let levels = frame.splats.pages.iter().flat_map(|pages| &pages.runs).map(|(run, _)| run.stamp).collect();
        self.frames.push_back(KeptFrame {
            number: motion.number,
            view: grid.view,
            camera: grid.camera,
            levels,
            samples,
            is_void: commands.void_flag(),
        });
        Ok(())
    }

    /// Fills `fresh` and `fronts` from a frame, and returns its samples for keeping.
    fn take_samples(&mut self, commands: &mut Commands, frame: &DeviceFrame, grid: &Grid) -> Result<Buffer> {
        let rays = grid.camera.pixels() as u64;
        let mut samples = self.unused.take().map_or_else(|| self.gpu.buffer(NAME, 0), Ok)?;
        for pairs in [&mut samples, &mut self.fresh] {
            pairs.reserve(8 * rays)?;
        }
        self.fronts.reserve(4 * rays)?;
        let arguments = KeepArgs {
            grid: grid.arguments(commands)?,
            image: frame.image().address(),
            counts: frame.counts().address(),
            surfaces: frame.surface_depths().address(),
            fresh: self.fresh.address(),
            kept: samples.address(),
            fronts: self.fronts.address(),
        };
        let panorama_behind = matches!(frame.request.background, Background::Panorama(_)).into();
        self.places.visit(commands, &shaders::PACK_SAMPLES, Constants::default(), &arguments, arguments.grid.size)?;
        let constants = Constants { panorama_behind, ..Constants::default() };
        self.places.visit(commands, &shaders::KEEP_SAMPLES, constants, &arguments, arguments.grid.size)?;
        Ok(samples)
    }

    /// Adds the kept samples to the tallies of the pixels, and voids those whose level of detail has just changed.
    fn scatter(
        &self,
        commands: &mut Commands,
        frame: &DeviceFrame,
        grid: &Grid,
        motion: Motion,
        weights: &Weights,
    ) -> Result<()> {
        let view = &grid.view;
        let Some(last) = self.frames.back() else { return Ok(()) };
        let changed = changed_boxes(&frame.splats, &last.levels, view.position);
        if !changed.is_empty() {
            commands.upload(&self.changed, 0, &changed)?;
        }
        let seen_from_view = |camera: &Camera| CameraArgs {
            position: (camera.position - view.position).as_vec3().into(),
            ..arguments::camera(camera, &frame.splats, &frame.settings)
        };
        let present = ScatterArgs {
            weights: weights.arguments,
            view: seen_from_view(view),
            grid: grid.arguments(commands)?,
            fronts: self.fronts.address(),
            tallies: self.tallies.address(),
            changed: self.changed.address(),
            changed_count: changed.len() as u32,
            ..ScatterArgs::default()
        };
        let Constants { projection, distorted, .. } = arguments::lens_constants(view, &frame.settings);
        let constants = Constants { projection, distorted, paged: frame.splats.paged(), ..Constants::default() };

        let remembered = self.frames.iter().filter(|kept| motion.number - kept.number <= motion.memory());
        for (index, kept) in remembered.enumerate() {
            let age = (motion.number - kept.number) as f32;
            // After zooming out, samples lie closer together, and each stands for less of a pixel.
            let area = (view.focal / kept.view.focal).element_product().min(1.0);
            let arguments = ScatterArgs {
                camera: seen_from_view(&kept.camera),
                kept: kept.samples.address(),
                weight: weights.lasting.powf(age) * area as f32,
                ..present
            };
            // The frames share only the tallies, to which they add atomically.
            if index > 0 {
                commands.independently();
            }
            self.places.visit(commands, &shaders::SCATTER_SAMPLES, constants, &arguments, arguments.camera.size)?;
        }
        Ok(())
    }
}
