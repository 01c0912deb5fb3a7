//! Independent components, by symmetric FastICA with the log-cosh contrast (Hyvärinen 1999).

use ndarray::{Array2, ArrayView2, Axis, s};

use super::projection::Projection;
use crate::Result;
use crate::linalg::{eigh, principal_axes};
use crate::random::{Purpose, Stream};
use crate::transform::arrays::{centre, descending};
use crate::transform::input::{check_count, check_features};

const MAX_ITERATIONS: usize = 200;
const TOLERANCE: f64 = 1e-4;

/// Independent component analysis, as scikit-learn's `FastICA`. Components have unit variance, and
/// those that explain most come first. The default keeps as many as the rank.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Ica {
    pub(crate) n_components: Option<usize>,
    pub(crate) seed: Option<u64>,
}

impl Ica {
    /// Unmixes the leading principal components. Those beyond the rank are zero.
    pub fn new(n_components: usize) -> Self {
        Self { n_components: Some(n_components), seed: None }
    }

    /// Seeds the starting point. The default is the decoder's seed, or 0 outside a decoder.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// Fits on trials × features.
    pub fn fit(&self, features: ArrayView2<f64>) -> Result<Projection> {
        check_features(features, None)?;
        self.check(features.nrows(), features.ncols())?;
        self.solve(features)
    }

    /// Fits, and returns the same trials × components.
    pub fn fit_transform(&self, features: ArrayView2<f64>) -> Result<Array2<f64>> {
        self.fit(features)?.transform(features)
    }

    /// Returns the most features that can come out.
    pub(crate) fn check(&self, n_trials: usize, n_features: usize) -> Result<usize> {
        let Some(count) = self.n_components else { return Ok(n_features.min(n_trials)) };
        check_count("ica", count, n_features, "features")?;
        check_count("ica", count, n_trials, "trials")
    }

    pub(crate) fn solve(&self, features: ArrayView2<f64>) -> Result<Projection> {
        let (mean, centred) = centre(features);
        let (scatter, axes) = principal_axes(centred.view())?;
        let count = self.n_components.unwrap_or(scatter.len().max(1));
        let kept = count.min(scatter.len());
        let deviations = (&scatter.slice(s![..kept]) / features.nrows() as f64).sqrt();
        let axes = axes.slice(s![.., ..kept]);
        let whitening = &axes / &deviations;
        let (rotation, converged) = unmix(centred.dot(&whitening).view(), self.seed.unwrap_or(0))?;

        let explained = rotation.pow2().dot(&deviations.pow2());

        let rotation = rotation.select(Axis(0), &descending(&explained));
        let filters = rotation.dot(&whitening.t());
        let patterns = rotation.dot(&(&axes * &deviations).t());
        Ok(Projection { mean, filters, patterns, converged }.finish(count))
    }
}

/// Iterates W ← E[g(Wz)·z'] − diag(E[g'(Wz)])·W with g = tanh, for white trials × components.
fn unmix(white: ArrayView2<f64>, seed: u64) -> Result<(Array2<f64>, bool)> {
    let (n_trials, count) = white.dim();
    let mut stream = Stream::new(seed, Purpose::Start, 0);
    let start = Array2::from_shape_simple_fn((count, count), || stream.normal());
    let mut rotation = nearest_rotation(start)?.unwrap_or_else(|| Array2::eye(count));
    for _ in 0..MAX_ITERATIONS {
        let squashed = rotation.dot(&white.t()).mapv_into(f64::tanh);
        let slopes = squashed.map_axis(Axis(1), |row| n_trials as f64 - row.dot(&row));
        let step = squashed.dot(&white) - &rotation * &slopes.insert_axis(Axis(1));
        let Some(next) = nearest_rotation(step)? else { break };
        let cosines = (&next * &rotation).sum_axis(Axis(1));
        rotation = next;
        if cosines.iter().all(|cosine| 1.0 - cosine.abs() < TOLERANCE) {
            return Ok((rotation, true));
        }
    }
    Ok((rotation, false))
}

/// (W·W')^(−½)·W, or None if W is too near singular for the result to be orthogonal.
fn nearest_rotation(matrix: Array2<f64>) -> Result<Option<Array2<f64>>> {
    let (values, vectors) = eigh(matrix.dot(&matrix.t()).view())?;
    let regular = values.iter().all(|&value| value > 1e-10 * values[0]);
    Ok(regular.then(|| (&vectors / &values.sqrt()).dot(&vectors.t()).dot(&matrix)))
}
