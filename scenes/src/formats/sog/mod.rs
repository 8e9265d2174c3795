//! PlayCanvas's SOG, version 2: a `meta.json` and lossless images with a pixel for each splat.

mod codebook;
mod write;

pub(super) use write::{files_of, write};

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
use image::{DynamicImage, ImageFormat, RgbaImage, codecs::webp::WebPDecoder};
use rayon::prelude::*;
use serde::Deserialize;
use serde_json::Value;
use std::{
    fs::File,
    io::Cursor,
    ops::Range,
    path::{Path, PathBuf},
};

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
    asset: Value,
    #[serde(default)]
    model: Value,
    #[serde(default)]
    antialias: Value,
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

/// A SOG file whose `meta.json` has been read.
pub(crate) struct SogFile {
    meta: Meta,
    members: Members,
}

enum Members {
    /// Files beside this `meta.json`.
    Folder(PathBuf),
    Bundle(zip::ZipArchive<File>),
}

/// A SOG file whose images have been decoded. It takes a third of the memory of its splats.
pub(crate) struct DecodedSog {
    meta: Meta,
    /// The low and high bytes of the centres, the scales, the rotations, the colours and then, with higher SH, the
    /// palette and each splat's entry in it.
    images: Vec<RgbaImage>,
    /// For a large file, the coordinates of each code.
    coordinates: Vec<[f32; 3]>,
}

fn damaged(error: zip::result::ZipError) -> Error {
    Error::new(format_args!("not a whole SOG bundle: {error}"))
}

impl Members {
    fn read(&mut self, name: &str, limit: u64) -> Result<Vec<u8>> {
        in_file(Path::new(name), || match self {
            Self::Folder(meta) => read_limited(File::open(meta.with_file_name(name))?, limit),
            Self::Bundle(archive) => {
                let member = archive.by_name(name).map_err(damaged)?;
                let size = member.size();
                if size > limit {
                    fail!("it is larger than the limit of {} MiB", limit >> 20);
                }
                memory::check(size)?;
                read_limited(member, size)
            }
        })
    }
}

impl Means {
    fn coordinate(&self, axis: usize, code: u16) -> f32 {
        let logarithm = self.mins[axis] + f32::from(code) / 65535.0 * (self.maxs[axis] - self.mins[axis]);
        logarithm.abs().exp_m1().copysign(logarithm)
    }
}

impl Meta {
    fn sh_degree(&self) -> usize {
        self.palette.as_ref().map_or(0, |palette| palette.bands)
    }

    /// The scene with all that the file records.
    fn remarked(&self, scene: Scene) -> Result<Scene> {
        let mut own = self.asset["extras"]["nexsplat"].as_array().into_iter().flatten().filter_map(Value::as_str);
        own.try_fold(scene.with_antialiased(self.model == "antialiased" || self.antialias == true), remarks::apply)
    }
}

impl SogFile {
    pub fn of_folder(meta: &Path) -> Result<Self> {
        Self::new(&read_limited(File::open(meta)?, MAX_META_BYTES)?, Members::Folder(meta.to_owned()))
    }

    pub fn of_bundle(file: File) -> Result<Self> {
        let mut members = Members::Bundle(zip::ZipArchive::new(file).map_err(damaged)?);
        Self::new(&members.read("meta.json", MAX_META_BYTES)?, members)
    }

    fn new(meta: &[u8], members: Members) -> Result<Self> {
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
        Scene::check_count(meta.count)?;
        if meta.sh_degree() > 3 {
            fail!("shN.bands is {}, but the highest SH degree is 3", meta.sh_degree());
        }
        Ok(Self { meta, members })
    }

    pub fn count(&self) -> usize {
        self.meta.count as usize
    }

    /// A scene without splats, with the file's SH degree and all that it records.
    pub fn header(&self) -> Result<Scene> {
        self.meta.remarked(Scene::new(Vec::new(), self.meta.sh_degree(), Vec::new())?)
    }

    pub fn load(self) -> Result<Loaded> {
        let count = self.count();
        self.decode(count)?.rows(std::slice::from_ref(&(0..count)))?.unless_empty(count)
    }

