//! Applies fitted models to test trials.

use std::sync::Arc;

use super::{ChunkModels, FitContext, ModelGroup, Slice};
use crate::Result;
use crate::engine::cpu::fit::Rbf;
use crate::engine::cpu::kernel::{Left, Matrix, Product};
use crate::engine::cpu::readout::Readout;
use crate::transform::Window;

/// Some test trials in one window, with what models last computed from them.
pub(in crate::engine::cpu) struct TestWindow<'a> {
    context: &'a FitContext<'a>,
    slice: &'a Slice<'a>,
    trials: &'a [usize],
    start: usize,
    with_intercept: bool,
    window: Option<Window>,
    inputs: Option<(Arc<Readout>, Option<Arc<Rbf>>, Matrix)>,
}

impl<'a> TestWindow<'a> {
    /// For `are_compared`, see [`FitContext::needs_intercept`].
    pub fn new(
        context: &'a FitContext<'a>,
        slice: &'a Slice<'a>,
        trials: &'a [usize],
        start: usize,
        are_compared: bool,
    ) -> Self {
        Self {
            context,
            slice,
            trials,
            start,
            with_intercept: context.needs_intercept(are_compared),
            window: None,
            inputs: None,
        }
    }

    /// Writes the models' outputs to the rows of `tile` from `first_row` on.
    pub fn write(
        &mut self,
        models: &ChunkModels,
        tile: &mut [Matrix],
        first_row: usize,
    ) -> Result<()> {
        let (FitContext { batch, space, .. }, with_intercept) = (self.context, self.with_intercept);
        match models {
            ChunkModels::Linear(planes) => {
                let x = space.coordinates(self.trials, self.start, batch.slices.width);
                for (weights, out) in planes.iter().zip(tile) {
                    Product::new(x, weights).with_intercept(with_intercept).write(out, first_row);
                }
            }
            ChunkModels::Outputs(planes) => {
                for (outputs, out) in planes.iter().zip(tile) {
                    let (n_trials, stride) = (self.trials.len(), out.stride());
                    let (outputs, intercepts) = outputs.values().split_at(n_trials * stride);
                    let out = &mut out.values_mut()[first_row * stride..][..outputs.len()];
                    out.copy_from_slice(outputs);
                    for row in out.chunks_exact_mut(stride).filter(|_| with_intercept) {
                        row.iter_mut()
                            .zip(intercepts)
                            .for_each(|(out, intercept)| *out += intercept);
                    }
                }
            }
            ChunkModels::Parts(parts) => {
                for part in parts {
                    let x = Left::of(self.inputs_of(part)?);
                    let mut outputs = Matrix::zeros(x.n_rows(), part.columns.len());
                    for (weights, out) in part.weights.iter().zip(&mut *tile) {
                        Product::new(x, weights)
                            .with_intercept(with_intercept)
                            .write(&mut outputs, 0);
                        for row in 0..x.n_rows() {
                            let (out, outputs) = (out.row_mut(first_row + row), outputs.row(row));
                            part.columns.iter().for_each(|&(from, to)| out[to] = outputs[from]);
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn inputs_of(&mut self, part: &ModelGroup) -> Result<&Matrix> {
        let address = |rbf: &Option<Arc<Rbf>>| rbf.as_ref().map(Arc::as_ptr);
        let cached = self.inputs.take().filter(|(readout, rbf, _)| {
            Arc::ptr_eq(readout, &part.readout) && address(rbf) == address(&part.rbf)
        });
        let inputs = match cached {
            Some(inputs) => inputs,
            None => {
                let z = self.features(&part.readout)?;
                let x = part.rbf.as_ref().map(|rbf| rbf.apply(&z)).unwrap_or(z);
                (part.readout.clone(), part.rbf.clone(), x)
            }
        };
        Ok(&self.inputs.insert(inputs).2)
    }

    pub fn features(&mut self, readout: &Readout) -> Result<Matrix> {
        let FitContext { batch, space, .. } = self.context;
        let (trials, span) = (self.trials, (self.start, batch.slices.width));
        match &self.slice.window {
            None => readout.features(space, trials, span, None),
            Some(window) if self.start == self.slice.start => {
                readout.features(space, trials, span, Some((window, self.trials)))
            }
            Some(_) => {
                if self.window.is_none() {
                    let (chain, channels) = (batch.chain, self.slice.channels);
                    self.window =
                        Some(chain.window(batch.samples, channels, self.start, self.trials)?);
                }
                let rows: Vec<usize> = (0..self.trials.len()).collect();
                readout.features(
                    space,
                    trials,
                    span,
                    self.window.as_ref().map(|window| (window, &rows[..])),
                )
            }
        }
    }
}
