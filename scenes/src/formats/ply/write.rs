use super::{dialects::ANTIALIASED, harmonics::by_channel};
use crate::{Scene, formats::remarks};
use std::io::{Result, Write};

pub(in crate::formats) fn write(scene: &Scene, file: &mut dyn Write) -> Result<()> {
    write_preamble(scene, file)?;
    writeln!(file, "element vertex {}", scene.splats().len())?;
    let numbered = |prefix: &'static str, count: usize| (0..count).map(move |i| format!("{prefix}_{i}"));
    let names = ["x", "y", "z", "nx", "ny", "nz"].map(String::from).into_iter();
    let names = names.chain(numbered("f_dc", 3)).chain(numbered("f_rest", Scene::sh_floats(scene.sh_degree()) - 3));
    for name in names.chain(["opacity".to_owned()]).chain(numbered("scale", 3)).chain(numbered("rot", 4)) {
        writeln!(file, "property float {name}")?;
    }
    writeln!(file, "end_header")?;

    let mut row = Vec::new();
    for (index, splat) in scene.splats().iter().enumerate() {
        let sh = scene.sh(index);
        // Opacities of exactly 0 and 1 have no finite logit.
        let opacity = f64::from(splat.opacity).clamp(1e-12, 1.0 - 1e-9);
        row.clear();
        row.extend(splat.centre);
        row.extend([0.0; 3]);
        row.extend(&sh[..3]);
        row.extend(by_channel(sh));
        row.push((opacity / (1.0 - opacity)).ln() as f32);
        row.extend(splat.scale.map(|scale| scale.max(f32::MIN_POSITIVE).ln()));
        row.extend(splat.rotation);
        let words: Vec<_> = row.iter().map(|value| value.to_le_bytes()).collect();
        file.write_all(words.as_flattened())?;
    }
    Ok(())
}

/// Writes the header up to its first element.
pub(super) fn write_preamble(scene: &Scene, file: &mut dyn Write) -> Result<()> {
    writeln!(file, "ply\nformat binary_little_endian 1.0")?;
    if scene.is_antialiased() {
        writeln!(file, "comment {ANTIALIASED}")?;
    }
    scene.comments().iter().try_for_each(|comment| writeln!(file, "comment {comment}"))?;
    remarks::of(scene).iter().try_for_each(|remark| writeln!(file, "comment nexsplat {remark}"))
}
