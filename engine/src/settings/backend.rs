//! The ways in which rays find splats.

use nexsplat_shaders as shaders;
use std::fmt;

/// How rays find the splats that they may hit. All ways give the same image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Backend {
    /// Whichever is fastest on a GPU that has acceleration structures, and tiles elsewhere
    Auto,
    /// Traverse an acceleration structure with ray queries
    RayQuery,
    /// Bin the splats into screen tiles
    Tiles,
    /// Traverse an acceleration structure from a ray-tracing pipeline
    RayPipeline,
}

/// The acceleration structure that ray queries and pipelines traverse. All give the same image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Structure {
    /// World-aligned boxes in one structure: one for each splat or, on a CPU driver, for a few neighbours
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
    pub const ALL: [Self; 4] = [Self::Auto, Self::RayQuery, Self::RayPipeline, Self::Tiles];

    #[doc(hidden)]
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::RayQuery => "ray-query",
            Self::RayPipeline => "ray-pipeline",
            Self::Tiles => "tiles",
        }
    }

    /// The name in a sentence, as a plural.
    #[doc(hidden)]
    pub fn in_words(self) -> &'static str {
        match self {
            Self::Auto => "back ends",
            Self::RayQuery => "ray queries",
            Self::RayPipeline => "ray-tracing pipelines",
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

    /// The structure's number in the shaders.
    pub(crate) fn constant(self) -> u32 {
        match self {
            Self::Boxes => shaders::BOXES,
            Self::InstancedBoxes => shaders::INSTANCED_BOXES,
            Self::Icosahedra => shaders::ICOSAHEDRA,
            Self::InstancedIcosahedra => shaders::INSTANCED_ICOSAHEDRA,
        }
    }

    pub(crate) fn has_triangles(self) -> bool {
        matches!(self, Self::Icosahedra | Self::InstancedIcosahedra)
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
