//! Fits models on one training set for many label sets, doing the label-free work once.

mod block;
mod cholesky;
mod class_lda;
mod diagonal_lda;
mod direct;
mod downdate;
mod lda;
mod leading_axes;
mod left_out;
mod liblinear;
mod logistic;
mod pair;
mod planes;
mod pooled;
mod ridge;
mod single;
mod small_pairs;
mod spectrum;
mod splitting;
mod stacked;
mod svm;

use std::sync::OnceLock;

use ndarray::{ArrayView2, Axis, s};

use super::kernel::{Lanes, Left, Matrix, dispatch};
use crate::Result;
use crate::control::Control;
use crate::data::Targets;
use crate::model::{Estimator, ModelKind, SklearnModel};
pub(super) use block::has_block_fit;
pub(super) use cholesky::Cholesky;
pub(super) use lda::Settings as LdaSettings;
pub(super) use leading_axes::leading_axes;
pub(super) use left_out::AllTrials;
use logistic::KernelForm;
pub(super) use logistic::MaskedLogistic;
use planes::multiply;
pub(super) use pooled::{TestSetMoments, pooled_lda};
use ridge::RidgeSystem;
pub(crate) use single::fit_single;
use spectrum::PrincipalAxes;
use splitting::Splitting;
pub(super) use stacked::{
    FoldProblem, StackedFit, StackedModels, StackedScratch, StackedTrials, fit_stacked,
    is_fitted_on_features,
};
use svm::HeadStart;
pub(super) use svm::Rbf;

/// Past this condition number, f32 could move a score by more than the accuracy bounds allow.
const MAX_CONDITION: f32 = 1e4;

/// A training set: centred features whose size is about 1.
pub(super) struct Training {
    /// Trials × dimensions.
    pub z: Matrix,
    /// The slice's own feature count, which is more than the dimensions after a rank reduction.
    pub n_features: usize,
    /// The features that the model's settings refer to are `unit` times `z`.
    pub unit: f64,
    /// The variance of all entries before centring, in the units of `z`.
    pub variance: f64,
    /// What centring took from each feature, in the features' units. Empty if nothing.
    pub centre: Vec<f64>,
}

impl Training {
    /// From trials × features of any offset and size.
    pub fn of(features: ArrayView2<f64>) -> Self {
        let centre = features.sum_axis(Axis(0)) / features.nrows() as f64;
        let centred = &features - &centre;
        let spread = centred.pow2().sum() / centred.len() as f64;
        let unit =
            if spread.sqrt().is_normal() { spread.sqrt().log2().round().exp2() } else { 1.0 };
        let z = Matrix::from_f64((centred / unit).view());
        let variance = (spread + centre.var(0.0)) / (unit * unit);
        Self { n_features: z.n_columns(), z, unit, variance, centre: centre.to_vec() }
    }
}

/// Models for the columns of one chunk.
#[derive(Default)]
pub(super) struct Solution {
    /// Per output: (dimensions or training trials, then the intercept) × columns.
    pub weights: Vec<Matrix>,
    pub n_unconverged: u64,
}

impl Solution {
    fn zeros(n_outputs: usize, depth: usize, n_columns: usize) -> Self {
        let weights = (0..n_outputs).map(|_| Matrix::zeros(depth + 1, n_columns)).collect();
        Self { weights, n_unconverged: 0 }
    }
}

pub(super) struct Trainer {
    pub training: Training,
    candidates: Vec<Estimator>,
    n_classes: usize,
    /// With one label set a factorization is cheaper than a decomposition.
    single_label_set: bool,
    spectrum: OnceLock<Option<PrincipalAxes>>,
    gram: OnceLock<Matrix>,
    /// One for each candidate, or none if logistic regression is not to use them.
    kernel_forms: Vec<OnceLock<Option<KernelForm>>>,
    has_shortcuts: bool,
    splitting: OnceLock<Option<Splitting>>,
    ridge: OnceLock<RidgeSystem>,
}

impl Trainer {
    pub fn new(
        training: Training,
        candidates: &[Estimator],
        n_classes: usize,
        single_label_set: bool,
    ) -> Self {
        let default_gamma = match training.variance {
            0.0 => 1.0,
            variance => 1.0 / (training.n_features as f64 * variance),
        };
        let rescale = |estimator: &Estimator| in_unit(*estimator, training.unit, default_gamma);
        let candidates = candidates.iter().map(rescale).collect();
        Self {
            training,
            candidates,
            n_classes,
            single_label_set,
            spectrum: OnceLock::new(),
            gram: OnceLock::new(),
            kernel_forms: Vec::new(),
            has_shortcuts: false,
            splitting: OnceLock::new(),
            ridge: OnceLock::new(),
        }
    }

