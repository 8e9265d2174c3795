//! Writing a SOG: quantising the splats into lossless WebP images.

use super::{
    PALETTE_ROW,
    codebook::{Codebook, Levels},
    meta::Means,
};
use crate::{
    Scene, Splat,
    files::json::shortest,
    formats::{
        damage::Damage,
        quantise::{byte, curve_order, log_scale, to_smallest_three},
        remarks,
    },
};
use glam::{DVec3, Vec3};
use serde_json::{Value, json};
use std::io::{Cursor, Error, Result, Write};
use webp::{Encoder, WebPConfig};
use zip::{CompressionMethod, ZipWriter, write::SimpleFileOptions};

/// The SH palette has an entry for about this many splats.
const SPLATS_PER_ENTRY: usize = 2;

/// The files of a SOG, with `meta.json` last.
#[derive(Default)]
struct Files(Vec<(String, Vec<u8>)>);

impl Files {
    /// Adds an image of this width, and returns its name.
    fn image(&mut self, stem: &str, width: usize, texels: impl Iterator<Item = [u8; 4]>) -> Result<String> {
        let mut texels = texels.collect::<Vec<_>>();
        let name = format!("{stem}.webp");
        let height = texels.len().div_ceil(width).max(1);
        texels.resize(width * height, [0, 0, 0, 255]);
        let mut config = WebPConfig::new().map_err(|()| Error::other("libwebp is of another version"))?;
        config.lossless = 1;
        // Without this, libwebp changes the colours of transparent texels.
        config.exact = 1;
        // More effort makes the file less than 0.1% smaller.
        config.method = 2;
        config.quality = 50.0;
        let webp = Encoder::from_rgba(texels.as_flattened(), width as u32, height as u32).encode_advanced(&config);
        self.0.push((name.clone(), webp.map_err(|error| Error::other(format!("{name}: {error:?}")))?.to_vec()));
        Ok(name)
    }

    /// Adds the two images of the centres, and returns their part of `meta.json`.
    fn means(&mut self, width: usize, splats: Vec<&Splat>, damage: &mut Damage) -> Result<Value> {
        let place =
            |splat: &&Splat| Vec3::from(splat.centre).as_dvec3().map(|value| value.abs().ln_1p().copysign(value));
        let places: Vec<_> = splats.iter().map(place).collect();
        let low = places.iter().copied().reduce(DVec3::min).unwrap_or_default();
        let high = places.iter().copied().reduce(DVec3::max).unwrap_or_default();
        let code =
            |place: DVec3| (65535.0 * (place - low) / (high - low).max(DVec3::splat(1e-30))).round().as_u16vec3();
        let codes: Vec<_> = places.into_iter().map(code).collect();
        let means = Means([low, high]);
        for (splat, code) in splats.iter().zip(&codes) {
            damage.note_centre(splat, [0, 1, 2].map(|axis| means.coordinate(axis, code[axis])).into());
        }
        let texels =
            |which: usize| codes.iter().map(move |code| opaque(code.to_array().map(|code| code.to_le_bytes()[which])));
        let files = [self.image("means_l", width, texels(0))?, self.image("means_u", width, texels(1))?];
        Ok(json!({ "mins": low.to_array(), "maxs": high.to_array(), "files": files }))
    }

    /// Adds the image of the rotations, and returns their part of `meta.json`.
    ///
    /// No byte stands for 0, so splats that follow the axes would all tilt the same way, and those of one plane would
    /// overlap like tiles. Where that is closer, the file says that the nearest byte means 0. Other readers ignore it.
    fn rotations(&mut self, width: usize, splats: Vec<&Splat>) -> Result<Value> {
        let packed: Vec<_> = splats.iter().map(|splat| to_smallest_three(splat.rotation)).collect();
        let texel = |&(smallest, largest): &([f32; 3], usize)| {
            let [a, b, c] = smallest.map(|part| byte(255.0 * part));
            [a, b, c, 252 + largest as u8]
        };
        let mut part = json!({ "files": [self.image("quats", width, packed.iter().map(texel))?] });
        let zero = byte(127.5);
        let codes = packed.iter().flat_map(|(smallest, _)| smallest.map(|part| 255.0 * part));
        let excess: f32 = codes.filter(|&code| byte(code) == zero).map(|code| code - 127.75).sum();
        if excess < 0.0 {
            part["zero"] = zero.into();
        }
        Ok(part)
    }

