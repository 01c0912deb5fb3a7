//! One block of label sets: its chunks go out to the device, and their results are pieced together.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, s};

use super::fault::GpuResult;
use super::host_fit::{HostFits, HostFitter};
use super::lock;
use super::shape::{Chunk, pitch};
use super::stream::Ticket;
use super::tiling::{Store, Tiling};
use super::workspace::{Inputs, Workspace};
use crate::engine::{Block, Observed, Tally};
use crate::plan::LabelSets;

/// For the progress bar: the share of a chunk's time that fits on the host are taken to need.
const HOST_FIT_SHARE: f64 = 0.8;

/// What is carried from block to block.
pub(super) struct Runner<'a> {
    inputs: Inputs<'a>,
    sets: LabelSets,
    space: Option<Workspace<'a>>,
    /// The slices that the host fits. One that f32 has failed on stays there, so that later
    /// permutations go the way the observed labels went.
    on_host: Vec<bool>,
    /// Empty until the first block is done.
    observed_map: Vec<f32>,
}

/// Undoes `ordered` of `reduce.wgsl`.
fn from_ordered(key: u32) -> f32 {
    match key {
        0 => f32::NEG_INFINITY,
        0x8000_0000.. => f32::from_bits(key & 0x7fff_ffff),
        _ => f32::from_bits(!key),
    }
}

impl<'a> Runner<'a> {
    pub fn new(inputs: Inputs<'a>, sets: LabelSets) -> Self {
        let on_host = vec![inputs.shape.solver.is_err(); inputs.batch.slices.len()];
        Self { inputs, sets, space: None, on_host, observed_map: Vec::new() }
    }

    pub fn block(&mut self, positions: Range<usize>, tiling: Tiling) -> GpuResult<Block> {
        let Inputs { batch, shape, .. } = self.inputs;
        // After a fault the workspace is dropped, which frees its memory for a smaller one.
        let mut space =
            self.space.take().map_or_else(|| Workspace::new(self.inputs, tiling), Ok)?;
        space.start_block(positions.clone())?;
        let (n_slices, n_cells) = (batch.slices.len(), batch.slices.n_cells());
        let n_nulls = positions.end.saturating_sub(self.sets.first_null()).min(positions.len());
        let mut block = Block {
            first: positions.start,
            maps: Array2::zeros((positions.len(), n_cells)),
            tally: (n_nulls > 0).then(|| Tally {
                exceed: vec![0; n_cells],
                maxima: vec![f32::NEG_INFINITY; n_nulls],
            }),
            observed: (positions.start == 0).then(|| Observed {
                scores: Array2::zeros((shape.n_splits, n_cells)),
                chosen: Array2::zeros((shape.n_folds, n_slices)),
                outputs: None,
            }),
            n_unconverged: 0,
        };

        let mut work_per_slice = positions.len() as f64 / n_slices as f64;
        let fitter = HostFitter {
            inputs: self.inputs,
            sets: self.sets,
            positions,
            tile_sets: tiling.sets,
            labels: Default::default(),
        };
        let mut chunks = self.cut(0..n_slices, tiling.windows);
        while !chunks.is_empty() {
            let failed = self.pass(&mut space, &fitter, &chunks, work_per_slice, &mut block)?;
            chunks =
                failed.into_iter().flat_map(|slices| self.cut(slices, tiling.windows)).collect();
            work_per_slice = 0.0;
        }
        if block.first == 0 {
            self.observed_map = block.maps.row(0).to_vec();
        }
        self.space = Some(space);
        Ok(block)
    }

    /// Chunks of at most `most` windows, each fitted in one place.
    fn cut(&self, slices: Range<usize>, most: usize) -> Vec<Chunk> {
        let n_windows = self.inputs.shape.n_windows;
        let mut chunks: Vec<Chunk> = Vec::new();
        for slice in slices {
            let (group, window, on_host) =
                (slice / n_windows, slice % n_windows, self.on_host[slice]);
            match chunks.last_mut() {
                Some(last)
                    if (last.group, last.on_host) == (group, on_host)
                        && last.windows.len() < most =>
                {
                    last.windows.end += 1;
                }
                _ => chunks.push(Chunk { group, windows: window..window + 1, on_host }),
            }
        }
        chunks
    }

