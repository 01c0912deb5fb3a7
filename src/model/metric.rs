//! The list of metrics. Every match over it names each one, so that the compiler finds what a new
//! one lacks.

use ndarray::{Array1, ArrayView2};

use super::Link;
use crate::Result;
use crate::data::Targets;
use crate::error::require;
use crate::options::choices;

choices! {
    /// How predictions are scored.
    #[non_exhaustive]
    pub enum Metric {
        /// Area under the ROC curve, a tie counting a half; the mean one-vs-rest for several classes.
        Auc = "auc",
        /// The share of trials classified correctly.
        Accuracy = "accuracy",
        /// The mean over classes of each one's accuracy.
        BalancedAccuracy = "balanced-accuracy",
        /// The coefficient of determination.
        R2 = "r2",
        /// Pearson's correlation of predictions and targets.
        Correlation = "correlation",
        /// The mean absolute error, in the target's units. Smaller is better.
        MeanAbsoluteError = "mae",
        /// Spearman's rank correlation of predictions and targets.
        Spearman = "spearman",
    }
}

impl Metric {
    /// Whether it scores a continuous target, and not classes.
    #[doc(hidden)]
    pub fn is_for_regression(self) -> bool {
        match self {
            Self::Auc | Self::Accuracy | Self::BalancedAccuracy => false,
            Self::R2 | Self::Correlation | Self::MeanAbsoluteError | Self::Spearman => true,
        }
    }

    /// Its label on an axis, and its name in a methods paragraph.
    pub(crate) fn names(self, n_classes: usize) -> (&'static str, &'static str) {
        match self {
            Self::Auc if n_classes > 2 => {
                ("AUC", "the mean one-versus-rest area under the ROC curve (AUC)")
            }
            Self::Auc => ("AUC", "the area under the ROC curve (AUC)"),
            Self::Accuracy => ("Accuracy", "accuracy"),
            Self::BalancedAccuracy => ("Balanced accuracy", "balanced accuracy"),
            Self::R2 => ("R²", "the coefficient of determination (R²)"),
            Self::Correlation => {
                ("Pearson's r", "Pearson's correlation between predictions and targets")
            }
            Self::Spearman => {
                ("Spearman's ρ", "Spearman's rank correlation between predictions and targets")
            }
            Self::MeanAbsoluteError => ("Mean absolute error", "the mean absolute error"),
        }
    }

    /// Inside the engines larger is always better, so an error is carried negated.
    pub(crate) fn sign(self) -> f64 {
        match self {
            Self::MeanAbsoluteError => -1.0,
            Self::Auc
            | Self::Accuracy
            | Self::BalancedAccuracy
            | Self::R2
            | Self::Correlation
            | Self::Spearman => 1.0,
        }
    }

    /// What a decoder that knows nothing would score. An absolute error has no such level.
    pub(crate) fn chance(self, n_classes: usize) -> Option<f64> {
        match self {
            Self::Auc => Some(0.5),
            Self::Accuracy | Self::BalancedAccuracy => Some(1.0 / n_classes as f64),
            Self::R2 | Self::Correlation | Self::Spearman => Some(0.0),
            Self::MeanAbsoluteError => None,
        }
    }

    pub(crate) fn check(self, targets: &Targets) -> Result<()> {
        let is_continuous = targets.n_classes() == 0;
        let suitable = Self::ALL.iter().filter(|other| other.is_for_regression() == is_continuous);
        require!(
            self.is_for_regression() == is_continuous,
            "{self} needs {}: use {}",
            match is_continuous {
                true => "classes, but the target is continuous",
                false => "a continuous target, but the labels are classes",
            },
            Vec::from_iter(suitable.map(|other| other.word())).join(", ")
        );
        Ok(())
    }

    /// Whether these test trials have a score at all.
    pub(crate) fn is_defined_on(self, truth: &Targets) -> bool {
        match self {
            Self::Auc => !truth.class_counts().contains(&0),
            Self::R2 | Self::Correlation | Self::Spearman => {
                (1..truth.len()).any(|trial| truth.value(trial) != truth.value(0))
            }
            Self::Accuracy | Self::BalancedAccuracy | Self::MeanAbsoluteError => truth.len() > 0,
        }
    }

