//! glTF's names and numbers for types and attributes.

pub(super) const EXTENSION: &str = "KHR_gaussian_splatting";
pub(super) const FLOAT: u32 = 5126;

pub(super) fn type_name(components: usize) -> &'static str {
    ["SCALAR", "VEC2", "VEC3", "VEC4"][components - 1]
}

pub(super) fn semantic(name: &str) -> String {
    format!("{EXTENSION}:{name}")
}

/// The attribute of the SH coefficient with this place in a splat's list.
pub(super) fn sh_semantic(place: usize) -> String {
    let degree = place.isqrt();
    semantic(&format!("SH_DEGREE_{degree}_COEF_{}", place - degree * degree))
}
