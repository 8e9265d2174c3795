//! How to render, and the choices that are left to the device.

pub(crate) mod backend;
#[allow(missing_docs)]
pub(crate) mod tracer;

use crate::{
    Backend, Error, Gpu, Result, Structure,
    error::remedy::{Remedy, Setting},
};
use nexsplat_scenes::{Look, Model, Scene, Transmittance};
use tracer::Tracer;

/// The upper limit of `Settings::max_hits`.
const MOST_HITS: u32 = 1 << 20;

/// How to render. Start from [`Settings::default`] and change what you need.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// How hits are blended.
    pub transmittance: Transmittance,
    /// How candidates are found.
    pub backend: Backend,
    /// `None` chooses by the device.
    pub structure: Option<Structure>,
    /// Hits collected in each pass, from 1 to 128. It changes only the speed. `None` chooses by the model.
    pub k: Option<u32>,
    /// Fainter hits do not count.
    pub alpha_min: f32,
    /// From 0 to 0.5. A splat's threshold is `alpha_min` times this power of its opacity, which spares faint splats.
    pub alpha_min_power: f32,
    /// No hit is more opaque.
    pub alpha_max: f32,
    /// A ray ends once no more than this gets through.
    pub min_transmittance: f32,
    /// A ray ends after this many hits, and the background takes what is left of it. By default it is the limit, 2²⁰.
    pub max_hits: u32,
    /// How splats appear. The raster looks need the tile back end and pinhole cameras.
    pub look: Look,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            transmittance: Transmittance::EXPONENTIAL,
            backend: Backend::Auto,
            structure: None,
            k: None,
            alpha_min: 1.0 / 255.0,
            alpha_min_power: 0.0,
            alpha_max: 0.99,
            min_transmittance: 1.0 / 255.0,
            max_hits: MOST_HITS,
            look: Look::Traced,
        }
    }
}

impl Settings {
    /// The default settings, with the model, the look and the thresholds that a scene records.
    pub fn for_scene(scene: &Scene) -> Self {
        let default = Self::default();
        Self {
            transmittance: scene.transmittance().unwrap_or(default.transmittance),
            alpha_min: scene.alpha_min().unwrap_or(default.alpha_min),
            alpha_min_power: scene.alpha_min_power(),
            min_transmittance: scene.min_transmittance().unwrap_or(default.min_transmittance),
            look: scene.look().unwrap_or(default.look),
            ..default
        }
    }

    /// The same settings with another model.
    pub fn with_transmittance(self, transmittance: Transmittance) -> Self {
        Self { transmittance, ..self }
    }

    /// The alpha below which the hits of a splat do not count.
    #[doc(hidden)]
    pub fn alpha_min_of(&self, opacity: f32) -> f32 {
        self.alpha_min * opacity.powf(self.alpha_min_power)
    }

    /// The opacity below which a splat has no hits.
    #[doc(hidden)]
    pub fn least_opacity(&self) -> f32 {
        self.alpha_min.powf((1.0 - self.alpha_min_power).recip()).max(1e-30)
    }

    /// `alpha_min` and its power, as the shaders take them.
    pub(crate) fn threshold(&self) -> [f32; 2] {
        [self.least_opacity(), (1.0 - self.alpha_min_power).recip()]
    }

