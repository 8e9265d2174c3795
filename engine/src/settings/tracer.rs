//! A back end together with its structure, with nothing left to choose.

use crate::{Backend, Error, Gpu, Result, Settings, Structure, error::remedy::Remedy};
use std::fmt;

/// What gives rays their candidates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tracer {
    Tiles,
    Queries(Structure),
    Pipeline(Structure),
}

impl Tracer {
    /// The tracer of a back end. `Backend::Auto` stands for tiles.
    pub fn new(backend: Backend, structure: Structure) -> Self {
        match backend {
            Backend::Auto | Backend::Tiles => Self::Tiles,
            Backend::RayQuery => Self::Queries(structure),
            Backend::RayPipeline => Self::Pipeline(structure),
        }
    }

    /// Every tracer that the device has.
    pub fn all_on(gpu: &Gpu) -> Vec<Self> {
        let of_backend = |backend| Structure::ALL.map(|structure| Self::new(backend, structure));
        let mut all: Vec<_> = gpu.adapter().backends().into_iter().flat_map(of_backend).collect();
        all.dedup();
        all
    }

    /// The tracer that `settings` ask for, where the device's defaults fill in what they leave open. If they leave all
    /// of it open, that is tiles.
    pub(crate) fn asked_by(settings: &Settings, gpu: &Gpu) -> Result<Self> {
        let adapter = gpu.adapter();
        let backend = match settings.backend {
            Backend::Auto if settings.structure.is_none() => Backend::Tiles,
            Backend::Auto if adapter.ray_pipelines && !adapter.ray_queries => Backend::RayPipeline,
            Backend::Auto => Backend::RayQuery,
            backend => backend,
        };
        if !adapter.backends().contains(&backend) {
            return Err(Error::Unsupported(format!(
                "{} has no {}\n  {remedy}, or update the driver (lavapipe has them from Mesa 25 on)",
                adapter.name,
                backend.in_words(),
                remedy = Remedy::UseTiles
            )));
        }
        Ok(Self::new(backend, settings.structure.unwrap_or(gpu.tuning().structure)))
    }

    pub fn backend(self) -> Backend {
        match self {
            Self::Tiles => Backend::Tiles,
            Self::Queries(_) => Backend::RayQuery,
            Self::Pipeline(_) => Backend::RayPipeline,
        }
    }

    pub fn structure(self) -> Option<Structure> {
        match self {
            Self::Tiles => None,
            Self::Queries(structure) | Self::Pipeline(structure) => Some(structure),
        }
    }
}

impl fmt::Display for Tracer {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.structure() {
            Some(structure) => f.pad(&format!("{} ({structure})", self.backend())),
            None => self.backend().fmt(f),
        }
    }
}
