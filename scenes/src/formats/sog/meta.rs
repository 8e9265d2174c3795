//! What a SOG's `meta.json` says, in the same terms for each of its three versions.

use crate::{
    Result, Scene,
    error::fail,
    files::json::parse_json,
    formats::{
        comments,
        foreign::{self, Json},
        quantise::{fraction, from_smallest_three, sigmoid},
        remarks, version,
    },
};
use glam::{DVec3, Vec3};
use serde::Deserialize;
use serde_json::Value;
use std::{array, f32::consts::FRAC_PI_2};

/// The value that each byte stands for. It is NaN where a codebook has no entry, which drops the splat.
pub(super) type Table = [f32; 256];

pub(super) struct Meta {
    version: u64,
    pub count: usize,
    pub means: Means,
    /// The images of the low and high bytes of the centres, the scales, the rotations, the colours and then, with higher
    /// SH, the palette and each splat's entry in it.
    pub files: Vec<String>,
    /// A table for each channel of the image of scales.
    pub scales: [Table; 3],
    /// A table for each channel of the image of colours. The last gives the opacity.
    pub colours: [Table; 4],
    pub palette: Table,
    /// The SH degree of the palette, which may be 4.
    pub bands: usize,
    zero_in_rotations: Option<u8>,
    recorded: Recorded,
}

#[derive(Deserialize)]
struct Document {
    count: Option<u64>,
    means: Part<2>,
    scales: Part<1>,
    quats: Part<1>,
    sh0: Part<1>,
    #[serde(rename = "shN")]
    palette: Option<Part<2>>,
}

/// What the file records about the scene besides its splats.
#[derive(Deserialize)]
struct Recorded {
    #[serde(default)]
    asset: Value,
    #[serde(default)]
    model: Value,
    #[serde(default)]
    antialias: Value,
    #[serde(default)]
    comments: Value,
}

/// Version 1 has `shape`, `mins` and `maxs` throughout. Later ones have a `codebook` for all but the centres.
#[derive(Deserialize)]
#[serde(bound = "[String; FILES]: Deserialize<'de>")]
struct Part<const FILES: usize> {
    files: [String; FILES],
    codebook: Option<Vec<Option<f32>>>,
    bands: Option<usize>,
    /// Our own key for the rotations: the byte that stands for exactly 0.
    zero: Option<u8>,
    #[serde(default)]
    shape: Vec<u64>,
    #[serde(default)]
    mins: Value,
    #[serde(default)]
    maxs: Value,
}

/// The range of the centres' signed logarithms. Far from the origin it is too narrow for float32.
pub(super) struct Means(pub [DVec3; 2]);

impl Means {
    pub fn coordinate(&self, axis: usize, code: u16) -> f32 {
        let [low, high] = self.0.map(|end| end[axis]);
        let logarithm = low + f64::from(code) / 65535.0 * (high - low);
        logarithm.abs().exp_m1().copysign(logarithm) as f32
    }
}

impl<const FILES: usize> Part<FILES> {
    /// The least and the greatest value of a channel. A file may give one range for all channels.
    fn range(&self, name: &str, channel: usize) -> Result<[f64; 2]> {
        match [&self.mins, &self.maxs].map(|end| end.as_f64().or(end[channel].as_f64())) {
            [Some(low), Some(high)] => Ok([low, high]),
            _ => fail!("`{name}` has no `mins` and `maxs` for its channel {channel}"),
        }
    }

    fn table(&self, name: &str, version: u64, channel: usize) -> Result<Table> {
        if version == 1 {
            let [low, high] = self.range(name, channel)?;
            return Ok(array::from_fn(|code| (low + code as f64 / 255.0 * (high - low)) as f32));
        }
        let Some(codebook) = &self.codebook else { fail!("`{name}` has no `codebook`") };
        Ok(array::from_fn(|code| codebook.get(code).copied().flatten().unwrap_or(f32::NAN)))
    }
}

fn check_version(outline: &Json) -> Result<u64> {
    version::whole("SOG", outline.get("version").unwrap_or(&Value::Null), 1..=3)
}