    /// Lets the models take the cheaper ways that round differently: logistic regression its
    /// [`KernelForm`], SVMs a [`Splitting`], and ridge one [`RidgeSystem`] for all penalties.
    pub fn with_shortcuts(mut self) -> Self {
        self.has_shortcuts = true;
        if !self.single_label_set {
            self.kernel_forms.resize_with(self.candidates.len(), OnceLock::new);
        }
        self
    }

    /// Up to twice as many dimensions as trials, Z'Z is factorized faster than ZZ' is decomposed.
    fn factorizes_logistic(&self) -> bool {
        self.single_label_set && self.training.z.n_columns() <= 2 * self.training.z.n_rows()
    }

    /// ZZ', shared by all label sets, class pairs and candidates.
    fn gram(&self) -> &Matrix {
        self.gram.get_or_init(|| Left::of(&self.training.z).times(&self.training.z.transposed()))
    }

    fn ridge_system(&self) -> &RidgeSystem {
        self.ridge.get_or_init(|| RidgeSystem::new(&self.training.z))
    }

    fn head_start<'a>(
        &self,
        cell: &'a OnceLock<Option<Splitting>>,
        kernel: &Matrix,
        z: Option<&Matrix>,
    ) -> HeadStart<'a> {
        match self.n_classes {
            _ if !self.has_shortcuts => HeadStart::None,
            2 => {
                let splitting =
                    cell.get_or_init(|| Splitting::new(kernel, z, self.single_label_set));
                splitting.as_ref().map_or(HeadStart::None, HeadStart::Shared)
            }
            _ => HeadStart::EachPair,
        }
    }

    fn spectrum(&self) -> Result<&PrincipalAxes> {
        let spectrum =
            self.spectrum.get_or_init(|| PrincipalAxes::new(&self.training, &self.candidates));
        spectrum.as_ref().ok_or_else(crate::linalg::not_converged)
    }

    fn lda(&self, Estimator { balanced, .. }: Estimator, shrinkage: Option<f64>) -> lda::Settings {
        let (n_classes, n_features) = (self.n_classes, self.training.n_features);
        lda::Settings { n_classes, n_features, shrinkage, balanced }
    }

    /// The kernel of an RBF candidate.
    pub fn rbf(&self, candidate: usize) -> Option<Rbf> {
        let ModelKind::RbfSvm { gamma, .. } = self.candidates[candidate].kind else { return None };
        Some(Rbf::new(&self.training.z, self.gram(), gamma? as f32))
    }

    /// `labels` is training trials × columns. A column that lacks a class gets any finite model.
    pub fn fit(
        &self,
        candidate: usize,
        rbf: Option<&Rbf>,
        labels: &Matrix,
        control: &Control,
    ) -> Result<Solution> {
        control.check()?;
        let estimator = self.candidates[candidate];
        let (z, n_classes) = (&self.training.z, self.n_classes);
        let n_outputs = estimator.kind.link(n_classes).n_outputs();
        let all = || (0..labels.n_columns()).collect::<Vec<_>>();
        let unsolved = || (Solution::zeros(n_outputs, z.n_columns(), labels.n_columns()), all());
        let solved =
            |solution: Option<Solution>| solution.map_or_else(unsolved, |s| (s, Vec::new()));

        let (mut solution, doubtful) = match estimator.kind {
            ModelKind::Lda { shrinkage } if self.single_label_set => {
                solved(direct::lda(z, labels, self.lda(estimator, shrinkage)))
            }
            ModelKind::Lda { shrinkage } => {
                lda::fit(self.spectrum()?, labels, self.lda(estimator, shrinkage))
            }
            ModelKind::DiagLda => diagonal_lda::fit(z, labels, n_classes, estimator.balanced),
            ModelKind::Ridge { alpha } if fits_f32(alpha) && !estimator.balanced => {
                let targets = ridge_targets(labels, n_classes);
                solved(match self.single_label_set {
                    true if self.has_shortcuts => {
                        self.ridge_system().fit_alone(z, &targets, alpha as f32)
                    }
                    true => direct::ridge(z, &targets, alpha as f32),
                    false => Some(self.spectrum()?.ridge(&targets, alpha as f32)),
                })
            }
            ModelKind::Logistic { c } if fits_f32(c) => {
                let problem =
                    logistic::Problem::new(labels, n_classes, c as f32, estimator.balanced);
                solved(match self.factorizes_logistic() {
                    true => problem.solve_alone(z, control)?,
                    false => {
                        let (spectrum, form) = (self.spectrum()?, self.kernel_forms.get(candidate));
                        Some(
                            match form.map(|form| {
                                form.get_or_init(|| KernelForm::new(spectrum, c as f32, n_classes))
                            }) {
                                Some(Some(form)) => problem.solve_with(form, spectrum, control)?,
                                _ => problem.solve(spectrum, control)?,
                            },
                        )
                    }
                })
            }
            ModelKind::LinearSvm { c } if fits_f32(c) => solved(Some(svm::fit(
                self.gram(),
                Some(z),
                labels,
                n_classes,
                (estimator, c),
                self.head_start(&self.splitting, self.gram(), Some(z)),
                control,
            )?)),
            ModelKind::RbfSvm { c, .. } => {
                let Rbf { kernel, splitting, .. } =
                    rbf.expect("an RBF candidate comes with its kernel");
                let head_start = self.head_start(splitting, kernel, None);
                solved(Some(svm::fit(
                    kernel,
                    None,
                    labels,
                    n_classes,
                    (estimator, c),
                    head_start,
                    control,
                )?))
            }
            ModelKind::Sklearn(model) => {
                solved(self.fit_sklearn(model, estimator, labels, control)?)
            }
            // Settings that f32 cannot hold, and ridge with class weights.
            ModelKind::Ridge { .. } | ModelKind::Logistic { .. } | ModelKind::LinearSvm { .. } => {
                unsolved()
            }
        };
        for column in doubtful {
            control.check()?;
            self.refit_in_f64(estimator, labels, column, &mut solution)?;
        }
        Ok(solution)
    }

    /// None where the model must be fitted in f64.
    fn fit_sklearn(
        &self,
        model: SklearnModel,
        estimator: Estimator,
        labels: &Matrix,
        control: &Control,
    ) -> Result<Option<Solution>> {
        let z = &self.training.z;
        Ok(match model {
            SklearnModel::Liblinear { c, .. } if fits_f32(c) => {
                self.liblinear(estimator, labels, control)?
            }
            SklearnModel::ClassLda { .. } if self.single_label_set => {
                class_lda::fit(z, labels, self.n_classes)
            }
            // Whatever f32 can invert has no direction faint enough to be dropped.
            SklearnModel::TruncatedLda if self.single_label_set => direct::lda(
                z,
                labels,
                LdaSettings { balanced: false, ..self.lda(estimator, Some(0.0)) },
            ),
            SklearnModel::Liblinear { .. }
            | SklearnModel::ClassLda { .. }
            | SklearnModel::TruncatedLda => None,
        })
    }

    fn refit_in_f64(
        &self,
        estimator: Estimator,
        labels: &Matrix,
        column: usize,
        solution: &mut Solution,
    ) -> Result<()> {
        let Training { z, n_features, centre, unit, .. } = &self.training;
        let values = (0..z.n_rows()).map(|trial| labels.row(trial)[column]);
        let y = match self.n_classes {
            0 => Targets::Continuous(values.map(f64::from).collect()),
            n_classes => Targets::Classes { ids: values.map(|id| id as u32).collect(), n_classes },
        };
        // Zero columns restore the feature count that shrinkage depends on.
        let mut x = ndarray::Array2::zeros((z.n_rows(), *n_features));
        x.slice_mut(s![.., ..z.n_columns()]).assign(&z.to_f64());
        let is_complete = !y.class_counts().contains(&0);
        // A penalised intercept is that of the features as they were before centring.
        let mut offsets = ndarray::Array1::zeros(*n_features);
        if let ModelKind::Sklearn(SklearnModel::Liblinear { .. }) = estimator.kind {
            offsets.iter_mut().zip(centre).for_each(|(offset, centre)| *offset = centre / unit);
            x += &offsets;
        }
        let mut fitted = is_complete.then(|| estimator.fit(x.view(), &y)).transpose()?;
        fitted.iter_mut().for_each(|fitted| fitted.intercepts += &offsets.dot(&fitted.weights));
        for (output, plane) in solution.weights.iter_mut().enumerate() {
            for row in 0..=z.n_columns() {
                plane.row_mut(row)[column] = match &fitted {
                    Some(fitted) if row == z.n_columns() => fitted.intercepts[output] as f32,
                    Some(fitted) => fitted.weights[[row, output]] as f32,
                    None => 0.0,
                };
            }
        }
        solution.n_unconverged += u64::from(fitted.is_some_and(|fitted| !fitted.converged));
        Ok(())
    }
}

