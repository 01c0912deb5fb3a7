//! The shapes of arrays.

use ndarray::{Array, ArrayD, Dimension};

/// The same values in row-major order, under the shape that the parts spell out.
pub(crate) fn reshaped<T: Clone, D: Dimension>(
    array: Array<T, D>,
    parts: &[&[usize]],
) -> ArrayD<T> {
    array.into_shape_clone(parts.concat()).expect("the parts multiply to the array's size")
}
