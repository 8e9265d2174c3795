use crate::{Error, Gpu, Result, gpu::DeviceKind, remedy::USE_TILES};
use nexsplat_scenes::{Model, Transmittance};
use std::fmt;

/// How rays find the splats that they may hit. Both ways give the same image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// Ray queries on a GPU that has them, and tiles elsewhere
    Auto,
    /// Traverse an acceleration structure
    RayQuery,
    /// Bin the splats into screen tiles
    Tiles,
}

/// The acceleration structure that ray queries traverse. All give the same image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Structure {
    /// A world-aligned box for each splat, in one structure
    Boxes,
    /// An instance of one unit box for each splat
    InstancedBoxes,
    /// Twenty triangles for each splat, in one structure
    Icosahedra,
    /// An instance of one icosahedron for each splat
    InstancedIcosahedra,
}

impl Backend {
    #[doc(hidden)]
    pub const ALL: [Self; 3] = [Self::Auto, Self::RayQuery, Self::Tiles];

    #[doc(hidden)]
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::RayQuery => "ray-query",
            Self::Tiles => "tiles",
        }
    }
}

impl Structure {
    #[doc(hidden)]
    pub const ALL: [Self; 4] = [Self::Boxes, Self::InstancedBoxes, Self::Icosahedra, Self::InstancedIcosahedra];

    #[doc(hidden)]
    pub fn name(self) -> &'static str {
        match self {
            Self::Boxes => "boxes",
            Self::InstancedBoxes => "instanced-boxes",
            Self::Icosahedra => "icosahedra",
            Self::InstancedIcosahedra => "instanced-icosahedra",
        }
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Display for Structure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.name())
    }
}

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
    /// No hit is more opaque.
    pub alpha_max: f32,
    /// A ray ends once no more than this gets through.
    pub min_transmittance: f32,
    /// A ray ends after this many hits.
    pub max_hits: u32,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            transmittance: Transmittance::EXPONENTIAL,
            backend: Backend::Auto,
            structure: None,
            k: None,
            alpha_min: 1.0 / 255.0,
            alpha_max: 0.99,
            min_transmittance: 1.0 / 255.0,
            max_hits: 128,
        }
    }
}

impl Settings {
    /// The same settings with another model.
    pub fn with_transmittance(self, transmittance: Transmittance) -> Self {
        Self { transmittance, ..self }
    }

    #[doc(hidden)]
    pub fn check(&self) -> Result<()> {
        let rules = [
            (self.k.is_none_or(|k| (1..=128).contains(&k)), "Settings::k must be from 1 to 128"),
            (
                (1e-20..1.0).contains(&self.alpha_min),
                "Settings::alpha_min must be above 0 and below 1, since it sizes the splats",
            ),
            (
                (self.alpha_min..=1.0).contains(&self.alpha_max),
                "Settings::alpha_max must be from Settings::alpha_min to 1",
            ),
            (
                (0.0..1.0).contains(&self.min_transmittance),
                "Settings::min_transmittance must be at least 0 and below 1",
            ),
            ((1..=1 << 20).contains(&self.max_hits), "Settings::max_hits must be from 1 to 1048576"),
        ];
        rules.iter().find(|(holds, _)| !holds).map_or(Ok(()), |(_, rule)| Err(Error::Invalid((*rule).to_owned())))
    }

    /// The same settings with every choice made: a back end, a k, and a structure exactly if it is ray queries.
    #[doc(hidden)]
    pub fn resolved(self, gpu: &Gpu) -> Result<Self> {
        self.check()?;
        let adapter = gpu.adapter();
        let on_cpu = adapter.kind == DeviceKind::Cpu;
        let queries = match self.backend {
            Backend::Auto => self.structure.is_some() || (adapter.ray_queries && !on_cpu),
            backend => backend == Backend::RayQuery,
        };
        if queries && !adapter.ray_queries {
            return Err(Error::Unsupported(format!(
                "{} has no ray queries\n  {USE_TILES}, or update the driver \
                 (lavapipe has them from Mesa 25 on)",
                adapter.name
            )));
        }
        // World-aligned boxes fit turned splats badly, which costs a GPU far more than instancing does.
        let structure = self.structure.unwrap_or(if on_cpu { Structure::Boxes } else { Structure::InstancedBoxes });
        // A further pass costs a CPU driver more than a longer buffer does. On a GPU the buffer takes registers.
        let k = match (on_cpu, queries) {
            (true, true) => 32,
            (true, false) if self.has_long_rays() => 24,
            _ => 16,
        };
        Ok(Self {
            backend: if queries { Backend::RayQuery } else { Backend::Tiles },
            structure: queries.then_some(structure),
            k: self.k.or(Some(k)),
            ..self
        })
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
