//! What a reader of published results needs to repeat them, without the paths of the user's machine.

use nexsplat_engine::Settings;
use nexsplat_scenes::files::json::shortest;
use serde::Serialize;
use std::{
    env::{
        self,
        consts::{ARCH, OS},
    },
    fmt,
    path::{Path, is_separator},
    time::SystemTime,
};

/// The variables of the environment that change what is measured.
const VARIABLES: [&str; 2] = ["NEXSPLAT_RESTRICT", "NEXSPLAT_VALIDATION"];
const SECONDS_IN_A_DAY: u64 = 24 * 3600;

#[derive(Serialize)]
pub struct Provenance {
    version: &'static str,
    system: String,
    /// The start of the run, in UTC.
    date: String,
    command: String,
    look: &'static str,
    alpha_min: f64,
    alpha_min_power: f64,
    alpha_max: f64,
    min_transmittance: f64,
    max_hits: u32,
}

impl Provenance {
    /// For this process, whose rows all share the look and the thresholds of `settings`.
    pub fn new(settings: &Settings) -> Self {
        let since_1970 = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        Self {
            version: env!("CARGO_PKG_VERSION"),
            system: format!("{OS} {ARCH}"),
            date: utc_date(since_1970.as_secs()),
            command: command_line(),
            look: settings.look.name(),
            alpha_min: shortest(settings.alpha_min),
            alpha_min_power: shortest(settings.alpha_min_power),
            alpha_max: shortest(settings.alpha_max),
            min_transmittance: shortest(settings.min_transmittance),
            max_hits: settings.max_hits,
        }
    }

    pub fn version_and_date(&self) -> String {
        format!("nexsplat {} on {}, {}", self.version, self.system, self.date)
    }
}

impl fmt::Display for Provenance {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { command, look, alpha_min, alpha_min_power, alpha_max, min_transmittance, max_hits, .. } = self;
        writeln!(f, "{}\n{command}", self.version_and_date())?;
        let factor = if *alpha_min_power > 0.0 { format!(" x opacity^{alpha_min_power}") } else { String::new() };
        write!(f, "{look} look, alpha from {alpha_min}{factor} to {alpha_max}, ")?;
        write!(f, "rays end at a transmittance of {min_transmittance} or after {max_hits} hits")
    }
}

fn command_line() -> String {
    let mut words = Vec::new();
    for name in VARIABLES {
        if let Ok(value) = env::var(name) {
            words.push(format!("{name}={}", quoted(value)));
        }
    }
    words.push("nexsplat".to_owned());
    for argument in env::args_os().skip(1) {
        let argument = argument.to_string_lossy();
        words.push(match argument.split_once('=').filter(|_| argument.starts_with("--")) {
            Some((option, value)) => format!("{option}={}", quoted(without_folders(value))),
            None => quoted(without_folders(&argument)),
        });
    }
    words.join(" ")
}

/// Cuts a path down to its last name. Any other word stays as it is.
fn without_folders(word: &str) -> String {
    if !word.contains(is_separator) {
        return word.to_owned();
    }
    let path = without_home(word);
    Path::new(&path).file_name().map_or(".".into(), |name| name.to_string_lossy().into_owned())
}

/// Writes the user's home folder as `~`.
pub fn without_home(text: &str) -> String {
    match env::home_dir().filter(|home| home.file_name().is_some()) {
        Some(home) => text.replace(home.to_string_lossy().trim_end_matches(is_separator), "~"),
        None => text.to_owned(),
    }
}

/// The word as a shell takes it.
fn quoted(word: String) -> String {
    let is_plain = word.chars().all(|letter| letter.is_alphanumeric() || "-_.,:=+~".contains(letter));
    if is_plain && !word.is_empty() { word } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

fn days_in_month(year: u64, month: u64) -> u64 {
    let is_leap_year = year.is_multiple_of(4) && (!year.is_multiple_of(100) || year.is_multiple_of(400));
    match month {
        2 => 28 + u64::from(is_leap_year),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

/// The time in the form of ISO 8601.
fn utc_date(seconds_since_1970: u64) -> String {
    let mut year = 1970;
    let mut month = 1;
    let mut day = 1 + seconds_since_1970 / SECONDS_IN_A_DAY;
    while day > days_in_month(year, month) {
        day -= days_in_month(year, month);
        year += month / 12;
        month = month % 12 + 1;
    }
    let seconds = seconds_since_1970 % SECONDS_IN_A_DAY;
    format!("{year}-{month:02}-{day:02}T{:02}:{:02}:{:02}Z", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_follow_the_leap_years() {
        assert_eq!(utc_date(951_868_799), "2000-02-29T23:59:59Z");
        assert_eq!(utc_date(1_798_761_600), "2027-01-01T00:00:00Z");
        assert_eq!(utc_date(4_107_542_400), "2100-03-01T00:00:00Z");
    }
}
