use std::path::{Path, PathBuf};

/// The result of every fallible call in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. Each message names the cause and, where there is one, the way out.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The data or the settings cannot be used as given.
    #[error("{0}")]
    Input(String),
    /// An input file is missing, damaged, or holds something other than what was asked for.
    #[error("{}: {message}", path.display())]
    #[non_exhaustive]
    File {
        /// The file at fault.
        path: PathBuf,
        /// What is wrong with it.
        message: String,
    },
    /// Output could not be written.
    #[error("cannot write {}: {source}", path.display())]
    #[non_exhaustive]
    Write {
        /// The file or folder being written.
        path: PathBuf,
        /// What the operating system reported.
        source: std::io::Error,
    },
    /// The GPU is missing, or failed.
    #[error("{0}")]
    Device(String),
    /// A numerical routine did not converge.
    #[error("{0}")]
    Numerical(String),
    /// The run was stopped through its [`Cancel`](crate::Cancel).
    #[error("cancelled")]
    Cancelled,
}

impl Error {
    /// Whether the caller's files or settings are at fault, and not the machine.
    pub fn is_bad_input(&self) -> bool {
        matches!(self, Self::Input(_) | Self::File { .. })
    }

    pub(crate) fn file(path: &Path, message: impl ToString) -> Self {
        Self::File { path: path.to_owned(), message: message.to_string() }
    }

    /// Lays the blame for bad input on a file, unless it is already on one.
    pub(crate) fn in_file(self, path: &Path) -> Self {
        match self {
            Self::Input(message) => Self::file(path, message),
            other => other,
        }
    }

    /// A failure to write `path`.
    #[doc(hidden)]
    pub fn write(path: &Path, source: std::io::Error) -> Self {
        Self::Write { path: path.to_owned(), source }
    }
}

/// Returns [`Error::Input`] with a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::Error::Input(format!($($message)*)))
    };
}

/// Returns [`Error::Input`] with a formatted message unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)*) => {{
        let holds: bool = $condition;
        if !holds {
            $crate::error::refuse!($($message)*);
        }
    }};
}

pub(crate) use {refuse, require};
