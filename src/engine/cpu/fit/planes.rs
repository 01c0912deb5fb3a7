//! Products with the matrices of all outputs.

use super::super::kernel::{Left, Matrix, Product};

/// Writes A·plane for each plane. A comes with its transpose.
pub(super) fn multiply(
    (a, a_t): (&Matrix, &Matrix),
    planes: &[Matrix],
    has_intercept: bool,
    out: &mut [Matrix],
) {
    let depth = a.n_columns();
    if planes[0].n_columns() > 1 {
        for (plane, out) in planes.iter().zip(out) {
            Product::new(Left::of(a), plane).with_intercept(has_intercept).write(out, 0);
        }
        return;
    }
    // A lone column would leave the lanes empty. The transposed product fills them, and rounds
    // exactly as the other does.
    let rows = Matrix::from_fn(planes.len(), depth, |k, j| planes[k].row(j)[0]);
    let products = Left::of(&rows).times(a_t);
    for (k, out) in out.iter_mut().enumerate() {
        let intercept = if has_intercept { planes[k].row(depth)[0] } else { 0.0 };
        products
            .row(k)
            .iter()
            .enumerate()
            .for_each(|(i, value)| out.row_mut(i)[0] = value + intercept);
    }
}
