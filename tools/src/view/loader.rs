//! Slow work on another thread, one job at a time, so that the window goes on.

use anyhow::{Result, anyhow};
use std::{
    collections::VecDeque,
    sync::{Arc, Mutex, PoisonError},
    thread::JoinHandle,
    time::Instant,
};

/// What a job is doing, and the share of its steps that lie behind it.
#[derive(Clone, Default)]
pub struct Progress(Arc<Mutex<(String, f32)>>);

impl Progress {
    pub fn set(&self, share: f32, doing: String) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = (doing, share);
    }
}

type Work<T> = Box<dyn FnOnce(&Progress) -> Result<T> + Send>;

struct Running<L, T> {
    label: L,
    progress: Progress,
    started: Instant,
    thread: JoinHandle<Result<T>>,
}

/// Jobs give a `T`, and their labels come back with it.
pub struct Loader<L, T> {
    waiting: VecDeque<(L, Work<T>)>,
    running: Option<Running<L, T>>,
}

impl<L, T: Send + 'static> Loader<L, T> {
    pub fn new() -> Self {
        Self { waiting: VecDeque::new(), running: None }
    }

    pub fn add(&mut self, label: L, work: impl FnOnce(&Progress) -> Result<T> + Send + 'static) {
        self.waiting.push_back((label, Box::new(work)));
    }

    pub fn is_busy(&self) -> bool {
        self.running.is_some() || !self.waiting.is_empty()
    }

    /// The running job's label, what it is doing, how far it is, and for how many seconds it has run.
    pub fn status(&self) -> Option<(&L, String, f32, f64)> {
        let running = self.running.as_ref()?;
        let (doing, share) = running.progress.0.lock().unwrap_or_else(PoisonError::into_inner).clone();
        Some((&running.label, doing, share, running.started.elapsed().as_secs_f64()))
    }

    /// Gives a finished job's result, or else starts the next job if none is running.
    pub fn poll(&mut self) -> Option<(L, Result<T>)> {
        if let Some(Running { label, thread, .. }) = self.running.take_if(|running| running.thread.is_finished()) {
            return Some((label, thread.join().unwrap_or_else(|_| Err(anyhow!("loading broke off")))));
        }
        if self.running.is_none() {
            let (label, work) = self.waiting.pop_front()?;
            let progress = Progress::default();
            let reported = progress.clone();
            let thread = std::thread::spawn(move || work(&reported));
            self.running = Some(Running { label, progress, started: Instant::now(), thread });
        }
        None
    }
}

impl<L, T> Drop for Loader<L, T> {
    /// A driver may crash if the process ends while a thread is inside it.
    fn drop(&mut self) {
        if let Some(running) = self.running.take() {
            running.thread.join().ok();
        }
    }
}
