//! Wording the engine's errors for the command line: the engine names settings and devices, and the programs name flags
//! and commands.

use nexsplat_engine::internal::{Remedy, Setting, Wording, set_wording};

struct Flags;

impl Wording for Flags {
    fn remedy(&self, remedy: Remedy) -> &'static str {
        match remedy {
            Remedy::OtherDevice => "choose another with --device",
            Remedy::NameDevice => "`nexsplat devices` lists them",
            Remedy::OtherStructure => "choose another --structure, or --backend tiles",
            Remedy::LessMemory => {
                "use a smaller image or --splat-budget, a smaller scene, another --structure or --backend tiles"
            }
            Remedy::UseTiles => "use --backend tiles, which gives the same image",
            Remedy::TilesAlone => "use --backend tiles and no --structure",
            Remedy::TracedLook => "--look traced",
            Remedy::NoWindow => "use `nexsplat render`",
        }
    }

    fn setting(&self, setting: Setting) -> &'static str {
        match setting {
            Setting::K => "--k",
            Setting::AlphaMin => "--alpha-min",
            Setting::AlphaMinPower => "--alpha-min-power",
            Setting::AlphaMax => "--alpha-max",
            Setting::MinTransmittance => "--min-transmittance",
            Setting::MaxHits => "--max-hits",
        }
    }
}

/// From now on, the engine's errors name flags and commands.
pub fn word_errors_with_flags() {
    set_wording(&Flags);
}

#[cfg(test)]
mod tests {
    use super::*;
    use nexsplat_engine::{Error, Settings};

    #[test]
    fn a_programs_errors_name_its_flags_and_leave_the_users_text_alone() {
        word_errors_with_flags();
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
            (Error::Invalid("Settings::k.ply".to_owned()), "Settings::k.ply"),
        ] {
            assert!(error.to_string().ends_with(ending), "{error}");
        }
    }
}
