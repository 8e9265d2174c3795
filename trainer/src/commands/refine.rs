use super::Outcome;
use crate::{
    evaluation::{Measures, evaluate},
    outputs::OutputArgs,
    plan::PlanArgs,
    recipe::Task,
    run::Setup,
    teachers::{Original, PhotoCacheArgs, Photographs, Teacher},
};
use anyhow::Result;
use nexsplat_cli::{SceneArgs, choose_backend, open_dataset, tell};
use nexsplat_engine::{Renderer, Settings};
use nexsplat_scenes::{Transmittance, framing::Bounds};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Refine {
    #[command(flatten)]
    pub(crate) scene: SceneArgs,
    /// The scene's photographs [default: none; the scene learns from its own pictures]
    #[arg(long, value_name = "DATASET")]
    pub(crate) data: Option<PathBuf>,
    /// Without photographs, keep near these cameras: a cameras.json or a dataset [default: generated ones]
    #[arg(long, value_name = "PATH", conflicts_with = "data")]
    pub(crate) cameras: Option<PathBuf>,
    /// The model that the scene was made for, such as linear or quadratic:0.5 [default: the file's, else exponential]
    #[arg(long, value_name = "MODEL")]
    pub(crate) from_transmittance: Option<Transmittance>,
    #[command(flatten)]
    pub(crate) cache: PhotoCacheArgs,
    #[command(flatten)]
    pub(crate) output: OutputArgs,
    #[command(flatten)]
    pub(crate) plan: PlanArgs,
}

impl Refine {
    pub(crate) fn execute(&self) -> Result<Outcome> {
        let outputs = self.output.prepare(&format!("{}-refined", self.scene.name()), self.scene.scene.as_deref())?;
        let mut setup = Setup::new(Task::Refine, &self.plan, outputs)?;
        let scene = self.scene.load()?;
        let from = self.from_transmittance.or(scene.transmittance()).unwrap_or(Transmittance::EXPONENTIAL);
        let (gpu, settings, to) = (&setup.gpu.clone(), setup.settings, setup.settings.transmittance);
        // The original is seen as it was made, wherever the new scene's rays are to end.
        let mut old_settings = Settings::default().with_transmittance(from);
        (old_settings.backend, old_settings.structure, old_settings.k) =
            (settings.backend, settings.structure, self.plan.render.k);
        let mut renderer = Renderer::new(gpu, &scene, settings)?;
        let mut teacher: Box<dyn Teacher> = match &self.data {
            Some(path) => Box::new(Photographs::new(gpu, &open_dataset(path)?, &setup.plan, self.cache.budget())?),
            None => {
                let cameras = self
                    .scene
                    .views(self.cameras.as_deref())?
                    .map(|views| views.iter().map(|view| view.camera).collect());
                Box::new(Original::new(renderer.twin(old_settings)?, &scene, cameras, &setup.plan)?)
            }
        };

        // The original and the result are timed on the back end that trains faster.
        let mut trained = renderer.twin(settings)?;
        trained.splats_moved()?;
        choose_backend(&mut trained, &teacher.survey())?;
        let settings = trained.settings();
        (setup.settings, old_settings.backend) = (settings, settings.backend);
        drop(trained);

        tell!("measuring the scene as it is");
        renderer.set_settings(old_settings)?;
        let original = evaluate(&mut renderer, teacher.as_mut())?;
        renderer.set_settings(settings)?;
        let before = evaluate(&mut renderer, teacher.as_mut())?;
        drop(renderer);

        let extent = Bounds::of_scene(&scene).radius;
        let mut run = setup.begin(teacher.as_ref(), scene.up(), |_| Ok((scene, extent)))?;
        run.train(teacher.as_mut())?;
        let after = evaluate(&mut run.learner.renderer, teacher.as_mut())?;

        let against = if self.data.is_some() { "test photographs" } else { "unseen views of the original" };
        let mut text = format!("Against {} {against}:\n{:28}{}\n", teacher.test_views(), "", Measures::HEADINGS);
        let last = run.learner.renderer.settings().transmittance;
        for (stage, model, measures) in [("original", from, original), ("before", to, before), ("after", last, after)] {
            text += &format!("{stage:10}{model:18.17}{measures}\n");
        }
        let (overdraw, speed) = (original.overdraw / after.overdraw.max(1e-9), original.frame_ms / after.frame_ms);
        text += &format!("{overdraw:.2}x less overdraw and {speed:.2}x the frame rate of the original");
        Ok(Outcome { original: Some(original), before: Some(before), after: Some(after), text, ..run.outcome() })
    }
}
