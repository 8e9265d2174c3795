//! Where on a picture a frame's rays go. They always form a grid, so that every back end traces them as a camera's.

use super::shot::Motion;
use crate::{Result, gpu::Commands};
use glam::{DVec2, UVec2};
use nexsplat_scenes::{Camera, cameras::lens::Projection};
use nexsplat_shaders::GridArgs;

/// The pixels by which a picture must move in a frame for its rays to meet new points of the scene by themselves.
const SCATTERING_PIXELS: f64 = 0.7;

pub(super) struct Grid {
    /// The picture's camera, and the one that has a pixel for each ray.
    pub view: Camera,
    pub camera: Camera,
    /// The place of the first ray on the picture, and the pixels between rays.
    first: DVec2,
    pub spacing: DVec2,
    /// Whether a ray passes through the middle of every pixel.
    pub is_centred: bool,
}

/// The digits of `number` in this base, mirrored behind the point.
fn radical_inverse(number: u64, base: u64) -> f64 {
    if number == 0 { 0.0 } else { ((number % base) as f64 + radical_inverse(number / base, base)) / base as f64 }
}

/// Whether the picture moves too little to scatter its samples. The host does not know the depths, so it takes a pixel
/// to be as large as a splat, as it is from where a scan was made.
fn is_nearly_still(before: &Camera, after: &Camera, splat_size: f64) -> bool {
    // The focal length of parallel rays says nothing of a turn, so theirs is taken to be the picture's height.
    let is_parallel = after.projection == Projection::Orthographic;
    let focal = if is_parallel { after.height.into() } else { after.focal.y };
    let turn = before.rotation.z_axis.distance(after.rotation.z_axis);
    let shift = before.position.distance(after.position);
    shift <= splat_size * (SCATTERING_PIXELS - focal * turn)
}

impl Grid {
    /// The rays of a moving picture's frame. `last_view` is the camera of the frame before, if that is remembered.
    pub fn moving(view: &Camera, motion: Motion, last_view: Option<&Camera>, splat_size: f64) -> Self {
        let sides = DVec2::new(view.width.into(), view.height.into());
        let size = (sides * motion.rays.sqrt()).round().clamp(DVec2::ONE, sides);
        let spacing = sides / size;

        // Halton's sequence moves the grid, so that each frame adds something new. But a ray through a pixel's middle
        // is the best single one, so a full grid stays there while the camera does the scattering.
        let is_full = size == sides;
        let is_moved = last_view.is_some_and(|last| !is_full || is_nearly_still(last, view, splat_size));
        let halton = DVec2::from([2, 3].map(|base| radical_inverse(motion.number + 1, base))) - 0.5;
        let jitter = if is_moved { halton } else { DVec2::ZERO };

        let mut camera = view.shown_at_this_size().resized(size.x as u32, size.y as u32).shifted(jitter);
        camera.sample = motion.number as u32;
        Self { view: *view, camera, first: (0.5 + jitter) * spacing - 0.5, spacing, is_centred: is_full && !is_moved }
    }

    pub fn arguments(&self, commands: &mut Commands) -> Result<GridArgs> {
        Ok(GridArgs {
            overflow: commands.overflow_flag()?,
            size: [self.camera.width, self.camera.height],
            first: self.first.as_vec2().into(),
            spacing: self.spacing.as_vec2().into(),
        })
    }
}

/// Gives every pixel one ray, over several frames. Each frame takes one pixel from each square block.
pub(super) struct Interleaving {
    side: u32,
    /// The pixels of a block that are still to come, the next one last.
    left: Vec<UVec2>,
}

impl Interleaving {
    /// Each frame has about `rays` for each pixel.
    pub fn new(rays: f64) -> Self {
        let side = (rays.powf(-0.5).round() as u32).clamp(1, 32);
        let mut left: Vec<_> = (0..side * side).map(|index| UVec2::new(index % side, index / side)).collect();
        // By Roberts's dither, pixels that come in turn lie far apart.
        let dither = |pixel: &UVec2| pixel.as_dvec2().dot(DVec2::new(0.754_877_666, 0.569_840_291)).fract();
        left.sort_by(|a, b| dither(b).total_cmp(&dither(a)));
        Self { side, left }
    }

    pub fn is_complete(&self) -> bool {
        self.left.is_empty()
    }

    /// The next frame's rays: some of those of `camera`, which takes one sample of `view`.
    pub fn next_grid(&mut self, view: &Camera, mut camera: Camera) -> Grid {
        let first = self.left.pop().unwrap_or_default().as_dvec2();
        let spacing = DVec2::splat(self.side.into());
        if self.side > 1 {
            camera = camera.shown_at_this_size().shifted(first + 0.5 - 0.5 * spacing).downscaled(self.side);
            camera.width = view.width.div_ceil(self.side);
            camera.height = view.height.div_ceil(self.side);
            // As the rows of one tall picture, the frames do not share their random bounces.
            camera.first_row = self.left.len() as u32 * camera.height;
        }
        Grid { view: *view, camera, first, spacing, is_centred: false }
    }
}
