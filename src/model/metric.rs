use std::str::FromStr;

use ndarray::{Array1, ArrayView2};

use super::Link;
use crate::data::Targets;
use crate::error::{refuse, require};
use crate::{Error, Result};

/// How predictions are scored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Metric {
    /// Area under the ROC curve, a tie counting a half; the mean one-vs-rest for several classes.
    Auc,
    /// The share of trials classified correctly.
    Accuracy,
    /// The mean over classes of each one's accuracy.
    BalancedAccuracy,
    /// The coefficient of determination.
    R2,
    /// Pearson's correlation of predictions and targets.
    Correlation,
    /// The mean absolute error, in the target's units. Smaller is better.
    MeanAbsoluteError,
}

const NAMES: [(Metric, &str); 6] = [
    (Metric::Auc, "auc"),
    (Metric::Accuracy, "accuracy"),
    (Metric::BalancedAccuracy, "balanced-accuracy"),
    (Metric::R2, "r2"),
    (Metric::Correlation, "correlation"),
    (Metric::MeanAbsoluteError, "mae"),
];

impl std::fmt::Display for Metric {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.pad(NAMES[*self as usize].1)
    }
}

impl FromStr for Metric {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match NAMES.iter().find(|(_, name)| *name == text) {
            Some((metric, _)) => Ok(*metric),
            None => refuse!("unknown metric {text:?}: use {}", NAMES.map(|(_, n)| n).join(", ")),
        }
    }
}

impl Metric {
    /// Whether it scores a continuous target, and not classes.
    #[doc(hidden)]
    pub fn is_for_regression(self) -> bool {
        matches!(self, Self::R2 | Self::Correlation | Self::MeanAbsoluteError)
    }

    /// Inside the engines larger is always better, so an error is carried negated.
    pub(crate) fn sign(self) -> f64 {
        if self == Self::MeanAbsoluteError { -1.0 } else { 1.0 }
    }

    pub(crate) fn check(self, targets: &Targets) -> Result<()> {
        match targets {
            Targets::Continuous(_) => require!(
                self.is_for_regression(),
                "{self} needs classes, but the target is continuous: use r2, correlation or mae"
            ),
            Targets::Classes { .. } => require!(
                !self.is_for_regression(),
                "{self} needs a continuous target, but the labels are classes: use auc, accuracy \
                 or balanced-accuracy"
            ),
        }
        Ok(())
    }

    /// Whether these test trials have a score at all.
    pub(crate) fn is_defined_on(self, truth: &Targets) -> bool {
        match (self, truth) {
            (Self::Auc, _) => !truth.class_counts().contains(&0),
            (Self::R2 | Self::Correlation, Targets::Continuous(values)) => {
                values.iter().any(|&value| value != values[0])
            }
            _ => truth.len() > 0,
        }
    }

    /// The signed score of trials × outputs.
    pub(crate) fn score(self, link: Link, outputs: ArrayView2<f64>, truth: &Targets) -> f64 {
        match truth {
            Targets::Continuous(values) => {
                self.score_values(outputs.column(0).to_owned(), values.iter().copied().collect())
            }
            Targets::Classes { ids, n_classes } if self == Self::Auc => {
                let evidence: Vec<_> = outputs.outer_iter().map(|row| link.evidence(row)).collect();
                let one_vs_rest = |column: usize, class: usize| {
                    auc(evidence.iter().zip(ids).map(|(e, &id)| (e[column], id as usize == class)))
                };
                match link {
                    Link::Binary => one_vs_rest(0, 1),
                    _ => mean((0..*n_classes).map(|class| one_vs_rest(class, class))),
                }
            }
            Targets::Classes { ids, n_classes } => {
                let mut hits = vec![0.0; *n_classes];
                for (row, &id) in outputs.outer_iter().zip(ids) {
                    hits[id as usize] += f64::from(link.predict(row) == id as usize);
                }
                if self == Self::Accuracy {
                    return hits.iter().sum::<f64>() / ids.len() as f64;
                }
                let present = hits.iter().zip(truth.class_counts()).filter(|(_, n)| *n > 0);
                mean(present.map(|(hits, n)| hits / n as f64))
            }
        }
    }

    fn score_values(self, predicted: Array1<f64>, truth: Array1<f64>) -> f64 {
        let centred = |values: &Array1<f64>| {
            let shifted = values - values[0];
            &shifted - mean(shifted.iter().copied())
        };
        let (p, t, errors) = (centred(&predicted), centred(&truth), &predicted - &truth);
        match self {
            Self::R2 => 1.0 - errors.dot(&errors) / t.dot(&t),
            Self::Correlation if p.dot(&p) == 0.0 => 0.0,
            Self::Correlation => p.dot(&t) / (p.dot(&p).sqrt() * t.dot(&t).sqrt()),
            _ => -mean(errors.abs().into_iter()),
        }
    }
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
