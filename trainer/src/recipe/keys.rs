//! The keys of a recipe. A key that may be unset takes `false` for that.

use serde::{Deserialize, Deserializer, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Recipe {
    pub version: i64,
    pub budget: Budget,
    #[serde(default, skip_serializing_if = "is_default")]
    pub thresholds: Thresholds,
    #[serde(default, skip_serializing_if = "is_default")]
    pub views: Views,
    pub loss: LossKeys,
    pub rates: Rates,
    pub resolution: Resolution,
    pub density: DensityKeys,
    #[serde(default, skip_serializing_if = "is_default")]
    pub merging: MergingKeys,
    pub start: Start,
    #[serde(default, skip_serializing_if = "is_default")]
    pub softening: SofteningKeys,
    #[serde(default, skip_serializing_if = "is_default")]
    pub exposure: ExposureKeys,
    #[serde(default, skip_serializing_if = "is_default")]
    pub poses: PoseKeys,
    #[serde(default, alias = "sowing", skip_serializing_if = "is_default")]
    pub seeding: SeedingKeys,
    #[serde(default, skip_serializing_if = "is_default")]
    pub levels: Option<LevelKeys>,
}

/// How `--lod` drafts and trains its levels. Lengths are in pixels of the size that a level is made for.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LevelKeys {
    /// Splats whose longest deviation is below `small` are merged within cubes of side `cell`.
    pub cell: f32,
    pub small: f32,
    /// The deviation that is added to every splat's.
    pub blur: f32,
    /// The largest factor by which a merged splat's variance grows to keep a surface closed.
    pub growth: f32,
    /// The most splats in a block at its finest level.
    pub block_splats: usize,
    /// The most splats in a group of blocks that is trained together.
    pub group_splats: usize,
    /// The rays along each side of a pixel of the original's pictures.
    pub rays: u32,
    /// Splats are merged in training where that adds less than this to the sum of a view's squared errors. This
    /// and `loss.overdraw_cost` are given for 34 dB, and follow `--quality`.
    pub splat_cost: f32,
    /// The default time for each million splats of the scan.
    pub seconds_per_million: f64,
}

impl Recipe {
    /// How far along the schedule this step is, from 0 to 1.
    pub fn progress(&self, at: f64) -> f32 {
        (at / self.budget.iterations as f64).min(1.0) as f32
    }

    /// The factor by which images are shrunk at this step of the schedule.
    pub fn shrink(&self, at: f64) -> u32 {
        let stages = [(self.resolution.quarter_until, 4), (self.resolution.half_until, 2)];
        stages.into_iter().find(|&(until, _)| at < until as f64).map_or(1, |(_, factor)| factor)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Budget {
    /// The limit on steps, and also the length of the scale on which every schedule counts its steps.
    pub iterations: u64,
    /// The limit on time. The run ends at the first of the two limits.
    pub seconds: f64,
    /// Whether the schedule stretches over the budget. If not, neither `--seconds` nor `--iterations` lifts the other
    /// limit.
    pub stretch: bool,
    /// If this is set, the default number of steps grows with the scene, so that each splat gets this many rays.
    #[serde(default, deserialize_with = "or_false", skip_serializing_if = "is_default")]
    pub rays_per_splat: Option<f64>,
}

/// The thresholds of a scene that is trained for a saturating model. `None` keeps the renderer's default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Thresholds {
    pub alpha_min: Option<f32>,
    pub min_transmittance: Option<f32>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Views {
    /// The steps that learn from each picture of the original, on average.
    pub uses: u64,
    /// Whether each channel of a random background is 0 or 1, which shows the most of an error in alpha.
    pub vivid_backgrounds: bool,
}

impl Default for Views {
    fn default() -> Self {
        Self { uses: 1, vivid_backgrounds: false }
    }
}

/// How `--splats` reaches its count. Times are shares of the budget.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct MergingKeys {
    /// The count falls by even factors in this many rounds, which end at the time `until`.
    pub rounds: u32,
    pub until: f64,
    /// In each of this many further rounds, which end at the time `moves_until`, the share `moved` of the splats moves
    /// to where the error is.
    pub moves: u32,
    pub moves_until: f64,
    pub moved: f64,
}

impl Default for MergingKeys {
    fn default() -> Self {
        Self { rounds: 3, until: 0.15, moves: 2, moves_until: 0.45, moved: 0.02 }
    }
}

/// Training starts under the blended model with γ = `from`, and reaches the chosen one at step `until`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SofteningKeys {
    pub from: f64,
    pub hold: u64,
    pub until: u64,
}

/// Whether each photograph has an exposure of its own, and from which step.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ExposureKeys {
    pub learn: bool,
    /// If this is set, it also waits for 40 real steps, and until every photograph has come or 12% of the run is over.
    #[serde(alias = "from", deserialize_with = "or_false", skip_serializing_if = "is_default")]
    pub warm_up: Option<u64>,
}

/// From which step the poses that bundle adjustment has not found follow the scene.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PoseKeys {
    #[serde(deserialize_with = "or_false", skip_serializing_if = "is_default")]
    pub warm_up: Option<u64>,
}

/// New splats where photographs show a surface that the scene lacks. The first round is at step 0.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SeedingKeys {
    /// Splats are seeded in this many rounds, which are `every` steps apart.
    pub rounds: u32,
    pub every: u64,
    /// Each round tries this many times as many places as a small image has pixels.
    pub per_pixel: f64,
}

/// A number, or `false` for none, since TOML has no other way to take a default's key back.
fn or_false<'de, D: Deserializer<'de>, T: Deserialize<'de>>(deserializer: D) -> Result<Option<T>, D::Error> {
    match toml::Value::deserialize(deserializer)? {
        toml::Value::Boolean(false) => Ok(None),
        value => value.try_into().map(Some).map_err(serde::de::Error::custom),
    }
}

