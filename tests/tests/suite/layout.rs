//! No files import each other in a circle, and the libraries carry nothing that only the programs need.

use nexsplat_tests::imports::circles;
use serde_json::Value;
use std::{fs, path::Path, process::Command};

fn cargo(arguments: &str) -> String {
    let mut command = Command::new(env!("CARGO"));
    let output = command.args(arguments.split(' ')).current_dir(env!("CARGO_MANIFEST_DIR")).output().unwrap();
    assert!(output.status.success(), "cargo {arguments}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// A line for each circle, with its files named from `folder`.
fn circles_under(folder: &Path, root: &Path) -> Vec<String> {
    let name = |file: &Path| file.strip_prefix(folder).unwrap().display().to_string();
    circles(root).iter().map(|files| files.iter().map(|file| name(file)).collect::<Vec<_>>().join(", ")).collect()
}

/// The circles of a crate with a `lib.rs` and these further files.
fn circles_of(root: &str, files: &[(&str, &str)]) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [("lib.rs", root)].iter().chain(files) {
        let file = folder.path().join(name);
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(file, text).unwrap();
    }
    circles_under(folder.path(), &folder.path().join("lib.rs"))
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let workspace: Value = serde_json::from_str(&cargo("metadata --no-deps --format-version 1")).unwrap();
    let folder = Path::new(workspace["workspace_root"].as_str().unwrap());
    let targets =
        workspace["packages"].as_array().unwrap().iter().flat_map(|package| package["targets"].as_array().unwrap());
    let roots: Vec<_> = targets.map(|target| Path::new(target["src_path"].as_str().unwrap())).collect();
    assert!(roots.contains(&folder.join("engine/src/lib.rs").as_path()), "{roots:?}");
    let found: Vec<_> = roots.iter().flat_map(|root| circles_under(folder, root)).collect();
    assert!(found.is_empty(), "the files of each line import each other in a circle:\n{}", found.join("\n"));
}

#[test]
fn a_circle_is_found_however_an_item_is_named() {
    for a in [
        "use crate::b::B;",
        "use super::b::{B as Other};",
        "use crate::Exported;",
        "use crate::b::{self}; fn f(_: Vec<b::B>) {}",
        "use crate::b::*; fn f(_: B) {}",
        "pub use crate::b::B; fn f(_: B) {}",
        "fn f() { use crate::b::B; }",
        "fn f() { crate::b::B::new(); }",
        "fn f() { assert!(matches!(0, crate::b::B::ZERO)); }",
        "fn f() { crate::shout!(); }",
        "#[arg(default_value = crate::b::B::NAME)] struct Options;",
        "mod inner { use super::super::b::B; }",
    ] {
        let b = "pub struct B(crate::a::A); #[macro_export] macro_rules! shout { () => {} }";
        let files = [("a.rs", &*format!("pub struct A; {a}")), ("b.rs", b)];
        assert_eq!(circles_of("mod a; mod b; pub use b::B as Exported;", &files), ["a.rs, b.rs"], "{a}");
    }
}

#[test]
fn a_long_circle_names_its_files_and_no_others() {
    let files = [
        ("a/mod.rs", "mod child; pub struct A(child::Child);"),
        ("a/child.rs", "pub struct Child(crate::b::B, crate::leaf::Leaf);"),
        ("b.rs", "pub struct B(Box<crate::a::A>);"),
        ("leaf.rs", "pub struct Leaf;"),
    ];
    assert_eq!(circles_of("mod a; mod b; mod leaf; struct Top(a::A);", &files), ["a/child.rs, a/mod.rs, b.rs"]);
}

#[test]
fn declarations_re_exports_and_tests_make_no_circle() {
    let root =
        "mod write; pub use write::write; pub struct Shared; #[cfg(test)] mod tests { use crate::write::write; }";
    assert!(circles_of(root, &[("write.rs", "pub fn write(_: crate::Shared) {}")]).is_empty());
}

#[test]
fn the_libraries_need_neither_clap_nor_plotters() {
    let unwanted = |package: &str| -> Vec<String> {
        let tree =
            cargo(&format!("tree --locked --package {package} --no-default-features --edges no-dev --prefix none"));
        tree.lines().filter(|line| line.starts_with("clap") || line.starts_with("plotters")).map(Into::into).collect()
    };
    assert!(!unwanted("nexsplat-cli").is_empty());
    for library in ["nexsplat-scenes", "nexsplat-engine"] {
        assert_eq!(unwanted(library), [""; 0], "{library}");
    }
}

#[test]
fn back_ends_and_structures_are_values_of_options_under_their_own_names() {
    use clap::ValueEnum;
    use nexsplat_engine::{Backend, Structure};
    assert_eq!(Backend::ALL.map(|own| Backend::from_str(own.name(), false)), Backend::ALL.map(Ok));
    assert_eq!(Structure::ALL.map(|own| Structure::from_str(own.name(), false)), Structure::ALL.map(Ok));
}
