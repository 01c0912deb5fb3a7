//! Runs long work without the GIL, while the calling thread tends to Ctrl-C and progress.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::thread;
use std::time::Duration;

use chronodec::binding::thread_count;
use chronodec::{Cancel, Error, Progress};
use pyo3::exceptions::{PyKeyboardInterrupt, PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

pyo3::import_exception!(chronodec._types, OptionError);

const POLL: Duration = Duration::from_millis(50);

pub fn raise(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::Input(_) => PyValueError::new_err(message),
        Error::File { .. } | Error::Write { .. } => PyOSError::new_err(message),
        Error::Cancelled => PyKeyboardInterrupt::new_err(message),
        _ => PyRuntimeError::new_err(message),
    }
}

/// As [`raise`], for a fault in a call's options.
pub fn raise_for_option(error: Error) -> PyErr {
    match error {
        Error::Input(message) => OptionError::new_err(message),
        other => raise(other),
    }
}

/// The option `threads` as JSON, if it is given, and a callable that takes the share that is done.
#[derive(FromPyObject, Default)]
pub struct Runner<'py>(Option<String>, Option<Bound<'py, PyAny>>);

/// What the work reports to, and is stopped by.
#[derive(Default)]
pub struct Watch {
    pub cancel: Cancel,
    fraction: Arc<AtomicU64>,
}

impl Watch {
    pub fn reporter(&self) -> impl Fn(Progress) + Send + Sync + 'static {
        let fraction = self.fraction.clone();
        move |progress| fraction.store(progress.fraction().to_bits(), Ordering::Relaxed)
    }
}

impl Runner<'_> {
    /// Each call has threads of its own. Those of a lasting pool would be missing after a fork.
    pub fn run<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&Watch) -> chronodec::Result<T> + Send,
    ) -> PyResult<T> {
        let (mut work, mut outcome) = (Some(work), None);
        self.supervise(py, &mut |watch| outcome = work.take().map(|work| work(watch)))?;
        outcome.expect("the work has run").map_err(raise)
    }

    fn supervise(&self, py: Python, work: &mut (dyn FnMut(&Watch) + Send)) -> PyResult<()> {
        let Self(threads, progress) = self;
        let count = threads.as_deref().map(thread_count).transpose().map_err(raise_for_option)?;
        // Rayon takes 0 for one thread a core.
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(count.flatten().unwrap_or(0)).build();
        let pool =
            pool.map_err(|error| PyOSError::new_err(format!("cannot start threads: {error}")))?;
        let (watch, is_done, caller) =
            (Watch::default(), AtomicBool::new(false), thread::current());
        thread::scope(|scope| {
            let worker = scope.spawn(|| {
                pool.install(|| work(&watch));
                is_done.store(true, Ordering::Release);
                caller.unpark();
            });
            let tend = || {
                py.check_signals()?;
                let fraction = f64::from_bits(watch.fraction.load(Ordering::Relaxed));
                progress.iter().try_for_each(|progress| progress.call1((fraction,)).map(drop))
            };
            let mut tended = Ok(());
            while tended.is_ok() && !is_done.load(Ordering::Acquire) && !worker.is_finished() {
                py.detach(|| thread::park_timeout(POLL));
                tended = tend();
            }
            if tended.is_err() {
                watch.cancel.cancel();
            }
            py.detach(|| worker.join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            tended
        })
    }
}
