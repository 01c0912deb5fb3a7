//! Chooses each label set's candidate on the inner folds.
//!
//! Inner folds are mostly the other outer folds, so two outer folds have an inner training set in
//! common. Each is fitted once, and tested for all that have it.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::{ChunkModels, FitContext, Slice, TestWindow};
use crate::Result;
use crate::engine::cpu::CHUNK;
use crate::engine::cpu::kernel::Matrix;
use crate::engine::cpu::scorer::Scorer;
use crate::engine::is_better;
use crate::plan::Fold;

/// Candidates × chunks × outputs, each trials × columns.
type InnerOutputs = Vec<Vec<Vec<Matrix>>>;

impl FitContext<'_> {
    /// Folds × label sets.
    pub fn choose(&self, slice: &Slice, folds: &[&Fold]) -> Result<Vec<Vec<usize>>> {
        let (n_sets, n_candidates) = (self.table.sets.len(), self.batch.candidates.len());
        let sets: Vec<usize> = (0..n_sets).collect();
        let mut sharers: BTreeMap<&[usize], Vec<(usize, usize)>> = BTreeMap::new();
        for (number, fold) in folds.iter().enumerate() {
            for (place, inner) in fold.inner.iter().enumerate() {
                sharers.entry(&inner.train).or_default().push((number, place));
            }
        }
        let score = |(train, places): (&[usize], Vec<(usize, usize)>)| {
            let inner = |&(number, place): &(usize, usize)| &folds[number].inner[place];
            let scorer = |place| {
                Scorer::new(self.batch, self.table, std::slice::from_ref(inner(place)), &sets)
            };
            let mut scored = Vec::from_iter(places.iter().map(|place| (*place, scorer(place))));
            scored.retain(|(_, scorer)| sets.iter().any(|&set| scorer.is_scored(set)));
            let tests = Vec::from_iter(scored.iter().map(|(place, _)| &inner(place).test[..]));
            let outputs = self.inner_outputs(slice, train, &tests, false)?;
            let scores = |((place, scorer), outputs): (((usize, usize), Scorer), InnerOutputs)| {
                (
                    place,
                    (
                        self.inner_scores(&scorer, &outputs),
                        Vec::from_iter(sets.iter().map(|&set| scorer.is_scored(set))),
                    ),
                )
            };
            Ok(Vec::from_iter(scored.into_iter().zip(outputs).map(scores)))
        };
        let scored: Vec<Vec<_>> = Vec::from_iter(sharers)
            .into_par_iter()
            .with_min_len(self.grain())
            .map(score)
            .collect::<Result<_>>()?;
        let scored = BTreeMap::from_iter(scored.into_iter().flatten());
        let choose = |(number, fold): (usize, &&Fold)| {
            let own = || scored.range((number, 0)..(number + 1, 0)).map(|(_, scores)| scores);
            let is_alone = |set: usize| own().any(|(_, is_scored)| is_scored[set]);
            let needs_pool = !fold.inner.is_empty() && !sets.iter().all(|&set| is_alone(set));
            let pooled = if needs_pool {
                self.pooled_scores(slice, fold, &sets)?
            } else {
                vec![0.0; n_candidates * n_sets]
            };
            let best = |set: usize| {
                let total = |candidate: usize| match is_alone(set) {
                    true => own().map(|(scores, _)| scores[candidate * n_sets + set]).sum(),
                    false => pooled[candidate * n_sets + set],
                };
                (1..n_candidates).fold(0, |best, next| {
                    if is_better(total(next), total(best)) { next } else { best }
                })
            };
            Ok((0..n_sets).map(best).collect())
        };
        folds.par_iter().enumerate().with_min_len(self.grain()).map(choose).collect()
    }

    /// Candidates × label sets, with the outputs of all inner folds scored together.
    fn pooled_scores(&self, slice: &Slice, fold: &Fold, sets: &[usize]) -> Result<Vec<f64>> {
        let scorer = Scorer::new(self.batch, self.table, &fold.inner, sets);
        let mut pooled = self.blank_outputs(scorer.n_trials());
        let mut first_row = 0;
        for inner in fold.inner.iter().filter(|_| sets.iter().any(|&set| scorer.is_scored(set))) {
            let own = self.inner_outputs(slice, &inner.train, &[&inner.test], true)?.remove(0);
            for (out, plane) in
                pooled.iter_mut().flatten().flatten().zip(own.iter().flatten().flatten())
            {
                out.values_mut()[first_row * plane.stride()..][..plane.values().len()]
                    .copy_from_slice(plane.values());
            }
            first_row += inner.test.len();
        }
        Ok(self.inner_scores(&scorer, &pooled))
    }

    fn blank_outputs(&self, n_trials: usize) -> InnerOutputs {
        let tiles = Vec::from_iter(
            self.table.chunks.iter().map(|chunk| self.tile(n_trials, chunk.n_columns())),
        );
        vec![tiles; self.batch.candidates.len()]
    }

    /// Candidates × label sets.
    fn inner_scores(&self, scorer: &Scorer, outputs: &InnerOutputs) -> Vec<f64> {
        let (n_sets, mut scratch) = (self.table.sets.len(), scorer.scratch());
        let mut scores = vec![0.0; outputs.len() * n_sets];
        for (tiles, scores) in outputs.iter().zip(scores.chunks_mut(n_sets)) {
            for (chunk, (tile, scores)) in tiles.iter().zip(scores.chunks_mut(CHUNK)).enumerate() {
                scorer.add_scores(chunk, tile, &mut scratch, scores);
            }
        }
        scores
    }

    /// Every candidate's outputs on each list of `tests`. For `are_compared`, see [`Self::needs_intercept`].
    fn inner_outputs(
        &self,
        slice: &Slice,
        train: &[usize],
        tests: &[&[usize]],
        are_compared: bool,
    ) -> Result<Vec<InnerOutputs>> {
        if tests.is_empty() {
            return Ok(Vec::new());
        }
        let (prepared, all) = (self.prepare(slice, train)?, tests.concat());
        let mut tested = TestWindow::new(self, slice, &all, slice.start, are_compared);
        let whole = self.for_whole_blocks(&prepared);
        let features = whole.map(|whole| tested.features(&whole.readout)).transpose()?;
        let mut outputs = self.blank_outputs(all.len());
        for (candidate, tiles) in outputs.iter_mut().enumerate() {
            let block = whole.map(|whole| {
                whole.trainer.fit_block(
                    candidate,
                    (&self.table.chunks, train),
                    features.as_ref(),
                    self.control,
                )
            });
            let mut block = block.transpose()?.flatten().into_iter().flatten();
            for (chunk, tile) in tiles.iter_mut().enumerate() {
                let models = match block.next() {
                    Some(solution) => ChunkModels::Outputs(solution.weights),
                    None => {
                        self.fit_chunk(
                            slice,
                            train,
                            &prepared,
                            chunk,
                            &vec![candidate; tile[0].n_columns()],
                        )?
                        .0
                    }
                };
                tested.write(&models, tile, 0)?;
            }
        }
        let mut end = 0;
        let part = |test: &&[usize]| {
            end += test.len();
            let rows = Vec::from_iter(end - test.len()..end);
            let of_tile =
                |tile: &Vec<Matrix>| tile.iter().map(|plane| plane.select_rows(&rows)).collect();
            outputs.iter().map(|tiles| tiles.iter().map(of_tile).collect()).collect()
        };
        Ok(tests.iter().map(part).collect())
    }
}
