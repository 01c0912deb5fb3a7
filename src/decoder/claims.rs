//! The nulls that generalization and cross-decoding are tested against.
//!
//! Such a score can lack an effect in several ways: the training side holds no information, the
//! testing side holds none, or their patterns are unrelated. No one way of permuting imitates all
//! of these, so each p-value is the largest of those against several nulls.

use super::analysis::Analysis;
use super::input::Input;
use super::slicing::Slicing;
use crate::control::Control;
use crate::error::require;
use crate::nulls::NullOutcome;
use crate::options::FrontEnd;
use crate::plan::{Crossing, Design, PermutedSets};
use crate::spec::{FoldSpec, LabelTestSpec, SliceSpec};
use crate::stats::{Counts, Significance};
use crate::store::record::NullName::{self, AllLabels, Sliding, TestLabels, TrainingLabels};
use crate::{Claim, Labels, Result};

/// With fewer features, a model of permuted labels often finds the real pattern by accident: with
/// one, half of the time. A shared code can then hardly be significant.
const LEAST_FEATURES_FOR_SHARED_CODE: usize = 8;

pub(super) struct ClaimTest {
    pub claim: Claim,
    pub nulls: Vec<NullName>,
    /// The null of the design's own shuffle, which is always scored.
    own: NullName,
    has_diagonal: bool,
}

impl ClaimTest {
    pub fn needs_other_nulls(&self) -> bool {
        self.nulls != [self.own]
    }

    /// The nulls that take a pass of their own through all permutations.
    pub fn n_further_passes(&self) -> usize {
        let is_free = |&null: &NullName| null == self.own || (null == Sliding && self.has_diagonal);
        self.nulls.iter().filter(|null| !is_free(null)).count()
    }
}

