//! Checkpoints: all that a run needs to go on. `docs/formats.md` gives the format.

use super::{history::History, inputs::Inputs};
use crate::{
    recipe::Plan,
    run::{Run, State},
    step::Learner,
};
use anyhow::{Context, Result, bail, ensure};
use nexsplat_engine::{
    Gpu, Renderer, Settings,
    internal::{Buffer, DeviceScene, DeviceSplats},
};
use nexsplat_scenes::{
    Scene,
    files::{self, json::parse_json},
};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::{
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
};

const MAGIC: &[u8; 8] = b"NXSPCKPT";
/// Version 2 adds what `--quality`, `--up`, `--look` and `--splats` need to the header. Version 3 adds the photographs'
/// corrections, and flags the sky in its rows. Version 4 keeps each strategy's state under its name.
const VERSION: u32 = 4;
/// The most bytes of a header that are read: enough for the exposures and poses of the largest dataset.
const MAX_HEADER_BYTES: u32 = 256 << 20;

#[derive(Serialize, Deserialize)]
pub struct Header {
    pub plan: Plan,
    pub state: State,
    pub history: History,
    /// Says what the run learns from, so that it is not resumed on something else.
    pub source: String,
    #[serde(default, flatten)]
    pub notes: Notes,
    splats: usize,
    sh_degree: usize,
    origin: [f64; 3],
    extent: f32,
}

/// What a command adds to its run's checkpoint. Checkpoints of earlier releases lack it.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Notes {
    pub inputs: Option<Inputs>,
    /// The name of the unfinished scene, if it lies beside an output that has to stay.
    pub unfinished: Option<String>,
}

/// A checkpoint whose header has been read.
pub struct Checkpoint {
    pub header: Header,
    pub path: PathBuf,
    file: File,
}

/// A run as its checkpoint held it, back on the device.
pub struct Restored {
    pub learner: Learner,
    pub state: State,
    pub history: History,
}

/// The offsets and lengths of the pieces in which a table passes through the host's memory.
fn pieces(bytes: u64) -> impl Iterator<Item = (u64, usize)> {
    const PIECE: u64 = 4 << 20;
    (0..bytes).step_by(PIECE as usize).map(move |offset| (offset, PIECE.min(bytes - offset) as usize))
}

/// Moves the flat state of versions 1 to 3 to the strategies that own it. Keys that a version lacks are zero.
fn sort_into_strategies(header: &mut serde_json::Map<String, Value>) {
    let old = header.remove("state").unwrap_or_default();
    let count = |key: &str| old[key].as_u64().unwrap_or(0);
    let mut strategies = json!({
        "densification": old["density"],
        "merging": { "first_count": old["density"]["first_count"], "rounds": count("rounds") },
        "seeding": { "rounds": count("sown") },
        "sky": { "is_up": old["has_sky"] == true, "clearings": count("clearings") },
        "parameter": old["parameter"],
        "quality": old["haste"],
    });
    if let Some(corrections) = old.get("corrections") {
        strategies["exposure"] = corrections["exposures"].clone();
        strategies["poses"] = corrections["poses"].clone();
    }
    header.insert("history".into(), old["history"].clone());
    header
        .insert("state".into(), json!({ "steps": old["steps"], "seconds": old["seconds"], "strategies": strategies }));
}

/// The buffers that follow the header, each with its size.
fn tables(learner: &Learner) -> [(&Buffer, u64); 4] {
    let splats = learner.renderer.scene().splats();
    let optimiser = &learner.optimiser;
    let bytes = splats.bytes();
    [
        (&splats.rows, bytes),
        (&optimiser.means, bytes),
        (&optimiser.variances, bytes),
        (&optimiser.tallies, 16 * splats.count() as u64),
    ]
}

pub fn save(path: &Path, run: &Run, history: &History, notes: &Notes) -> Result<()> {
    let learner = &*run.learner;
    let gpu = learner.renderer.gpu();
    let splats = learner.renderer.scene().splats();
    let header = serde_json::to_vec(&Header {
        plan: run.plan.clone(),
        state: run.state()?,
        history: history.clone(),
        source: run.source.description(),
        notes: notes.clone(),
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
            for (offset, length) in pieces(bytes) {
                write(&gpu.read(buffer, offset, length).map_err(io::Error::other)?)?;
            }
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
    let mut sum = crc32fast::Hasher::new();
    let mut chunk = Vec::new();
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
            let mut file = File::open(path)?;
            let mut magic = [0; 8];
            ensure!(file.read_exact(&mut magic).is_ok() && magic == *MAGIC, "this is not a nexsplat checkpoint");
            let version = read_word(&mut file)?;
            if !(1..=VERSION).contains(&version) {
                bail!("it is a checkpoint of version {version}, but this trainer reads versions 1 to {VERSION}");
            }
            verify(path)?;
            let length = read_word(&mut file)?.min(MAX_HEADER_BYTES);
            let mut header = parse_json(&io::read_to_string((&mut file).take(length.into()))?)?;
            if version <= 3 {
                sort_into_strategies(&mut header);
            }
            let header: Header = serde_json::from_value(Value::Object(header))?;
            ensure!(header.splats <= Scene::MAX_SPLATS && header.sh_degree <= 3, "its header is out of range");
            Ok(Self { header, path: path.to_owned(), file })
        };
        read().with_context(|| path.display().to_string())
    }

    /// Fails unless the checkpoint's run learnt from this source and these inputs.
    pub fn check(&self, source: &str, inputs: Option<&Inputs>) -> Result<()> {
        let path = self.path.display();
        let saved_source = &self.header.source;
        ensure!(saved_source == source, "{path} is of a run on {saved_source}, but this one is on {source}");
        if let (Some(saved), Some(now)) = (&self.header.notes.inputs, inputs) {
            saved.check(now, &self.path)?;
        }
        Ok(())
    }

    pub fn restore(mut self, gpu: &Gpu, settings: Settings) -> Result<Restored> {
        let Header { splats, sh_degree, origin, extent, .. } = self.header;
        let path = self.path.display();
        let mut chunk = Vec::new();
        let mut fill = |buffer: &Buffer, bytes: u64| {
            for (offset, length) in pieces(bytes) {
                chunk.resize(length, 0_u8);
                self.file.read_exact(&mut chunk).with_context(|| format!("{path} is truncated"))?;
                gpu.write(buffer, offset, &chunk)?;
            }
            anyhow::Ok(())
        };
        let splats =
            DeviceSplats::filled(gpu, splats, sh_degree, origin.into(), |splats| fill(&splats.rows, splats.bytes()))?;
        let learner = Learner::new(Renderer::of_scene(gpu, DeviceScene::of_splats(splats), settings)?, extent)?;
        // The first table, the splats' rows, has been read already.
        for (buffer, bytes) in tables(&learner).into_iter().skip(1) {
            fill(buffer, bytes)?;
        }
        Ok(Restored { learner, state: self.header.state, history: self.header.history })
    }
}
