//! Compiles every shader with shaderc's `glslc` into `spirv/`. With `--check`, compares instead of writing.

#[path = "../../fingerprint.rs"]
mod fingerprint;
mod interface;

use anyhow::{Context, Result, bail, ensure};
use std::{collections::BTreeMap, env, fs, path::Path, process::Command};

const VERSION_FILE: &str = "compiler.txt";

type Files = BTreeMap<String, Vec<u8>>;

fn output(glslc: &mut Command) -> Result<Vec<u8>> {
    let output = glslc.output().context("glslc does not start: run scripts/setup shaders")?;
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    Ok(output.stdout)
}

fn compile(root: &Path) -> Result<Files> {
    let generated = tempfile::tempdir()?;
    fs::write(generated.path().join("interface"), interface::interface_in_glsl())?;
    let mut files = Files::new();
    for &(name, arguments, file, defines) in interface::SHADERS {
        for flavour in ["PORTABLE", "VECTORISED"] {
            let mut glslc = Command::new("glslc");
            glslc.current_dir(root.join("glsl"));
            glslc.args(["--target-env=vulkan1.2", "-Werror", "-I", ".", "-I"]).arg(generated.path());
            glslc.arg(format!("-DARGUMENTS={arguments}"));
            glslc.arg(format!("-DCOPY_ARGUMENTS={}", interface::copy_statements("", arguments)));
            glslc.args(defines.iter().chain([&flavour]).map(|define| format!("-D{define}")));
            let spirv = output(glslc.args([file, "-o", "-"])).with_context(|| format!("{file} does not compile"))?;
            files.insert(format!("{name}.{flavour}.spv"), spirv);
        }
    }
    files.insert(VERSION_FILE.into(), output(Command::new("glslc").arg("--version"))?);
    files.insert(fingerprint::FILE.into(), fingerprint::of_sources(root)?.into_bytes());
    Ok(files)
}

fn read_folder(folder: &Path) -> Result<Files> {
    let mut files = Files::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        files.insert(entry.file_name().to_string_lossy().into_owned(), fs::read(entry.path())?);
    }
    Ok(files)
}

fn check(shipped: &Files, compiled: &Files) -> Result<()> {
    // Another build of glslc will do if it gives the same code.
    let mut names = shipped.keys().chain(compiled.keys()).filter(|name| *name != VERSION_FILE);
    let Some(name) = names.find(|name| shipped.get(*name) != compiled.get(*name)) else { return Ok(()) };
    let same_compiler = shipped.get(VERSION_FILE) == compiled.get(VERSION_FILE);
    let note = if same_compiler { "" } else { " (this glslc is not the one in spirv/compiler.txt)" };
    bail!("spirv/{name} is not what the source compiles to{note}: run scripts/shaders");
}

fn main() -> Result<()> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let folder = root.join("spirv");
    let checks = match env::args().nth(1).as_deref() {
        None => false,
        Some("--check") => true,
        Some(_) => bail!("usage: scripts/shaders [--check]"),
    };
    fs::create_dir_all(&folder)?;
    let (shipped, compiled) = (read_folder(&folder)?, compile(&root)?);
    if checks {
        return check(&shipped, &compiled);
    }
    for name in shipped.keys().filter(|name| !compiled.contains_key(*name)) {
        fs::remove_file(folder.join(name))?;
    }
    for (name, bytes) in compiled.iter().filter(|(name, bytes)| shipped.get(*name) != Some(bytes)) {
        fs::write(folder.join(name), bytes)?;
    }
    Ok(())
}