impl Analysis<'_> {
    /// None unless models are tested at other times or on other trials, with permutations.
    pub(super) fn claim_test(&self) -> Result<Option<ClaimTest>> {
        let (asked, crossing) = (self.spec.labels.claim, self.input.crossing.as_ref());
        let has_sides = crossing.is_some() || self.spec.slices.generalize;
        require!(
            has_sides || asked.is_none() || !FrontEnd::refuses_unused_options(),
            "{} is for {} and for cross-decoding: leave it out",
            LabelTestSpec::claim,
            SliceSpec::generalize
        );
        if !has_sides || self.spec.inference.permutations == 0 {
            return Ok(None);
        }
        let both_ways = crossing.is_some_and(|crossing| crossing.both_ways);
        let is_separate = !both_ways && crossing.is_some_and(|crossing| crossing.twins.is_empty());
        let claim = match asked {
            Some(Claim::EitherTime) if is_separate => Claim::SharedCode,
            Some(Claim::TrainingTime) | None if both_ways => Claim::SharedCode,
            Some(claim) => claim,
            None if crossing.is_some() && self.n_features() >= LEAST_FEATURES_FOR_SHARED_CODE => {
                Claim::SharedCode
            }
            None => Claim::TrainingTime,
        };
        let nulls = match claim {
            Claim::EitherTime => vec![AllLabels],
            Claim::TrainingTime if is_separate => vec![TestLabels, Sliding],
            Claim::TrainingTime => vec![AllLabels, Sliding],
            Claim::SharedCode if is_separate => vec![TrainingLabels],
            Claim::SharedCode if both_ways => vec![AllLabels, TrainingLabels, TestLabels],
            Claim::SharedCode => vec![AllLabels, Sliding, TrainingLabels],
        };
        let own = if is_separate { TrainingLabels } else { AllLabels };
        Ok(Some(ClaimTest { claim, nulls, own, has_diagonal: crossing.is_none() }))
    }

    /// What the model of the smallest slice sees, after any transforms.
    fn n_features(&self) -> usize {
        let slices = &self.slicing.slices;
        let channels =
            slices.groups.iter().min_by_key(|group| group.len()).expect("there is a slice");
        let transformed = || -> Result<usize> {
            let (chain, train) = (&self.chain, self.input.training_trials());
            let window =
                chain.window(&self.input.samples, channels, slices.train_starts[0], &train)?;
            let prefix = chain.fit_prefix(&window, &train)?;
            Ok(chain.fit(&prefix, &window, &train, &self.targets().select(&train))?.1.ncols())
        };
        match self.spec.pipeline.transforms.is_empty() {
            true => channels.len() * slices.width,
            // A transform that cannot be fitted fails the run itself, with its cause.
            false => transformed().unwrap_or(0),
        }
    }

    /// Holds the outcome against the test's other nulls too. Returns the counts of the design's own
    /// null and then of each of the test's, from which shards are merged.
    pub(super) fn test_claim<'f>(
        &self,
        test: &ClaimTest,
        design: &Design,
        outcome: &mut NullOutcome,
        identity: &(dyn Fn() -> &'f str + Sync),
        control: &Control,
    ) -> Result<Counts> {
        let own = outcome.significance.take().expect("a claim has permutations");
        let mut all: Vec<Significance> = Vec::new();
        for &null in &test.nulls {
            let mut score = |analysis: &Analysis, design: &Design, sets: PermutedSets| {
                let (other, _) =
                    analysis.score_null(design, sets, Some(null), identity, control)?;
                outcome.n_unconverged += other.n_unconverged;
                if all.is_empty() {
                    outcome.threshold = other.threshold;
                }
                Ok::<_, crate::Error>(other.significance.expect("a claim has permutations"))
            };
            let found = match null {
                _ if null == test.own => own.clone(),
                Sliding if test.has_diagonal => {
                    outcome.diagonal.take().expect("the plan asked for it")
                }
                Sliding => {
                    let trials = self.input.training_trials();
                    let labels = self.input.labels.select(&trials);
                    let mut slicing = self.slicing.without_generalization();
                    slicing.slices.test_starts.clone_from(&slicing.slices.train_starts);
                    let alone = self.of_trials(&trials, &labels, None, slicing)?;
                    let folds = design.cv_within(&trials, &labels.targets);
                    let design = alone.design(&folds).map_err(|cause| {
                        crate::Error::Input(format!(
                            "the training set must decode by itself, but cannot be cross-validated: {cause}. Or test {}",
                            LabelTestSpec::claim.set_to(Claim::SharedCode)
                        ))
                    })?;
                    score(&alone, &design, design.permuted_sets())?
                }
                // Engines have one label for each trial, so a copy of it keeps the true one.
                TrainingLabels if test.has_diagonal => {
                    let n = self.targets().len();
                    let twice = Vec::from_iter((0..n).chain(0..n));
                    let labels = self.input.labels.select(&twice);
                    let twins = (0..n).map(|trial| (trial, n + trial)).collect();
                    let crossing = Crossing { n_first: n, twins, ..Crossing::default() };
                    let copied =
                        self.of_trials(&twice, &labels, Some(crossing), self.slicing.clone())?;
                    let folds: FoldSpec = design.cv.of_trials(&twice);
                    score(&copied, &copied.design(&folds)?, PermutedSets::Training)?
                }
                TrainingLabels => score(self, design, PermutedSets::Training)?,
                _ => score(self, design, PermutedSets::Test)?,
            };
            all.push(found);
        }
        let counts = Counts::joined([&own].into_iter().chain(&all).map(|found| &found.counts));
        let mut found = all.remove(0);
        all.iter().for_each(|other| found.require(other, &self.slicing.axes));
        outcome.significance = Some(found);
        Ok(counts)
    }

    /// The same analysis of these trials, which may repeat.
    fn of_trials<'b>(
        &'b self,
        trials: &[usize],
        labels: &'b Labels,
        crossing: Option<Crossing>,
        slicing: Slicing,
    ) -> Result<Analysis<'b>> {
        let samples = self.input.samples.of_trials(trials.to_vec());
        let chain = self.chain_for(&samples, labels.targets.n_classes())?;
        let input = Input { samples, labels, crossing, ..self.input.clone() };
        Ok(Analysis { input, chain, slicing, candidates: self.candidates.clone(), ..*self })
    }
}
