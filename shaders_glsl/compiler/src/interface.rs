//! The interface between Rust and the shaders, turned into GLSL.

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
    ($($name:ident: $arguments:ident = $file:literal [$($define:literal),*] $(with $($stage:ident)+)?,)*) => {
        /// Each shader's name, arguments, file and macros.
        pub const SHADERS: &[(&str, &str, &str, &[&str])] =
            &[$((stringify!($name), stringify!($arguments), $file, &[$($define),*]),)*];
    };
}

include!("../../src/interface.rs");

pub fn interface_in_glsl() -> String {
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
pub fn copy_statements(path: &str, kind: &str) -> String {
    match STRUCTS.iter().find(|(name, _)| *name == kind) {
        Some((_, fields)) => {
            fields.iter().map(|(field, kind)| copy_statements(&format!("{path}.{field}"), kind)).collect()
        }
        None => format!("args{path} = arguments{path};"),
    }
}
