//! The coordinates in which 16 bits go furthest.
//!
//! Rounding errs in proportion to ‖w‖·‖x‖, which can dwarf the spread of w·x when channels share a
//! drift or a strong source that the weights cancel. Centred and whitened, they share none. The
//! models undo this change of basis, so it decides how they are rounded and nothing that they learn.

use std::f32::consts::FRAC_1_SQRT_2;

use rayon::prelude::*;

use crate::engine::cpu::fit::Cholesky;
use crate::engine::cpu::kernel::{Left, Matrix, Product};
use crate::engine::cpu::space::Space;
use crate::random::{Purpose, Stream};

/// Trials from which a median is taken.
const MEDIAN_TRIALS: usize = 31;
/// Samples for the covariance, for each coordinate.
const SAMPLES_PER_COORDINATE: usize = 8;
/// In the covariance, no sample's squared length counts for more than this many times the median.
const LONGEST: f32 = 4.0;
/// Added to each variance, as a share of their mean, so that empty directions are not magnified.
const RIDGE: f32 = 1e-4;

pub(crate) struct WhiteningBasis {
    /// Times × coordinates.
    pub centres: Vec<f32>,
    /// F.
    forward: Matrix,
    /// F⁻¹.
    inverse: Matrix,
}

impl WhiteningBasis {
    /// None if the samples do not vary.
    pub fn new(space: &Space, n_trials: usize) -> Option<Self> {
        let (n_times, count) = (space.data.n_times, MEDIAN_TRIALS.min(n_trials));
        let spread: Vec<usize> = (0..count).map(|index| index * n_trials / count).collect();
        let of_time = |time: usize| medians(space.coordinates(&spread, time, 1));
        let centres: Vec<f32> = (0..n_times).into_par_iter().flat_map_iter(of_time).collect();
        let size = centres.len() / n_times;

        let mut stream = Stream::new(0, Purpose::Rounding, 0);
        let mut samples = Matrix::zeros(SAMPLES_PER_COORDINATE * size, size);
        for row in 0..samples.n_rows() {
            let (trial, time) = ([stream.below(n_trials)], stream.below(n_times));
            let sample =
                space.coordinates(&trial, time, 1).row(0).iter().zip(&centres[time * size..]);
            samples
                .row_mut(row)
                .iter_mut()
                .zip(sample)
                .for_each(|(out, (x, centre))| *out = x - centre);
        }
        let factor = robust_covariance(samples)?;
        let mut inverse_factor = Matrix::from_fn(size, size, |i, j| f32::from(i == j));
        factor.whiten_rows(&mut inverse_factor);
        let forward = mixed(inverse_factor.transposed()).transposed();
        Some(Self { centres, forward, inverse: mixed(factor.upper()) })
    }

    pub fn size(&self) -> usize {
        self.forward.n_rows()
    }

    /// x − centre for each row x of a window.
    pub fn centre(&self, samples: Left, start: usize) -> Matrix {
        let mut samples = samples.to_matrix();
        samples.subtract_from_rows(&self.centres[start * self.size()..]);
        samples
    }

    /// u for each row x.
    pub fn whiten(&self, samples: Left, time: usize) -> Matrix {
        Left::of(&self.centre(samples, time)).times(&self.forward)
    }

    /// v for each column w of the leading rows.
    pub fn carry(&self, weights: &Matrix) -> Matrix {
        Left::of(&self.inverse).times(weights)
    }
}

fn median(values: &mut [f32]) -> f32 {
    *values.select_nth_unstable_by(values.len() / 2, f32::total_cmp).1
}

fn medians(rows: Left) -> Vec<f32> {
    let mut columns = rows.to_matrix().transposed();
    (0..columns.n_rows()).map(|column| median(columns.row_mut(column))).collect()
}

/// Up to a factor. Long samples are shortened, so that a few cannot claim the basis.
fn robust_covariance(mut samples: Matrix) -> Option<Cholesky> {
    let lengths = samples.row_norms();
    let mut nonzero: Vec<f32> =
        lengths.iter().copied().filter(|length| length.is_normal()).collect();
    let longest = (!nonzero.is_empty()).then(|| LONGEST * median(&mut nonzero))?;
    for (row, length) in lengths.iter().enumerate() {
        let gain = length.max(longest).sqrt().recip();
        samples.row_mut(row).iter_mut().for_each(|value| *value *= gain);
    }
    let mean_variance = samples.row_norms().iter().sum::<f32>() / samples.n_columns() as f32;
    Cholesky::new(Product::gram(&samples), 1.0, RIDGE * mean_variance)
}

/// Turns the rows by Hadamard's butterflies. That spreads a vector over all its entries, of which
/// the largest would otherwise set the step.
fn mixed(mut rows: Matrix) -> Matrix {
    let (n_rows, stride) = (rows.n_rows(), rows.stride());
    for gap in (0..).map(|power| 1 << power).take_while(|&gap| gap < n_rows) {
        for high in (0..n_rows).filter(|row| row & gap != 0) {
            let (before, after) = rows.values_mut().split_at_mut(high * stride);
            for (a, b) in before[(high - gap) * stride..].iter_mut().zip(&mut after[..stride]) {
                (*a, *b) = ((*a + *b) * FRAC_1_SQRT_2, (*a - *b) * FRAC_1_SQRT_2);
            }
        }
    }
    rows
}
