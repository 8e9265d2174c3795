//! Figures against their targets.

/// Prints each figure beside its target, and remembers whether one was missed.
#[derive(Default)]
pub struct Targets {
    pub missed: usize,
}

impl Targets {
    pub fn at_least(&mut self, what: &str, value: f64, target: f64) {
        self.report(what, value, format_args!("at least {target}"), value >= target);
    }

    pub fn at_most(&mut self, what: &str, value: f64, target: f64) {
        self.report(what, value, format_args!("at most {target}"), value <= target);
    }

    fn report(&mut self, what: &str, value: f64, target: std::fmt::Arguments, met: bool) {
        println!("{} {what}: {value:.2} ({target})", if met { "met   " } else { "MISSED" });
        self.missed += usize::from(!met);
    }
}
