//! PlayCanvas's streamed SOG: a `lod-meta.json` whose tree names, for each level of detail, rows of ordinary SOG files.

use super::{Loaded, sog};
use crate::{
    Error, Result, Scene,
    error::{fail, in_file},
    files::read_text_up_to,
    json::parse_json,
};
use serde::Deserialize;
use std::{
    collections::BTreeMap,
    fs::File,
    ops::Range,
    path::{Component, Path},
};

const MAX_META_BYTES: u64 = 64 << 20;

#[derive(Deserialize)]
struct Outline {
    tree: Option<serde::de::IgnoredAny>,
}

#[derive(Deserialize)]
struct Meta {
    filenames: Vec<String>,
    /// A backdrop that belongs to every level.
    environment: Option<String>,
    tree: Node,
}

#[derive(Deserialize)]
struct Node {
    #[serde(default)]
    children: Vec<Node>,
    #[serde(default)]
    lods: BTreeMap<u32, Piece>,
}

#[derive(Clone, Copy, Deserialize)]
struct Piece {
    file: usize,
    offset: u32,
    count: u32,
}

impl Node {
    fn collect(&self, levels: &mut BTreeMap<u32, Vec<Piece>>) {
        for (&level, &piece) in self.lods.iter().filter(|(_, piece)| piece.count > 0) {
            levels.entry(level).or_default().push(piece);
        }
        self.children.iter().for_each(|child| child.collect(levels));
    }
}

/// `None` if the file is other JSON than a `lod-meta.json`.
pub(super) fn read(path: &Path, level: u32) -> Result<Option<Loaded>> {
    let text = read_text_up_to(path, MAX_META_BYTES)?;
    if parse_json::<Outline>(&text)?.tree.is_none() {
        return Ok(None);
    }
    let (meta, mut levels) = (parse_json::<Meta>(&text)?, BTreeMap::new());
    meta.tree.collect(&mut levels);
    let Some(pieces) = levels.get(&level) else {
        let known: Vec<_> = levels.keys().map(u32::to_string).collect();
        let remedy =
            if known.is_empty() { "it has none".to_owned() } else { format!("its levels are {}", known.join(", ")) };
        return Err(Error::new(format_args!("it has no splats of level {level}")).remedy(remedy));
    };
    let total = Scene::check_count(pieces.iter().map(|piece| u64::from(piece.count)).sum())?;
    Scene::check_memory(total, 0, 0)?;

    let mut files = BTreeMap::<_, Vec<Range<usize>>>::new();
    for &Piece { file, offset, count } in pieces {
        let Some(name) = meta.filenames.get(file) else {
            fail!("its tree takes file {file}, but it lists {} filenames", meta.filenames.len());
        };
        files.entry(name).or_default().push(offset as usize..offset as usize + count as usize);
    }
    let mut parts = Vec::new();
    for (name, rows) in &mut files {
        rows.sort_by_key(|range| range.start);
        if rows.windows(2).any(|pair| pair[0].end > pair[1].start) {
            fail!("its tree takes rows of {name} twice");
        }
        parts.push(read_part(path, name, Some(rows))?);
    }
    parts
        .extend(meta.environment.filter(|name| !name.is_empty()).map(|name| read_part(path, &name, None)).transpose()?);
    let warnings = parts.iter().flat_map(|part| part.warnings.clone()).collect();
    Ok(Some(Loaded { scene: Scene::merged(parts.into_iter().map(|part| part.scene).collect())?, warnings }))
}

fn read_part(meta: &Path, name: &str, rows: sog::Rows) -> Result<Loaded> {
    let relative = name.replace('\\', "/");
    in_file(Path::new(name), || {
        if !Path::new(&relative).components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir)) {
            fail!("this name leads out of the scene's folder");
        }
        let path = meta.with_file_name(&relative);
        let is_bundle = path.extension().is_some_and(|suffix| suffix.eq_ignore_ascii_case("sog"));
        if is_bundle { sog::read_bundle(File::open(path)?, rows) } else { sog::read_folder(&path, rows) }
    })
}
