//! The engine's errors in the programs' words: it speaks of settings and devices, and they of flags and commands.

use nexsplat_engine::remedy;
use std::fmt::Display;

const REWORDINGS: &[(&str, &str)] = &[
    (remedy::OTHER_DEVICE, "choose another with --device"),
    (remedy::LIST_DEVICES, "`nexsplat devices` lists them"),
    (remedy::OTHER_STRUCTURE, "choose another --structure, or --backend tiles"),
    (
        remedy::LESS_MEMORY,
        "use a smaller image or --splat-budget, a smaller scene, another --structure or --backend tiles",
    ),
    (remedy::USE_TILES, "use --backend tiles, which gives the same image"),
    (remedy::CHOOSE_TILES, "use --backend tiles and no --structure"),
    (remedy::TRACED_LOOK, "or --look traced"),
    (remedy::NO_WINDOW, "use `nexsplat render`"),
    ("Settings::k", "--k"),
    ("Settings::alpha_min", "--alpha-min"),
    ("Settings::alpha_max", "--alpha-max"),
    ("Settings::min_transmittance", "--min-transmittance"),
    ("Settings::max_hits", "--max-hits"),
];

/// An error with its causes, as a user should read it. Every error that a program shows goes through here.
pub fn explain(error: &impl Display) -> String {
    REWORDINGS.iter().fold(format!("{error:#}"), |message, (plain, with_flags)| message.replace(plain, with_flags))
}

#[cfg(test)]
mod tests {
    use super::*;
    use nexsplat_engine::{Error, Settings};

    #[test]
    fn flags_appear_only_once_an_error_is_explained() {
        let refused = |change: fn(&mut Settings)| {
            let mut settings = Settings::default();
            change(&mut settings);
            settings.check().unwrap_err()
        };
        for (error, ending) in [
            (refused(|settings| settings.k = Some(0)), "--k must be from 1 to 128"),
            (refused(|settings| settings.alpha_max = 2.0), "--alpha-max must be from --alpha-min to 1"),
            (
                refused(|settings| settings.min_transmittance = 1.0),
                "--min-transmittance must be at least 0 and below 1",
            ),
            (refused(|settings| settings.max_hits = 0), "--max-hits must be from 1 to 1048576"),
            (Error::Driver("lost".to_owned()), "update the driver, or choose another with --device"),
            (Error::OutOfMemory("full".to_owned()), "a smaller scene, another --structure or --backend tiles"),
        ] {
            assert!(!error.to_string().contains("--"), "{error}");
            assert!(explain(&error).ends_with(ending), "{}", explain(&error));
        }
    }
}
