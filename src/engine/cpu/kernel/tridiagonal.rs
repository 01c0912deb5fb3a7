//! G = Q·T·Q' for a symmetric G, with Q orthogonal and T tridiagonal, by Householder reflections.
//!
//! This is the cheap first part of an eigendecomposition, and is enough to solve (a·G + b·I)·x = y
//! for any a and b in a few operations a row.

use pulp::Simd;

use super::{LINE, Lanes, Matrix, dispatch};

/// Vectors of Q's columns that go through all reflections together.
const STRIP: usize = 4;

pub struct Tridiagonal {
    pub diagonal: Vec<f32>,
    /// Entry i joins rows i − 1 and i, so the first is zero.
    pub beside: Vec<f32>,
    /// Row m holds the v of the reflection I − vv' of the first m coordinates.
    reflections: Matrix,
}

/// The rows of the work space: the update G − vw' − wv' that is still to be made, the next
/// reflection, and G times that.
const V: usize = 0;
const W: usize = 1;
const NEXT: usize = 2;
const PRODUCT: usize = 3;

impl Tridiagonal {
    /// Both triangles of `matrix` must be filled, and its padding zero.
    pub fn new(mut matrix: Matrix) -> Self {
        let size = matrix.n_rows();
        let (mut diagonal, mut beside) = (vec![0.0; size], vec![0.0; size]);
        let (mut reflections, mut work) = (Matrix::zeros(size, size), Matrix::zeros(4, size));
        dispatch!(simd => for last in (0..size).rev() {
            let (v, w) = (work.row(V), work.row(W));
            let row = &mut matrix.row_mut(last)[..=last];
            for ((entry, v_j), w_j) in row.iter_mut().zip(v).zip(w) {
                *entry -= v[last] * w_j + w[last] * v_j;
            }
            diagonal[last] = row[last];
            reflections.row_mut(last)[..last].copy_from_slice(&row[..last]);
            beside[last] = make_reflection(simd, &mut reflections, last);
            work.row_mut(NEXT).copy_from_slice(reflections.row(last));
            update_and_multiply(simd, &mut matrix, last, &mut work);
            let half = dot(simd, &work, NEXT, PRODUCT) * 0.5;
            for vector in 0..work.n_vectors(simd) {
                let v = work.get(simd, NEXT, vector);
                work.set(V, vector, v);
                work.set(W, vector, work.get(simd, PRODUCT, vector) - v * half);
            }
        });
        Self { diagonal, beside, reflections }
    }

    /// Q.
    pub fn basis(&self) -> Matrix {
        let mut basis = Matrix::zeros(self.diagonal.len(), self.diagonal.len());
        dispatch!(simd => self.write_basis(simd, None, &mut basis));
        basis
    }

    /// Q·Y.
    pub fn times(&self, y: &Matrix) -> Matrix {
        let mut out = Matrix::zeros(y.n_rows(), y.n_columns());
        dispatch!(simd => self.write_basis(simd, Some(y), &mut out));
        out
    }

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "constant indices keep the sums in registers")]
    fn write_basis<S: Simd>(&self, simd: S, right: Option<&Matrix>, basis: &mut Matrix) {
        let (size, zero, width) = (basis.n_rows(), simd.splat_f32s(0.0), STRIP * S::F32_LANES);
        let mut strip = vec![[zero; STRIP]; size];
        for first in (0..basis.n_columns()).step_by(width) {
            let count = width.min(basis.n_columns() - first);
            strip.fill([zero; STRIP]);
            for (index, row) in strip.iter_mut().enumerate() {
                let row = &mut bytemuck::cast_slice_mut::<_, f32>(row)[..count];
                match right {
                    Some(right) => row.copy_from_slice(&right.row(index)[first..][..count]),
                    None if (first..first + count).contains(&index) => row[index - first] = 1.0,
                    None => {}
                }
            }
            // One pass applies a reflection and takes the next one's product with the result.
            // Those of no more than `first` coordinates leave these columns of I as they are.
            let mut products = [zero; STRIP];
            for m in if right.is_some() { 0 } else { first }..size {
                let next = self.reflections.row((m + 1).min(size - 1));
                let mut sums = [zero; STRIP];
                for ((row, &v), &next) in
                    strip[..=m].iter_mut().zip(self.reflections.row(m)).zip(next)
                {
                    let (v, next) = (simd.splat_f32s(v), simd.splat_f32s(next));
                    for j in 0..STRIP {
                        row[j] = simd.mul_add_e_f32s(v, products[j], row[j]);
                        sums[j] = simd.mul_add_e_f32s(next, row[j], sums[j]);
                    }
                }
                for j in 0..STRIP {
                    products[j] = simd.neg_f32s(sums[j]);
                }
            }
            for (index, row) in strip.iter().enumerate() {
                basis.row_mut(index)[first..][..count]
                    .copy_from_slice(&bytemuck::cast_slice(row)[..count]);
            }
        }
    }

    /// The sum of the eigenvalues, and that of their squares.
    pub fn trace_and_norm(&self) -> (f64, f64) {
        let squares = |values: &[f32]| values.iter().map(|&x| f64::from(x).powi(2)).sum::<f64>();
        let trace = self.diagonal.iter().map(|&x| f64::from(x)).sum();
        (trace, squares(&self.diagonal) + 2.0 * squares(&self.beside))
    }

    /// At least the largest eigenvalue, by Gershgorin's circles.
    pub fn upper_bound(&self) -> f32 {
        let beside = |row: usize| self.beside.get(row).map_or(0.0, |entry| entry.abs());
        let circles = self.diagonal.iter().enumerate().map(|(i, x)| x + beside(i) + beside(i + 1));
        circles.fold(0.0, f32::max)
    }

    /// Whether every eigenvalue is above `least`, as then all pivots of T − least·I are positive.
    pub fn is_above(&self, least: f64) -> bool {
        let mut pivot = 1.0;
        self.diagonal.iter().zip(&self.beside).all(|(&diagonal, &beside)| {
            pivot = f64::from(diagonal) - least - f64::from(beside).powi(2) / pivot;
            pivot > 0.0
        })
    }
}

