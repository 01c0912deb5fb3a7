//! Fits one slice and fold for a block's label sets, tuning included.

mod partition;
mod tested;
mod tuning;

use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::CHUNK;
use super::fit::{Rbf, Solution, Trainer, Training, has_block_fit};
use super::kernel::Matrix;
use super::readout::Readout;
use super::rounded::Rounded;
use super::scorer::LabelTable;
use super::space::Space;
use crate::Result;
use crate::control::Control;
use crate::engine::Batch;
use crate::model::{Link, Metric};
use crate::plan::Fold;
use crate::transform::{Keep, Prefix, Window};
pub(super) use partition::Partition;
pub(super) use tested::TestWindow;

/// Whether a job with permutations can fit its blocks whole, without principal axes.
pub(super) fn fits_whole_blocks(batch: &Batch) -> bool {
    has_block_fit(batch.candidates) && !batch.chain.uses_labels()
}

/// The faster ways that a run takes. With none, it is [`Precision::F32`](crate::Precision::F32).
#[derive(Clone, Copy, Default)]
pub(super) struct Shortcuts<'a> {
    pub fits_whole_blocks: bool,
    /// Each model's and transform's cheaper ways.
    pub may_round_differently: bool,
    pub partition: Option<Partition>,
    pub rounded: Option<&'a Rounded>,
}

pub(super) struct FitContext<'a> {
    pub batch: &'a Batch<'a>,
    pub space: &'a Space<'a>,
    pub table: &'a LabelTable<'a>,
    /// The whole run has one label set.
    pub single_label_set: bool,
    /// Whether the work on one slice is spread over threads.
    pub parallel_within_slice: bool,
    pub shortcuts: Shortcuts<'a>,
    pub control: &'a Control,
}

pub(super) struct Slice<'a> {
    channels: &'a [usize],
    start: usize,
    /// Where it is tested without generalization.
    test_start: usize,
    /// Of all trials, if the chain makes the features.
    window: Option<Window>,
}

/// The models of one chunk of columns.
pub(super) enum ChunkModels {
    /// Per output: (coordinates, then the intercept) × columns.
    Linear(Vec<Matrix>),
    /// Per output: (the fold's test trials, then the intercept) × columns. Models that are tested
    /// in their own window only need no weights.
    Outputs(Vec<Matrix>),
    Parts(Vec<ModelGroup>),
}

/// Models that read the same features.
pub(super) struct ModelGroup {
    readout: Arc<Readout>,
    rbf: Option<Arc<Rbf>>,
    weights: Vec<Matrix>,
    /// (Column of the weights, column of the chunk).
    columns: Vec<(usize, usize)>,
}

pub(super) struct Fits {
    pub chunks: Vec<ChunkModels>,
    /// Each label set's candidate.
    pub chosen: Vec<usize>,
    pub n_unconverged: u64,
}

/// The label-free work on one training set.
enum Prepared {
    Shared(Box<Features>),
    /// The features depend on the labels.
    Prefix(Box<Prefix>),
}

struct Features {
    readout: Arc<Readout>,
    trainer: Trainer,
    /// One for each candidate.
    kernels: Vec<OnceLock<Option<Arc<Rbf>>>>,
}

impl<'a> FitContext<'a> {
    /// On one thread, and without shortcuts.
    pub fn plain(
        batch: &'a Batch<'a>,
        space: &'a Space<'a>,
        table: &'a LabelTable<'a>,
        single_label_set: bool,
        control: &'a Control,
    ) -> Self {
        let shortcuts = Shortcuts::default();
        Self {
            batch,
            space,
            table,
            single_label_set,
            parallel_within_slice: false,
            shortcuts,
            control,
        }
    }

    /// `are_compared` says that the outputs will meet those of other folds, or be kept.
    pub fn needs_intercept(&self, are_compared: bool) -> bool {
        // An intercept cannot change a ranking, except by rounding faint outputs into ties.
        are_compared || self.batch.metric != Metric::Auc || self.batch.link() != Link::Binary
    }

    /// Reports that this many label sets have been fitted on one slice and fold.
    fn advance(&self, n_sets: usize) -> Result<()> {
        let share = 1.0 / (self.batch.slices.len() * self.batch.folds().count()) as f64;
        self.control.advance(n_sets as f64 * share)
    }

    /// The fewest items that rayon may give a thread.
    pub fn grain(&self) -> usize {
        if self.parallel_within_slice { 1 } else { usize::MAX }
    }

    /// The PCA that is fitted here in f32, and not by the chain.
    fn own_pca(&self) -> Option<Keep> {
        self.batch.chain.only_pca().filter(|_| self.shortcuts.may_round_differently)
    }

