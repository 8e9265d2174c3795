//! The value of `--part`.

use std::str::FromStr;

/// One of several shares of some work, counted from 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Part {
    pub index: usize,
    pub count: usize,
}

impl Part {
    pub const WHOLE: Self = Self { index: 0, count: 1 };
}

impl FromStr for Part {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let read = |(number, count): (&str, &str)| {
            Some(Self { index: number.parse::<usize>().ok()?.checked_sub(1)?, count: count.parse().ok()? })
        };
        text.split_once('/')
            .and_then(read)
            .filter(|part| part.index < part.count)
            .ok_or("expected I/N with I from 1 to N")
    }
}
