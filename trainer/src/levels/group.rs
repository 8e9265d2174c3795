//! Groups: neighbouring blocks at one level, which are trained together. Each gets a share of the time and steps, by how
//! often likely cameras see it.

use super::{folder::is_measured, job::LevelsJob, layout::Layout, store::Store};
use crate::{
    random::{Draw, Random, random},
    views::{Cameras, Observation},
};
use anyhow::Result;
use glam::{DVec2, Vec3};
use nexsplat_engine::{Gpu, Renderer};
use nexsplat_scenes::{Scene, places::framing::box_around};
use rand::{Rng, seq::IndexedRandom};
use serde::{Deserialize, Serialize};

/// One camera looks around for so many splats of the scan.
const SPLATS_PER_CAMERA: usize = 2500;
const CAMERAS: std::ops::RangeInclusive<usize> = 100..=2400;
/// The most splats of the drafts that those cameras look at.
const QUICK_SPLATS: usize = 600_000;
/// The heights in pixels of the pictures that people make. Small ones count for more: they need the levels most, and
/// what they teach serves larger ones from further away. Large ones also stand for close-ups.
const HEIGHTS: [u32; 6] = [360, 360, 360, 360, 720, 1080];
/// The rays along the height of each camera.
const RAY_ROWS: u32 = 18;
/// The share of the cameras that stand anywhere, rather than where people are likely to.
const UNLIKELY_SHARE: f64 = 0.04;
/// About the size factor that measuring gives a group.
const USUAL_FACTOR: f64 = 0.6;
/// The most observations that a group keeps.
const KEPT_OBSERVATIONS: usize = 128;
/// A group's error falls with its time for each splat, by a power of 0.2 to 0.4. At 0.4, the sum of the errors that
/// people see is least if time goes with this power of its observations, and with the rest of its splats.
const OBSERVATIONS_POWER: f64 = 0.7;

#[derive(Serialize, Deserialize)]
pub struct Group {
    /// In the tree of blocks.
    pub node: usize,
    pub level: usize,
    pub splats: usize,
    /// Its share of the time and steps, up to a factor. It is 0 if no camera has seen the group.
    pub weight: f64,
    /// A sample.
    #[serde(rename = "sights")]
    pub observations: Vec<Observation>,
}

impl Group {
    /// Counts an observation in the weight. Each is as likely as any other to be kept.
    fn add(&mut self, observation: Observation, random: &mut Random) {
        self.weight += 1.0;
        let place = random.random_range(0..self.weight as usize);
        if self.observations.len() < KEPT_OBSERVATIONS {
            self.observations.push(observation);
        } else if place < KEPT_OBSERVATIONS {
            self.observations[place] = observation;
        }
    }
}

/// What one of the cameras sees of a renderer's splats.
fn observations(cameras: &Cameras, renderer: &mut Renderer, number: u64) -> Result<Vec<Observation>> {
    let random = &mut random(0, Draw::Cameras, number);
    let height = HEIGHTS.choose(random).copied().unwrap_or(HEIGHTS[0]);
    let shown = if random.random_bool(UNLIKELY_SHARE) {
        cameras.viewpoints.any_view(random, [height; 2])
    } else {
        cameras.at_height(random, height)
    };
    let camera = shown.resized((shown.width * RAY_ROWS).div_ceil(height), RAY_ROWS);
    let frame = renderer.render(&camera, [0.0; 3])?;
    let origin = renderer.scene().splats().origin();
    let observe = |pixel: u32| {
        let place = DVec2::new((pixel % camera.width).into(), (pixel / camera.width).into()) + 0.5;
        let (eye, direction) = camera.ray(place)?;
        // The mean depth of a ray that also reaches the sky lies in the air.
        let surface = Some(frame.surface_depth[pixel as usize]).filter(|depth| depth.is_finite());
        let point = eye + direction * f64::from(surface.unwrap_or(frame.depth[pixel as usize]));
        let [eye, point] = [eye, point].map(|place| (place - origin).as_vec3());
        let is_hit = frame.colour[pixel as usize][3] > 0.1 && Vec3::distance(eye, point).is_normal();
        is_hit.then_some(Observation { eye: eye.into(), point: point.into(), focal: shown.focal.y as f32 })
    };
    Ok((0..camera.pixels() as u32).filter_map(observe).collect())
}

/// The groups that have any splats, with the weightiest first.
pub fn all_groups(
    layout: &Layout,
    drafts: &Store,
    group_splats: usize,
    job: &LevelsJob,
    gpu: &Gpu,
    mut progress: impl FnMut(f64),
) -> Result<Vec<Group>> {
    let Layout { tree, pixel_sizes } = layout;
    let blocks = 0..tree.blocks();
    let mut groups = Vec::new();
    let mut group_of = vec![0; layout.entry(blocks.end, 0)];
    for level in 0..pixel_sizes.len() {
        for node in tree.largest(|node| layout.splats(drafts, node.blocks.clone(), level) <= group_splats) {
            for block in tree.0[node].blocks.clone() {
                group_of[layout.entry(block, level)] = groups.len();
            }
            let splats = layout.splats(drafts, tree.0[node].blocks.clone(), level);
            groups.push(Group { node, level, splats, weight: 0.0, observations: Vec::new() });
        }
    }

    let quick_level = layout.finest_within(drafts, blocks.clone(), QUICK_SPLATS);
    let quick = |block| Ok(drafts.read(layout.entry(block, quick_level))?.with_sh_degree(0)?);
    let parts: Vec<_> = blocks.map(quick).collect::<Result<_>>()?;
    let boxes: Vec<_> = parts.iter().map(|part| box_around(part.splats())).collect();
    let mut renderer = Renderer::new(gpu, &Scene::merged(parts)?, job.original)?;

    let cameras = (job.input.splats / SPLATS_PER_CAMERA).clamp(*CAMERAS.start(), *CAMERAS.end());
    let factor = if is_measured(job.plan) { USUAL_FACTOR } else { 1.0 };
    let mut random = random(0, Draw::Order, 0);
    for camera in 0..cameras {
        progress(camera as f64 / cameras as f64);
        for observation in observations(job.cameras, &mut renderer, camera as u64)? {
            let block = tree.block_at(observation.point.into());
            let Some([low, high]) = boxes[block] else { continue };
            // As the renderer chooses levels.
            let eye = Vec3::from(observation.eye);
            let pixel = f64::from(eye.clamp(low, high).distance(eye) / observation.focal);
            let level = pixel_sizes.iter().rposition(|&size| factor * size <= pixel).unwrap_or(0);
            groups[group_of[layout.entry(block, level)]].add(observation, &mut random);
        }
    }

    groups.retain(|group| group.splats > 0);
    for group in &mut groups {
        group.weight = group.weight.powf(OBSERVATIONS_POWER) * (group.splats as f64).powf(1.0 - OBSERVATIONS_POWER);
    }
    groups.sort_by(|a, b| b.weight.total_cmp(&a.weight));
    Ok(groups)
}
