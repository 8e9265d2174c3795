//! `trainer compare`: the paper's experiment. Every scene is trained or refined under every model, with equal budgets.

mod report;
mod results;
mod strips;

use super::{
    checkpoint::Checkpoint,
    inputs::InputArgs,
    outputs::{OutputArgs, checkpoint_of},
    refine_options::Refine,
    summary::Summary,
    train::Train,
};
use crate::{
    recipe::{Plan, PlanArgs},
    views::PhotoCacheArgs,
};
use anyhow::{Context, Result, ensure};
use nexsplat_cli::{SceneArgs, print, short_name, tell};
use nexsplat_engine::Settings;
use nexsplat_scenes::{Scene, Transmittance, cameras::views::output_stems, datasets::Dataset, files};
use results::{Case, Finished, Row};
use std::{
    path::{Path, PathBuf},
    str::FromStr,
};

const RESULT_VERSION: u32 = 1;
/// The budget of each run, if none is given.
const DEFAULT_SECONDS: f64 = 600.0;

#[derive(clap::Args)]
pub struct Compare {
    /// Datasets to reconstruct
    #[arg(required_unless_present = "refine")]
    datasets: Vec<PathBuf>,
    /// A scene to refine, and its photographs; give it once for each scene
    #[arg(long, num_args = 2, value_names = ["SCENE", "DATASET"])]
    refine: Vec<PathBuf>,
    /// Models such as linear or blended:0.3; exponential@0.01 ends its rays at that transmittance
    #[arg(
        long,
        value_name = "MODEL,...",
        value_delimiter = ',',
        default_value = "superlinear,linear,sublinear,exponential"
    )]
    models: Vec<Variant>,
    /// The folder for runs, tables, plots and pictures; what it already holds is not run again
    #[arg(long, value_name = "DIR", default_value = "comparison")]
    out: PathBuf,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    cache: PhotoCacheArgs,
    #[command(flatten)]
    plan: PlanArgs,
}

/// A model to compare, with a `min_transmittance` of its own if one is given after `@`.
#[derive(Clone)]
struct Variant {
    name: String,
    model: Transmittance,
    min_transmittance: Option<f32>,
}

impl FromStr for Variant {
    type Err = anyhow::Error;

    fn from_str(name: &str) -> Result<Self> {
        let (model, end) = match name.split_once('@') {
            Some((model, end)) => (model, Some(end)),
            None => (name, None),
        };
        Ok(Self {
            name: name.trim().to_owned(),
            model: model.parse()?,
            min_transmittance: end.map(str::parse).transpose()?,
        })
    }
}

/// The command `trainer refine SCENE --data DATA`, with these further options.
fn refinement(scene: &Path, data: PathBuf, cache: PhotoCacheArgs, output: OutputArgs, plan: PlanArgs) -> Refine {
    let input = InputArgs {
        scene: SceneArgs { scene: Some(scene.to_owned()), file: Default::default() },
        kind: Default::default(),
        data: Some(data),
        cameras: None,
        from_transmittance: None,
        from_look: None,
    };
    Refine {
        input,
        up: None,
        quality: None,
        splats: None,
        for_web: false,
        lod: false,
        page: Default::default(),
        part: None,
        cache,
        output,
        plan,
    }
}

impl Compare {
    pub fn run(mut self) -> Result<()> {
        ensure!(!self.plan.render.model.is_given(), "compare takes its models from --models");
        ensure!(self.plan.sky.is_none() || !self.datasets.is_empty(), "--sky is for reconstructions, not for --refine");
        self.plan.recipe_version = self.recipe_version()?;
        let cases = self.cases();

        // A mistake in the last scene should not show only after hours.
        for case in &cases {
            Dataset::open(case.dataset)?;
            if let Some(scene) = case.scene {
                Scene::load(scene)?;
            }
            for variant in &self.models {
                Plan::new(case.task().into(), &self.options(variant), None)?;
            }
        }

        let mut rows = Vec::new();
        for case in &cases {
            let folder = self.out.join(&case.name);
            files::create_folder(&folder)?;
            let scenes = self.scenes(case);
            let mut runs = Vec::new();
            for (variant, scene) in self.models.iter().zip(&scenes) {
                let run = self.result(case, variant, scene)?;
                runs.push(
                    run.context("the comparison was interrupted\n  to go on with it, run the same command again")?,
                );
            }
            strips::save(case.dataset, &scenes, &runs, &self.plan.render, &folder.join("strip.png"))?;
            rows.push(Row { case, runs });
        }

        let names: Vec<_> = self.models.iter().map(|variant| variant.name.as_str()).collect();
        let tables = report::save(&self.out, &names, &rows)?;
        Ok(print(if self.json { report::json(&names, &rows).to_string() } else { tables })?)
    }