    #[doc(hidden)]
    pub fn check(&self) -> Result<()> {
        if self.look.is_raster()
            && (!matches!(self.backend, Backend::Auto | Backend::Tiles) || self.structure.is_some())
        {
            let look = self.look;
            return Err(Error::Invalid(format!(
                "the {look} look needs the tile back end\n  {tiles_alone}, or {traced_look}",
                traced_look = Remedy::TracedLook,
                tiles_alone = Remedy::TilesAlone
            )));
        }
        let refuse = |setting: Setting, range: &str| Err(Error::Invalid(format!("{setting} must be {range}")));
        if self.k.is_some_and(|k| !(1..=128).contains(&k)) {
            return refuse(Setting::K, "from 1 to 128");
        }
        if !(1e-20..1.0).contains(&self.alpha_min) {
            return refuse(Setting::AlphaMin, "above 0 and below 1, since it sizes the splats");
        }
        if !Scene::ALPHA_MIN_POWERS.contains(&self.alpha_min_power) {
            return refuse(Setting::AlphaMinPower, "from 0 to 0.5");
        }
        if !(self.alpha_min..=1.0).contains(&self.alpha_max) {
            return refuse(Setting::AlphaMax, &format!("from {} to 1", Setting::AlphaMin));
        }
        if !(0.0..1.0).contains(&self.min_transmittance) {
            return refuse(Setting::MinTransmittance, "at least 0 and below 1");
        }
        if !(1..=MOST_HITS).contains(&self.max_hits) {
            return refuse(Setting::MaxHits, &format!("from 1 to {MOST_HITS}"));
        }
        Ok(())
    }

    /// The same settings with this back end and structure.
    #[doc(hidden)]
    pub fn with_tracer(self, tracer: Tracer) -> Self {
        Self { backend: tracer.backend(), structure: tracer.structure(), ..self }
    }

    /// The tracer of settings in which every choice is made, as those of a renderer.
    #[doc(hidden)]
    pub fn tracer(&self) -> Tracer {
        self.structure.map_or(Tracer::Tiles, |structure| Tracer::new(self.backend, structure))
    }

    /// The same settings with every choice made: a tracer and a k. Where a renderer would time the back ends, this takes
    /// tiles.
    #[doc(hidden)]
    pub fn resolved(self, gpu: &Gpu) -> Result<Self> {
        self.check()?;
        let tuning = gpu.tuning();
        let tracer = Tracer::asked_by(&self, gpu)?;
        let tile_k = if self.alpha_min < 0.015 { tuning.tile_k } else { tuning.tile_k_without_tails };
        let k = if tracer == Tracer::Tiles { tile_k[usize::from(self.has_long_rays())] } else { tuning.structure_k };
        Ok(Self { k: self.k.or(Some(k)), ..self.with_tracer(tracer) })
    }

    /// Like `resolved`, for rays that do not all start at one camera, and so need a structure. If they may meet meshes,
    /// they need ray queries. `what` names them in errors.
    #[doc(hidden)]
    pub fn for_any_ray(self, gpu: &Gpu, what: &str, has_meshes: bool) -> Result<Self> {
        let adapter = gpu.adapter();
        if !(adapter.ray_queries || (adapter.ray_pipelines && !has_meshes)) {
            return Err(Error::Unsupported(format!(
                "{what} needs ray queries{}, and {} has none\n  update the driver (lavapipe has them from Mesa 25 on), or \
                 {remedy}",
                if has_meshes { "" } else { " or ray-tracing pipelines" },
                gpu.name(),
                remedy = Remedy::OtherDevice
            )));
        }
        if self.look.is_raster() {
            return Err(Error::Invalid(format!("{what} needs the traced look, not the {} look", self.look)));
        }
        let backend = if has_meshes || self.backend == Backend::Tiles { Backend::Auto } else { self.backend };
        Self { backend, structure: self.structure.or(Some(gpu.tuning().structure)), ..self }.resolved(gpu)
    }

    /// Whether the back end is to be the one that proves fastest.
    pub(crate) fn is_left_to_measuring(&self, gpu: &Gpu) -> bool {
        self.backend == Backend::Auto
            && self.structure.is_none()
            && !self.look.is_raster()
            && gpu.adapter().has_structures()
            && gpu.tuning().times_backends
    }

    /// Whether transmittance only nears zero under this model.
    fn has_long_rays(&self) -> bool {
        match self.transmittance.model() {
            Model::Exponential | Model::Vicini => true,
            Model::PowerLaw => self.transmittance.parameter().is_some_and(|v| v > -0.25),
            _ => false,
        }
    }
}