    /// Fails at once if there is no memory for the images and for `taken` of their splats.
    pub fn decode(mut self, taken: usize) -> Result<DecodedSog> {
        let (count, Meta { means, scales, quats, sh0, palette, .. }) = (self.count(), &self.meta);
        Scene::check_memory(taken, self.meta.sh_degree(), IMAGE_BYTES_PER_SPLAT * count as u64)?;
        let names = means.files.iter().chain(&scales.files).chain(&quats.files).chain(&sh0.files);
        let palette = palette.iter().flat_map(|palette| palette.coded.files.iter().zip([0, count]));
        let read =
            |(name, pixels): (&String, usize)| Ok((name.clone(), self.members.read(name, MAX_IMAGE_BYTES)?, pixels));
        let files: Vec<_> = names.map(|name| (name, count)).chain(palette).map(read).collect::<Result<_>>()?;
        let decode = |(name, bytes, pixels): (String, _, _)| in_file(Path::new(&name), || decode_image(bytes, pixels));
        // In order, so that of several errors it is always the same one.
        let images: Vec<_> = files.into_par_iter().map(decode).collect();
        let codes = (0..=u16::MAX).take_while(|_| count > 2 * usize::from(u16::MAX));
        let coordinates = codes.map(|code| [0, 1, 2].map(|axis| self.meta.means.coordinate(axis, code))).collect();
        Ok(DecodedSog { images: images.into_iter().collect::<Result<_>>()?, coordinates, meta: self.meta })
    }
}

impl DecodedSog {
    pub fn bytes(&self) -> usize {
        self.images.iter().map(|image| image.len()).sum::<usize>() + size_of_val(&self.coordinates[..])
    }

    /// The splats of these rows, which the file must hold, in this order.
    pub fn rows(&self, ranges: &[Range<usize>]) -> Result<Loaded> {
        let (meta, [low, high, scales, quats, colours]) =
            (&self.meta, [0, 1, 2, 3, 4].map(|index| &self.images[index]));
        let (rows, taken) = (|| ranges.iter().cloned().flatten(), ranges.iter().map(Range::len).sum());
        let sizes: [f32; 256] = std::array::from_fn(|code| meta.scales.value(code as u8).exp());
        let splat = |i: usize| {
            let centre = |axis: usize| {
                let code = u16::from_le_bytes([texel(low, i)[axis], texel(high, i)[axis]]);
                self.coordinates
                    .get(usize::from(code))
                    .map_or_else(|| meta.means.coordinate(axis, code), |own| own[axis])
            };
            let [a, b, c, mode] = texel(quats, i);
            let smallest = [a, b, c].map(fraction);
            Splat {
                centre: std::array::from_fn(centre),
                scale: std::array::from_fn(|axis| sizes[usize::from(texel(scales, i)[axis])]),
                rotation: mode
                    .checked_sub(252)
                    .map_or([0.0; 4], |largest| from_smallest_three(smallest, largest.into())),
                opacity: fraction(texel(colours, i)[3]),
            }
        };
        let mut splats = Vec::with_capacity(taken);
        splats.extend(rows().map(splat));

        let stride = Scene::sh_floats(meta.sh_degree());
        let mut sh = vec![0.0; taken * stride];
        for (i, row) in rows().zip(sh.chunks_exact_mut(stride)) {
            row[..3].copy_from_slice(&texel(colours, i).map(|code| meta.sh0.value(code))[..3]);
        }
        if let (Some(Palette { coded, .. }), [centroids, labels]) = (&meta.palette, &self.images[5..]) {
            for (i, row) in rows().zip(sh.chunks_exact_mut(stride)) {
                let label = usize::from(u16::from_le_bytes([texel(labels, i)[0], texel(labels, i)[1]]));
                for (k, rgb) in row[3..].chunks_exact_mut(3).enumerate() {
                    let (x, y) = (label % PALETTE_ROW * (stride / 3 - 1) + k, label / PALETTE_ROW);
                    let Some(codes) = centroids.get_pixel_checked(x as u32, y as u32) else {
                        fail!(
                            "splat {i} takes entry {label} of the SH palette, which {} does not hold",
                            coded.files[0]
                        );
                    };
                    rgb.copy_from_slice(&codes.0.map(|code| coded.value(code))[..3]);
                }
            }
        }
        Ok(Loaded::from_some_rows(meta.remarked(Scene::new(splats, meta.sh_degree(), sh)?)?, taken))
    }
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
    // Its decoder takes a few bits at a time, which is a quarter faster straight from memory.
    let image = match reader()?.format() {
        Some(ImageFormat::WebP) => WebPDecoder::new(Cursor::new(&bytes[..])).and_then(DynamicImage::from_decoder),
        _ => reader()?.decode(),
    };
    Ok(into_rgba8(image.map_err(Error::new)?))
}
