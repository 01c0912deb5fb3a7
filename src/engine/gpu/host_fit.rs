//! Fits a chunk on the CPU, and lays its weights out for the device.

use std::ops::Range;
use std::sync::OnceLock;

use ndarray::{ArrayViewMut3, s};
use rayon::prelude::*;

use super::shape::{Chunk, pitch};
use super::workspace::Inputs;
use crate::Result;
use crate::data::Targets;
use crate::engine::{Batch, cpu};
use crate::plan::{Fold, LabelSets};

pub(super) struct HostFits {
    /// For each tile of label sets: folds × windows × outputs × label sets × pitch.
    pub weights: Vec<Vec<f32>>,
    /// Folds × windows: the candidate that tuning chose for the block's first label set.
    pub chosen: Vec<usize>,
    pub n_unconverged: u64,
}

/// Fits chunks under one block of label sets.
pub(super) struct HostFitter<'a> {
    pub inputs: Inputs<'a>,
    pub sets: LabelSets,
    pub positions: Range<usize>,
    pub tile_sets: usize,
    /// Drawn on first use.
    pub labels: OnceLock<Vec<Targets>>,
}

impl HostFitter<'_> {
    /// Advances the progress by `work` in all.
    pub fn fit(&self, chunk: &Chunk, work: f64) -> Result<HostFits> {
        let Inputs { batch, data, shape, tables, control, .. } = self.inputs;
        let labels = self.labels.get_or_init(|| {
            let draw = |position| batch.shuffle.apply(self.sets.get(position), &tables.targets);
            self.positions.clone().map(draw).collect()
        });
        let batch = &Batch { targets: &tables.targets, ..*batch };
        let channels = &batch.slices.groups[chunk.group];
        let is_all = channels.iter().copied().eq(0..data.n_channels());
        let selected = (!is_all).then(|| data.select(channels));
        let data = selected.as_ref().unwrap_or(data);

        let folds: Vec<&Fold> = batch.folds().collect();
        let (n_windows, silent) = (chunk.windows.len(), control.silent());
        let n_problems = folds.len() * n_windows;
        let fits: Vec<_> = (0..n_problems)
            .into_par_iter()
            .map(|problem| {
                let slice = chunk.slices(shape).start + problem % n_windows;
                let fold = folds[problem / n_windows];
                let fits = cpu::fit_linear(batch, data, slice, fold, labels, &silent)?;
                control.advance(work / n_problems as f64)?;
                Ok(fits)
            })
            .collect::<Result<_>>()?;

        let n_features = channels.len() * batch.slices.width;
        let size = (shape.n_outputs, self.tile_sets, pitch(n_features));
        let arrange = |first: usize| {
            let n_live = self.tile_sets.min(labels.len() - first);
            let mut tile = vec![0.0; n_problems * size.0 * size.1 * size.2];
            tile.par_chunks_mut(size.0 * size.1 * size.2).zip(&fits).for_each(|(out, fits)| {
                let mut out = ArrayViewMut3::from_shape(size, out).expect("cut to this size");
                let weights = fits.weights.slice(s![.., .., first..first + n_live]);
                out.slice_mut(s![.., ..n_live, ..=n_features])
                    .assign(&weights.permuted_axes([0, 2, 1]));
            });
            tile
        };
        Ok(HostFits {
            weights: (0..labels.len()).step_by(self.tile_sets).map(arrange).collect(),
            chosen: fits.iter().map(|fits| fits.chosen[0]).collect(),
            n_unconverged: fits.iter().map(|fits| fits.n_unconverged).sum(),
        })
    }
}
