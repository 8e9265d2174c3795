//! The options of `trainer refine`, and the defaults that both kinds of refinement take from them.

use super::{inputs::InputArgs, outputs::OutputArgs};
use crate::{
    recipe::{PlanArgs, Quality, SplatCount},
    views::PhotoCacheArgs,
};
use anyhow::{Result, ensure};
use glam::DVec3;
use nexsplat_cli::{PageArgs, Part};
use nexsplat_engine::{Backend, Settings};
use nexsplat_scenes::{Look, Scene, Transmittance, cameras::views::View, splats::axes::parse_up};

/// The default quality of a plain refinement, and that of levels at rest.
const QUALITY: f64 = 37.0;
const LEVELS_QUALITY: f64 = 34.0;

#[derive(clap::Args)]
pub struct Refine {
    #[command(flatten)]
    pub input: InputArgs,
    /// The axis that is up, which the output records: x, y, z, -x, -y or -z [default: the scene's own, else what its splats show]
    #[arg(long, value_name = "AXIS", allow_hyphen_values = true, value_parser = parse_up)]
    pub up: Option<DVec3>,
    /// Choose the model and thresholds that are not given, for the fastest scene within this PSNR of the original; with --lod, at rest [default: 37, and 34 with --lod; none with a model, --splats, --data or --for-web]
    #[arg(long, value_name = "DB", conflicts_with = "learn_transmittance", allow_negative_numbers = true)]
    pub quality: Option<f64>,
    /// Leave at most this many splats, or this share of them, such as 25%
    #[arg(long, value_name = "N|P%")]
    pub splats: Option<SplatCount>,
    /// Make a small ordinary scene for other viewers: short for --splats 25% --transmittance exponential --look raster --from-look raster. With --lod: streamed levels and a web page
    #[arg(long, conflicts_with_all = ["transmittance", "c", "gamma", "v", "learn_transmittance"])]
    pub for_web: bool,
    /// Learn levels of detail, a few blocks at a time, and write a streamed SOG into the folder --out; for a large scan
    #[arg(long, conflicts_with_all = ["data", "splats", "learn_transmittance", "refine_poses", "prune", "downscale", "max_splats", "checkpoint_every", "split", "photo_memory"])]
    pub lod: bool,
    /// Do the I-th of N shares of --lod; the same command without it does what is missing, and joins them
    #[arg(long, value_name = "I/N", requires = "lod", requires = "out")]
    pub part: Option<Part>,
    #[command(flatten)]
    pub page: PageArgs,
    #[command(flatten)]
    pub cache: PhotoCacheArgs,
    #[command(flatten)]
    pub output: OutputArgs,
    #[command(flatten)]
    pub plan: PlanArgs,
}

impl Refine {
    /// Refuses options that do not go together, and spells out the model of `--for-web`.
    pub fn settle(&mut self) -> Result<()> {
        ensure!(self.plan.sky.is_none(), "--sky is for `trainer train`: a refinement keeps the sky that its scene has");
        ensure!(
            !self.page.is_given() || (self.lod && self.for_web),
            "--title and --engine are for the page that --lod --for-web writes"
        );
        ensure!(
            self.quality.is_none_or(|decibels| (10.0..=80.0).contains(&decibels)),
            "--quality must be from 10 to 80 dB"
        );
        if self.for_web {
            self.plan.render.model.transmittance = Some(Transmittance::EXPONENTIAL);
        }
        Ok(())
    }

    /// The views that training keeps near. With photographs there are none.
    pub fn given_views(&self) -> Result<Vec<View>> {
        if self.input.data.is_some() {
            return Ok(Vec::new());
        }
        Ok(self.input.scene.views(self.input.cameras.as_deref())?.unwrap_or_default())
    }

    /// The quality that is given, or else the default, unless the options ask for something else than speed.
    pub fn quality(&self, is_resumed: bool) -> Option<Quality> {
        let render = &self.plan.render;
        let has_other_aim = render.model.is_given()
            || self.plan.learn_transmittance
            || self.splats.is_some()
            || self.input.data.is_some();
        let default = (!has_other_aim && !is_resumed).then_some(if self.lod { LEVELS_QUALITY } else { QUALITY });
        self.quality.or(default).map(|decibels| Quality {
            decibels,
            model: !render.model.is_given(),
            // Other viewers know no thresholds.
            alpha_min: render.rays.alpha_min_power().is_none() && !self.for_web,
            min_transmittance: render.rays.min_transmittance.is_none() && !self.for_web,
        })
    }

    /// Whether the scene comes from a rasterising trainer, as far as its folder or its cameras tell.
    fn was_trained_rasterised(&self, views: &[View]) -> bool {
        let is_output_folder = self.input.scene.scene.as_deref().is_some_and(Scene::is_3dgs_output);
        let has_dataset = views.iter().any(|view| !view.files.is_empty());
        self.input.data.is_none() && (is_output_folder || has_dataset)
    }

    /// The original is seen as it was trained to be, and the result keeps the look that the scene is shown in. Under
    /// `--for-web` that is a raster look.
    pub fn fill_in_looks(&mut self, scene: &Scene, views: &[View], is_resumed: bool) {
        let raster = if scene.is_antialiased() { Look::RasterAntialiased } else { Look::Raster };
        // A rasteriser widens what is smaller than a pixel, so a tour's levels are better off with the traced picture.
        let is_for_rasteriser = self.for_web && !self.lod;
        let is_rasterised = is_for_rasteriser || (!is_resumed && self.was_trained_rasterised(views));
        self.input.from_look.get_or_insert(scene.look().unwrap_or(if is_rasterised { raster } else { Look::Traced }));
        if !is_resumed {
            let look = match scene.look() {
                Some(Look::Traced) if self.for_web => Look::Raster,
                Some(look) => look,
                None if self.for_web => raster,
                None => Look::Traced,
            };
            self.plan.render.rays.look.get_or_insert(look);
        }
    }

    /// The settings that show the original as it was made, whatever thresholds the result is to have.
    pub fn original_settings(&self, scene: &Scene) -> Settings {
        let mut settings = Settings::for_scene(scene);
        let given = &self.plan.render;
        settings.backend = given.backend;
        settings.structure = given.structure;
        settings.k = given.k;
        settings.look = self.input.from_look.unwrap_or(settings.look);
        if settings.look.is_raster() {
            settings.backend = Backend::Tiles;
            settings.structure = None;
        }
        settings.with_transmittance(self.input.from_transmittance.unwrap_or(settings.transmittance))
    }
}
