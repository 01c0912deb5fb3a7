//! Scores linear models on samples and weights that are rounded to 16-bit integers.
//!
//! With u = F'(x − centre) and v = F⁻¹w, an output is w·x = v·u + w·centre. Only v·u is rounded.
//! Each trial at each time has its own step, so an artefact costs the other trials nothing.

mod basis;

use rayon::prelude::*;

use super::kernel::{IntegerColumns, IntegerRows, Left, Matrix, Product, padded_depth, round_row};
use super::space::Space;
use crate::Result;
use crate::control::Control;
use crate::data::ask_for_huge_pages;
use crate::engine::Batch;
use basis::WhiteningBasis;

/// All trials at all times.
pub(super) struct Rounded {
    pub basis: WhiteningBasis,
    n_trials: usize,
    /// Samples in a window.
    pub width: usize,
    /// Times × trials × the padded depth.
    values: Vec<i16>,
    /// Times × trials.
    steps: Vec<f32>,
    /// For each testing window, whether it is scored in integers.
    pub is_used: Vec<bool>,
}

/// One output of a chunk of models.
pub(super) struct RoundedPlane {
    /// One for each sample of the window.
    columns: Vec<IntegerColumns>,
    /// Testing windows × columns: w·centre plus the intercept. One row of zeros if only ranks count.
    offsets: Matrix,
}

/// Some trials in one testing window, packed once for all the models that they meet.
#[derive(Default)]
pub(super) struct RoundedTests {
    /// One for each sample of the window.
    rows: Vec<IntegerRows>,
    window: usize,
}

impl Rounded {
    /// With no testing window chosen yet. None if the data has no whitening basis.
    pub fn new(batch: &Batch, space: &Space, control: &Control) -> Result<Option<Self>> {
        let (n_trials, n_times) = (batch.samples.n_trials(), space.data.n_times);
        let trials: Vec<usize> = (0..n_trials).collect();
        let Some(basis) = WhiteningBasis::new(space, n_trials) else { return Ok(None) };
        let depth = padded_depth(basis.size());
        let mut values = vec![0; n_times * n_trials * depth];
        ask_for_huge_pages(&mut values);
        let mut steps = vec![0.0; n_times * n_trials];
        let times = values.par_chunks_mut(n_trials * depth).zip(steps.par_chunks_mut(n_trials));
        times.enumerate().try_for_each(|(time, (values, steps))| {
            let whitened = basis.whiten(space.coordinates(&trials, time, 1), time);
            for (trial, (out, step)) in values.chunks_exact_mut(depth).zip(steps).enumerate() {
                *step = round_row(&whitened, trial, out);
            }
            control.check()
        })?;
        let width = batch.slices.width;
        Ok(Some(Self { basis, n_trials, width, values, steps, is_used: Vec::new() }))
    }

    /// For one trial at one time, with this many coordinates.
    pub fn bytes_per_sample(n_coordinates: usize) -> usize {
        size_of::<i16>() * padded_depth(n_coordinates) + size_of::<f32>()
    }

    /// The share of testing windows that are scored in integers.
    pub fn share(&self) -> f64 {
        self.is_used.iter().filter(|&&is_used| is_used).count() as f64 / self.is_used.len() as f64
    }

    /// From (coordinates, then the intercept) × columns, for the windows at `starts`.
    pub fn plane(&self, weights: &Matrix, starts: &[usize], with_intercept: bool) -> RoundedPlane {
        let size = self.basis.size();
        let of_sample = |sample: usize| match sample {
            0 => self.basis.carry(weights),
            _ => {
                let rows = Vec::from_iter(sample * size..(sample + 1) * size);
                self.basis.carry(&weights.select_rows(&rows))
            }
        };
        let columns =
            (0..self.width).map(|sample| IntegerColumns::new(&of_sample(sample))).collect();
        let n_rows = if with_intercept { starts.len() } else { 1 };
        let mut offsets = Matrix::zeros(n_rows, weights.n_columns());
        if with_intercept {
            let centres = Left::gathered(&self.basis.centres, size, starts, self.width * size);
            Product::new(centres, weights).with_intercept(true).write(&mut offsets, 0);
        }
        RoundedPlane { columns, offsets }
    }

    /// False if a sample in the window was too large to round.
    pub fn is_finite(&self, start: usize) -> bool {
        let steps = &self.steps[start * self.n_trials..][..self.width * self.n_trials];
        steps.iter().all(|step| step.is_finite())
    }
}

impl RoundedTests {
    /// For testing window number `window`, which begins at `start`.
    pub fn pack(&mut self, all: &Rounded, trials: &[usize], window: usize, start: usize) {
        let depth = padded_depth(all.basis.size());
        self.window = window;
        self.rows.resize_with(all.width, IntegerRows::default);
        for (time, rows) in (start..).zip(&mut self.rows) {
            let places = trials.iter().map(|trial| time * all.n_trials + trial);
            rows.pack(
                places.map(|place| (&all.values[place * depth..][..depth], all.steps[place])),
            );
        }
    }

    /// Writes the outputs to the rows of `out` from `first_row` on.
    pub fn write(&mut self, plane: &RoundedPlane, out: &mut Matrix, first_row: usize) {
        let mut offsets = Some((&plane.offsets, self.window.min(plane.offsets.n_rows() - 1)));
        for (rows, columns) in self.rows.iter_mut().zip(&plane.columns) {
            rows.multiply(columns, offsets.take(), out, first_row);
        }
    }
}