    /// Adds an image with a texel for each triple of `values`, coded by one codebook. Returns its part of `meta.json`.
    fn coded(&mut self, stem: &str, width: usize, values: &[f32], alphas: impl Iterator<Item = u8>) -> Result<Value> {
        let levels = Levels::fit(values);
        let texel = |(triple, alpha): (&[f32; 3], u8)| {
            let [r, g, b] = triple.map(|value| levels.nearest(value));
            [r, g, b, alpha]
        };
        let file = self.image(stem, width, values.as_chunks().0.iter().zip(alphas).map(texel))?;
        Ok(json!({ "codebook": levels.0.iter().copied().map(shortest).collect::<Vec<_>>(), "files": [file] }))
    }

    /// Adds the palette of higher SH and each splat's label in it, and returns their part of `meta.json`.
    fn palette(&mut self, width: usize, degree: usize, higher: &[f32]) -> Result<Value> {
        let length = Scene::sh_floats(degree) - 3;
        let size = (higher.len() / length / SPLATS_PER_ENTRY).clamp(1024, 1 << 16);
        let Codebook { entries, labels } = Codebook::fit(higher, length, size);
        let coded = self.coded("shN_centroids", PALETTE_ROW * length / 3, &entries, std::iter::repeat(255))?;
        let labels = labels.iter().map(|label| label.to_le_bytes()).map(|[low, high]| opaque([low, high, 0]));
        let files = [coded["files"][0].clone(), self.image("shN_labels", width, labels)?.into()];
        Ok(json!({ "count": entries.len() / length, "bands": degree, "codebook": coded["codebook"], "files": files }))
    }
}

fn opaque([r, g, b]: [u8; 3]) -> [u8; 4] {
    [r, g, b, 255]
}

/// Writes a bundle of version 2, which more viewers read than 3.
pub(in crate::formats) fn write(scene: &Scene, file: &mut dyn Write, damage: &mut Damage) -> Result<()> {
    let mut bundle = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files_of(scene, &curve_order(scene), damage)? {
        // Web viewers read the members in place.
        bundle.start_file(name, SimpleFileOptions::default().compression_method(CompressionMethod::Stored))?;
        bundle.write_all(&bytes)?;
    }
    file.write_all(bundle.finish()?.get_ref())
}

/// The names and contents of the files that hold these splats in this order.
pub(in crate::formats) fn files_of(
    scene: &Scene,
    order: &[usize],
    damage: &mut Damage,
) -> Result<Vec<(String, Vec<u8>)>> {
    let mut files = Files::default();
    let width = ((order.len() as f64).sqrt().ceil() as usize).max(1).next_multiple_of(4);
    let splats = || order.iter().map(|&index| &scene.splats()[index]);
    let sh = |part: std::ops::Range<usize>| -> Vec<f32> {
        order.iter().flat_map(|&index| &scene.sh(index)[part.clone()]).copied().collect()
    };
    let scales: Vec<_> = splats().flat_map(|splat| log_scale(splat).to_array()).collect();
    let mut meta = json!({
        "version": 2,
        "asset": { "generator": "nexsplat", "extras": { "nexsplat": remarks::of(scene) } },
        "count": order.len(),
        "means": files.means(width, splats().collect(), damage)?,
        "scales": files.coded("scales", width, &scales, std::iter::repeat(255))?,
        "quats": files.rotations(width, splats().collect())?,
        "sh0": files.coded("sh0", width, &sh(0..3), splats().map(|splat| byte(255.0 * splat.opacity)))?,
    });
    if scene.sh_degree() > 0 {
        meta["shN"] = files.palette(width, scene.sh_degree(), &sh(3..Scene::sh_floats(scene.sh_degree())))?;
    }
    if !scene.comments().is_empty() {
        meta["comments"] = scene.comments().into();
    }
    if scene.is_antialiased() {
        // Readers know one key or the other.
        meta["model"] = "antialiased".into();
        meta["antialias"] = true.into();
    }
    files.0.push(("meta.json".to_owned(), meta.to_string().into_bytes()));
    Ok(files.0)
}
