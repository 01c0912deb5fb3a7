//! Selection of features by their F statistic.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, Zip};

use crate::Result;
use crate::data::{Labels, Targets};
use crate::transform::input::{check_count, check_features, check_labels};

/// Keeps the features with the largest F, as scikit-learn's `SelectKBest` does with `f_classif`,
/// or with `f_regression` for a continuous target. The default keeps 10.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Anova {
    pub(crate) n_features: usize,
}

/// The features that an [`Anova`] chose.
#[derive(Clone, Debug)]
pub struct Selection {
    pub(crate) statistics: Array1<f64>,
    pub(crate) selected: Vec<usize>,
}

impl Default for Anova {
    fn default() -> Self {
        Self::new(10)
    }
}

impl Anova {
    /// Keeps this many features.
    pub fn new(n_features: usize) -> Self {
        Self { n_features }
    }

    /// Fits on trials × features.
    pub fn fit(&self, features: ArrayView2<f64>, labels: &Labels) -> Result<Selection> {
        check_features(features, None)?;
        self.check(features.ncols())?;
        Ok(self.solve(features, check_labels(labels, features.nrows())?))
    }

    /// Fits, and returns the same trials × selected features.
    pub fn fit_transform(&self, features: ArrayView2<f64>, labels: &Labels) -> Result<Array2<f64>> {
        self.fit(features, labels)?.transform(features)
    }

    /// Returns the most features that can come out.
    pub(crate) fn check(&self, n_features: usize) -> Result<usize> {
        check_count("anova", self.n_features, n_features, "features")
    }

    pub(crate) fn solve(&self, features: ArrayView2<f64>, targets: &Targets) -> Selection {
        let shares = explained_shares(features, targets);
        let mut selected: Vec<usize> = (0..shares.len()).collect();
        if self.n_features < selected.len() {
            let best_first =
                |&a: &usize, &b: &usize| shares[b].total_cmp(&shares[a]).then(b.cmp(&a));
            selected.select_nth_unstable_by(self.n_features, best_first);
            selected.truncate(self.n_features);
            selected.sort_unstable();
        }
        let n_groups = targets.n_classes().max(2) as f64;
        let freedom = (targets.len() as f64 - n_groups).max(0.0) / (n_groups - 1.0);
        let statistic =
            |share: f64| if share < 1.0 { freedom * share / (1.0 - share) } else { f64::INFINITY };
        Selection { statistics: shares.mapv_into(statistic), selected }
    }
}

/// R²: the share of each feature's variance that the labels explain, in one pass over the trials.
fn explained_shares(features: ArrayView2<f64>, targets: &Targets) -> Array1<f64> {
    let (n_trials, n_features) = features.dim();
    let n = n_trials as f64;
    // One row of sums for each class; or the plain sums, and those weighted by the centred target.
    let mut sums = Array2::<f64>::zeros((targets.n_classes().max(2), n_features));
    let mut squares = Array1::<f64>::zeros(n_features);
    let target = Array1::from_shape_fn(n_trials, |trial| targets.value(trial) - targets.value(0));
    let target = &target - target.sum() / n;
    // Sums relative to the first trial do not cancel under an offset.
    let origin = features.row(0);
    for (trial, row) in features.outer_iter().enumerate() {
        let class = targets.class_ids().get(trial).map_or(0, |&id| id as usize);
        let lanes = Zip::from(sums.row_mut(class)).and(&mut squares).and(row).and(origin);
        lanes.for_each(|sum, square, value, origin| {
            *sum += value - origin;
            *square += (value - origin).powi(2);
        });
        if targets.n_classes() == 0 {
            let lanes = Zip::from(sums.row_mut(1)).and(row).and(origin);
            lanes.for_each(|sum, value, origin| *sum += target[trial] * (value - origin));
        }
    }
    let (means, explained) = if targets.n_classes() == 0 {
        (&sums.row(0) / n, sums.row(1).pow2() / target.dot(&target))
    } else {
        let means = sums.sum_axis(Axis(0)) / n;
        let mut between = Array1::zeros(n_features);
        for (sum, count) in sums.outer_iter().zip(targets.class_counts()).filter(|(_, c)| *c > 0) {
            between.scaled_add(count as f64, &(&sum / count as f64 - &means).pow2());
        }
        (means, between)
    };
    let shares = explained / (squares - means.pow2() * n);
    shares.mapv_into(|share| if share.is_nan() { 0.0 } else { share })
}

impl Selection {
    /// Each feature's F. That of a constant feature is 0.
    pub fn statistics(&self) -> ArrayView1<'_, f64> {
        self.statistics.view()
    }

    /// The numbers of the features that are kept, in ascending order.
    pub fn selected(&self) -> &[usize] {
        &self.selected
    }

    /// Trials × features to trials × selected features.
    pub fn transform(&self, features: ArrayView2<f64>) -> Result<Array2<f64>> {
        check_features(features, Some(self.statistics.len()))?;
        Ok(self.apply(features))
    }

    pub(crate) fn apply(&self, features: ArrayView2<f64>) -> Array2<f64> {
        let shape = (features.nrows(), self.selected.len());
        Array2::from_shape_fn(shape, |(trial, kept)| features[[trial, self.selected[kept]]])
    }
}
