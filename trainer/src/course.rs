//! What a run does to its scene: one step, what falls due between steps, and what is left for the end.

use crate::{
    Draw,
    checkpoint::State,
    corrections::{self, Fitted},
    density::device_limit,
    interrupt,
    learner::Learner,
    loss::Scores,
    plan::Plan,
    random,
    reduction::{self, Round},
    samples::Sampler,
    sky,
    softening::softened,
    sowing,
    start::CAMERA_DISTANCE,
    teachers::{Photographs, Shrink, Teacher},
};
use anyhow::Result;
use nexsplat_cli::tell;
use rand::Rng;
use std::time::Instant;

/// An exposure that is not known yet is measured on a frame that is shrunk this much.
const METERING_SHRINK: u32 = 4;
const PRUNINGS_PER_CLEARING: u64 = 3;
/// A scene that starts from points says nothing of a photograph before this many steps, however short its run.
const WARM_UP: u64 = 40;
/// Nor before it has met them all, or this share of the run is over. What is fitted too early stays in the scene.
const LONGEST_WARM_UP: f64 = 0.12;

pub struct Course {
    pub learner: Learner,
    pub plan: Plan,
    pub state: State,
    sampler: Sampler,
    open_air: Option<sky::OpenAir>,
}

impl Course {
    pub fn new(learner: Learner, plan: Plan, state: State) -> Result<Self> {
        Ok(Self { sampler: Sampler::new(learner.renderer.gpu())?, open_air: None, learner, plan, state })
    }

    pub fn spent(&self) -> f64 {
        self.plan.spent(self.state.steps, self.state.seconds)
    }

    fn schedule_step(&self) -> f64 {
        self.plan.schedule_step(self.state.steps, self.state.seconds)
    }

    /// Gives a scene that has not been trained yet its sky, if the photographs show one.
    pub fn put_up_sky(&mut self, teacher: &Photographs) -> Result<()> {
        let (recipe, splats) = (&self.plan.recipe, self.learner.renderer.splats().count());
        // Each splat of the sky should span many pixels.
        let count = recipe.start.sky_splats.min(teacher.coverage().mean_pixels as usize / 8);
        let fits = count > 0 && splats + count <= recipe.density.max_splats;
        let is_new = fits && self.state.steps == 0 && !self.state.has_sky;
        if !is_new && !self.state.has_sky {
            return Ok(());
        }
        let backdrop = sky::Backdrop::of(&teacher.training.images)?;
        if is_new && backdrop.needs_sky(self.plan.background) {
            sky::put_up(&mut self.learner, &teacher.survey(), &backdrop, count, self.plan.model()?)?;
            self.state.has_sky = true;
        }
        self.open_air = backdrop.open_air.filter(|_| self.state.has_sky);
        Ok(())
    }

    /// Removes floaters from the sky if that is due. It stops in time for the rest to close the gaps.
    fn clear_sky(&mut self, at: f64) -> Result<()> {
        let density = &self.plan.recipe.density;
        let round = at as u64 / (PRUNINGS_PER_CLEARING * density.prune_every);
        if let Some(air) = &self.open_air
            && round > self.state.clearings
            && at <= density.prune_until as f64
        {
            self.state.clearings = round;
            sky::clear(&mut self.learner, air)?;
        }
        Ok(())
    }

    /// Does what is due, and learns from the next view.
    pub fn advance(&mut self, teacher: &mut dyn Teacher) -> Result<Scores> {
        let (at, spent) = (self.schedule_step(), self.spent());
        self.adjust_poses(teacher)?;
        self.soften(at)?;
        self.reduce(teacher)?;
        self.clear_sky(at)?;
        self.sow(teacher)?;
        let (density, steps) = (&self.plan.recipe.density, self.state.steps);
        self.state.density.update(&mut self.learner, density, teacher.coverage(), steps, [at, spent])?;
        self.step(teacher)
    }

    /// For when the whole budget is spent.
    pub fn conclude(&mut self) -> Result<()> {
        self.soften(f64::INFINITY)?;
        if std::mem::take(&mut self.state.has_sky) {
            sky::finish(&mut self.learner, self.plan.background)?;
        }
        self.plan.splats.map_or(Ok(()), |count| reduction::merge(&mut self.learner, count))
    }

    /// Tries bundle adjustment, once in a run with `--refine-poses`.
    fn adjust_poses(&mut self, teacher: &mut dyn Teacher) -> Result<()> {
        if !self.plan.refine_poses || self.state.corrections.poses.is_adjusted {
            return Ok(());
        }
        let (count, distance) = (teacher.images().len(), CAMERA_DISTANCE * f64::from(self.learner.extent));
        tell!("refining the poses of {count} photographs");
        let poses = corrections::adjusted(self.learner.renderer.gpu(), teacher, distance)?;
        if !interrupt::requested() {
            let held = poses.held();
            let others = if held < count { "; the others follow the scene, which is less exact" } else { "" };
            tell!("{held} of {count} photographs match their neighbours{others}");
            self.state.corrections.poses = poses;
        }
        Ok(())
    }

    fn soften(&mut self, at: f64) -> Result<()> {
        let (plan, renderer) = (&self.plan, &mut self.learner.renderer);
        if plan.recipe.softening.until > 0 && !plan.learn_transmittance && plan.quality.is_none() {
            let model = softened(plan.model()?, &plan.recipe.softening, at)?;
            renderer.set_settings(renderer.settings().with_transmittance(model))?;
        }
        Ok(())
    }

