//! A hash of everything that the SPIR-V is compiled from.

use std::{fs, io, path::Path, path::PathBuf};

/// The file in `spirv/` that holds the hash.
pub const FILE: &str = "sources.txt";

fn list_shaders(folder: &Path, files: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            list_shaders(&path, files)?;
        } else if path.extension().is_some_and(|suffix| suffix == "comp" || suffix == "glsl") {
            files.push(path);
        }
    }
    Ok(())
}

/// FNV-1a, as a line of text. Carriage returns are left out, because git may add them on Windows.
pub fn of_sources(root: &Path) -> io::Result<String> {
    let mut files = vec![root.join("src/interface.rs")];
    list_shaders(&root.join("glsl"), &mut files)?;
    files.sort();
    let mut hash: u64 = 0xcbf2_9ce4_8422_2325;
    for file in files {
        for byte in fs::read(file)?.into_iter().filter(|&byte| byte != b'\r') {
            hash = (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        }
    }
    Ok(format!("{hash:016x}\n"))
}
