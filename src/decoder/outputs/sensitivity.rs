//! The sensitivity map of an RBF machine, with NPAIRS effect sizes (Strother et al. 2002).

use ndarray::{Array2, Axis};
use rayon::prelude::*;

use crate::Result;
use crate::decoder::Decoding;
use crate::decoder::analysis::Analysis;
use crate::engine::{Batch, FittedPipeline};
use crate::error::require;
use crate::model::{Fitted, rbf_kernel};
use crate::plan::{Fold, Shuffle, deal};
use crate::random::{Purpose, Stream};

/// s_j = mean over trials n of [2γ·Σ_m a_m·K_mn·(x_mj − x_nj)]², as features × 1. Several pairs
/// of classes are averaged.
fn sensitivity(model: &Fitted) -> Array2<f64> {
    let (gamma, x) = model.support.as_ref().expect("the model is an RBF machine");
    let kernel = rbf_kernel(x.view(), x.view(), *gamma);
    let mut total = Array2::zeros((x.ncols(), 1));
    for coefficients in model.weights.columns() {
        let weighted = &kernel * &coefficients;
        let gradients = (weighted.dot(x) - x * &weighted.sum_axis(Axis(1)).insert_axis(Axis(1)))
            * (2.0 * gamma);
        total += &gradients.pow2().sum_axis(Axis(0)).insert_axis(Axis(1));
    }
    total / model.weights.len() as f64
}

impl Analysis<'_> {
    /// Splits the groups in two or, without groups, each class.
    pub fn halves(&self, trials: &[usize], split: usize) -> Result<[Vec<usize>; 2]> {
        let stream = &mut Stream::new(self.spec.inference.seed, Purpose::Halves, split as u32);
        let half_of: Vec<usize> =
            match self.spec.folds.group_numbers().filter(|g| g.len() == self.targets().len()) {
                Some(groups) => {
                    let n_groups = trials.iter().map(|&trial| groups[trial] + 1).max().unwrap_or(0);
                    let half_of_group = deal((0..n_groups).map(|_| ()), 2, stream);
                    trials.iter().map(|&trial| half_of_group[groups[trial]]).collect()
                }
                None => {
                    deal(trials.iter().map(|&trial| self.targets().class_ids()[trial]), 2, stream)
                }
            };
        let halves = [0, 1]
            .map(|half| trials.iter().copied().filter(|&t| half_of[t] == half).collect::<Vec<_>>());
        require!(
            halves.iter().all(|half| !self.targets().select(half).class_counts().contains(&0)),
            "half of the groups or trials lacks a class, so the sensitivity has no effect size: \
             use groups that hold every class, or ask for 0 half splits"
        );
        Ok(halves)
    }

    /// Each half is fitted with the settings that were chosen on all trials.
    pub fn add_sensitivity(
        &self,
        pipelines: &[FittedPipeline],
        half_splits: usize,
        result: &mut Decoding,
    ) -> Result<()> {
        let (slices, trials) = (&self.slicing.slices, self.input.training_trials());
        let (unshuffled, control) = (Shuffle::default(), self.control());
        let of_slice = |(slice, pipeline): (usize, &FittedPipeline)| {
            let (channels, window) = slices.get(slice);
            let window = self.chain.window(
                &self.input.samples,
                channels,
                slices.train_starts[window],
                &trials,
            )?;
            let candidates = &self.candidates[pipeline.candidate..=pipeline.candidate];
            let batch = Batch { candidates, ..self.batch(&[], &unshuffled) };
            let squared_difference = |split: usize| {
                let [first, second] = self.halves(&trials, split)?.map(|train| {
                    control.check()?;
                    let half = FittedPipeline::fit(
                        &batch,
                        &window,
                        &Fold { train, ..Fold::default() },
                        batch.targets,
                    )?;
                    Result::Ok(sensitivity(&half.model))
                });
                Ok((first? - second?).pow2())
            };
            let differences: Vec<Array2<f64>> =
                (0..half_splits).into_par_iter().map(squared_difference).collect::<Result<_>>()?;
            let map = sensitivity(&pipeline.model);
            let variance = differences.iter().fold(Array2::zeros(map.dim()), |sum, d| sum + d)
                / half_splits as f64;
            let effect =
                &map / variance.mapv(|v: f64| if v > 0.0 { v.sqrt() } else { f64::INFINITY });
            Ok((map, effect))
        };
        let (maps, effects): (Vec<_>, Vec<_>) =
            pipelines.par_iter().enumerate().map(of_slice).collect::<Result<_>>()?;
        result.add("sensitivity", self.on_channels_and_times(&maps));
        if half_splits > 0 {
            result.add("sensitivity_effect", self.on_channels_and_times(&effects));
        }
        Ok(())
    }
}
