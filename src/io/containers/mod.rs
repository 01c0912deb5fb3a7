//! Files of arrays that say nothing about recordings: NumPy's, MATLAB's and our own.

pub(crate) mod archive;
pub(crate) mod mat;
pub(crate) mod npy;
pub(crate) mod packed;
pub(crate) mod stored;
pub(crate) mod workbook;
