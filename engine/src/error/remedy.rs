//! What errors advise and which settings they name. The library speaks of devices and settings, and a program may
//! choose its own words for them, such as its options.
//!
//! The documented variants of `Error` hold plain text, so the words are chosen when an error is made.

use std::{fmt, sync::OnceLock};

/// A piece of advice at the end of an error's message.
#[derive(Clone, Copy, Debug)]
pub enum Remedy {
    OtherDevice,
    NameDevice,
    OtherStructure,
    LessMemory,
    /// For a device without ray queries.
    UseTiles,
    /// For a raster look, which only the tile back end can draw.
    TilesAlone,
    TracedLook,
    NoWindow,
}

/// A field of `Settings` that has a range.
#[derive(Clone, Copy, Debug)]
pub enum Setting {
    K,
    AlphaMin,
    AlphaMinPower,
    AlphaMax,
    MinTransmittance,
    MaxHits,
}

/// The words in which errors give advice and name settings.
pub trait Wording: Sync {
    fn remedy(&self, remedy: Remedy) -> &'static str;

    fn setting(&self, setting: Setting) -> &'static str;
}

static WORDING: OnceLock<&dyn Wording> = OnceLock::new();

/// Gives all errors of this process these words. Only the first call counts.
pub fn set_wording(wording: &'static dyn Wording) {
    WORDING.get_or_init(|| wording);
}

fn wording() -> &'static dyn Wording {
    WORDING.get().copied().unwrap_or(&LibraryWording)
}

struct LibraryWording;

impl Wording for LibraryWording {
    fn remedy(&self, remedy: Remedy) -> &'static str {
        match remedy {
            Remedy::OtherDevice => "choose another device",
            Remedy::NameDevice => "give a device's number or part of its name",
            Remedy::OtherStructure => "choose another structure, or the tile back end",
            Remedy::LessMemory => "use a smaller image, a smaller scene, another structure or the tile back end",
            Remedy::UseTiles => "use the tile back end, which gives the same image",
            Remedy::TilesAlone => "choose that and no structure",
            Remedy::TracedLook => "the traced look",
            Remedy::NoWindow => "render without a window",
        }
    }

    fn setting(&self, setting: Setting) -> &'static str {
        match setting {
            Setting::K => "Settings::k",
            Setting::AlphaMin => "Settings::alpha_min",
            Setting::AlphaMinPower => "Settings::alpha_min_power",
            Setting::AlphaMax => "Settings::alpha_max",
            Setting::MinTransmittance => "Settings::min_transmittance",
            Setting::MaxHits => "Settings::max_hits",
        }
    }
}

impl fmt::Display for Remedy {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(wording().remedy(*self))
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(wording().setting(*self))
    }
}

#[cfg(test)]
mod tests {
    use crate::{Error, Settings};

    #[test]
    fn the_library_names_settings_and_no_flags() {
        let refused = Settings { k: Some(0), ..Settings::default() }.check().unwrap_err();
        assert_eq!(refused.to_string(), "Settings::k must be from 1 to 128");
        let others = [
            Settings { alpha_max: 2.0, ..Settings::default() }.check().unwrap_err(),
            Settings { min_transmittance: 1.0, ..Settings::default() }.check().unwrap_err(),
            Settings { max_hits: 0, ..Settings::default() }.check().unwrap_err(),
            Error::Driver("lost".to_owned()),
            Error::OutOfMemory("full".to_owned()),
        ];
        for error in others {
            assert!(!error.to_string().contains("--"), "{error}");
        }
    }
}
