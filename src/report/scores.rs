//! The maps of a result that most of the report is drawn from, each flat in row-major order.

use crate::Tail;
use crate::stats::{ALPHA, View};
use crate::store::record::GroupDesign;
use crate::store::{Record, ResultData, ResultKind};

/// The corrected p-values that mark cells as significant, in order of preference.
const CORRECTIONS: [(&str, &str); 5] = [
    ("p_cluster", "cluster"),
    ("p_tfce", "TFCE"),
    ("p_max", "max. statistic"),
    ("p_fdr", "FDR"),
    ("p_bonferroni", "Bonferroni"),
];

/// Corrected p-values, and the name of the correction.
pub(super) struct CorrectedMap {
    pub name: &'static str,
    pub p: Vec<f64>,
}

impl CorrectedMap {
    pub fn significant(&self, view: &View) -> Vec<bool> {
        view.cells.iter().map(|&cell| self.p[cell] <= ALPHA).collect()
    }

    /// The p-values of a view's cells.
    pub fn part(&self, view: &View) -> Self {
        Self { name: self.name, p: view.take(&self.p) }
    }

    pub fn legend(&self) -> String {
        format!("p ≤ {ALPHA} ({})", self.name)
    }

    /// For a caption, with `mark` such as "Outlines".
    pub fn explain(&self, mark: &str, view: &View) -> String {
        match (self.name, self.significant(view).contains(&true)) {
            ("cluster", true) => format!(
                "{mark} show clusters with p ≤ {ALPHA}. A cluster is significant as a whole; its edges are not."
            ),
            ("cluster", false) => format!("No cluster here has p ≤ {ALPHA}."),
            (name, true) => format!("{mark} show p ≤ {ALPHA}, corrected by {name}."),
            (name, false) => format!("Nothing here has p ≤ {ALPHA}, corrected by {name}."),
        }
    }
}

/// The uncertainty of the scores.
pub(super) struct Uncertainty {
    pub name: &'static str,
    pub low: Vec<f64>,
    pub high: Vec<f64>,
}

pub(super) struct Scores<'a> {
    pub contents: &'a ResultData<'a>,
    pub record: &'a Record,
    pub whole: View,
    pub values: Vec<f64>,
    /// Ranks the cells in the direction that the analysis looks in.
    pub strength: Vec<f64>,
    pub corrected: Option<CorrectedMap>,
    /// What the scores are, for an axis label.
    pub label: String,
}

impl<'a> Scores<'a> {
    pub fn new(contents: &'a ResultData<'a>) -> Self {
        let record = &contents.record;
        let values = flat(contents, record.main_array()).expect("every result holds its scores");
        let chance = record.chance.unwrap_or(0.0);
        let strength = |&value: &f64| match record.settings.group.as_ref().map(|test| test.tail) {
            Some(Tail::Both) => (value - chance).abs(),
            Some(Tail::Less) => -value,
            None if record.lower_is_better => -value,
            Some(Tail::Greater) | None => value,
        };
        let corrected = |(array, name)| Some(CorrectedMap { name, p: flat(contents, array)? });
        let metric = record.metric.label().to_owned();
        Self {
            contents,
            record,
            whole: View::whole(&record.axes),
            strength: values.iter().map(strength).collect(),
            values,
            corrected: CORRECTIONS.into_iter().find_map(corrected),
            label: if is_comparison(record) { format!("{metric}, A − B") } else { metric },
        }
    }

    /// Another array in the shape of the scores.
    pub fn map(&self, name: &str) -> Option<Vec<f64>> {
        flat(self.contents, name)
    }

    /// A view of each map in an array of many, such as folds × scores.
    pub fn stack(&self, name: &str, view: &View) -> Vec<Vec<f64>> {
        let array = self.contents.array(name);
        let array = array.filter(|array| array.shape().get(1..) == Some(&self.record.shape()));
        let Some(array) = array else { return Vec::new() };
        let array = array.as_standard_layout();
        let maps =
            array.as_slice().expect("standard layout is contiguous").chunks(self.values.len());
        maps.map(|map| view.take(map)).collect()
    }

    /// A group's confidence interval, or else the standard error over folds.
    pub fn band(&self, view: &View) -> Option<Uncertainty> {
        let band = if self.record.kind == ResultKind::Group {
            let (low, high) = (view.take(&self.map("ci_low")?), view.take(&self.map("ci_high")?));
            Uncertainty { name: "95% confidence interval", low, high }
        } else {
            let folds = self.stack("fold_scores", view);
            let bounds = view.take(&self.values).into_iter().enumerate().map(|(cell, score)| {
                let error = standard_error(folds.iter().map(|fold| fold[cell]));
                (score - error, score + error)
            });
            let (low, high) = bounds.unzip();
            Uncertainty { name: "± standard error over folds", low, high }
        };
        band.low.iter().chain(&band.high).all(|bound| bound.is_finite()).then_some(band)
    }

    /// The noise ceiling of an RSA, if it has this many cells.
    pub fn noise_ceiling(&self, n_cells: usize) -> Option<Uncertainty> {
        let bound = |name| {
            let bound = self.contents.array(name).filter(|bound| bound.len() == n_cells)?;
            Some(bound.iter().copied().collect())
        };
        let (low, high) = (bound("noise_ceiling_lower")?, bound("noise_ceiling_upper")?);
        Some(Uncertainty { name: "Noise ceiling", low, high })
    }

    /// The curve that best stands for the whole map: along the last axis of times or frequencies,
    /// through the peak, and on the diagonal of a generalization matrix.
    pub fn main_curve(&self) -> Option<View> {
        let view = self.whole.diagonal().unwrap_or_else(|| self.whole.clone());
        let along = view.axes.iter().rposition(|axis| axis.is_line() && axis.len() > 1)?;
        Some(view.through(view.peak(&self.strength), &[along]))
    }

    /// What the dashed line stands for.
    pub fn chance_name(&self) -> &'static str {
        if is_comparison(self.record) { "No difference" } else { "Chance" }
    }
}

pub(super) fn is_comparison(record: &Record) -> bool {
    record.settings.group.as_ref().is_some_and(|test| test.design != GroupDesign::AgainstChance)
}

pub(super) fn is_of_two_groups(record: &Record) -> bool {
    record.settings.group.as_ref().is_some_and(|test| test.design == GroupDesign::Independent)
}

fn flat(contents: &ResultData, name: &str) -> Option<Vec<f64>> {
    let map = contents.map(name)?;
    Some(map.as_slice().map_or_else(|| map.iter().copied().collect(), <[f64]>::to_vec))
}

/// Of the mean of the finite values; NaN for fewer than two.
fn standard_error(values: impl Iterator<Item = f64>) -> f64 {
    let values: Vec<f64> = values.filter(|value| value.is_finite()).collect();
    let n = values.len() as f64;
    let mean = values.iter().sum::<f64>() / n;
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    if n < 2.0 { f64::NAN } else { (squares / (n - 1.0) / n).sqrt() }
}