/// Whether a `meta.json` is that of a SOG, in a version that cannot be read.
pub(in crate::formats) fn is_unknown_version(text: &str) -> bool {
    parse_json::<Json>(text).is_ok_and(|outline| outline.contains_key("means") && check_version(&outline).is_err())
}

impl Meta {
    pub fn parse(text: &str) -> Result<Self> {
        let outline: Json = parse_json(text)?;
        if !outline.contains_key("means") {
            return Err(foreign::json_error(&outline));
        }
        let version = check_version(&outline)?;
        let Document { count, means, scales, quats, sh0, palette } = parse_json(text)?;
        let Some(count) = count.or(means.shape.first().copied()) else { fail!("it does not state its `count`") };
        let x = means.range("means", 0)?;
        let y = means.range("means", 1)?;
        let z = means.range("means", 2)?;

        let size = |axis| scales.table("scales", version, axis).map(|table| table.map(f32::exp));
        let colour = |channel| sh0.table("sh0", version, channel);
        let opacity = match version {
            1 => colour(3)?.map(sigmoid),
            2 => array::from_fn(|code| fraction(code as u8)),
            _ => array::from_fn(|code| (code as f32 / 204.0).powi(2)),
        };
        let bands = match palette.as_ref().map(|palette| palette.bands) {
            None => 0,
            Some(None) if version == 1 => 3,
            Some(Some(bands @ 0..=4)) => bands,
            _ => fail!("`shN.bands` must be from 0 to 4"),
        };
        let palette = palette.filter(|_| bands > 0);

        let mut files = [&means.files[..], &scales.files, &quats.files, &sh0.files].concat();
        if let Some(palette) = &palette {
            files.extend_from_slice(&palette.files);
        }
        Ok(Self {
            version,
            count: Scene::check_count(count)?,
            means: Means([0, 1].map(|end| DVec3::new(x[end], y[end], z[end]))),
            files,
            zero_in_rotations: quats.zero,
            scales: [size(0)?, size(1)?, size(2)?],
            colours: [colour(0)?, colour(1)?, colour(2)?, opacity],
            palette: match palette {
                Some(palette) => palette.table("shN", version, 0)?,
                None => [0.0; 256],
            },
            bands,
            recorded: parse_json(text)?,
        })
    }

    /// The name of the palette's image in version 1, where only that image's width tells the number of bands.
    pub fn palette_of_unknown_bands(&self) -> Option<&String> {
        self.files.get(5).filter(|_| self.version == 1)
    }

    pub fn sh_degree(&self) -> usize {
        self.bands.min(3)
    }

    pub fn rotation(&self, [a, b, c, mode]: [u8; 4]) -> [f32; 4] {
        if self.version < 3 {
            let smallest =
                [a, b, c].map(|code| if Some(code) == self.zero_in_rotations { 0.5 } else { fraction(code) });
            return mode.checked_sub(252).map_or([0.0; 4], |largest| from_smallest_three(smallest, largest.into()));
        }
        let vector = (Vec3::from([a, b, c].map(f32::from)) - 128.0) / 127.0;
        let (sine, cosine) = (FRAC_PI_2 * vector.length()).sin_cos();
        let Vec3 { x, y, z } = sine * vector.normalize_or_zero();
        [cosine, x, y, z]
    }

    /// The index into the palette that a texel of the image of labels holds.
    pub fn label(&self, [low, middle, high, _]: [u8; 4]) -> usize {
        u32::from_le_bytes([low, middle, if self.version < 3 { 0 } else { high }, 0]) as usize
    }

    /// The scene with all that the file records.
    pub fn remarked(&self, scene: Scene) -> Result<Scene> {
        let Recorded { asset, model, antialias, comments } = &self.recorded;
        let scene = comments::keep(
            scene.with_antialiased(model == "antialiased" || antialias == true),
            comments::listed(comments),
        );
        comments::listed(&asset["extras"]["nexsplat"]).try_fold(scene, remarks::apply)
    }
}
