//! Compiles every shader with shaderc into `spirv/`. With `--check`, compares instead of writing.

#[path = "../../fingerprint.rs"]
mod fingerprint;
mod interface;

use anyhow::{Context, Result, bail};
use shaderc::{CompileOptions, Compiler, EnvVersion, ResolvedInclude, ShaderKind, TargetEnv};
use std::{collections::BTreeMap, env, fs, path::Path};

type Files = BTreeMap<String, Vec<u8>>;

/// A shader is a compute shader unless one of its macros names a stage of a ray-tracing pipeline.
fn kind_of(defines: &[&str]) -> ShaderKind {
    let stage = defines.iter().find_map(|&define| match define {
        "RAY_GENERATION" => Some(ShaderKind::RayGeneration),
        "MISS" => Some(ShaderKind::Miss),
        "INTERSECTION" => Some(ShaderKind::Intersection),
        "ANY_HIT" => Some(ShaderKind::AnyHit),
        _ => None,
    });
    stage.unwrap_or(ShaderKind::Compute)
}

fn compile(root: &Path) -> Result<Files> {
    let compiler = Compiler::new()?;
    let folder = root.join("glsl");
    let mut files = Files::new();
    let include = |name: &str, from: &str| {
        let beside = Path::new(from).with_file_name(name);
        let path = if folder.join(&beside).exists() { &beside } else { Path::new(name) };
        let content = if name == "interface" {
            Ok(interface::interface_in_glsl())
        } else {
            fs::read_to_string(folder.join(path))
        };
        content.map(|content| ResolvedInclude { resolved_name: path.display().to_string(), content })
    };
    for &(name, arguments, file, defines) in interface::SHADERS {
        for flavour in ["PORTABLE", "VECTORISED"] {
            let mut options = CompileOptions::new()?;
            options.set_target_env(TargetEnv::Vulkan, EnvVersion::Vulkan1_2 as u32);
            options.set_warnings_as_errors();
            options.set_include_callback(|name, _, from, _| include(name, from).map_err(|error| error.to_string()));
            options.add_macro_definition("ARGUMENTS", Some(arguments));
            options.add_macro_definition("COPY_ARGUMENTS", Some(&interface::copy_statements("", arguments)));
            for define in defines {
                options.add_macro_definition(define, None);
            }
            options.add_macro_definition(flavour, None);
            let source = fs::read_to_string(folder.join(file))?;
            let spirv = compiler.compile_into_spirv(&source, kind_of(defines), file, "main", Some(&options));
            let spirv = spirv.with_context(|| format!("{file} does not compile"))?;
            files.insert(format!("{name}.{flavour}.spv"), spirv.as_binary_u8().to_vec());
        }
    }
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
    let mut names = shipped.keys().chain(compiled.keys());
    let Some(name) = names.find(|name| shipped.get(*name) != compiled.get(*name)) else { return Ok(()) };
    bail!("spirv/{name} is not what the source compiles to: run scripts/shaders, with Debian 12's shaderc");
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
    let shipped = read_folder(&folder)?;
    let compiled = compile(&root)?;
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