    pub fn slice(&self, slice: usize) -> Result<Slice<'a>> {
        let Batch { slices, chain, samples, .. } = *self.batch;
        let (channels, window) = slices.get(slice);
        let (start, test_start) = (slices.train_starts[window], slices.tests_of(window)[0]);
        let all = || (0..samples.n_trials()).collect::<Vec<_>>();
        let window = (!chain.is_z_score() && self.own_pca().is_none())
            .then(|| chain.window(samples, channels, start, &all()));
        Ok(Slice { channels, start, test_start, window: window.transpose()? })
    }

    pub fn tune_and_fit(&self, slice: usize, fold: &Fold) -> Result<Fits> {
        let slice = self.slice(slice)?;
        self.fit(&slice, fold, self.choose(&slice, &[fold])?.remove(0))
    }

    /// `chosen` has each label set's candidate.
    pub fn fit(&self, slice: &Slice, fold: &Fold, chosen: Vec<usize>) -> Result<Fits> {
        let prepared = self.prepare(slice, &fold.train)?;
        if let Some(chunks) = self.fit_block(slice, fold, &prepared, &chosen)? {
            self.advance(chosen.len())?;
            return Ok(Fits { chunks, chosen, n_unconverged: 0 });
        }
        let fit_chunk = |(chunk, chosen): (usize, &[usize])| {
            let fitted = self.fit_chunk(slice, &fold.train, &prepared, chunk, chosen)?;
            self.advance(chosen.len()).map(|()| fitted)
        };
        let chunks = chosen.par_chunks(CHUNK).enumerate().with_min_len(self.grain());
        let fitted: Vec<(ChunkModels, u64)> = chunks.map(fit_chunk).collect::<Result<_>>()?;
        let n_unconverged = fitted.iter().map(|(_, count)| count).sum();
        Ok(Fits {
            chunks: fitted.into_iter().map(|(models, _)| models).collect(),
            chosen,
            n_unconverged,
        })
    }

    /// None if this training set needs the principal axes after all.
    fn fit_block(
        &self,
        slice: &Slice,
        fold: &Fold,
        prepared: &Prepared,
        chosen: &[usize],
    ) -> Result<Option<Vec<ChunkModels>>> {
        let Some(features) = self.for_whole_blocks(prepared) else { return Ok(None) };
        let (Features { readout, trainer, .. }, slices) = (features, self.batch.slices);
        let skips_weights = !slices.generalize && fold.test.len() <= trainer.training.z.n_columns();
        let mut tested = TestWindow::new(self, slice, &fold.test, slice.test_start, false);
        let tests = skips_weights.then(|| tested.features(readout)).transpose()?;
        let models = |Solution { weights, .. }| {
            if skips_weights {
                return ChunkModels::Outputs(weights);
            }
            if self.batch.is_linear() {
                let pull_back = |plane| readout.pull_back(self.space, plane);
                return ChunkModels::Linear(weights.into_iter().map(pull_back).collect());
            }
            let columns = (0..weights[0].n_columns()).enumerate().collect();
            ChunkModels::Parts(vec![ModelGroup {
                readout: readout.clone(),
                rbf: None,
                weights,
                columns,
            }])
        };
        let mut merged: Vec<Solution> = Vec::new();
        for candidate in
            (0..self.batch.candidates.len()).filter(|candidate| chosen.contains(candidate))
        {
            let Some(own) = trainer.fit_block(
                candidate,
                (&self.table.chunks, &fold.train),
                tests.as_ref(),
                self.control,
            )?
            else {
                return Ok(None);
            };
            if merged.is_empty() {
                merged = own;
                continue;
            }
            for set in (0..chosen.len()).filter(|&set| chosen[set] == candidate) {
                let planes = merged[set / CHUNK].weights.iter_mut().zip(&own[set / CHUNK].weights);
                planes.for_each(|(plane, source)| {
                    plane.copy_column(set % CHUNK, source, set % CHUNK)
                });
            }
        }
        Ok(Some(merged.into_iter().map(models).collect()))
    }

    /// The features, if the block can be fitted whole with any candidate. Asking about all of them
    /// keeps one label set's choice from deciding how another is fitted.
    fn for_whole_blocks<'p>(&self, prepared: &'p Prepared) -> Option<&'p Features> {
        let Prepared::Shared(features) = prepared else { return None };
        Some(&**features).filter(|features| {
            self.shortcuts.fits_whole_blocks && features.trainer.suits_every_candidate()
        })
    }

    /// Trials × columns for each output.
    pub fn tile(&self, n_trials: usize, n_columns: usize) -> Vec<Matrix> {
        (0..self.batch.link().n_outputs()).map(|_| Matrix::zeros(n_trials, n_columns)).collect()
    }

    fn prepare(&self, slice: &Slice, train: &[usize]) -> Result<Prepared> {
        let Batch { chain, slices, targets, .. } = *self.batch;
        let features = match &slice.window {
            None => match self.own_pca() {
                Some(keep) => Readout::pca(self.space, train, (slice.start, slices.width), keep)?,
                None => Readout::z_score(self.space, train, slice.start, slices.width),
            },
            Some(window) => {
                let prefix = chain.fit_prefix(window, train)?;
                if chain.uses_labels() {
                    return Ok(Prepared::Prefix(Box::new(prefix)));
                }
                let (fitted, features) =
                    chain.fit(&prefix, window, train, &targets.select(train))?;
                Readout::chain(fitted, features)
            }
        };
        Ok(Prepared::Shared(Box::new(self.features(features, self.single_label_set))))
    }

    fn features(
        &self,
        (readout, training): (Readout, Training),
        single_label_set: bool,
    ) -> Features {
        let Batch { candidates, targets, .. } = *self.batch;
        let trainer = Trainer::new(training, candidates, targets.n_classes(), single_label_set);
        Features {
            readout: Arc::new(readout),
            trainer: if self.shortcuts.may_round_differently {
                trainer.with_shortcuts()
            } else {
                trainer
            },
            kernels: candidates.iter().map(|_| OnceLock::new()).collect(),
        }
    }

    /// Also returns the number of fits that did not converge.
    fn fit_chunk(
        &self,
        slice: &Slice,
        train: &[usize],
        prepared: &Prepared,
        chunk: usize,
        chosen: &[usize],
    ) -> Result<(ChunkModels, u64)> {
        let (mut parts, mut linear, mut n_unconverged) = (Vec::new(), Vec::new(), 0);
        let mut add = |features: &Features,
                       candidate: usize,
                       labels: &Matrix,
                       columns: Vec<(usize, usize)>| {
            let rbf = features.kernels[candidate]
                .get_or_init(|| features.trainer.rbf(candidate).map(Arc::new));
            let solution = features.trainer.fit(candidate, rbf.as_deref(), labels, self.control)?;
            n_unconverged += solution.n_unconverged;
            let (readout, weights) = (features.readout.clone(), solution.weights);
            let part = ModelGroup { readout, rbf: rbf.clone(), weights, columns };
            match self.batch.is_linear() {
                true => part.merge_into(&mut linear, self.space, chosen.len()),
                false => parts.push(part),
            }
            Result::<()>::Ok(())
        };
        match (prepared, &slice.window) {
            (Prepared::Shared(features), _) => {
                for candidate in (0..self.batch.candidates.len()).filter(|c| chosen.contains(c)) {
                    let columns: Vec<usize> =
                        (0..chosen.len()).filter(|&i| chosen[i] == candidate).collect();
                    let labels = match columns.len() == chosen.len() {
                        true => self.table.chunks[chunk].select_rows(train),
                        false => self.table.matrix(
                            train,
                            &columns.iter().map(|i| chunk * CHUNK + i).collect::<Vec<_>>(),
                        ),
                    };
                    add(features, candidate, &labels, columns.into_iter().enumerate().collect())?;
                }
            }
            (Prepared::Prefix(prefix), Some(window)) => {
                for (column, &candidate) in chosen.iter().enumerate() {
                    let set = chunk * CHUNK + column;
                    let y = self.table.sets[set].select(train);
                    if !y.class_counts().contains(&0) {
                        let (fitted, features) = self.batch.chain.fit(prefix, window, train, &y)?;
                        let features = self.features(Readout::chain(fitted, features), true);
                        add(
                            &features,
                            candidate,
                            &self.table.matrix(train, &[set]),
                            vec![(0, column)],
                        )?;
                    }
                }
            }
            (Prepared::Prefix(_), None) => unreachable!("a prefix is fitted on a window"),
        }
        if self.batch.is_linear() && linear.is_empty() {
            let depth = self.space.coordinates(train, 0, self.batch.slices.width).depth();
            linear = self.tile(depth + 1, chosen.len());
        }
        Ok((
            if self.batch.is_linear() {
                ChunkModels::Linear(linear)
            } else {
                ChunkModels::Parts(parts)
            },
            n_unconverged,
        ))
    }
}

impl ModelGroup {
    fn merge_into(self, planes: &mut Vec<Matrix>, space: &Space, n_columns: usize) {
        let pulled = self.weights.into_iter().map(|weights| self.readout.pull_back(space, weights));
        if self.columns.len() == n_columns {
            return planes.extend(pulled);
        }
        for (output, source) in pulled.enumerate() {
            if planes.len() == output {
                planes.push(Matrix::zeros(source.n_rows(), n_columns));
            }
            self.columns
                .iter()
                .for_each(|&(from, to)| planes[output].copy_column(to, &source, from));
        }
    }
}
