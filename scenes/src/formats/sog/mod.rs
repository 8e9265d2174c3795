//! PlayCanvas's SOG, version 2: a `meta.json` and lossless images with a pixel for each splat.

mod codebook;
mod write;

pub(super) use write::write;

use super::{
    Loaded,
    quantise::{fraction, from_smallest_three},
    remarks,
};
use crate::{
    Error, Result, Scene, Splat,
    decoder::{Decoder, into_rgba8},
    error::{fail, in_file},
    files::{decode_text, read_limited},
    json::parse_json,
    memory,
};
use image::RgbaImage;
use serde::Deserialize;
use std::{fs::File, io::Cursor, ops::Range, path::Path};

const MAX_META_BYTES: u64 = 16 << 20;
const MAX_IMAGE_BYTES: u64 = 512 << 20;
/// Six images of four channels, and one more while it is decoded.
const IMAGE_BYTES_PER_SPLAT: u64 = 28;
/// Images are padded to whole rows, or to a power of two on each side. The SH palette has fewer pixels than this.
const SPARE_PIXELS: u64 = 1 << 21;
/// Palette entries in each row of the SH image.
const PALETTE_ROW: usize = 64;

#[derive(Deserialize)]
struct Version {
    version: Option<u32>,
    means: Option<serde::de::IgnoredAny>,
}

#[derive(Deserialize)]
struct Meta {
    #[serde(default)]
    asset: serde_json::Value,
    #[serde(default)]
    model: serde_json::Value,
    #[serde(default)]
    antialias: serde_json::Value,
    count: u64,
    means: Means,
    scales: Coded<1>,
    quats: Plain,
    sh0: Coded<1>,
    #[serde(rename = "shN")]
    palette: Option<Palette>,
}

#[derive(Deserialize)]
struct Means {
    mins: [f32; 3],
    maxs: [f32; 3],
    files: [String; 2],
}

#[derive(Deserialize)]
struct Plain {
    files: [String; 1],
}

#[derive(Deserialize)]
#[serde(bound = "[String; FILES]: Deserialize<'de>")]
struct Coded<const FILES: usize> {
    codebook: Vec<Option<f32>>,
    files: [String; FILES],
}

impl<const FILES: usize> Coded<FILES> {
    /// A code without a value gives NaN, which drops its splat.
    fn value(&self, code: u8) -> f32 {
        self.codebook.get(usize::from(code)).copied().flatten().unwrap_or(f32::NAN)
    }
}

#[derive(Deserialize)]
struct Palette {
    bands: usize,
    #[serde(flatten)]
    coded: Coded<2>,
}

/// The rows to take, in this order. `None` takes all.
pub(super) type Rows<'a> = Option<&'a [Range<usize>]>;

pub(super) fn read_folder(meta: &Path, rows: Rows) -> Result<Loaded> {
    let text = read_limited(File::open(meta)?, MAX_META_BYTES)?;
    decode(&text, rows, |name| read_limited(File::open(meta.with_file_name(name))?, MAX_IMAGE_BYTES))
}

pub(super) fn read_bundle(file: File, rows: Rows) -> Result<Loaded> {
    let damaged = |error: zip::result::ZipError| Error::new(format_args!("not a whole SOG bundle: {error}"));
    let mut archive = zip::ZipArchive::new(file).map_err(damaged)?;
    let mut member = |name: &str, limit: u64| {
        let member = archive.by_name(name).map_err(damaged)?;
        let size = member.size();
        if size > limit {
            fail!("it is larger than the limit of {} MiB", limit >> 20);
        }
        memory::check(size)?;
        read_limited(member, size)
    };
    let text = in_file(Path::new("meta.json"), || member("meta.json", MAX_META_BYTES))?;
    decode(&text, rows, |name| member(name, MAX_IMAGE_BYTES))
}

