//! Starting under a softer model than the chosen one. Nothing behind saturation gets a gradient, so a scene that
//! saturates from its first step is slow to find its surfaces.

use crate::recipe::Softening;
use anyhow::Result;
use nexsplat_scenes::{Model, Transmittance};

/// The model at step `at` of the schedule. It runs along one line: from exponential through blended to linear, and on
/// through quadratic. A model off that line is left as it is.
pub fn softened(chosen: Transmittance, softening: &Softening, at: f64) -> Result<Transmittance> {
    let last = match (chosen.model(), chosen.parameter()) {
        (Model::Blended, Some(gamma)) => -gamma,
        (Model::Linear, _) => 0.0,
        (Model::Quadratic, Some(c)) if c >= 0.0 => c,
        _ => return Ok(chosen),
    };
    let (first, hold, until) = (-softening.from, softening.hold as f64, softening.until as f64);
    if at >= until || first >= last {
        return Ok(chosen);
    }
    let place = first + (last - first) * ((at - hold) / (until - hold)).max(0.0);
    Ok(Transmittance::new(if place < 0.0 { Model::Blended } else { Model::Quadratic }, Some(place.abs()))?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_model_hardens_evenly_and_ends_as_the_chosen_one() {
        let softening = Softening { from: 1.0, hold: 100, until: 400 };
        let at = |chosen: &str, step| softened(chosen.parse().unwrap(), &softening, step).unwrap();
        let expected = ["blended:1", "blended:1", "blended:0.25", "superlinear"].map(|name| name.parse().unwrap());
        assert_eq!([0.0, 100.0, 250.0, 400.0].map(|step| at("superlinear", step)), expected);
        assert_eq!(at("exponential", 0.0), Transmittance::EXPONENTIAL);
    }
}
