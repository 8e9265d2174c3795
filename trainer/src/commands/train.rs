use super::open_dataset;
use crate::{
    evaluation::{Measures, examine},
    outputs::OutputArgs,
    plan::PlanArgs,
    recipe::Task,
    run::{Setup, interrupted},
    start::first_splats,
    teachers::{AlbumArgs, Photographs, Teacher},
};
use anyhow::Result;
use nexsplat_scenes::cli::{print, short_name};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Train {
    /// A folder from COLMAP, nerfstudio, instant-ngp or Blender, or its transforms.json
    dataset: PathBuf,
    #[command(flatten)]
    album: AlbumArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    plan: PlanArgs,
}

impl Train {
    pub fn run(self) -> Result<()> {
        let dataset = open_dataset(&self.dataset)?;
        let outputs = self.output.prepare(&short_name(&self.dataset), dataset.points_file())?;
        let setup = Setup::new(Task::Train, &self.plan, outputs)?;
        let mut teacher = Photographs::new(&setup.gpu, &dataset, &setup.plan, self.album.budget())?;
        let mut run = setup.begin(&teacher, |plan| first_splats(&teacher.training, dataset.points()?, plan))?;
        run.train(&mut teacher)?;

        // Whoever interrupts does not want to wait for every test view.
        let after = (!interrupted()).then(|| examine(&mut run.learner.renderer, &mut teacher)).transpose()?;
        if self.output.json {
            let mut report = run.summary();
            report.insert("after".to_owned(), serde_json::json!(after));
            print(serde_json::Value::Object(report))?;
        } else if let Some(after) = after {
            print(format_args!("On {} test views:\n{}\n{after}", teacher.exam_views(), Measures::HEADINGS))?;
        }
        Ok(())
    }
}
