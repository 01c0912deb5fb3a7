//! `chronodec._core`. The Python half converts arguments; `_core.pyi` lists the calls.

mod binding;

#[pyo3::pymodule]
mod _core {
    use chronodec::binding::FrontEnd;
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::binding::data::read;
    #[pymodule_export]
    use crate::binding::decode::{auc, decode, fit_filters, fit_linear};
    #[pymodule_export]
    use crate::binding::group::group;
    #[pymodule_export]
    use crate::binding::parts::{load, merge, preview, save};
    #[pymodule_export]
    use crate::binding::rsa::rsa;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_init]
    fn init(module: &Bound<PyModule>) -> PyResult<()> {
        if let Ok(executable) = module.py().import("sys")?.getattr("executable")?.extract() {
            chronodec::binding::set_python(executable);
        }
        FrontEnd::Python.select();
        Ok(())
    }

    /// Runs the `chronodec` command, which takes over Ctrl-C, and returns its exit status.
    #[pyfunction]
    fn command(py: Python, words: Vec<std::ffi::OsString>) -> u8 {
        let status = py.detach(|| chronodec::command::execute(words));
        FrontEnd::Python.select();
        status
    }
}