#[inline(always)]
fn dot<S: Simd>(simd: S, matrix: &Matrix, a: usize, b: usize) -> f32 {
    let mut sum = Lanes::splat(simd, 0.0);
    for vector in 0..matrix.n_vectors(simd) {
        sum = matrix.get(simd, a, vector).mul_add(matrix.get(simd, b, vector), sum);
    }
    sum.sum()
}

/// Turns the x in row m into the v whose reflection leaves only x's last entry, and returns that.
#[inline(always)]
fn make_reflection<S: Simd>(simd: S, reflections: &mut Matrix, m: usize) -> f32 {
    let squares = dot(simd, reflections, m, m);
    let x = &mut reflections.row_mut(m)[..m];
    // Beside a matrix of standardized features, so short a vector is less than rounding.
    if squares < 1e-24 {
        x.fill(0.0);
        return 0.0;
    }
    let image = -squares.sqrt().copysign(x[m - 1]);
    let gain = (squares - image * x[m - 1]).sqrt().recip();
    x[m - 1] -= image;
    for value in x {
        *value *= gain;
    }
    image
}

/// Updates the leading `size` rows, and multiplies them with the next reflection in the same pass.
/// Only the lower triangle is kept, with whole squares of one line's width on the diagonal.
#[inline(always)]
fn update_and_multiply<S: Simd>(simd: S, matrix: &mut Matrix, size: usize, work: &mut Matrix) {
    let (stride, zero) = (matrix.stride(), Lanes::splat(simd, 0.0));
    let (given, product) = work.values_mut().split_at_mut(PRODUCT * stride);
    product.fill(0.0);
    let [v, w, next] = [V, W, NEXT].map(|row| &given[row * stride..][..stride]);
    // An odd size takes one row too many, which is finished and whose entry of `next` is zero.
    for first in (0..size).step_by(2) {
        let (upper, lower) = matrix.values_mut()[first * stride..].split_at_mut(stride);
        let n_below = first / LINE * LINE / S::F32_LANES;
        let n_all = n_below + LINE / S::F32_LANES;
        let upper: &mut [S::f32s] = &mut bytemuck::cast_slice_mut(upper)[..n_all];
        let lower: &mut [S::f32s] = &mut bytemuck::cast_slice_mut(lower)[..n_all];
        let sums: &mut [S::f32s] = &mut bytemuck::cast_slice_mut(product)[..n_all];
        let vs: &[S::f32s] = &bytemuck::cast_slice(v)[..n_all];
        let ws: &[S::f32s] = &bytemuck::cast_slice(w)[..n_all];
        let nexts: &[S::f32s] = &bytemuck::cast_slice(next)[..n_all];
        let (v0, v1) = (Lanes::splat(simd, -v[first]), Lanes::splat(simd, -v[first + 1]));
        let (w0, w1) = (Lanes::splat(simd, -w[first]), Lanes::splat(simd, -w[first + 1]));
        let (x0, x1) = (Lanes::splat(simd, next[first]), Lanes::splat(simd, next[first + 1]));
        let (mut dot0, mut dot1) = (zero, zero);
        for j in 0..n_all {
            let (v, w, x) = (Lanes(simd, vs[j]), Lanes(simd, ws[j]), Lanes(simd, nexts[j]));
            let a0 = v0.mul_add(w, w0.mul_add(v, Lanes(simd, upper[j])));
            let a1 = v1.mul_add(w, w1.mul_add(v, Lanes(simd, lower[j])));
            (upper[j], lower[j]) = (a0.1, a1.1);
            (dot0, dot1) = (a0.mul_add(x, dot0), a1.mul_add(x, dot1));
            if j < n_below {
                sums[j] = a0.mul_add(x0, a1.mul_add(x1, Lanes(simd, sums[j]))).1;
            }
        }
        product[first] += dot0.sum();
        product[first + 1] += dot1.sum();
    }
    product[size..].fill(0.0);
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    use super::super::Product;
    use super::*;

    #[test]
    fn the_factors_give_back_the_matrix_at_any_size_and_rank() {
        for (n_rows, size) in [(3, 1), (5, 2), (9, 3), (40, 16), (4, 17), (0, 5), (90, 75)] {
            let z =
                Matrix::from_fn(n_rows, size, |i, j| ((i * 31 + j * j * 7 + i * j) as f32).sin());
            let gram = Product::gram(&z).mirrored();
            let reduced = Tridiagonal::new(gram.clone());
            let t = Array2::from_shape_fn((size, size), |(i, j)| match i.abs_diff(j) {
                0 => f64::from(reduced.diagonal[i]),
                1 => f64::from(reduced.beside[i.max(j)]),
                _ => 0.0,
            });
            let q = reduced.basis().to_f64();
            let largest = |errors: Array2<f64>| errors.fold(0.0, |most, x| x.abs().max(most));
            assert!(largest(q.t().dot(&q) - Array2::<f64>::eye(size)) < 3e-6, "{size}");
            let scale = reduced.trace_and_norm().1.sqrt();
            assert!(largest(q.dot(&t).dot(&q.t()) - gram.to_f64()) <= 2e-6 * scale, "{size}");
        }
    }
}
