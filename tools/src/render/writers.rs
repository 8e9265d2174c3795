//! Threads that encode and write files while the next views are rendered.

use anyhow::Result;
use std::{
    collections::VecDeque,
    panic,
    thread::{Scope, ScopedJoinHandle},
};

pub struct Writers<'scope, 'data> {
    scope: &'scope Scope<'scope, 'data>,
    /// The most jobs that run at a time. With one, they run in their order.
    most: usize,
    running: VecDeque<ScopedJoinHandle<'scope, Result<()>>>,
}

impl<'scope, 'data> Writers<'scope, 'data> {
    pub fn new(scope: &'scope Scope<'scope, 'data>, most: usize) -> Self {
        Self { scope, most, running: VecDeque::new() }
    }

    /// Waits until there is room for the job. An error is that of an earlier job.
    pub fn start(&mut self, job: impl FnOnce() -> Result<()> + Send + 'scope) -> Result<()> {
        self.wait_until_at_most(self.most - 1)?;
        self.running.push_back(self.scope.spawn(job));
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        self.wait_until_at_most(0)
    }

    fn wait_until_at_most(&mut self, jobs: usize) -> Result<()> {
        while self.running.len() > jobs
            && let Some(oldest) = self.running.pop_front()
        {
            oldest.join().unwrap_or_else(|cause| panic::resume_unwind(cause))?;
        }
        Ok(())
    }
}