    /// The score of one decision value for each trial, with whether the trial is of the class that
    /// positive values stand for. NaN if the trials lack a class that the metric needs.
    pub(crate) fn score_pair(self, trials: Vec<(f64, bool)>) -> f64 {
        let (mut hits, mut counts) = ([0.0; 2], [0.0; 2]);
        for &(value, is_positive) in &trials {
            hits[usize::from(is_positive)] += f64::from((value > 0.0) == is_positive);
            counts[usize::from(is_positive)] += 1.0;
        }
        match self {
            Self::Auc => auc(trials.into_iter()),
            Self::Accuracy => (hits[0] + hits[1]) / (counts[0] + counts[1]),
            Self::BalancedAccuracy => (hits[0] / counts[0] + hits[1] / counts[1]) / 2.0,
            Self::R2 | Self::Correlation | Self::MeanAbsoluteError | Self::Spearman => f64::NAN,
        }
    }

    /// The signed score of trials × outputs.
    pub(crate) fn score(self, link: Link, outputs: ArrayView2<f64>, truth: &Targets) -> f64 {
        let predicted = || outputs.column(0).to_owned();
        let actual = || Array1::from_shape_fn(truth.len(), |trial| truth.value(trial));
        let hits_by_class = || {
            let mut hits = vec![0.0; truth.n_classes()];
            for (row, &id) in outputs.outer_iter().zip(truth.class_ids()) {
                hits[id as usize] += f64::from(link.predict(row) == id as usize);
            }
            hits.into_iter()
        };
        match self {
            Self::Auc => mean_auc(link, outputs, truth),
            Self::Accuracy => hits_by_class().sum::<f64>() / truth.len() as f64,
            Self::BalancedAccuracy => {
                let present = hits_by_class().zip(truth.class_counts()).filter(|(_, n)| *n > 0);
                mean(present.map(|(hits, n)| hits / n as f64))
            }
            Self::R2 => {
                let (errors, deviations) = (predicted() - actual(), centred(actual()));
                1.0 - errors.dot(&errors) / deviations.dot(&deviations)
            }
            Self::Correlation => correlation(predicted(), actual()),
            Self::Spearman => correlation(ranks(predicted()).into(), ranks(actual()).into()),
            Self::MeanAbsoluteError => -mean((predicted() - actual()).abs().into_iter()),
        }
    }
}

fn mean_auc(link: Link, outputs: ArrayView2<f64>, truth: &Targets) -> f64 {
    let evidence: Vec<_> = outputs.outer_iter().map(|row| link.evidence(row)).collect();
    let one_vs_rest = |column: usize, class: usize| {
        auc(evidence
            .iter()
            .zip(truth.class_ids())
            .map(|(e, &id)| (e[column], id as usize == class)))
    };
    match link {
        Link::Binary => one_vs_rest(0, 1),
        _ => mean((0..truth.n_classes()).map(|class| one_vs_rest(class, class))),
    }
}

/// Measured from the first value, so that equal values become exactly zero.
fn centred(values: Array1<f64>) -> Array1<f64> {
    let shifted = &values - values[0];
    &shifted - mean(shifted.iter().copied())
}

/// Constant predictions score 0.
fn correlation(predicted: Array1<f64>, actual: Array1<f64>) -> f64 {
    let (p, t) = (centred(predicted), centred(actual));
    if p.dot(&p) == 0.0 { 0.0 } else { p.dot(&t) / (p.dot(&p).sqrt() * t.dot(&t).sqrt()) }
}

/// For each value, how many are smaller, with each other equal one counting a half.
pub(crate) fn ranks(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut sorted: Vec<(f64, usize)> = values.into_iter().zip(0..).collect();
    sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let (mut ranks, mut n_below) = (vec![0.0; sorted.len()], 0);
    for tied in sorted.chunk_by(|a, b| a.0 == b.0) {
        let rank = n_below as f64 + (tied.len() - 1) as f64 / 2.0;
        tied.iter().for_each(|&(_, place)| ranks[place] = rank);
        n_below += tied.len();
    }
    ranks
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

/// The share of (positive, negative) pairs in which the positive has the larger value.
pub(crate) fn auc(trials: impl Iterator<Item = (f64, bool)>) -> f64 {
    let mut trials: Vec<(f64, bool)> = trials.collect();
    trials.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut wins, mut negatives, mut positives) = (0.0, 0.0, 0.0);
    for tied in trials.chunk_by(|a, b| a.0 == b.0) {
        let tied_positives = tied.iter().filter(|trial| trial.1).count() as f64;
        let tied_negatives = tied.len() as f64 - tied_positives;
        wins += tied_positives * (negatives + tied_negatives / 2.0);
        negatives += tied_negatives;
        positives += tied_positives;
    }
    wins / (positives * negatives)
}