    fn cases(&self) -> Vec<Case<'_>> {
        let reconstructions = self.datasets.iter().map(|dataset| (dataset, None));
        let all: Vec<_> = reconstructions
            .chain(self.refine.chunks_exact(2).map(|pair| (&pair[1], Some(pair[0].as_path()))))
            .collect();
        let names: Vec<_> = all
            .iter()
            .map(|(dataset, scene)| short_name(dataset) + if scene.is_some() { "-refined" } else { "" })
            .collect();
        let names = output_stems(names.iter().map(String::as_str));
        all.into_iter()
            .zip(names)
            .map(|((dataset, scene), name)| Case { name: name.display().to_string(), dataset, scene })
            .collect()
    }

    /// The file of each model's result.
    fn scenes(&self, case: &Case) -> Vec<PathBuf> {
        let stems = output_stems(self.models.iter().map(|variant| variant.name.as_str()));
        stems.iter().map(|stem| self.out.join(&case.name).join(stem).with_added_extension("ply")).collect()
    }

    /// The recipe version of the runs that have begun, so that an upgrade in between does not tune the others
    /// differently.
    fn recipe_version(&self) -> Result<Option<i64>> {
        for scene in self.cases().iter().flat_map(|case| self.scenes(case)) {
            if let Some(done) = Finished::beside(&scene)? {
                return Ok(Some(done.plan.recipe.version));
            }
            if checkpoint_of(&scene).exists() {
                return Ok(Some(Checkpoint::open(&checkpoint_of(&scene))?.header.plan.recipe.version));
            }
        }
        Ok(None)
    }

    fn options(&self, variant: &Variant) -> PlanArgs {
        let mut options = self.plan.clone();
        options.render.model.transmittance = Some(variant.model);
        // Every model gets the same thresholds, not those that its recipe would choose.
        let rays = &mut options.render.rays;
        let usual = Settings::default();
        rays.alpha_min.get_or_insert(usual.alpha_min);
        rays.min_transmittance = variant.min_transmittance.or(rays.min_transmittance).or(Some(usual.min_transmittance));
        if options.iterations.is_none() && options.recipe.is_none() {
            options.seconds.get_or_insert(DEFAULT_SECONDS);
        }
        options
    }

    /// Reads a run's result, or else runs it, from its checkpoint if it has one. `None` if it is interrupted.
    fn result(&self, case: &Case, variant: &Variant, scene: &Path) -> Result<Option<Finished>> {
        let file = scene.with_extension("json");
        let options = self.options(variant);
        let plan = Plan::new(case.task().into(), &options, None)?;
        let inputs = case.inputs()?;
        if let Some(done) = Finished::beside(scene)? {
            let same = done.version == RESULT_VERSION
                && done.inputs == inputs
                && serde_json::to_value(&done.plan)? == serde_json::to_value(&plan)?;
            ensure!(
                same,
                "{} is of a run with other options or inputs\n  give the same ones, or another --out",
                file.display()
            );
            return Ok(Some(done));
        }

        tell!("{}, {}", case.name, variant.name);
        let cache = self.cache.clone();
        let output = OutputArgs::resuming(scene);
        let data = case.dataset.to_owned();
        let summary = match case.scene {
            None => Train { dataset: data, cache, output, plan: options }.execute()?,
            Some(input) => refinement(input, data, cache, output, options).execute()?,
        };

        let Summary { finished: true, after: Some(measures), splats, steps, history, .. } = summary else {
            return Ok(None);
        };
        let done = Finished { version: RESULT_VERSION, inputs, plan, splats, steps, measures, history };
        files::write_atomically(&file, |file| Ok(serde_json::to_writer(file, &done)?))?;
        Ok(Some(done))
    }
}
