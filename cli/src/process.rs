//! Other programs, which outlive neither an error nor a signal.

use std::{
    io,
    path::PathBuf,
    process::{Child, ChildStdin, ChildStdout, Command, ExitStatus},
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

static ALL: Mutex<Vec<Child>> = Mutex::new(Vec::new());

fn all() -> MutexGuard<'static, Vec<Child>> {
    ALL.lock().unwrap_or_else(PoisonError::into_inner)
}

fn kill(mut child: Child) {
    child.kill().and_then(|()| child.wait()).ok();
}

/// For a program that is about to exit. Any thread that then starts or waits for another waits for good.
pub(crate) fn kill_all() {
    let mut all = all();
    all.drain(..).for_each(kill);
    std::mem::forget(all);
}

/// The first of these files in a folder of the PATH. Windows would only look for an `.exe` by itself.
pub fn on_path(names: &[&str]) -> Option<PathBuf> {
    let folders: Vec<_> = std::env::split_paths(&std::env::var_os("PATH")?).collect();
    let mut files = names.iter().flat_map(|name| folders.iter().map(move |folder| folder.join(name)));
    std::path::absolute(files.find(|file| file.is_file())?).ok()
}

pub struct Running {
    id: u32,
    pub stdin: Option<ChildStdin>,
    pub stdout: Option<ChildStdout>,
}

impl Running {
    pub fn start(command: &mut Command) -> io::Result<Self> {
        let mut all = all();
        let mut child = command.spawn()?;
        let running = Self { id: child.id(), stdin: child.stdin.take(), stdout: child.stdout.take() };
        all.push(child);
        Ok(running)
    }

    /// Closes its input first.
    pub fn wait(mut self) -> io::Result<ExitStatus> {
        self.stdin = None;
        loop {
            let ended = all().iter_mut().find(|child| child.id() == self.id).map_or(Ok(None), Child::try_wait)?;
            match ended {
                Some(status) => return Ok(status),
                None => std::thread::sleep(Duration::from_millis(5)),
            }
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        all().extract_if(.., |child| child.id() == self.id).for_each(kill);
    }
}