    /// Does a round of `--splats` if one is due.
    fn reduce(&mut self, teacher: &dyn Teacher) -> Result<()> {
        let (Some(last), merging) = (self.plan.splats, &self.plan.recipe.merging) else { return Ok(()) };
        let round = Round::at(merging, [self.state.density.first_count, last], self.spent());
        if round.number > self.state.rounds {
            if self.state.rounds == 0 {
                let (started, share) = (Instant::now(), merging.until / f64::from(merging.rounds));
                let goes_on = |views| self.plan.spent(views, started.elapsed().as_secs_f64()) < share;
                reduction::survey(&mut self.learner, &teacher.long_survey(), |views| {
                    goes_on(views) && !interrupt::requested()
                })?;
                if interrupt::requested() {
                    return Ok(());
                }
            }
            round.apply(&mut self.learner, &self.plan.recipe.density)?;
            self.state.rounds = round.number;
        }
        Ok(())
    }

    /// Does a round of sowing if one is due. A short run leaves out those that would follow too closely.
    fn sow(&mut self, teacher: &mut dyn Teacher) -> Result<()> {
        let (recipe, number, steps) = (&self.plan.recipe, self.state.sown, self.state.steps);
        let due = self.schedule_step() >= f64::from(number) * recipe.sowing.every as f64;
        if number >= recipe.sowing.rounds || !due || teacher.photograph(steps).is_none() {
            return Ok(());
        }
        let count = self.learner.renderer.splats().count();
        let room = recipe.density.max_splats.min(device_limit(&self.learner)).saturating_sub(count);
        if room > 0 && 2 * steps >= u64::from(number) * teacher.coverage().views.unwrap_or(0) as u64 {
            sowing::Round { number, plan: &self.plan, corrections: &self.state.corrections, room }
                .sow(&mut self.learner, teacher)?;
        }
        self.state.sown += 1;
        Ok(())
    }

    /// Fits the exposure or the pose of the next step's photograph to a small frame, without learning from it.
    fn meter(&mut self, teacher: &mut dyn Teacher, photograph: usize, fitted: Fitted) -> Result<()> {
        let (steps, corrections) = (self.state.steps, &mut self.state.corrections);
        let (camera, background, exposure, mut samples) = self.learner.renderer.gpu().clone().run(|commands| {
            let view =
                corrections.apply(photograph, teacher.training_view(commands, steps, Shrink::by(METERING_SHRINK))?);
            let frame = self.learner.renderer.forward(commands, &view.camera, view.background)?;
            let samples = self.sampler.take(commands, (&frame, &view), fitted.samples(), steps)?;
            anyhow::Ok((view.camera, view.background, view.target.exposure, samples))
        })?;
        corrections.learn(photograph, fitted, samples.values()?, (&camera, background, exposure));
        Ok(())
    }

    fn step(&mut self, teacher: &mut dyn Teacher) -> Result<Scores> {
        let (at, steps, exposures) = (self.schedule_step(), self.state.steps, &self.plan.recipe.exposure);
        let photograph = teacher.photograph(steps);
        let is_rounded = steps >= teacher.coverage().views.unwrap_or(0) as u64 || self.spent() >= LONGEST_WARM_UP;
        let is_warm = exposures.from == 0 || (at >= exposures.from as f64 && steps >= WARM_UP && is_rounded);
        let is_loose =
            self.plan.refine_poses && photograph.is_some_and(|own| !self.state.corrections.poses.is_held(own));
        let fitted = Fitted { exposure: is_warm && exposures.learn, pose: is_warm && is_loose };
        if let Some(photograph) = photograph
            && fitted.exposure
            && !self.state.corrections.exposures.is_known(photograph)
        {
            self.meter(teacher, photograph, fitted)?;
        }

        let (recipe, state, learner) = (&self.plan.recipe, &mut self.state, &mut self.learner);
        let sparse = recipe.resolution.sparse_from.is_some_and(|from| at >= from as f64);
        let pick = sparse.then(|| random(self.plan.seed, Draw::Reuse, steps).random());
        let wanted = photograph.map(|_| fitted.samples()).filter(|&count| count > 0);
        let (step, background, exposure, samples, seen) = learner.renderer.gpu().clone().run(|commands| {
            let view = teacher.training_view(commands, steps, Shrink { factor: recipe.shrink(at), pick })?;
            let view = photograph.map_or(view, |photograph| state.corrections.apply(photograph, view));
            let step = learner.step(commands, &view, recipe, at)?;
            let samples = wanted.map(|count| self.sampler.take(commands, (&step.frame, &view), count, steps));
            let seen = commands.download::<u32>(&learner.gradients.seen, 0, 1)?;
            anyhow::Ok((step, view.background, view.target.exposure, samples.transpose()?, seen))
        })?;
        let (scores, camera) = (step.scores.scores()?, step.frame.camera());
        teacher.note_error(scores.mse);
        state.density.effort.note(camera.pixels(), f64::from(seen.value()?) / learner.renderer.splats().count() as f64);
        if let Some((photograph, mut samples)) = photograph.zip(samples) {
            state.corrections.learn(photograph, fitted, samples.values()?, (camera, background, exposure));
            if fitted.pose {
                state.corrections.poses.anchor(&teacher.survey());
            }
        }
        if let Some(counts) = step.counts {
            let renderer = &mut learner.renderer;
            let (settings, rate) =
                (renderer.settings(), recipe.rates.parameter * recipe.rates.final_factor.powf(recipe.progress(at)));
            let model = state.parameter.step(settings.transmittance, counts.value()?[3].into(), rate.into())?;
            renderer.set_settings(settings.with_transmittance(model))?;
        }
        state.steps += 1;
        Ok(scores)
    }
}