    /// While the device works on a chunk, the host fits the next and takes in the one before.
    /// Returns the slices of the chunks that must be done again.
    fn pass(
        &mut self,
        space: &mut Workspace,
        fitter: &HostFitter,
        chunks: &[Chunk],
        work_per_slice: f64,
        block: &mut Block,
    ) -> GpuResult<Vec<Range<usize>>> {
        let shape = self.inputs.shape;
        let work_of = |chunk: &Chunk| work_per_slice * chunk.windows.len() as f64;
        let fit_on_host = |chunk: Option<&Chunk>| {
            let chunk = chunk.filter(|chunk| chunk.on_host);
            chunk.map(|chunk| fitter.fit(chunk, HOST_FIT_SHARE * work_of(chunk))).transpose()
        };
        let mut failed = Vec::new();
        let mut fits = fit_on_host(chunks.first())?;
        let mut in_flight = None;
        for number in 0..=chunks.len() {
            let on_device = || -> GpuResult {
                let previous = in_flight.take();
                if let Some(chunk) = chunks.get(number) {
                    let ticket = self.send(space, chunk, fits.take(), work_of(chunk), block)?;
                    in_flight = Some((chunk, ticket));
                }
                if let Some((chunk, ticket)) = previous
                    && !space.stream.collect(ticket, |parts| self.receive(chunk, parts, block))?
                {
                    failed.push(chunk.slices(shape));
                }
                Ok(())
            };
            let (sent, next) = rayon::join(on_device, || fit_on_host(chunks.get(number + 1)));
            sent?;
            fits = next?;
        }
        Ok(failed)
    }

    fn send(
        &self,
        space: &mut Workspace,
        chunk: &Chunk,
        fits: Option<HostFits>,
        work: f64,
        block: &mut Block,
    ) -> GpuResult<Ticket> {
        let Inputs { batch, shape, .. } = self.inputs;
        let n_features = batch.slices.groups[chunk.group].len() * batch.slices.width;
        let (n_windows, cells) = (chunk.windows.len(), chunk.cells(shape));
        space.job.n_features = n_features as u32;
        space.job.pitch = pitch(n_features) as u32;
        space.job.n_windows = n_windows as u32;
        space.pages.select_group(chunk.group);
        if block.first > 0 {
            space
                .upload(Store::Observed, bytemuck::cast_slice(&self.observed_map[cells.clone()]))?;
        }
        space.clear(Store::Troubles)?;

        let mut fit_share = HOST_FIT_SHARE;
        if let Some(fits) = fits {
            for (tile, weights) in fits.weights.iter().enumerate() {
                space.select_tile(tile);
                space.upload(Store::Weights, bytemuck::cast_slice(weights))?;
            }
            block.n_unconverged += fits.n_unconverged;
            if let Some(observed) = &mut block.observed {
                let chosen = observed.chosen.slice_mut(s![.., chunk.slices(shape)]);
                chosen.into_iter().zip(fits.chosen).for_each(|(out, chosen)| *out = chosen);
            }
        } else if let Ok(solver) = shape.solver {
            let (fitting, scoring) = shape.operations(block.maps.nrows());
            fit_share = fitting / (fitting + scoring);
            space.fit(solver, chunk.windows.clone(), work * fit_share)?;
        }
        space.score(chunk.windows.clone(), work * (1.0 - fit_share))?;

        let mut parts = vec![
            (space.buffer(Store::Troubles)?, 2 * n_windows),
            (space.buffer(Store::Tally)?, cells.len() + block.maps.nrows()),
        ];
        for tile in 0..space.n_tiles() {
            space.select_tile(tile);
            parts.push((space.buffer(Store::Maps)?, space.job.n_live_sets as usize * cells.len()));
        }
        if block.first == 0 {
            parts.push((space.buffer(Store::SplitScores)?, shape.n_splits * cells.len()));
        }
        space.stream.fetch(&parts)
    }

    /// Takes in the parts that [`send`](Self::send) fetched, unless f32 failed on a slice.
    fn receive(&mut self, chunk: &Chunk, parts: &[&[u32]], block: &mut Block) -> bool {
        let shape = self.inputs.shape;
        let troubles = parts[0].as_chunks::<2>().0;
        let n_unsolved = troubles.iter().filter(|[is_unsolved, _]| *is_unsolved != 0).count();
        if n_unsolved > 0 {
            for (slice, [is_unsolved, _]) in chunk.slices(shape).zip(troubles) {
                self.on_host[slice] = *is_unsolved != 0;
            }
            lock(&self.inputs.gpu.counters).refitted_slices += n_unsolved as u64;
            return false;
        }
        block.n_unconverged += troubles.iter().map(|[_, count]| u64::from(*count)).sum::<u64>();

        let cells = chunk.cells(shape);
        if let Some(tally) = &mut block.tally {
            let (exceed, maxima) = parts[1].split_at(cells.len());
            tally.exceed[cells.clone()].copy_from_slice(exceed);
            // The null's label sets are the block's last.
            for (maximum, &key) in tally.maxima.iter_mut().rev().zip(maxima.iter().rev()) {
                *maximum = maximum.max(from_ordered(key));
            }
        }
        let mut matrices = parts[2..].iter().map(|part| {
            let size = (part.len() / cells.len(), cells.len());
            ArrayView2::<f32>::from_shape(size, bytemuck::cast_slice(part)).expect("whole rows")
        });
        if let Some(observed) = &mut block.observed
            && let Some(scores) = matrices.next_back()
        {
            observed.scores.slice_mut(s![.., cells.clone()]).assign(&scores.mapv(f64::from));
        }
        let mut first = 0;
        for maps in matrices {
            block.maps.slice_mut(s![first..first + maps.nrows(), cells.clone()]).assign(&maps);
            first += maps.nrows();
        }
        true
    }
}
