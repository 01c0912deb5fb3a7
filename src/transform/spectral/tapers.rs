//! Discrete prolate spheroidal sequences (Slepian 1978), in time and memory linear in their length
//! but for the concentrations.

use std::f64::consts::{PI, TAU};

use ndarray::{Array1, s};

/// The first `count` periodic tapers of unit energy, up to sign, each with the share of its energy
/// that lies in the band. `half_bandwidth` is in cycles per window.
pub(crate) fn slepian(length: usize, half_bandwidth: f64, count: usize) -> Vec<(Array1<f64>, f64)> {
    // A periodic window is a symmetric one without its last sample.
    let size = length + 1;
    let band = half_bandwidth / size as f64;
    let matrix = SlepianMatrix {
        diagonal: (0..size)
            .map(|t| (length as f64 / 2.0 - t as f64).powi(2) * (TAU * band).cos())
            .collect(),
        coupling: (0..=size).map(|t| (t * (size - t)) as f64 / 2.0).collect(),
        bound: (size * size) as f64,
    };
    let taper = |order: usize| {
        let taper = matrix.eigenvector(matrix.eigenvalue(order));
        let at_lag = |lag: usize| {
            let overlap = taper.slice(s![lag..]).dot(&taper.slice(s![..size - lag]));
            2.0 * overlap * (TAU * band * lag as f64).sin() / (PI * lag as f64)
        };
        let concentration = 2.0 * band + (1..size).map(at_lag).sum::<f64>();
        (taper.slice_move(s![..length]), concentration)
    };
    (0..count).map(taper).collect()
}

/// A symmetric tridiagonal matrix.
struct SlepianMatrix {
    diagonal: Vec<f64>,
    /// Entry `t` joins rows `t − 1` and `t`, and is zero at both ends.
    coupling: Vec<f64>,
    /// No eigenvalue is larger in size.
    bound: f64,
}

impl SlepianMatrix {
    /// The pivots of eliminating A − shift·I from the first row down, or from the last row up.
    fn pivots(&self, shift: f64, upwards: bool) -> Vec<f64> {
        let size = self.diagonal.len();
        let (mut pivots, mut pivot) = (vec![0.0; size], 1.0);
        for step in 0..size {
            let row = if upwards { size - 1 - step } else { step };
            pivot = self.diagonal[row]
                - shift
                - self.coupling[row + usize::from(upwards)].powi(2) / pivot;
            if pivot == 0.0 {
                pivot = f64::EPSILON * self.bound;
            }
            pivots[row] = pivot;
        }
        pivots
    }

    /// The one with `order` larger ones, by bisection: each that exceeds a shift gives a positive
    /// pivot.
    fn eigenvalue(&self, order: usize) -> f64 {
        let (mut low, mut high) = (-self.bound, self.bound);
        for _ in 0..64 {
            let middle = (low + high) / 2.0;
            let n_larger = self.pivots(middle, false).iter().filter(|&&pivot| pivot > 0.0).count();
            *(if n_larger > order { &mut low } else { &mut high }) = middle;
        }
        low
    }

    /// By a twisted factorization: outwards from the row where the vector is largest.
    fn eigenvector(&self, value: f64) -> Array1<f64> {
        let (down, up) = (self.pivots(value, false), self.pivots(value, true));
        let residual = |row: usize| (down[row] + up[row] - self.diagonal[row] + value).abs();
        let size = down.len();
        let twist = (0..size).min_by(|&a, &b| residual(a).total_cmp(&residual(b))).unwrap_or(0);
        let mut vector = Array1::<f64>::ones(size);
        for row in (0..twist).rev() {
            vector[row] = -self.coupling[row + 1] * vector[row + 1] / down[row];
        }
        for row in twist + 1..size {
            vector[row] = -self.coupling[row] * vector[row - 1] / up[row];
        }
        &vector / vector.dot(&vector).sqrt()
    }
}
