//! `chronodec._core`. The Python half checks and converts arguments; `_core.pyi` lists the calls.

mod binding;

#[pyo3::pymodule]
mod _core {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::binding::data::read;
    #[pymodule_export]
    use crate::binding::decode::{auc, decode, fit_filters, fit_linear};
    #[pymodule_export]
    use crate::binding::group::group;
    #[pymodule_export]
    use crate::binding::parts::{merge, preview, save};
    #[pymodule_export]
    use crate::binding::rsa::rsa;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the `chronodec` command, which takes over Ctrl-C, and returns its exit status.
    #[pyfunction]
    fn command(py: Python, words: Vec<std::ffi::OsString>) -> u8 {
        py.detach(|| chronodec::command::execute(words))
    }
}
