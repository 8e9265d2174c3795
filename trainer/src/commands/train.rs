use super::Outcome;
use crate::{
    evaluation::{Measures, evaluate},
    outputs::OutputArgs,
    plan::PlanArgs,
    recipe::Task,
    run::Setup,
    start::first_splats,
    teachers::{PhotoCacheArgs, Photographs, Teacher},
};
use anyhow::Result;
use nexsplat_cli::{open_dataset, short_name};
use nexsplat_scenes::framing::up_of;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Train {
    /// A folder from COLMAP, nerfstudio, instant-ngp or Blender, or its transforms.json
    pub(crate) dataset: PathBuf,
    #[command(flatten)]
    pub(crate) cache: PhotoCacheArgs,
    #[command(flatten)]
    pub(crate) output: OutputArgs,
    #[command(flatten)]
    pub(crate) plan: PlanArgs,
}

impl Train {
    pub(crate) fn execute(&self) -> Result<Outcome> {
        let dataset = open_dataset(&self.dataset)?;
        let outputs = self.output.prepare(&short_name(&self.dataset), dataset.points_file())?;
        let setup = Setup::new(Task::Train, &self.plan, outputs)?;
        let dataset = dataset.for_look(setup.settings.look);
        let mut teacher = Photographs::new(&setup.gpu, &dataset, &setup.plan, self.cache.budget())?;
        let up = up_of(&teacher.training.cameras);
        let mut run = setup.begin(&teacher, up, |plan| first_splats(&teacher.training, dataset.points()?, plan))?;
        run.train(&mut teacher)?;

        // Whoever interrupts does not want to wait for every test view.
        let after = run.outcome().finished.then(|| evaluate(&mut run.learner.renderer, &mut teacher)).transpose()?;
        let text =
            after.map(|after| format!("On {} test views:\n{}\n{after}", teacher.test_views(), Measures::HEADINGS));
        Ok(Outcome { after, text: text.unwrap_or_default(), ..run.outcome() })
    }
}