fn decode(meta: &[u8], rows: Rows, mut read: impl FnMut(&str) -> Result<Vec<u8>>) -> Result<Loaded> {
    let text = decode_text(meta)?;
    match parse_json(&text)? {
        Version { means: None, .. } => fail!("this JSON file is not the meta.json of a SOG scene"),
        Version { version: Some(2), .. } => {}
        Version { version, .. } => {
            return Err(Error::new(format_args!("SOG version {} is not supported, only 2", version.unwrap_or(1)))
                .remedy("convert the scene to PLY with PlayCanvas's splat-transform"));
        }
    }
    let meta: Meta = parse_json(&text)?;
    let count = Scene::check_count(meta.count)?;
    let all = 0..count;
    let rows = rows.unwrap_or(std::slice::from_ref(&all));
    if let Some(Range { end, .. }) = rows.iter().find(|range| range.end > count) {
        fail!("it holds {count} splats, but its level needs {end}");
    }
    let taken = rows.iter().map(Range::len).sum();
    let rows = || rows.iter().cloned().flatten();
    let degree = meta.palette.as_ref().map_or(0, |palette| palette.bands);
    if degree > 3 {
        fail!("shN.bands is {degree}, but the highest SH degree is 3");
    }
    Scene::check_memory(taken, degree, IMAGE_BYTES_PER_SPLAT * count as u64)?;
    let mut image = |name: &str, pixels: usize| in_file(Path::new(name), || decode_image(read(name)?, pixels));

    let [low, high] = [image(&meta.means.files[0], count)?, image(&meta.means.files[1], count)?];
    let scales = image(&meta.scales.files[0], count)?;
    let quats = image(&meta.quats.files[0], count)?;
    let colours = image(&meta.sh0.files[0], count)?;
    let splat = |i: usize| {
        let centre = |axis: usize| {
            let share = f32::from(u16::from_le_bytes([texel(&low, i)[axis], texel(&high, i)[axis]])) / 65535.0;
            let logarithm = meta.means.mins[axis] + share * (meta.means.maxs[axis] - meta.means.mins[axis]);
            logarithm.abs().exp_m1().copysign(logarithm)
        };
        let [a, b, c, mode] = texel(&quats, i);
        let smallest = [a, b, c].map(fraction);
        Splat {
            centre: std::array::from_fn(centre),
            scale: std::array::from_fn(|axis| meta.scales.value(texel(&scales, i)[axis]).exp()),
            rotation: mode.checked_sub(252).map_or([0.0; 4], |largest| from_smallest_three(smallest, largest.into())),
            opacity: fraction(texel(&colours, i)[3]),
        }
    };
    let splats: Vec<_> = rows().map(splat).collect();

    let stride = Scene::sh_floats(degree);
    let mut sh = vec![0.0; taken * stride];
    for (i, row) in rows().zip(sh.chunks_exact_mut(stride)) {
        row[..3].copy_from_slice(&texel(&colours, i).map(|code| meta.sh0.value(code))[..3]);
    }
    if let Some(Palette { coded, .. }) = &meta.palette {
        let (centroids, labels) = (image(&coded.files[0], 0)?, image(&coded.files[1], count)?);
        for (i, row) in rows().zip(sh.chunks_exact_mut(stride)) {
            let label = usize::from(u16::from_le_bytes([texel(&labels, i)[0], texel(&labels, i)[1]]));
            for (k, rgb) in row[3..].chunks_exact_mut(3).enumerate() {
                let (x, y) = (label % PALETTE_ROW * (stride / 3 - 1) + k, label / PALETTE_ROW);
                let Some(codes) = centroids.get_pixel_checked(x as u32, y as u32) else {
                    fail!("splat {i} takes entry {label} of the SH palette, which {} does not hold", coded.files[0]);
                };
                rgb.copy_from_slice(&codes.0.map(|code| coded.value(code))[..3]);
            }
        }
    }
    let mut own =
        meta.asset["extras"]["nexsplat"].as_array().into_iter().flatten().filter_map(|remark| remark.as_str());
    let scene = Scene::new(splats, degree, sh)?.with_antialiased(meta.model == "antialiased" || meta.antialias == true);
    Loaded::from_rows(own.try_fold(scene, remarks::apply)?, taken)
}

fn texel(image: &RgbaImage, index: usize) -> [u8; 4] {
    image.as_raw().as_chunks().0[index]
}

fn decode_image(bytes: Vec<u8>, splats: usize) -> Result<RgbaImage> {
    let reader = || Decoder::new(Cursor::new(&bytes));
    let (width, height) = reader()?.into_dimensions().map_err(Error::new)?;
    let pixels = u64::from(width) * u64::from(height);
    if pixels < splats as u64 {
        fail!("its {pixels} pixels are too few for {splats} splats");
    }
    if pixels > 4 * splats as u64 + SPARE_PIXELS {
        fail!("its {width}x{height} pixels are far more than the scene needs");
    }
    Ok(into_rgba8(reader()?.decode().map_err(Error::new)?))
}
