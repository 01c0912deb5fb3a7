//! The same RDMs from other labels, or from two halves of the trials.

use super::Measurement;
use crate::control::Control;
use crate::decoder::Input;
use crate::error::require;
use crate::plan::{LabelSet, Shuffle, deal};
use crate::random::{Purpose, Stream};
use crate::rsa::Rdms;
use crate::spec::{DecodeSpec, FoldSpec, RsaSpec};
use crate::{Labels, Result};

impl Measurement<'_> {
    /// The RDMs of one set of the trials' labels: one stack, or one for each half of the trials.
    /// Advances `control` by `share`.
    pub fn of_label_set(
        &self,
        set: LabelSet,
        in_halves: bool,
        control: &Control,
        share: f64,
    ) -> Result<Vec<Rdms>> {
        let n = self.input.samples.n_trials();
        let groups = self.spec.folds.group_numbers().filter(|groups| groups.len() == n);
        let group = |trial: usize| groups.map_or(0, |groups| groups[trial]);
        let shuffle =
            Shuffle::by_key(self.spec.inference.seed, (0..n).map(|trial| Some(group(trial))));
        let labels = self.input.labels.select(&shuffle.order(set, n));
        if !in_halves {
            return Ok(vec![self.of_trials(&labels, &Vec::from_iter(0..n), control, share)?]);
        }
        let of_halves = |half_of: &[usize]| {
            let half = |half| Vec::from_iter((0..n).filter(|&trial| half_of[trial] == half));
            (0..2)
                .map(|number| self.of_trials(&labels, &half(number), control, share / 2.0))
                .collect::<Result<_>>()
        };
        // Whole runs or units, if each half then has what the distance needs; else trials of each condition.
        let units =
            self.spec.folds.unit_columns().next().or(groups).filter(|units| units.len() == n);
        if let Some(Ok(halves)) =
            units.map(|units| of_halves(&Vec::from_iter(units.iter().map(|unit| unit % 2))))
        {
            return Ok(halves);
        }
        let stream = &mut Stream::new(self.spec.inference.seed, Purpose::Halves, 0);
        of_halves(&deal((0..n).map(|trial| (labels.class_ids()[trial], group(trial))), 2, stream))
    }

    fn of_trials(
        &self,
        labels: &Labels,
        trials: &[usize],
        control: &Control,
        share: f64,
    ) -> Result<Rdms> {
        let labels = &labels.select(trials);
        require!(!labels.targets.class_counts().contains(&0), "a condition has a single trial");
        let folds = self.folds.as_ref().map_or_else(FoldSpec::default, |(design, _)| {
            design.cv_within(trials, &labels.targets)
        });
        let pairwise = self
            .classifier
            .as_ref()
            .map(|own| DecodeSpec { folds: folds.clone(), ..own.spec.clone() });
        let spec = RsaSpec { folds, ..self.spec.clone() };
        let input = Input {
            samples: self.input.samples.of_trials(trials.to_vec()),
            labels,
            ..self.input.clone()
        };
        let (rdms, _) =
            Measurement::new(&spec, pairwise.as_ref(), self.runtime, input)?.run(control, share)?;
        Ok(spec.rdms.normalize.into_iter().fold(rdms, Rdms::normalized))
    }
}
