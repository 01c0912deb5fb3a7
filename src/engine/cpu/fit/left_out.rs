//! LDA and ridge for folds that each leave one trial out, from one inverse for all trials.

use faer::Mat;

use super::super::CHUNK;
use super::super::kernel::Matrix;
use super::downdate::{Downdates, WholeInverse};
use super::lda::{LeftOutLda, Settings};
use super::{FoldWeights, ledoit_wolf};
use crate::Result;
use crate::control::Control;
use crate::model::{Estimator, ModelKind};

/// The label-free work on one slice.
pub(in super::super) struct AllTrials {
    whole: WholeInverse,
    /// None for ridge.
    lda: Option<Settings>,
    alpha: f32,
    n_classes: usize,
    squares: Option<[Matrix; 2]>,
}

impl AllTrials {
    /// `x` is centred, and z-scored if the folds are. None if it is too ill-conditioned.
    pub fn new(
        x: Matrix,
        is_z_scored: bool,
        Estimator { kind, balanced }: Estimator,
        n_classes: usize,
    ) -> Option<Self> {
        let (n, c) = (x.n_rows(), x.n_columns());
        let (lda, alpha) = match kind {
            ModelKind::Lda { shrinkage } => {
                (Some(Settings { n_classes, n_features: c, shrinkage, balanced }), 0.0)
            }
            ModelKind::Ridge { alpha } => (None, alpha),
            _ => return None,
        };
        // The shrinkage of all trials without their labels is near that of any fold.
        let shift = |x: &Matrix, scatter: &Mat<f64>| {
            let Some(Settings { shrinkage, .. }) = lda else { return alpha };
            let trace: f64 = (0..c).map(|j| scatter[(j, j)]).sum();
            let fourth = x.row_norms().iter().map(|&length| f64::from(length).powi(2)).sum();
            let estimate =
                ledoit_wolf(n as f64, c as f64, trace, scatter.squared_norm_l2(), fourth);
            let gamma = shrinkage.unwrap_or(estimate).min(0.999);
            gamma / (1.0 - gamma) * trace / c as f64
        };
        let whole = WholeInverse::new(x, is_z_scored, shift)?;
        let squares = lda.filter(|lda| lda.shrinkage.is_none()).map(|_| {
            [
                Matrix::from_fn(n, c, |i, j| whole.x.row(i)[j].powi(2)),
                Matrix::from_fn(c, c, |i, j| whole.scatter[(j, i)].powi(2) as f32),
            ]
        });
        Some(Self { whole, lda, alpha: alpha as f32, n_classes, squares })
    }

    pub fn sound_share(&self) -> f64 {
        self.whole.sound_share()
    }

    /// The models of each label set, for each of the trials that is left out in turn.
    pub fn fit(
        &self,
        label_sets: &[&[f32]],
        trials: &[usize],
        control: &Control,
    ) -> Result<Vec<FoldWeights>> {
        let (n, k) = (self.whole.x.n_rows(), self.n_classes);
        let first = usize::from(self.lda.is_some() || k == 2);
        let targets = |labels: &&[f32]| {
            let targets = match (k, self.lda) {
                (0, _) => Matrix::from_fn(1, n, |_, trial| labels[trial]),
                (_, Some(_)) => Matrix::from_fn(k - 1, n, |row, trial| {
                    f32::from(labels[trial] as usize == row + 1)
                }),
                (_, None) => Matrix::from_fn(k - first, n, |row, trial| {
                    if labels[trial] as usize == row + first { 1.0 } else { -1.0 }
                }),
            };
            let sums = self.whole.sums(&targets);
            (targets, sums)
        };
        let targets = Vec::from_iter(label_sets.iter().map(targets));
        let mut fits: Vec<Vec<FoldWeights>> = label_sets.iter().map(|_| Vec::new()).collect();
        for trials in trials.chunks(CHUNK) {
            let folds = Downdates::new(&self.whole, trials);
            let lda =
                self.lda.map(|settings| LeftOutLda::new(&folds, self.squares.as_ref(), settings));
            for ((labels, (targets, sums)), fits) in label_sets.iter().zip(&targets).zip(&mut fits)
            {
                control.check()?;
                let mut trust = folds.trust.clone();
                let mut planes = match &lda {
                    Some(lda) => lda.fit(labels, (targets, sums), &mut trust),
                    None => self.ridge(&folds, (targets, sums), &mut trust),
                };
                planes.iter_mut().for_each(|plane| folds.uncentre(plane));
                fits.extend(super::by_column(&planes, &trust));
            }
        }
        Ok(fits.into_iter().flatten().collect())
    }

    fn ridge(
        &self,
        folds: &Downdates,
        (targets, sums): (&Matrix, &[Matrix; 2]),
        trust: &mut Matrix,
    ) -> Vec<Matrix> {
        let factors = Matrix::from_fn(2, folds.trials.len(), |row, _| [1.0, self.alpha][row]);
        let plane = |output: usize| {
            let targets = targets.row(output);
            let weights = folds.solve(folds.side(sums, output, targets), &factors, trust);
            let (total, c) = (targets.iter().sum::<f32>(), weights.n_rows());
            let mean = |&trial: &usize| (total - targets[trial]) / (targets.len() - 1) as f32;
            let means = Vec::from_iter(folds.trials.iter().map(mean));
            Matrix::from_rows(
                (0..c + 1).map(|j| if j < c { weights.row(j) } else { &means }),
                means.len(),
            )
        };
        (0..targets.n_rows()).map(plane).collect()
    }
}
