//! Compiles every shader of `src/interface.rs` to SPIR-V.

use shaderc::{CompileOptions, Compiler, EnvVersion, ResolvedInclude, ShaderKind, TargetEnv};
use std::{env, error::Error, fs, path::Path};

macro_rules! values {
    ($($name:ident = $value:literal,)*) => {
        const VALUES: &str = concat!($("const uint ", stringify!($name), " = ", $value, ";\n",)*);
    };
}

macro_rules! constants {
    ($($name:ident,)*) => { const CONSTANTS: &[&str] = &[$(stringify!($name),)*]; };
}

macro_rules! structs {
    ($($(#[$doc:meta])* struct $name:ident { $($(#[$field_doc:meta])* $field:ident: $type:ident,)* })*) => {
        /// Each struct with its fields, and each field with its type.
        const STRUCTS: &[(&str, &[(&str, &str)])] =
            &[$((stringify!($name), &[$((stringify!($field), stringify!($type)),)*]),)*];
    };
}

macro_rules! shaders {
    ($($name:ident: $arguments:ident = $file:literal [$($define:literal),*],)*) => {
        const SHADERS: &[(&str, &str, &str, &[&str])] =
            &[$((stringify!($name), stringify!($arguments), $file, &[$($define),*]),)*];
    };
}

include!("src/interface.rs");

fn interface_in_glsl() -> String {
    let mut text = String::new();
    let types =
        [("f32", "float"), ("u32", "uint"), ("Vec2", "vec2"), ("Vec3", "vec3"), ("Vec4", "vec4"), ("UVec2", "uvec2")];
    for (rust, glsl) in types {
        text += &format!("#define {rust} {glsl}\n");
    }
    // Constant 0 is the workgroup's size, which GLSL declares in its own way.
    for (id, name) in CONSTANTS.iter().enumerate().skip(1) {
        // MoltenVK before 2025 keeps the default of a constant that sizes an array.
        let default = if *name == "k" { 16 } else { 0 };
        text += &format!("layout(constant_id = {id}) const uint {} = {default};\n", name.to_uppercase());
    }
    text += VALUES;
    for (name, fields) in STRUCTS {
        let fields: String = fields.iter().map(|(field, kind)| format!("{kind} {field};")).collect();
        text += &format!("struct {name} {{{fields}}};\n");
    }
    text
}

/// Statements that copy a part of `arguments` to `args`, field by field. A struct that is copied whole becomes an
/// `OpCopyLogical`, in which SPIRV-Cross loses the buffer addresses.
fn copy_statements(path: &str, kind: &str) -> String {
    match STRUCTS.iter().find(|(name, _)| *name == kind) {
        Some((_, fields)) => {
            fields.iter().map(|(field, kind)| copy_statements(&format!("{path}.{field}"), kind)).collect()
        }
        None => format!("args{path} = arguments{path};"),
    }
}

fn read_source(name: &str) -> Result<ResolvedInclude, String> {
    let content = match name {
        "interface" => interface_in_glsl(),
        _ => fs::read_to_string(Path::new("glsl").join(name)).map_err(|error| format!("{name}: {error}"))?,
    };
    Ok(ResolvedInclude { resolved_name: name.to_owned(), content })
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=glsl");
    let out = env::var("OUT_DIR")?;
    let compiler = Compiler::new()?;
    for &(name, arguments, file, defines) in SHADERS {
        for flavour in ["PORTABLE", "VECTORISED"] {
            let mut options = CompileOptions::new()?;
            options.set_target_env(TargetEnv::Vulkan, EnvVersion::Vulkan1_2 as u32);
            options.set_warnings_as_errors();
            options.set_include_callback(|name, _, _, _| read_source(name));
            options.add_macro_definition("ARGUMENTS", Some(arguments));
            options.add_macro_definition("COPY_ARGUMENTS", Some(&copy_statements("", arguments)));
            for define in defines.iter().chain([&flavour]) {
                options.add_macro_definition(define, None);
            }
            let source = read_source(file)?.content;
            let spirv = compiler
                .compile_into_spirv(&source, ShaderKind::Compute, file, "main", Some(&options))
                .inspect_err(|error| eprintln!("{error}"))
                .map_err(|_| format!("{file} does not compile"))?;
            fs::write(Path::new(&out).join(format!("{name}.{flavour}.spv")), spirv.as_binary_u8())?;
        }
    }
    Ok(())
}
