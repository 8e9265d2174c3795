//! The ranges of a recipe's values.

use super::keys::Recipe;
use anyhow::{Result, ensure};
use nexsplat_scenes::Scene;

impl Recipe {
    pub fn check(&self) -> Result<()> {
        let Self { budget, thresholds, views, loss, rates, density, merging, start, softening, seeding, .. } = self;
        let amounts = |values: &[f32]| values.iter().all(|value| (0.0..=1e3).contains(value));
        let rules = [
            (budget.iterations > 0, "budget.iterations must be positive"),
            (budget.seconds > 0.0 && budget.seconds.is_finite(), "budget.seconds must be positive and finite"),
            (
                (0.0..=1e9).contains(&budget.rays_per_splat.unwrap_or(0.0)),
                "budget.rays_per_splat must be from 0 to 1000000000",
            ),
            (
                thresholds.alpha_min.is_none_or(|alpha| (1e-20..0.99).contains(&alpha)),
                "thresholds.alpha_min must be above 0 and below 0.99",
            ),
            (
                thresholds.min_transmittance.is_none_or(|share| (0.0..1.0).contains(&share)),
                "thresholds.min_transmittance must be at least 0 and below 1",
            ),
            ((0.0..=1.0).contains(&rates.settling), "rates.settling must be from 0 to 1"),
            ((0.0..=1.0).contains(&start.match_opacity), "start.match_opacity must be from 0 to 1"),
            ((1..=100).contains(&views.uses), "views.uses must be from 1 to 100"),
            ((0.0..=1.0).contains(&loss.ssim), "loss.ssim must be from 0 to 1"),
            ((0.0..=1.0).contains(&loss.plain_share), "loss.plain_share must be from 0 to 1"),
            (amounts(&[loss.mse, loss.overdraw_cost]), "loss.mse and the overdraw cost must be from 0 to 1000"),
            (
                amounts(&[
                    rates.centre,
                    rates.centre_by_size,
                    rates.scale,
                    rates.scale_by_size,
                    rates.rotation,
                    rates.opacity,
                    rates.colour,
                    rates.sh,
                    rates.parameter,
                    rates.own_frame.unwrap_or(0.0),
                ]),
                "every rate must be from 0 to 1000",
            ),
            (
                [rates.final_factor, rates.centre_final_factor].iter().all(|f| *f > 0.0 && *f <= 1.0),
                "the final factors must be above 0 and at most 1",
            ),
            (rates.betas.iter().all(|beta| *beta > 0.0 && *beta < 1.0), "rates.betas must be above 0 and below 1"),
            ((1..=Scene::MAX_SPLATS).contains(&density.max_splats), "the cap on splats must be from 1 to 100000000"),
            (
                density.splats_per_pixel > 0.0 && density.splats_per_pixel.is_finite(),
                "density.splats_per_pixel must be positive and finite",
            ),
            (
                density.split_every > 0 && density.prune_every > 0,
                "density.split_every and prune_every must be positive",
            ),
            (
                amounts(&[density.split_threshold, density.min_opacity, density.min_scale, density.min_pixels]),
                "the thresholds in [density] must be from 0 to 1000",
            ),
            (
                (1..=100).contains(&merging.rounds) && merging.moves <= 100,
                "merging.rounds must be from 1, and merging.moves from 0, to 100",
            ),
            (
                0.0 < merging.until && merging.until <= merging.moves_until && merging.moves_until <= 1.0,
                "merging.until must be above 0, and merging.moves_until from there to 1",
            ),
            ((0.0..=0.5).contains(&merging.moved), "merging.moved must be from 0 to 0.5"),
            (
                (0.0..=1e6).contains(&density.per_root_ray.unwrap_or(0.0)),
                "density.per_root_ray must be from 0 to 1000000",
            ),
            ((0.0..=1.0).contains(&softening.from), "softening.from must be from 0 to 1"),
            (softening.hold <= softening.until, "softening.hold must be at most softening.until"),
            (seeding.rounds <= 100, "seeding.rounds must be from 0 to 100"),
            ((0.0..=10.0).contains(&seeding.per_pixel), "seeding.per_pixel must be from 0 to 10"),
            ((0.0..=1.0).contains(&start.max_angle.unwrap_or(0.0)), "start.max_angle must be from 0 to 1"),
            (
                (0.0..=1e6).contains(&start.points_per_pixel.unwrap_or(0.0)),
                "start.points_per_pixel must be from 0 to 1000000",
            ),
            (start.sky_splats <= 100_000, "start.sky_splats must be from 0 to 100000"),
            (start.sh_degree <= 3, "start.sh_degree must be from 0 to 3"),
            (start.random_splats <= Scene::MAX_SPLATS, "start.random_splats must be at most 100000000"),
            (start.opacity > 0.0 && start.opacity < 1.0, "start.opacity must be above 0 and below 1"),
            (start.max_scale > 0.0 && start.max_scale <= 1e3, "start.max_scale must be above 0 and at most 1000"),
            (
                self.levels.is_none_or(|keys| {
                    [keys.cell, keys.small, keys.growth].iter().all(|value| (0.1..=100.0).contains(value))
                        && (0.0..=10.0).contains(&keys.blur)
                }),
                "levels.cell, small and growth must be from 0.1 to 100, and levels.blur from 0 to 10",
            ),
            (
                self.levels.is_none_or(|keys| (64..=keys.group_splats.min(1 << 20)).contains(&keys.block_splats)),
                "levels.block_splats must be from 64 to levels.group_splats, and at most 1048576",
            ),
            (
                self.levels
                    .is_none_or(|keys| (1..=4).contains(&keys.rays) && (0.0..=1e9).contains(&keys.seconds_per_million)),
                "levels.rays must be from 1 to 4, and levels.seconds_per_million from 0 to 1000000000",
            ),
            (self.levels.is_none_or(|keys| amounts(&[keys.splat_cost])), "levels.splat_cost must be from 0 to 1000"),
            (
                rates.usual_error.is_none_or(|error| (1e-6..=1.0).contains(&error)),
                "rates.usual_error must be from 0.000001 to 1",
            ),
        ];
        for (holds, rule) in rules {
            ensure!(holds, "{rule}");
        }
        Ok(())
    }
}