/// The least that a model's penalty adds to each eigenvalue of a scatter with this trace.
fn added_energy(kind: ModelKind, estimated_shrinkage: f64, trace: f64, n_features: f64) -> f64 {
    match kind {
        ModelKind::Lda { shrinkage } => {
            shrinkage.unwrap_or(estimated_shrinkage) * trace / n_features
        }
        ModelKind::Logistic { c } | ModelKind::Sklearn(SklearnModel::Liblinear { c, .. }) => {
            4.0 / c
        }
        ModelKind::Sklearn(SklearnModel::ClassLda { .. } | SklearnModel::TruncatedLda) => 0.0,
        ModelKind::DiagLda => 0.0,
        ModelKind::Ridge { alpha } => alpha,
        ModelKind::LinearSvm { .. } | ModelKind::RbfSvm { .. } => f64::INFINITY,
    }
}

pub(super) fn fits_f32(setting: f64) -> bool {
    (1e-8..1e8).contains(&setting)
}

/// A·W for weights W whose last row, the intercept, is carried over as it is.
pub(super) fn carry(map: Left, weights: &Matrix) -> Matrix {
    let mut out = Matrix::zeros(map.n_rows() + 1, weights.n_columns());
    super::kernel::Product::new(map, weights).write(&mut out, 0);
    out.row_mut(map.n_rows()).copy_from_slice(weights.row(weights.n_rows() - 1));
    out
}

