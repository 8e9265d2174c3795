//! A test view's photograph, and beside it each model's picture with its overdraw as an inset.

use super::results::Finished;
use anyhow::Result;
use nexsplat_cli::RenderArgs;
use nexsplat_engine::{Renderer, Settings};
use nexsplat_scenes::{
    Scene,
    dataset::{Dataset, Split},
    picture,
};
use std::path::{Path, PathBuf};

pub fn save(dataset: &Path, scenes: &[PathBuf], runs: &[Finished], options: &RenderArgs, out: &Path) -> Result<()> {
    let (image, plan) = (Dataset::open(dataset)?.split(Split::Test)?.remove(0), &runs[0].plan);
    let (photo, camera, gpu) =
        (image.photo(plan.downscale)?, image.downscaled_camera(plan.downscale)?, options.rays.open_device()?);
    let mut pictures =
        vec![picture::from_colours(photo.width, photo.height, |pixel| photo.colour(pixel, plan.background))];
    for (path, run) in scenes.iter().zip(runs) {
        let scene = Scene::load(path)?.scene;
        let settings = options.over(Settings::default())?.with_transmittance(Settings::for_scene(&scene).transmittance);
        let settings = run.plan.with_thresholds(settings);
        let frame = Renderer::new(&gpu, &scene, settings)?.render(&camera, plan.background)?;
        pictures.push(picture::with_inset(frame.picture(), &frame.overdraw_picture()));
    }
    Ok(picture::save_png(&picture::side_by_side(&pictures), out)?)
}
