//! Ctrl-C: stop soon, and leave nothing half written.

use std::sync::{LazyLock, Mutex, PoisonError};
use std::time::Duration;

use crate::{Cancel, Result, SaveOptions};

use crate::command::config::Invocation;

/// How long work that cannot be cancelled, such as reading a file, may hold up the exit.
const PATIENCE: Duration = Duration::from_millis(700);

static CANCEL: LazyLock<Cancel> = LazyLock::new(Cancel::new);
static WRITING: Mutex<()> = Mutex::new(());

pub fn install() {
    // Without a handler the signal ends the process, and a result still never appears in part.
    let _ = ctrlc::set_handler(|| {
        CANCEL.cancel();
        std::thread::sleep(PATIENCE);
        let _finished = WRITING.lock();
        eprintln!("error: {}", crate::Error::Cancelled);
        std::process::exit(1);
    });
}

/// Raised by Ctrl-C.
pub fn flag() -> Cancel {
    CANCEL.clone()
}

pub fn save_options(force: bool, invocation: &Invocation) -> SaveOptions {
    SaveOptions::new()
        .force(force)
        .command(&invocation.shell)
        .config(&invocation.toml)
        .cancel(flag())
}

/// Holds the exit back until `write` has finished, or has cleaned up after itself.
pub fn writing<T>(write: impl FnOnce() -> Result<T>) -> Result<T> {
    let _writing = WRITING.lock().unwrap_or_else(PoisonError::into_inner);
    write()
}
