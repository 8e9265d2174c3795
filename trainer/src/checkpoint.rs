//! Checkpoints: all that a run needs to go on. `docs/training.md` gives the format.

use crate::{
    corrections::Corrections,
    density::Control,
    history::History,
    learner::{Learner, pieces},
    parameter::LearntParameter,
    plan::Plan,
};
use anyhow::{Context, Result, bail, ensure};
use nexsplat_engine::{
    Gpu, Renderer, Settings,
    internal::{Buffer, DeviceSplats},
};
use nexsplat_scenes::{Scene, Transmittance, files, json::parse_json};
use serde::{Deserialize, Serialize};
use std::{
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
};

const MAGIC: &[u8; 8] = b"NXSPCKPT";
/// Version 2 adds what `--quality`, `--up`, `--look` and `--splats` need to the header. Version 3 adds the photographs'
/// corrections, and flags the sky in its rows.
const VERSION: u32 = 3;
/// Enough for the corrections of the largest dataset.
const MAX_HEADER_BYTES: u32 = 256 << 20;

/// How far a run has come.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct State {
    pub steps: u64,
    pub seconds: f64,
    pub density: Control,
    pub history: History,
    pub parameter: LearntParameter,
    /// How far `--quality` has gone towards speed.
    #[serde(default)]
    pub haste: Option<f64>,
    /// The rounds of `--splats` that are done.
    #[serde(default)]
    pub rounds: u32,
    /// The rounds of sowing that are done.
    #[serde(default)]
    pub sown: u32,
    /// Whether the sky has been put up.
    #[serde(default)]
    pub has_sky: bool,
    /// The last round in which the sky was cleared of floaters.
    #[serde(default)]
    pub clearings: u64,
    #[serde(default)]
    pub corrections: Corrections,
}

#[derive(Serialize, Deserialize)]
pub struct Header {
    pub plan: Plan,
    pub state: State,
    /// Says what the run learns from, so that it is not resumed on something else.
    pub source: String,
    splats: usize,
    sh_degree: usize,
    origin: [f64; 3],
    extent: f32,
}

/// A checkpoint whose header has been read.
pub struct Checkpoint {
    pub header: Header,
    path: PathBuf,
    file: File,
}

/// The buffers that follow the header, each with its size.
fn tables(learner: &Learner) -> [(&Buffer, u64); 4] {
    let (splats, optimiser) = (learner.renderer.splats(), &learner.optimiser);
    let bytes = splats.bytes();
    [
        (&splats.rows, bytes),
        (&optimiser.means, bytes),
        (&optimiser.variances, bytes),
        (&optimiser.tallies, 16 * splats.count() as u64),
    ]
}

pub fn save(path: &Path, learner: &Learner, plan: &Plan, state: &State, source: &str) -> Result<()> {
    let (gpu, splats) = (learner.renderer.gpu(), learner.renderer.splats());
    let header = serde_json::to_vec(&Header {
        plan: plan.clone(),
        state: state.clone(),
        source: source.to_owned(),
        splats: splats.count(),
        sh_degree: splats.sh_degree(),
        origin: splats.origin().into(),
        extent: learner.extent,
    })?;
    Ok(files::write_atomically(path, |file| {
        let mut sum = crc32fast::Hasher::new();
        let mut write = |bytes: &[u8]| {
            sum.update(bytes);
            file.write_all(bytes)
        };
        write(&[&MAGIC[..], &VERSION.to_le_bytes(), &(header.len() as u32).to_le_bytes(), &header].concat())?;
        for (buffer, bytes) in tables(learner) {
            pieces(bytes)
                .try_for_each(|(offset, length)| write(&gpu.read(buffer, offset, length).map_err(io::Error::other)?))?;
        }
        file.write_all(&sum.finalize().to_le_bytes())
    })?)
}

fn read_word(file: &mut File) -> Result<u32> {
    let mut word = [0; 4];
    file.read_exact(&mut word).context("it is truncated")?;
    Ok(u32::from_le_bytes(word))
}

/// Checks the sum at the end of the file against all that comes before it.
fn verify(path: &Path) -> Result<()> {
    let mut file = File::open(path)?;
    let (mut sum, mut chunk) = (crc32fast::Hasher::new(), Vec::new());
    for (_, length) in pieces(file.metadata()?.len().saturating_sub(4)) {
        chunk.resize(length, 0);
        file.read_exact(&mut chunk)?;
        sum.update(&chunk);
    }
    ensure!(read_word(&mut file)? == sum.finalize(), "it is damaged or truncated: its checksum does not match");
    Ok(())
}

impl Checkpoint {
    pub fn open(path: &Path) -> Result<Self> {
        let read = || {
            let (mut file, mut magic) = (File::open(path)?, [0; 8]);
            ensure!(file.read_exact(&mut magic).is_ok() && magic == *MAGIC, "this is not a nexsplat checkpoint");
            let version = read_word(&mut file)?;
            if !(1..=VERSION).contains(&version) {
                bail!("it is a checkpoint of version {version}, but this trainer reads versions 1 to {VERSION}");
            }
            verify(path)?;
            let length = read_word(&mut file)?.min(MAX_HEADER_BYTES);
            let header: Header = parse_json(&io::read_to_string((&mut file).take(length.into()))?)?;
            ensure!(header.splats <= Scene::MAX_SPLATS && header.sh_degree <= 3, "its header is out of range");
            Ok(Self { header, path: path.to_owned(), file })
        };
        read().with_context(|| path.display().to_string())
    }

    pub fn restore(mut self, gpu: &Gpu, mut settings: Settings, source: &str) -> Result<(Learner, State)> {
        let Header { splats, sh_degree, origin, extent, .. } = self.header;
        let (path, own) = (self.path.display(), &self.header.source);
        ensure!(own == source, "{path} is of a run on {own}, but this one is on {source}");
        if let Some(learnt) = self.header.state.parameter.value {
            settings.transmittance = Transmittance::new(settings.transmittance.model(), Some(learnt))?;
        }
        let mut chunk = Vec::new();
        let mut fill = |buffer: &Buffer, bytes: u64| {
            pieces(bytes).try_for_each(|(offset, length)| {
                chunk.resize(length, 0_u8);
                self.file.read_exact(&mut chunk).with_context(|| format!("{path} is truncated"))?;
                anyhow::Ok(gpu.write(buffer, offset, &chunk)?)
            })
        };
        let layout = (splats, sh_degree, origin.into());
        let splats = DeviceSplats::filled(gpu, layout, |splats| fill(&splats.rows, splats.bytes()))?;
        let learner = Learner::new(Renderer::with_splats(gpu, splats, settings)?, extent)?;
        tables(&learner).into_iter().skip(1).try_for_each(|(buffer, bytes)| fill(buffer, bytes))?;
        Ok((learner, self.header.state))
    }
}
