//! The way from a slice's samples to the features a model was trained on, and back for weights.

use ndarray::{Array1, Array2};

use super::fit::{Cholesky, Training, carry, leading_axes};
use super::kernel::{Lanes, Left, Matrix, Product, dispatch};
use super::space::Space;
use crate::Result;
use crate::transform::{FittedChain, Keep, Window};

pub(super) enum Readout {
    /// z = (x − mean)·gain, as the two rows of one matrix.
    ZScore(Matrix),
    /// z = (s − centre)·map, on the coordinates of the space.
    Reduced { centre: Vec<f32>, map: Matrix },
    /// z = (chain(x) − centre)/unit.
    Chain { chain: FittedChain, centre: Array1<f64>, unit: f64 },
}

const MEAN: usize = 0;
const GAIN: usize = 1;

fn standardize(x: &mut Matrix, scaler: &Matrix) {
    dispatch!(simd => for row in 0..x.n_rows() {
        for v in 0..x.n_vectors(simd) {
            x.set(row, v, (x.get(simd, row, v) - scaler.get(simd, MEAN, v)) * scaler.get(simd, GAIN, v));
        }
    });
}

/// Z-scores the columns. A constant one becomes zero. Returns a row of means and one of gains.
pub(super) fn z_score(x: &mut Matrix) -> Matrix {
    let mut scaler = Matrix::zeros(2, x.n_columns());
    let n = x.n_rows() as f32;
    dispatch!(simd => for v in 0..x.n_vectors(simd) {
        let (zero, first) = (Lanes::splat(simd, 0.0), x.get(simd, 0, v));
        // Sums start from the first trial, which makes them exact for a constant feature.
        let mut sum = zero;
        for row in 0..x.n_rows() {
            sum += x.get(simd, row, v) - first;
        }
        let (mean, mut squares) = (sum / n, zero);
        for row in 0..x.n_rows() {
            let deviation = x.get(simd, row, v) - first - mean;
            squares = deviation.mul_add(deviation, squares);
        }
        let gain = squares.if_above(zero + 1e-30, (squares / n).sqrt().recip(), zero);
        for row in 0..x.n_rows() {
            x.set(row, v, (x.get(simd, row, v) - first - mean) * gain);
        }
        scaler.set(MEAN, v, first + mean);
        scaler.set(GAIN, v, gain);
    });
    scaler
}

impl Readout {
    pub fn z_score(space: &Space, train: &[usize], start: usize, width: usize) -> (Self, Training) {
        let mut z = space.samples(train, start, width).to_matrix();
        let scaler = z_score(&mut z);
        let n_features = z.n_columns();
        let n_varying = scaler.row(GAIN).iter().filter(|&&gain| gain > 0.0).count();
        let variance = n_varying as f64 / n_features as f64;
        let Some(subspace) = &space.subspace else {
            return (
                Self::ZScore(scaler),
                Training { z, n_features, unit: 1.0, variance, centre: Vec::new() },
            );
        };
        // The rows of Z lie in the span of B = gain·A, and Q is an orthonormal basis of that.
        let (basis, gains) = (&subspace.basis, scaler.row(GAIN));
        let b = Matrix::from_fn(n_features, basis.n_columns(), |i, j| gains[i] * basis.row(i)[j]);
        let map =
            match Cholesky::new(Product::gram(&b), 1.0, 0.0).filter(|f| f.pivot_ratio() > 1e-3) {
                Some(factor) => {
                    let mut q = b.clone();
                    factor.whiten_rows(&mut q);
                    z = Left::of(&z).times(&q);
                    Left::transpose_of(&b).times(&q)
                }
                None => b.transposed(),
            };
        let centre = Left::of(&scaler).times(basis).row(MEAN).to_vec();
        (
            Self::Reduced { centre, map },
            Training { z, n_features, unit: 1.0, variance, centre: Vec::new() },
        )
    }

