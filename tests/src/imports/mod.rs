//! Which files of a crate import each other in a circle.
//!
//! A file imports another when it names an item that is defined there. Re-exports lead on to the defining file.
//! `mod` and `pub use` alone import nothing, and what is under `#[cfg(test)]` does not count.

mod modules;
mod resolve;

use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
};

type Graph<'a> = BTreeMap<&'a Path, BTreeSet<&'a Path>>;

/// The groups of files that all reach each other, in the crate whose `lib.rs` or `main.rs` is `root`.
pub fn circles(root: &Path) -> BTreeSet<Vec<PathBuf>> {
    let modules = modules::read(root);
    let mut graph = Graph::new();
    for (name, module) in &modules {
        let files = module.named.iter().flat_map(|path| resolve::defining_files(&modules, name, path));
        graph.entry(&module.file).or_default().extend(files.filter(|&file| file != module.file));
    }
    let reached: Graph = graph.keys().map(|&file| (file, reachable(&graph, file))).collect();
    let circle = |file| reached[file].iter().filter(|other| reached[*other].contains(file)).map(Into::into).collect();
    reached.keys().copied().filter(|file| reached[file].contains(file)).map(circle).collect()
}

fn reachable<'a>(graph: &Graph<'a>, start: &'a Path) -> BTreeSet<&'a Path> {
    let (mut reached, mut waiting) = (BTreeSet::new(), vec![start]);
    while let Some(file) = waiting.pop() {
        waiting.extend(graph[file].iter().filter(|&&next| reached.insert(next)));
    }
    reached
}