/// 1 where a trial is of `class`, else 0.
fn indicators(labels: &Matrix, class: usize) -> Matrix {
    let mut out = Matrix::zeros(labels.n_rows(), labels.n_columns());
    dispatch!(simd => for trial in 0..labels.n_rows() {
        for vector in 0..labels.n_vectors(simd) {
            out.set(trial, vector, labels.get(simd, trial, vector).is(class));
        }
    });
    out
}

/// One row: the sum of each column.
fn column_sums(matrix: &Matrix) -> Matrix {
    let mut sums = Matrix::zeros(1, matrix.n_columns());
    dispatch!(simd => for vector in 0..matrix.n_vectors(simd) {
        let mut sum = Lanes::splat(simd, 0.0);
        for row in 0..matrix.n_rows() {
            sum += matrix.get(simd, row, vector);
        }
        sums.set(0, vector, sum);
    });
    sums
}

/// Per output, what ridge regresses on (trials × columns, centred) and its mean.
fn ridge_targets(labels: &Matrix, n_classes: usize) -> Vec<(Matrix, Vec<f32>)> {
    let signs = |class: usize| {
        let mut signs = indicators(labels, class);
        signs.values_mut().iter_mut().for_each(|value| *value = 2.0 * *value - 1.0);
        signs
    };
    let planes = match n_classes {
        0 => vec![labels.clone()],
        2 => vec![signs(1)],
        _ => (0..n_classes).map(signs).collect(),
    };
    let centre = |mut plane: Matrix| {
        let n = plane.n_rows();
        let means: Vec<f32> = column_sums(&plane).row(0).iter().map(|sum| sum / n as f32).collect();
        (0..n).for_each(|row| plane.row_mut(row).iter_mut().zip(&means).for_each(|(t, m)| *t -= m));
        (plane, means)
    };
    planes.into_iter().map(centre).collect()
}

/// Ledoit and Wolf's γ, from the trace and squared norm of a scatter of `n` trials and `c`
/// features, and the summed fourth powers of the trials' lengths.
fn ledoit_wolf(n: f64, c: f64, trace: f64, norm: f64, fourth: f64) -> f64 {
    let (beta, delta) = (fourth - norm / n, norm - trace * trace / c);
    if c > 1.0 && delta > 1e-7 * norm { (beta / delta).clamp(0.0, 1.0) } else { 0.0 }
}

/// The same model, for features that are divided by `unit`.
pub(super) fn in_unit(estimator: Estimator, unit: f64, default_gamma: f64) -> Estimator {
    let squared = unit * unit;
    let kind = match estimator.kind {
        ModelKind::Logistic { c } => ModelKind::Logistic { c: c * squared },
        ModelKind::LinearSvm { c } => ModelKind::LinearSvm { c: c * squared },
        ModelKind::Ridge { alpha } => ModelKind::Ridge { alpha: alpha / squared },
        ModelKind::RbfSvm { c, gamma } => {
            ModelKind::RbfSvm { c, gamma: Some(gamma.map_or(default_gamma, |g| g * squared)) }
        }
        ModelKind::Sklearn(model) => ModelKind::Sklearn(model.in_unit(unit)),
        kind @ (ModelKind::Lda { .. } | ModelKind::DiagLda) => kind,
    };
    Estimator { kind, ..estimator }
}

/// One fold's outputs × (features, then the intercept). None if it must be fitted in another way.
pub(super) type FoldWeights = Option<Matrix>;

/// From planes with a column for each fold, and a row with 1 for those that can be trusted.
fn by_column(planes: &[Matrix], trust: &Matrix) -> Vec<FoldWeights> {
    let planes = Vec::from_iter(planes.iter().map(Matrix::transposed));
    let of_fold = |fold: usize| {
        Matrix::from_rows(planes.iter().map(|plane| plane.row(fold)), planes[0].n_columns())
    };
    trust
        .row(0)
        .iter()
        .enumerate()
        .map(|(fold, &trust)| (trust == 1.0).then(|| of_fold(fold)))
        .collect()
}
