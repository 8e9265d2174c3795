//! Ctrl-C and SIGTERM. They end a program at once, after removing its temporary files and killing the programs that it
//! has started. A program with work to save can defer that.

use crate::{process, remedies::word_errors_with_flags, restart::Restart, tell};
// This exit runs no destructors, which would tear down the Vulkan driver under the thread that still uses it.
#[cfg(unix)]
use signal_hook::low_level::exit;
#[cfg(not(unix))]
use std::process::exit;
use std::{
    process::ExitCode,
    sync::{
        Arc, LazyLock,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    },
};

/// The latest signal's number, or zero.
static SIGNAL: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);
static DEFERRED: AtomicBool = AtomicBool::new(false);

/// The exit status of a program that has been interrupted: 128 plus the signal's number, as in shells.
fn status() -> Option<u8> {
    match SIGNAL.load(SeqCst) {
        0 => None,
        signal => Some(128 + signal as u8),
    }
}

pub fn is_interrupted() -> bool {
    status().is_some()
}

fn arrived(signal: usize) {
    SIGNAL.store(signal, SeqCst);
    if DEFERRED.load(SeqCst) {
        tell!("\nstopping after this step, and saving");
        return;
    }
    process::kill_all();
    nexsplat_scenes::files::remove_all_temporaries();
    exit(128 + signal as i32);
}

/// Installs the signal handlers. Where that fails, signals keep their usual effect.
#[cfg(unix)]
fn catch() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    use std::io::{IsTerminal, stderr, stdout};
    // Under nohup neither output is a terminal, and a hang-up has to stay ignored.
    let mut numbers = vec![SIGINT, SIGTERM];
    if stdout().is_terminal() || stderr().is_terminal() {
        numbers.push(SIGHUP);
    }
    let Ok(mut signals) = signal_hook::iterator::Signals::new(&numbers) else { return };
    // Ctrl-C also ends the programs that this one has started, and their failure may be seen before the thread below
    // wakes. So the handler itself records the signal.
    for number in numbers {
        signal_hook::flag::register_usize(number, SIGNAL.clone(), number as usize).ok();
    }
    std::thread::spawn(move || signals.forever().for_each(|signal| arrived(signal as usize)));
}

#[cfg(not(unix))]
fn catch() {
    const SIGINT: usize = 2;
    ctrlc::set_handler(|| arrived(SIGINT)).ok();
}

/// Runs a whole program, and gives its exit status, with its error on standard error.
pub fn run_program(program: impl FnOnce() -> anyhow::Result<()>) -> ExitCode {
    catch();
    word_errors_with_flags();
    let result = program();
    if let Err(error) = &result {
        if let Some(restart) = error.downcast_ref::<Restart>().filter(|_| !is_interrupted()) {
            tell!("warning: that failed: {}", restart.run());
        }
        tell!("error: {error:#}");
    }
    ExitCode::from(status().unwrap_or(result.is_err().into()))
}

/// While a value of this type lives, a signal does not end the program, but only makes `is_interrupted` true.
pub struct Deferred(());

impl Deferred {
    pub fn start() -> Self {
        DEFERRED.store(true, SeqCst);
        Self(())
    }
}

impl Drop for Deferred {
    fn drop(&mut self) {
        DEFERRED.store(false, SeqCst);
    }
}
