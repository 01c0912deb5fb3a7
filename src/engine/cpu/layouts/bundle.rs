//! A few neighbouring slices as one stack of trials × features.

use std::ops::Range;

use crate::engine::Batch;
use crate::engine::cpu::kernel::{Lanes, Matrix, dispatch, n_lanes, stacked_add, stacked_dot};
use crate::engine::standard::{LARGEST, typical_range};

/// The trials whose median is a feature's origin.
const N_PROBES: usize = 5;

/// For each channel, what brings its samples near the size 1.
pub(super) struct ChannelUnits {
    /// As in [`Standardized`](crate::engine::Standardized).
    ranges: Vec<(f64, f64)>,
    /// Without a scaler, all channels must keep their proportions.
    pub common: Option<f64>,
}

impl ChannelUnits {
    pub fn new(batch: &Batch) -> Self {
        let ranges = Vec::from_iter(
            (0..batch.samples.n_channels()).map(|channel| typical_range(batch.samples, channel)),
        );
        let largest = ranges.iter().fold(0.0, |largest: f64, range| largest.max(range.1));
        Self { ranges, common: (!batch.chain.is_z_score()).then_some(largest) }
    }

    fn of(&self, channel: usize) -> f64 {
        self.common.unwrap_or(self.ranges[channel].1)
    }
}

/// Values are (x − origin)/unit. Lanes past the last slice repeat it.
pub(super) struct Bundle<'a> {
    batch: &'a Batch<'a>,
    units: &'a ChannelUnits,
    channels: &'a [usize],
    /// For each lane.
    starts: Vec<usize>,
    /// Features × lanes.
    origins: Vec<f64>,
    pub rows: Matrix,
    /// A value is row 0 times the [`Standardized`](crate::engine::Standardized) one, plus row 1.
    from_standard: Matrix,
}

impl<'a> Bundle<'a> {
    pub fn new(
        batch: &'a Batch<'a>,
        units: &'a ChannelUnits,
        slices: Range<usize>,
        trials: &[usize],
    ) -> Self {
        let (plan, lanes, n_trials) = (batch.slices, n_lanes(), batch.samples.n_trials());
        let start =
            |lane: usize| plan.train_starts[plan.get((slices.start + lane).min(slices.end - 1)).1];
        let (channels, starts) = (plan.get(slices.start).0, Vec::from_iter((0..lanes).map(start)));
        let (rows, from_standard) = (Matrix::default(), Matrix::default());
        let mut bundle =
            Self { batch, units, channels, starts, origins: Vec::new(), rows, from_standard };
        let length = bundle.n_features() * lanes;
        let mut probes = vec![vec![0.0; length]; N_PROBES];
        for (number, probe) in probes.iter_mut().enumerate() {
            bundle.read((2 * number + 1) * n_trials / (2 * N_PROBES), probe);
        }
        let median = |at: usize| {
            let mut values: [f64; N_PROBES] = std::array::from_fn(|probe| probes[probe][at]);
            *values.select_nth_unstable_by(N_PROBES / 2, f64::total_cmp).1
        };
        bundle.origins = (0..length).map(median).collect();
        let channel = |at: usize| channels[at / lanes % channels.len()];
        let gains = Vec::from_iter((0..length).map(|at| units.of(channel(at)).recip()));
        let (mut rows, values) = (Matrix::stack(trials.len(), bundle.n_features()), &mut probes[0]);
        for (row, &trial) in trials.iter().enumerate() {
            bundle.read(trial, values);
            dispatch!(_simd => for (((out, value), origin), gain) in rows.row_mut(row).iter_mut().zip(&*values).zip(&bundle.origins).zip(&gains) {
                *out = (((value - origin) * gain) as f32).clamp(-LARGEST, LARGEST);
            });
        }
        let from_standard = Matrix::from_fn(2, length, |row, at| {
            let (offset, unit) = units.ranges[channel(at)];
            ([unit, offset - bundle.origins[at]][row] * gains[at]) as f32
        });
        Self { rows, from_standard, ..bundle }
    }

    pub fn n_features(&self) -> usize {
        self.channels.len() * self.batch.slices.width
    }

    /// Features × lanes.
    fn read(&self, trial: usize, out: &mut [f64]) {
        for (offset, out) in
            out.chunks_exact_mut(self.channels.len() * self.starts.len()).enumerate()
        {
            self.batch.samples.read_grid(trial, self.channels, (&self.starts, offset), out);
        }
    }

    /// One lane's trials × features in f64, in the bundle's units.
    pub fn exact(&self, lane: usize, trials: &[usize]) -> ndarray::Array2<f64> {
        let times = self.starts[lane]..self.starts[lane] + self.batch.slices.width;
        let mut x = self.batch.samples.features(self.channels, times, trials);
        for (j, mut column) in x.columns_mut().into_iter().enumerate() {
            let (origin, unit) = (
                self.origins[j * self.starts.len() + lane],
                self.units.of(self.channels[j % self.channels.len()]),
            );
            column.mapv_inplace(|value| (value - origin) / unit);
        }
        x
    }

    /// Writes a stack with the mean of each list of trials, less the first list's, which it returns.
    /// Averages lie closer to each other than to the origin.
    pub fn average(&self, lists: &[&[usize]], row_of: &[usize], out: &mut Matrix) -> Matrix {
        let mut centre = Matrix::stack(1, self.n_features());
        out.reshape(lists.len(), centre.n_columns());
        dispatch!(simd => for (number, trials) in lists.iter().enumerate() {
            let (share, out) = (Lanes::splat(simd, (trials.len() as f32).recip()), out.row_vectors_mut(simd, number));
            let first = self.rows.row_vectors(simd, row_of[trials[0]]);
            for ((out, &x), &centre) in out.iter_mut().zip(first).zip(centre.row_vectors(simd, 0)) {
                *out = (Lanes(simd, x) * share - Lanes(simd, centre)).1;
            }
            for &trial in &trials[1..] {
                stacked_add(out, share, self.rows.row_vectors(simd, row_of[trial]));
            }
            if number == 0 {
                out.swap_with_slice(centre.row_vectors_mut(simd, 0));
            }
        });
        centre
    }

    /// From a stack of weights on the rows less `centre`, a plane for each output: (features, then the
    /// intercept) × lanes, on standardized samples.
    pub fn planes(&self, weights: &Matrix, centre: Option<&Matrix>) -> Vec<Matrix> {
        let c = self.n_features();
        let mut planes = vec![Matrix::zeros(c + 1, self.starts.len()); weights.n_rows()];
        dispatch!(simd => for (output, plane) in planes.iter_mut().enumerate() {
            let own = &weights.row_vectors(simd, output)[..c];
            for (j, &weight) in own.iter().enumerate() {
                plane.set(j, 0, Lanes(simd, weight) * self.from_standard.get(simd, 0, j));
            }
            let mut intercept = weights.get(simd, output, c) + stacked_dot(simd, own, self.from_standard.row_vectors(simd, 1));
            if let Some(centre) = centre {
                intercept -= stacked_dot(simd, own, centre.row_vectors(simd, 0));
            }
            plane.set(c, 0, intercept);
        });
        planes
    }
}
