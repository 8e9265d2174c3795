//! Ctrl-C. The first asks the run to stop and save. Once it has, another ends the program at once.

use nexsplat_cli::tell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

static REQUESTED: AtomicBool = AtomicBool::new(false);
static SAVED: AtomicBool = AtomicBool::new(false);

pub fn catch() {
    SAVED.store(false, Relaxed);
    let handler = || {
        if !REQUESTED.swap(true, Relaxed) {
            tell!("\nstopping after this step, and saving");
        } else if SAVED.load(Relaxed) {
            std::process::exit(130);
        }
    };
    // It fails only if a handler is set already, which then is this one.
    ctrlc::set_handler(handler).ok();
}

pub fn requested() -> bool {
    REQUESTED.load(Relaxed)
}

pub fn note_saved() {
    SAVED.store(true, Relaxed);
}
