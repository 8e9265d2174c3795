//! Starting the program again after a back end has lost the device. A new process is the one way back that works with
//! every driver.

use crate::tell;
use nexsplat_engine::{Backend, Error};
use std::{env, fmt, io, process::Command};

/// The error with which a program asks to be started again.
#[derive(Debug)]
pub struct Restart {
    /// The back end that `--backend auto` is then to leave out.
    without: Backend,
}

impl fmt::Display for Restart {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "the device was lost while {} were timed", self.without.in_words())
    }
}

impl std::error::Error for Restart {}

impl Restart {
    /// Turns the loss of the device into a restart. That suits only a program that has done no work that it would lose.
    pub fn if_lost(error: Error) -> anyhow::Error {
        match error {
            Error::LostBy(without) => Self { without }.into(),
            error => error.into(),
        }
    }

    /// Replaces this process by a new one with the same arguments. It returns only if that fails.
    pub(crate) fn run(&self) -> io::Error {
        tell!("warning: {self}; starting again without them");
        let restrictions = env::var("NEXSPLAT_RESTRICT").unwrap_or_default();
        match env::current_exe() {
            Ok(program) => {
                let mut command = Command::new(program);
                command.args(env::args_os().skip(1));
                replace_process(command.env("NEXSPLAT_RESTRICT", format!("{restrictions},untimed-{}", self.without)))
            }
            Err(error) => error,
        }
    }
}

#[cfg(unix)]
fn replace_process(command: &mut Command) -> io::Error {
    std::os::unix::process::CommandExt::exec(command)
}

#[cfg(not(unix))]
fn replace_process(command: &mut Command) -> io::Error {
    match command.status() {
        Ok(status) => std::process::exit(status.code().unwrap_or(1)),
        Err(error) => error,
    }
}
