//! Stops the build if a shader has changed since `spirv/` was compiled.

mod fingerprint;

use std::{fs, io, path::Path};

fn main() -> io::Result<()> {
    let recorded = Path::new("spirv").join(fingerprint::FILE);
    for path in [Path::new("glsl"), Path::new("src/interface.rs"), &recorded] {
        println!("cargo::rerun-if-changed={}", path.display());
    }
    if fs::read_to_string(recorded)?.trim() != fingerprint::of_sources(Path::new("."))?.trim() {
        println!("cargo::error=the shaders have changed since they were compiled: run scripts/shaders");
    }
    Ok(())
}