    /// Z-scores, and then their leading principal components. The space has no subspace.
    pub fn pca(
        space: &Space,
        train: &[usize],
        (start, width): (usize, usize),
        keep: Keep,
    ) -> Result<(Self, Training)> {
        let mut z = space.samples(train, start, width).to_matrix();
        let scaler = z_score(&mut z);
        let mut map = leading_axes(&z, keep)?;
        let z = Left::of(&z).times(&map);
        for (row, gain) in scaler.row(GAIN).iter().enumerate() {
            map.row_mut(row).iter_mut().for_each(|entry| *entry *= gain);
        }
        let variance =
            f64::from(z.row_norms().iter().sum::<f32>()) / (z.n_rows() * z.n_columns()) as f64;
        let training =
            Training { n_features: z.n_columns(), z, unit: 1.0, variance, centre: Vec::new() };
        Ok((Self::Reduced { centre: scaler.row(MEAN).to_vec(), map }, training))
    }

    /// From a fitted chain and the training trials × features that it gave.
    pub fn chain(chain: FittedChain, features: Array2<f64>) -> (Self, Training) {
        let training = Training::of(features.view());
        let (centre, unit) = (Array1::from(training.centre.clone()), training.unit);
        (Self::Chain { chain, centre, unit }, training)
    }

    /// Test trials as z. A chain reads `window`, given with the trials' rows in it.
    pub fn features(
        &self,
        space: &Space,
        trials: &[usize],
        (start, width): (usize, usize),
        window: Option<(&Window, &[usize])>,
    ) -> Result<Matrix> {
        match (self, window) {
            (Self::ZScore(scaler), _) => {
                let mut x = space.samples(trials, start, width).to_matrix();
                standardize(&mut x, scaler);
                Ok(x)
            }
            (Self::Reduced { centre, map }, _) => {
                let mut s = space.coordinates(trials, start, width).to_matrix();
                s.subtract_from_rows(centre);
                Ok(Left::of(&s).times(map))
            }
            (Self::Chain { chain, centre, unit }, Some((window, rows))) => {
                Ok(Matrix::from_f64(((chain.apply(window, rows)? - centre) / *unit).view()))
            }
            (Self::Chain { .. }, None) => unreachable!("a chain comes with windows"),
        }
    }

    /// Weights on z, with their intercepts, as weights on the space's coordinates.
    pub fn pull_back(&self, space: &Space, mut weights: Matrix) -> Matrix {
        let depth = weights.n_rows() - 1;
        match self {
            Self::ZScore(scaler) => {
                dispatch!(simd => for (row, &gain) in scaler.row(GAIN).iter().enumerate() {
                    for v in 0..weights.n_vectors(simd) {
                        weights.set(row, v, weights.get(simd, row, v) * gain);
                    }
                });
                shift_intercepts(weights, scaler.row(MEAN))
            }
            Self::Reduced { centre, map } => {
                shift_intercepts(carry(Left::of(map), &weights), centre)
            }
            Self::Chain { chain, centre, unit } => {
                let weights = weights.to_f64();
                let scaled = &weights.slice(ndarray::s![..depth, ..]) / *unit;
                let (raw, shift) = chain.pull_back(scaled.view()).expect("the chain is affine");
                let (units, offsets) = (&space.data.units, &space.data.offsets);
                let offsets = Array1::from_shape_fn(raw.nrows(), |j| offsets[j % offsets.len()]);
                let intercepts =
                    &weights.row(depth) - centre.dot(&scaled) + (shift + offsets.dot(&raw));
                Matrix::from_fn(raw.nrows() + 1, raw.ncols(), |j, column| match j < raw.nrows() {
                    true => (raw[[j, column]] * units[j % units.len()]) as f32,
                    false => intercepts[column] as f32,
                })
            }
        }
    }
}

/// b ← b − centre·w.
fn shift_intercepts(mut weights: Matrix, centre: &[f32]) -> Matrix {
    dispatch!(simd => for v in 0..weights.n_vectors(simd) {
        let mut shift = Lanes::splat(simd, 0.0);
        for (row, &centre) in centre.iter().enumerate() {
            shift += weights.get(simd, row, v) * centre;
        }
        weights.set(centre.len(), v, weights.get(simd, centre.len(), v) - shift);
    });
    weights
}
