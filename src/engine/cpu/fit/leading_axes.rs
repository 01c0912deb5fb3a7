//! The leading principal axes alone: a tridiagonal form, its largest eigenvalues by bisection, and
//! their vectors by inverse iteration.

use ndarray::{aview1, s};

use super::super::kernel::{Left, Matrix, Product, Tridiagonal, dispatch};
use super::Cholesky;
use crate::Result;
use crate::linalg::principal_axes;
use crate::transform::Keep;

/// As many as f32 has bits, since the form is no more accurate.
const N_BISECTIONS: usize = 24;
const N_ITERATIONS: usize = 3;
/// If the last axis that is kept and the first that is not are closer than this share of the largest
/// eigenvalue, f32 would mix them.
const LEAST_GAP: f64 = 3e-5;

/// Dimensions × components of a centred `z`. Those beyond its rank are zero.
pub(in super::super) fn leading_axes(z: &Matrix, keep: Keep) -> Result<Matrix> {
    if let Some(axes) = in_f32(z, keep) {
        return Ok(axes);
    }
    let (variances, axes) = principal_axes(z.to_f64().view())?;
    let count = keep.count(variances.view(), variances.sum());
    let axes = axes.slice(s![.., ..count.min(variances.len())]);
    Ok(Matrix::from_fn(z.n_columns(), count, |j, axis| {
        axes.get((j, axis)).map_or(0.0, |&x| x as f32)
    }))
}

fn in_f32(z: &Matrix, keep: Keep) -> Option<Matrix> {
    let z_t = (z.n_columns() > z.n_rows()).then(|| z.transposed());
    let form = Tridiagonal::new(Product::gram(z_t.as_ref().unwrap_or(z)).mirrored());
    let size = form.diagonal.len();
    let mut values =
        eigenvalues(&form, if let Keep::Count(count) = keep { size.min(count + 1) } else { size });
    let count = keep.count(aview1(&values), form.trace_and_norm().0);
    if values.get(count - 1)? - values.get(count)? <= LEAST_GAP * values[0] {
        return None;
    }
    values.truncate(count);
    // Vectors of close eigenvalues come out mixed, but independent.
    let mut vectors = eigenvectors(&form, &values);
    Cholesky::new(Product::gram(&vectors), 1.0, 0.0)
        .filter(|factor| factor.smallest_pivot() > 0.1)?
        .whiten_rows(&mut vectors);
    let mut axes = form.times(&vectors);
    let Some(z_t) = z_t else { return Some(axes) };
    for row in 0..size {
        axes.row_mut(row)
            .iter_mut()
            .zip(&values)
            .for_each(|(entry, value)| *entry /= value.sqrt() as f32);
    }
    Some(Left::of(&z_t).times(&axes))
}

/// A pivot that is too small to divide by stands for one of this size.
#[inline(always)]
fn away_from_zero(pivot: f64) -> f64 {
    if pivot.abs() < 1e-20 { 1e-20 } else { pivot }
}

/// The largest, in descending order. T − x has as many positive pivots as eigenvalues above x.
fn eigenvalues(form: &Tridiagonal, count: usize) -> Vec<f64> {
    let mut step = f64::from(form.upper_bound()) / 2.0;
    let mut values = vec![step; count];
    for _ in 0..N_BISECTIONS {
        let (mut pivots, mut n_above) = (vec![1.0; count], vec![0.0; count]);
        dispatch!(_simd => for (&diagonal, &beside) in form.diagonal.iter().zip(&form.beside) {
            for ((pivot, n_above), value) in pivots.iter_mut().zip(&mut n_above).zip(&values) {
                *pivot = away_from_zero(f64::from(diagonal) - value - f64::from(beside).powi(2) / *pivot);
                *n_above += if *pivot > 0.0 { 1.0 } else { 0.0 };
            }
        });
        step /= 2.0;
        for (place, (value, n_above)) in values.iter_mut().zip(n_above).enumerate() {
            *value += if n_above > place as f64 { step } else { -step };
        }
    }
    values
}

/// Size × eigenvalues, each column of length 1.
fn eigenvectors(form: &Tridiagonal, values: &[f64]) -> Matrix {
    let (size, count) = (form.diagonal.len(), values.len());
    let beside = |row: usize| form.beside.get(row).map_or(0.0, |&entry| f64::from(entry));
    // Row i + 1 belongs to row i of T, between rows of zeros.
    let mut inverse_pivots = vec![0.0; (size + 2) * count];
    let scattered = |at: usize| {
        (at.wrapping_mul(at).wrapping_mul(2_654_435_761) % 65_521) as f64 / 32_760.0 - 1.0
    };
    let mut x = Vec::from_iter((0..(size + 2) * count).map(scattered));
    dispatch!(_simd => {
        for (i, &diagonal) in form.diagonal.iter().enumerate() {
            let (last, own) = inverse_pivots[i * count..].split_at_mut(count);
            for ((own, last), value) in own.iter_mut().zip(&*last).zip(values) {
                *own = away_from_zero(f64::from(diagonal) - value - beside(i).powi(2) * last).recip();
            }
        }
        for _ in 0..N_ITERATIONS {
            for i in 0..size {
                let (last, own) = x[i * count..].split_at_mut(count);
                for ((own, last), inverse) in own.iter_mut().zip(&*last).zip(&inverse_pivots[i * count..]) {
                    *own -= beside(i) * inverse * last;
                }
            }
            for i in (0..size).rev() {
                let (own, next) = x[(i + 1) * count..].split_at_mut(count);
                for ((own, next), inverse) in own.iter_mut().zip(&*next).zip(&inverse_pivots[(i + 1) * count..]) {
                    *own = (*own - beside(i + 1) * next) * inverse;
                }
            }
        }
    });
    let entry = |i: usize, j: usize| x[(i + 1) * count + j];
    let gains = Vec::from_iter(
        (0..count).map(|j| (0..size).map(|i| entry(i, j).powi(2)).sum::<f64>().sqrt().recip()),
    );
    Matrix::from_fn(size, count, |i, j| (entry(i, j) * gains[j]) as f32)
}
