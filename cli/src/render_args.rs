//! The options of every command that renders.

use crate::{choices, detail_args::DetailArgs, model_args::ModelArgs, restart::Restart, subject::Subject, tell};
use nexsplat_engine::{
    Backend, Gpu, Renderer, Result, Settings, Structure,
    internal::{Timing, Trial},
};
use nexsplat_scenes::{Camera, Look};

/// The share of the background's light above which a leak is worth a warning. Rays that end by their transmittance let
/// up to a few times this much through, but evenly.
const VISIBLE_LEAK: f64 = 1e-3;

/// The options that say how rays meet splats, where they end, and on which device.
#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Rendering")]
pub struct RayArgs {
    /// A device's number or part of its name, as `nexsplat devices` lists them [default: the most capable]
    #[arg(long)]
    pub device: Option<String>,
    /// A ray ends once no more than this gets through [default: the scene's, else 1/255]
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    pub min_transmittance: Option<f32>,
    /// Fainter hits do not count [default: the scene's, else 1/255]
    #[arg(long, value_name = "ALPHA", allow_negative_numbers = true)]
    pub alpha_min: Option<f32>,
    /// Multiplies --alpha-min by this power of each splat's opacity, from 0 to 0.5 [default: 0 with --alpha-min, else the scene's]
    #[arg(long, value_name = "P", allow_negative_numbers = true)]
    pub alpha_min_power: Option<f32>,
    /// No hit is more opaque [default: 0.99]
    #[arg(long, value_name = "ALPHA", allow_negative_numbers = true)]
    pub alpha_max: Option<f32>,
    /// A ray ends after this many hits [default: 128 in a step of training, else no limit]
    #[arg(long, value_name = "N")]
    pub max_hits: Option<u32>,
    /// How splats appear [default: the scene's, else traced]
    #[arg(long, value_parser = choices::look())]
    pub look: Option<Look>,
}

impl RayArgs {
    pub fn open_device(&self) -> Result<Gpu> {
        Gpu::open(self.device.as_deref())
    }

    /// The power that the options ask for. `--alpha-min` alone is one threshold for all splats.
    pub fn alpha_min_power(&self) -> Option<f32> {
        self.alpha_min_power.or(self.alpha_min.map(|_| 0.0))
    }

    /// Overrides `settings` with the options that were given.
    pub fn over(&self, mut settings: Settings) -> Settings {
        settings.min_transmittance = self.min_transmittance.unwrap_or(settings.min_transmittance);
        settings.alpha_min = self.alpha_min.unwrap_or(settings.alpha_min);
        settings.alpha_min_power = self.alpha_min_power().unwrap_or(settings.alpha_min_power);
        settings.alpha_max = self.alpha_max.unwrap_or(settings.alpha_max);
        settings.max_hits = self.max_hits.unwrap_or(settings.max_hits);
        settings.look = self.look.unwrap_or(settings.look);
        settings
    }
}

#[derive(clap::Args, Clone, Debug)]
pub struct RenderArgs {
    #[command(flatten)]
    pub model: ModelArgs,
    #[command(flatten)]
    pub rays: RayArgs,
    /// How rays find splats; all give the same image
    #[arg(long, value_enum, default_value_t = Backend::Auto)]
    pub backend: Backend,
    /// The acceleration structure for ray queries and pipelines [default: boxes on a CPU driver, else instanced-boxes]
    #[arg(long, value_enum)]
    pub structure: Option<Structure>,
    /// Hits collected in each pass, from 1 to 128; it changes only the speed [default: 16; up to 48 on a CPU driver]
    #[arg(long)]
    pub k: Option<u32>,
}

impl RenderArgs {
    /// Overrides `settings` with these options, except for the model's, and checks the result.
    pub fn over(&self, settings: Settings) -> Result<Settings> {
        let mut settings = self.rays.over(settings);
        settings.backend = self.backend;
        settings.structure = self.structure;
        settings.k = self.k;
        settings.check()?;
        Ok(settings)
    }

    /// Makes a renderer for showing `subject` from these cameras, and says on standard error what it runs on.
    pub fn renderer(
        &self,
        gpu: &Gpu,
        subject: &Subject,
        detail: DetailArgs,
        cameras: &[Camera],
    ) -> anyhow::Result<Renderer> {
        let defaults =
            Settings::for_scene(subject.header()).with_transmittance(self.model.for_scene(subject.header())?);
        let mut renderer = detail.renderer(gpu, subject, self.over(defaults)?)?;
        choose_backend(&mut renderer, cameras)?;
        announce(&renderer);
        Ok(renderer)
    }
}

/// If the back end is to be chosen by measuring, times each on these cameras and reports the result. This must come
/// before the program has done any work, since it starts again if a back end loses the device.
pub fn choose_backend(renderer: &mut Renderer, cameras: &[Camera]) -> anyhow::Result<()> {
    let Some(Trial(timings)) = renderer.choose_backend(cameras).map_err(Restart::if_lost)? else { return Ok(()) };
    let in_words = |&(backend, timing): &(Backend, Timing)| match timing {
        Timing::Frame(time) => format!("{} take {time:.1} ms a frame", backend.in_words()),
        Timing::DoesNotFit => format!("{} do not fit", backend.in_words()),
        Timing::TooSlow => format!("{} are far slower", backend.in_words()),
    };
    let timings: Vec<_> = timings.iter().map(in_words).collect();
    tell!("{}, so --backend auto takes {}", timings.join(", "), renderer.settings().backend);
    Ok(())
}

/// `leaked` is the share of a picture's light that is the background's because rays have reached `max_hits`.
pub fn warn_if_leaking(max_hits: u32, leaked: f64) {
    if leaked > VISIBLE_LEAK {
        tell!(
            "warning: rays that end at --max-hits {max_hits} let up to {:.1}% of the background through\n  \
             raise it, or leave it out",
            100.0 * leaked
        );
    }
}

pub fn announce(renderer: &Renderer) {
    announce_under(renderer, renderer.settings().transmittance);
}

/// Like `announce`, with other words for the model.
pub fn announce_under(renderer: &Renderer, model: impl std::fmt::Display) {
    let look = renderer.settings().look;
    let tracer = renderer.settings().tracer();
    let look = if look.is_raster() { format!("{look} look, ") } else { String::new() };
    let splats = renderer.scene().shown_splats();
    let device = renderer.gpu().name();
    let meshes = match renderer.scene().stage().map_or(0, |stage| stage.meshes.len()) {
        0 => String::new(),
        1 => " and a mesh".to_owned(),
        count => format!(" and {count} meshes"),
    };
    let levels = if renderer.scene().has_levels() { " with levels of detail" } else { "" };
    tell!("{splats} splats{levels}{meshes}, {model}, {look}{tracer} on {device}");
}
