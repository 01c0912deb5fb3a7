//! Progress reports and cancellation.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use crate::{Error, Result};

/// Stops a run from another thread or a signal handler. Clones share one flag.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// A flag that is not yet raised.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes every run that holds this flag return [`Error::Cancelled`].
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) was called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// How far a run has come.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    fraction: f64,
    resumed: f64,
}

impl Progress {
    /// The share of the work that is done, from 0 to 1.
    pub fn fraction(&self) -> f64 {
        self.fraction
    }

    /// The part of that share which a checkpoint held, and so took no time.
    pub fn resumed(&self) -> f64 {
        self.resumed
    }
}

pub(crate) type ProgressCallback = Arc<dyn Fn(Progress) + Send + Sync>;

/// What long loops report to. Work is counted in any unit, as long as `total` is in the same one.
#[derive(Default)]
pub(crate) struct Control {
    cancel: Cancel,
    callback: Option<ProgressCallback>,
    total: f64,
    /// All work that is done, and the part of it that was resumed.
    done: Mutex<(f64, f64)>,
}

impl Control {
    pub fn new(cancel: Cancel, callback: Option<ProgressCallback>, total: f64) -> Self {
        Self { cancel, callback, total, done: Mutex::default() }
    }

    /// As [`advance`](Self::advance), for work that an earlier run has done.
    pub fn resume(&self, work: f64) -> Result<()> {
        self.done.lock().unwrap_or_else(PoisonError::into_inner).1 += work;
        self.advance(work)
    }

    /// Fails once the run is cancelled. Cheap enough for inner loops.
    pub fn check(&self) -> Result<()> {
        if self.cancel.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Records finished work, then does as [`check`](Self::check).
    pub fn advance(&self, work: f64) -> Result<()> {
        if let Some(callback) = &self.callback {
            // The lock is held through the call so that fractions arrive in order.
            let mut done = self.done.lock().unwrap_or_else(PoisonError::into_inner);
            done.0 += work;
            let share = |work: f64| (work / self.total).min(1.0);
            callback(Progress { fraction: share(done.0), resumed: share(done.1) });
        }
        self.check()
    }

    /// The same cancellation without the progress, for work that is not part of `total`.
    pub fn silent(&self) -> Self {
        Self::new(self.cancel.clone(), None, 0.0)
    }
}