/// Keys that earlier versions lack are left out of checkpoints and results while they have no effect.
pub(super) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LossKeys {
    /// The loss is (1 − `ssim`) · L1 + `ssim` · (1 − SSIM) + `mse` · MSE. Values above white match white.
    pub ssim: f32,
    pub mse: f32,
    /// Added to the loss for each unit of overdraw. `--overdraw-cost` sets it too.
    pub overdraw_cost: f32,
    /// Whether transparent photographs get a random background at each step. Photographs of a room always do.
    pub random_background: bool,
    /// Without photographs, the share of steps over `--background` rather than a random colour. 0 favours none.
    #[serde(default)]
    pub plain_share: f32,
}

/// The loss is `(1 - ssim) * L1 + ssim * (1 - SSIM) + mse * MSE`.
#[derive(Clone, Copy, Default)]
pub struct Weights {
    pub ssim: f32,
    pub mse: f32,
}

impl LossKeys {
    pub fn weights(&self) -> Weights {
        Weights { ssim: self.ssim, mse: self.mse }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rates {
    /// Adam's rate for centres, in units of the scene's size. `scale` is the same for scales.
    pub centre: f32,
    /// Added to `centre`, in units of the splat's own size. `scale_by_size` is the same for scales.
    pub centre_by_size: f32,
    pub scale: f32,
    pub scale_by_size: f32,
    /// This and the next three are rates of plain parameters. A step that would cross a bound goes halfway to it.
    pub rotation: f32,
    pub opacity: f32,
    pub colour: f32,
    pub sh: f32,
    /// The rate of the model's parameter under `--learn-transmittance`.
    pub parameter: f32,
    /// The rates fall exponentially to this share, and that of centres to `centre_final_factor`.
    pub final_factor: f32,
    pub centre_final_factor: f32,
    /// Adam's decays.
    pub betas: [f32; 2],
    /// Whether Adam skips the splats that the view did not blend.
    pub seen_only: bool,
    /// If this is set, centre and rotation step along the splat's own axes, and each rate falls with this power of how
    /// thin the side is that it would shift or tilt.
    #[serde(default, deserialize_with = "or_false", skip_serializing_if = "is_default")]
    pub own_frame: Option<f32>,
    /// A splat's rates are also divided by √(1 + `settling` · n), where n counts its own updates.
    #[serde(default, skip_serializing_if = "is_default")]
    pub settling: f32,
    /// If this is set, a splat's rates are multiplied by the square root of its error over this one.
    #[serde(default, skip_serializing_if = "is_default")]
    pub usual_error: Option<f32>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Resolution {
    /// Images are shrunk to a quarter until this step, and then to a half until `half_until`.
    pub quarter_until: u64,
    pub half_until: u64,
    /// From this step, a shrunk image is a sparse sample of the full one's pixels rather than their average.
    #[serde(default, skip_serializing_if = "is_default")]
    pub sparse_from: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Splitting {
    /// Split wherever the gradient of the centre exceeds a threshold.
    Threshold,
    /// Split where the gradient is largest, and as many splats as keep their count on a rising curve.
    Budget,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DensityKeys {
    pub strategy: Splitting,
    /// The most splats. `--max-splats` sets it too.
    pub max_splats: usize,
    /// Under `budget`, the count of splats rises to this many times an image's pixels.
    pub splats_per_pixel: f64,
    /// If this is set, `splats_per_pixel` counts the splats that one view sees, and the whole scene has at most this
    /// many times the square root of the run's rays.
    #[serde(default, deserialize_with = "or_false", skip_serializing_if = "is_default")]
    pub per_root_ray: Option<f64>,
    /// Splats are split along their longest axis every so many steps, until `split_until`.
    pub split_every: u64,
    pub split_until: u64,
    /// Under `threshold`, the summed gradient of a centre above which its splat is split.
    pub split_threshold: f32,
    /// Splats are pruned every so many steps, until `prune_until`.
    pub prune_every: u64,
    pub prune_until: u64,
    /// Pruning drops splats that are fainter than this, or smaller than `min_scale`.
    pub min_opacity: f32,
    pub min_scale: f32,
    /// It also drops those that fill fewer pixels over all views, which frees splats that saturation has hidden.
    pub min_pixels: f32,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Start {
    pub sh_degree: usize,
    /// The step from which the higher bands of SH are learnt.
    pub sh_from: u64,
    /// How many random splats to start with.
    pub random_splats: usize,
    /// Whether the photographs guide those, which is then done only without a point cloud. If not, they fill a cube.
    pub guided: bool,
    /// The first splats' opacity.
    pub opacity: f32,
    /// The most of their scale, which is otherwise the distance to their nearest neighbour.
    pub max_scale: f32,
    /// Refinement first scales all opacities by this power of the factor at which the new model stops half of the light
    /// where the old one did.
    #[serde(default, skip_serializing_if = "is_default")]
    pub match_opacity: f32,
    /// If this is set, it replaces `max_scale`: the largest size of a first splat, in radians as the nearest camera
    /// sees it.
    #[serde(default, deserialize_with = "or_false", skip_serializing_if = "is_default")]
    pub max_angle: Option<f32>,
    /// If this is set, the point cloud is thinned to this many times an image's pixels.
    #[serde(default, deserialize_with = "or_false", skip_serializing_if = "is_default")]
    pub points_per_pixel: Option<f64>,
    /// The splats of the whole sky's shell. 0 gives no sky.
    #[serde(default, skip_serializing_if = "is_default")]
    pub sky_splats: usize,
}
