//! Frames and training steps, as work to be timed.

use crate::timing::Rival;
use anyhow::Result;
use nexsplat_engine::{
    Renderer, Settings,
    internal::{Commands, FrameRequest},
};
use nexsplat_scenes::{Camera, places::Kind};
use nexsplat_trainer::{
    recipe::{Job, Recipe, Task, VERSION},
    step::{Learner, Target, TrainingView},
};

pub const BLACK: [f32; 3] = [0.0; 3];

pub fn frames(label: impl ToString, mut renderer: Renderer, cameras: &[Camera]) -> Rival<'_> {
    Rival::new(label, move |view| {
        renderer.draw(&FrameRequest::new(&cameras[view], BLACK))?;
        Ok(())
    })
}

fn step(commands: &mut Commands, learner: &mut Learner, recipe: &Recipe, camera: Camera, target: Target) -> Result<()> {
    learner.step(commands, &TrainingView { camera, background: BLACK, target }, recipe, 0.0)?;
    Ok(())
}

fn target<'a>(camera: &Camera, image: &'a nexsplat_engine::internal::Buffer) -> Target<'a> {
    Target::new(image, [camera.width, camera.height])
}

/// Training steps towards pictures that `original` renders once. A step is the forward pass, the loss, the backward
/// pass, Adam and the structure's upkeep.
pub fn steps<'a>(
    label: impl ToString,
    original: &Renderer,
    mut learner: Learner,
    cameras: &'a [Camera],
) -> Result<Rival<'a>> {
    let gpu = original.gpu().clone();
    let mut original = original.twin(Settings::default())?;
    let pictures: Vec<_> =
        cameras.iter().map(|camera| original.draw(&FrameRequest::new(camera, BLACK))).collect::<Result<_, _>>()?;
    let recipe = Recipe::load(Task::Refine, "default".as_ref())?;
    Ok(Rival::new(label, move |view| {
        let target = target(&cameras[view], pictures[view].image());
        gpu.run(|commands| step(commands, &mut learner, &recipe, cameras[view], target))
    }))
}

/// Like `steps`, but with the original's picture taken anew in each step, and the recipe for places.
pub fn refinement<'a>(
    label: impl ToString,
    original: &Renderer,
    mut learner: Learner,
    cameras: &'a [Camera],
) -> Result<Rival<'a>> {
    let gpu = original.gpu().clone();
    let mut original = original.twin(Settings::default())?;
    let recipe = Recipe::load_as_of(
        VERSION,
        Job { task: Task::Refine, kind: Some(Kind::Place), reduces: false },
        "default".as_ref(),
    )?;
    Ok(Rival::new(label, move |view| {
        gpu.run(|commands| {
            let picture = original.forward(commands, &FrameRequest::new(&cameras[view], BLACK))?;
            step(commands, &mut learner, &recipe, cameras[view], target(&cameras[view], picture.image()))
        })
    }))
}
