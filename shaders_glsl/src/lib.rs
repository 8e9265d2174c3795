//! The shaders of nexsplat as SPIR-V, with the structs that they read.
//!
//! This crate is a part of `nexsplat-engine` and has no API of its own: all of it changes with the engine.
#![doc(hidden)]

use bytemuck::{Pod, Zeroable};
use std::marker::PhantomData;

type Vec2 = [f32; 2];
type Vec3 = [f32; 3];
type Vec4 = [f32; 4];
type UVec2 = [u32; 2];
// Device addresses, named after what they point at.
type Floats = u64;
type Words = u64;
type Pairs = u64;
type Quads = u64;

/// A shader in its two forms.
pub struct Module {
    pub name: &'static str,
    /// SPIR-V for GPUs. It needs no optional feature but those that the shader's name implies.
    pub portable: &'static [u8],
    /// SPIR-V for CPU drivers. It needs 64-bit integers with atomics, and shuffles in subgroups of eight or more.
    pub vectorised: &'static [u8],
    /// For a ray generation shader, the miss, intersection and any-hit shaders of its pipeline.
    pub ray_stages: &'static [&'static Module],
}

/// A shader that reads the arguments `A`.
pub struct Shader<A> {
    pub module: Module,
    arguments: PhantomData<A>,
}

macro_rules! values {
    ($($name:ident = $value:literal,)*) => { $(pub const $name: u32 = $value;)* };
}

macro_rules! constants {
    ($($name:ident,)*) => {
        /// Specialisation constants, numbered in this order.
        #[repr(C)]
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Pod, Zeroable)]
        pub struct Constants { $(pub $name: u32,)* }
    };
}

macro_rules! structs {
    ($($(#[$doc:meta])* struct $name:ident { $($(#[$field_doc:meta])* $field:ident: $type:ident,)* })*) => {$(
        $(#[$doc])*
        #[repr(C)]
        #[derive(Clone, Copy, Default, Pod, Zeroable)]
        pub struct $name { $($(#[$field_doc])* pub $field: $type,)* }
    )*};
}

macro_rules! shaders {
    ($($name:ident: $arguments:ident = $file:literal [$($define:literal),*] $(with $($stage:ident)+)?,)*) => {
        $(pub static $name: Shader<$arguments> = Shader {
            module: Module {
                name: stringify!($name),
                portable: include_bytes!(concat!("../spirv/", stringify!($name), ".PORTABLE.spv")),
                vectorised: include_bytes!(concat!("../spirv/", stringify!($name), ".VECTORISED.spv")),
                ray_stages: &[$($(&$stage.module),+)?],
            },
            arguments: PhantomData,
        };)*

        pub static ALL: &[&Module] = &[$(&$name.module,)*];
    };
}

include!("interface.rs");
