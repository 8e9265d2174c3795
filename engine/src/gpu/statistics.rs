//! What a device has been doing.

/// Milliseconds of device time for each pass, in the order in which they first ran.
#[derive(Clone, Debug, Default)]
pub struct Profile(pub Vec<(&'static str, f64)>);

impl Profile {
    pub fn total(&self) -> f64 {
        self.0.iter().map(|(_, milliseconds)| milliseconds).sum()
    }

    pub fn add(&mut self, pass: &'static str, milliseconds: f64) {
        match self.0.iter_mut().find(|(name, _)| *name == pass) {
            Some((_, sum)) => *sum += milliseconds,
            None => self.0.push((pass, milliseconds)),
        }
    }
}

/// What has passed between host and device. The commands themselves, with their arguments, are not counted as bytes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    pub submissions: u64,
    /// How often the host has waited for the device.
    pub waits: u64,
    pub uploaded: u64,
    pub downloaded: u64,
    pub barriers: u64,
    /// The barriers that make results visible to the host.
    pub host_barriers: u64,
    /// The buffers that have been made.
    pub allocations: u64,
}

#[derive(Default)]
pub(super) struct Statistics {
    pub profiling: bool,
    pub profile: Profile,
    pub traffic: Traffic,
}
