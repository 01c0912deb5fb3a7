//! The data on the device: pages of consecutive times, from which windows are gathered.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use half::f16;
use half::slice::HalfFloatSliceExt;
use rayon::prelude::*;

use super::fault::GpuResult;
use super::kernels::Kernel;
use super::stream::Cost;
use super::tiling::Store;
use super::workspace::{Page, Workspace};
use crate::engine::Standardized;

/// Small enough that the device starts soon, and that the host's copy stays small.
const PAGE_WORDS: usize = 2 << 20;

/// The fields are described in `shaders/gather.wgsl`.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
pub(super) struct Gather {
    trials_at: u32,
    starts_at: u32,
    n_copied: u32,
    first_window: u32,
    n_windows: u32,
    n_features: u32,
    pitch: u32,
    intercept_feature: f32,
    n_channels: u32,
    first_time: u32,
    n_times: u32,
    is_half: u32,
}

/// Some windows of some trials.
pub(super) struct WindowSelection<'a> {
    /// Where the trials are listed in the tables, and how many there are with padding.
    pub trials_at: usize,
    pub n_trials: usize,
    /// The first times of a list of windows, where it is in the tables, and the part that is wanted.
    pub starts: &'a [usize],
    pub starts_at: usize,
    pub windows: Range<usize>,
    pub with_intercept: bool,
}

/// Trials × times × channels.
fn copy_out(data: &Standardized, channels: &[usize], times: Range<usize>) -> Vec<f32> {
    let (n_all, n_trials) =
        (data.n_channels(), data.values.len() / data.n_channels() / data.n_times);
    let mut values = vec![0.0; n_trials * times.len() * channels.len()];
    let trials = data.values.par_chunks(data.n_times * n_all);
    values.par_chunks_mut(times.len() * channels.len()).zip(trials).for_each(|(out, trial)| {
        let rows = trial[times.start * n_all..].chunks_exact(n_all);
        for (out, row) in out.chunks_exact_mut(channels.len()).zip(rows) {
            out.iter_mut().zip(channels).for_each(|(out, &channel)| *out = row[channel]);
        }
    });
    values
}

/// Pairs of f16, unless an artefact is too large for one.
fn halved(values: &[f32]) -> Option<Vec<u32>> {
    values.iter().all(|value| value.abs() <= f16::MAX.to_f32()).then(|| {
        let mut words = vec![0u32; values.len().div_ceil(2)];
        bytemuck::cast_slice_mut::<u32, f16>(&mut words)[..values.len()]
            .convert_from_f32_slice(values);
        words
    })
}

impl Workspace<'_> {
    /// Fills `rows` with trials × windows × pitch, of the current channel group.
    pub fn gather(&mut self, selection: WindowSelection) -> GpuResult {
        let (slices, pitch) = (self.inputs.batch.slices, self.job.pitch);
        let n_channels = slices.groups[self.pages.group].len();
        // Pages overlap by a window less one sample, so that every window lies whole in one.
        let per_time = self.inputs.shape.n_trials * n_channels;
        let wanted =
            (PAGE_WORDS.min(self.tiling.page_words / 2) / per_time).max(2 * slices.width - 1);
        let n_times = wanted.min(self.inputs.shape.buffer_words / per_time);
        let step = n_times - slices.width + 1;

        let pipeline = self.inputs.gpu.pipeline(Kernel::Gather)?;
        let mut first_window = 0;
        for starts in
            selection.starts[selection.windows.clone()].chunk_by(|a, b| a / step == b / step)
        {
            let first_time = starts[0] / step * step;
            let page = self.page(first_time..self.inputs.data.n_times.min(first_time + n_times))?;
            let gather = Gather {
                trials_at: selection.trials_at as u32,
                starts_at: (selection.starts_at + selection.windows.start + first_window) as u32,
                n_copied: starts.len() as u32,
                first_window: first_window as u32,
                n_windows: selection.windows.len() as u32,
                n_features: self.job.n_features,
                pitch,
                intercept_feature: f32::from(selection.with_intercept),
                n_channels: n_channels as u32,
                first_time: first_time as u32,
                n_times: page.times.len() as u32,
                is_half: u32::from(page.is_half),
            };
            let buffers = [self.buffer(Store::Tables)?, page.buffer, self.buffer(Store::Rows)?];
            let n_items = selection.n_trials * starts.len() * pitch as usize;
            let cost = Cost { operations: 0.0, words: if page.is_half { 1.5 } else { 2.0 } };
            self.stream.dispatch(
                &pipeline,
                bytemuck::bytes_of(&gather),
                &buffers,
                n_items,
                cost,
            )?;
            first_window += starts.len();
        }
        Ok(())
    }

    fn page(&mut self, times: Range<usize>) -> GpuResult<Page> {
        if let Some(page) = self.pages.held.iter().find(|page| page.times == times) {
            return Ok(page.clone());
        }
        let (gpu, slices) = (self.inputs.gpu, self.inputs.batch.slices);
        let values = copy_out(self.inputs.data, &slices.groups[self.pages.group], times.clone());
        let halves = gpu.half_precision.then(|| halved(&values)).flatten();
        let words = halves.as_deref().unwrap_or(bytemuck::cast_slice(&values));

        let held = &mut self.pages.held;
        let words_of = |page: &Page| page.buffer.size() as usize / 4;
        while !held.is_empty()
            && held.iter().map(words_of).sum::<usize>() + words.len() > self.tiling.page_words
        {
            // Generalization sweeps all times again and again, so the oldest is needed soonest.
            held.remove(if slices.generalize { held.len() - 1 } else { 0 });
        }
        let page = Page { times, buffer: gpu.storage(words.len())?, is_half: halves.is_some() };
        self.stream.upload(&page.buffer, words)?;
        self.pages.held.push(page.clone());
        Ok(page)
    }
}
