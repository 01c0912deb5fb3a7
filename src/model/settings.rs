use super::Link;
use crate::Result;
use crate::error::require;

/// Linear discriminant analysis with a shrunk, pooled covariance.
#[derive(Clone, Debug, Default)]
pub struct Lda {
    shrinkages: Option<Vec<f64>>,
    balanced: bool,
}

/// L2-penalised logistic regression with a free intercept; multinomial for several classes.
#[derive(Clone, Debug, Default)]
pub struct Logistic {
    cs: Option<Vec<f64>>,
    balanced: bool,
}

/// A support vector machine; one-vs-one for several classes.
#[derive(Clone, Debug)]
pub struct Svm {
    rbf: bool,
    cs: Option<Vec<f64>>,
    gammas: Option<Vec<f64>>,
    balanced: bool,
}

/// Ridge regression on a continuous target, or on ±1 class indicators.
#[derive(Clone, Debug, Default)]
pub struct Ridge {
    alphas: Option<Vec<f64>>,
    balanced: bool,
}

/// A setter for one value, and one for candidates to tune over.
macro_rules! tunable {
    ($field:ident, $one:ident, $many:ident, $doc:literal) => {
        #[doc = $doc]
        pub fn $one(self, value: f64) -> Self {
            self.$many([value])
        }

        #[doc = concat!("Chooses [`", stringify!($one), "`](Self::", stringify!($one), ") ")]
        /// among these, by cross-validation within each training fold. The first wins a tie.
        pub fn $many(self, values: impl IntoIterator<Item = f64>) -> Self {
            Self { $field: Some(values.into_iter().collect()), ..self }
        }
    };
}

macro_rules! balanced {
    ($doc:literal) => {
        #[doc = $doc]
        pub fn balanced(self, balanced: bool) -> Self {
            Self { balanced, ..self }
        }
    };
}

impl Lda {
    tunable!(shrinkages, shrinkage, tune_shrinkage, "From 0 to 1, in place of Ledoit-Wolf's.");
    balanced!("Gives every class the same prior. The covariance stays the pooled one.");
}

impl Logistic {
    tunable!(cs, c, tune_c, "The inverse strength of the penalty (default 1).");
    balanced!("Weights each trial by the inverse of its class's frequency.");
}

impl Svm {
    /// With a linear kernel.
    pub fn linear() -> Self {
        Self { rbf: false, cs: None, gammas: None, balanced: false }
    }

    /// With the kernel exp(−γ‖x − x'‖²).
    pub fn rbf() -> Self {
        Self { rbf: true, ..Self::linear() }
    }

    tunable!(cs, c, tune_c, "The cost of a margin violation (default 1).");
    tunable!(gammas, gamma, tune_gamma, "The RBF's γ (default 1 / (features × their variance)).");
    balanced!("Weights each trial by the inverse of its class's frequency.");
}

impl Ridge {
    tunable!(alphas, alpha, tune_alpha, "The strength of the penalty (default 1).");
    balanced!("Weights each trial by the inverse of its class's frequency.");
}

/// Any of [`Lda`], [`Logistic`], [`Svm`] and [`Ridge`], made with `into`.
#[derive(Clone, Debug)]
pub struct Model {
    /// More than one means nested tuning.
    pub(crate) candidates: Vec<Estimator>,
}

/// A model with every setting fixed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Estimator {
    pub kind: ModelKind,
    pub balanced: bool,
}

/// A setting of None is estimated from the training trials.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ModelKind {
    Lda {
        shrinkage: Option<f64>,
    },
    Logistic {
        c: f64,
    },
    LinearSvm {
        c: f64,
        gamma: Option<f64>,
    },
    RbfSvm {
        c: f64,
        gamma: Option<f64>,
    },
    Ridge {
        alpha: f64,
    },
    /// scikit-learn's LDA with `shrinkage="auto"`. `flat` stands in for the spread of a feature
    /// that is constant within a class.
    ClassLda {
        flat: f64,
    },
    /// scikit-learn's LDA with `solver="svd"`.
    TruncatedLda,
    /// Logistic regression whose intercept is the penalised weight of a feature that is `bias`.
    Liblinear {
        c: f64,
        bias: f64,
    },
}

fn or_estimated(values: &Option<Vec<f64>>) -> Vec<Option<f64>> {
    values.as_ref().map_or(vec![None], |values| values.iter().copied().map(Some).collect())
}

fn or_one(values: Option<Vec<f64>>) -> impl Iterator<Item = f64> {
    values.unwrap_or(vec![1.0]).into_iter()
}

impl From<Lda> for Model {
    fn from(lda: Lda) -> Self {
        let shrinkages = or_estimated(&lda.shrinkages).into_iter();
        Self::of(shrinkages.map(|shrinkage| ModelKind::Lda { shrinkage }), lda.balanced)
    }
}

impl From<Logistic> for Model {
    fn from(logistic: Logistic) -> Self {
        Self::of(or_one(logistic.cs).map(|c| ModelKind::Logistic { c }), logistic.balanced)
    }
}

impl From<Svm> for Model {
    fn from(svm: Svm) -> Self {
        let kinds = or_one(svm.cs).flat_map(|c| {
            or_estimated(&svm.gammas).into_iter().map(move |gamma| match svm.rbf {
                true => ModelKind::RbfSvm { c, gamma },
                false => ModelKind::LinearSvm { c, gamma },
            })
        });
        Self::of(kinds, svm.balanced)
    }
}

impl From<Ridge> for Model {
    fn from(ridge: Ridge) -> Self {
        Self::of(or_one(ridge.alphas).map(|alpha| ModelKind::Ridge { alpha }), ridge.balanced)
    }
}

impl Model {
    pub(crate) fn of(kinds: impl Iterator<Item = ModelKind>, balanced: bool) -> Self {
        Self { candidates: kinds.map(|kind| Estimator { kind, balanced }).collect() }
    }

    /// `n_classes` is zero for a continuous target.
    pub(crate) fn check(&self, n_classes: usize) -> Result<()> {
        require!(!self.candidates.is_empty(), "the list of values to tune over is empty");
        for Estimator { kind, balanced } in &self.candidates {
            require!(
                n_classes > 0 || matches!(kind, ModelKind::Ridge { .. }),
                "{} needs classes, but the target is continuous (it has non-integer numbers): \
                 use the ridge model",
                kind.name()
            );
            require!(n_classes > 0 || !balanced, "a continuous target has no classes to balance");
            require!(
                !matches!(kind, ModelKind::LinearSvm { gamma: Some(_), .. }),
                "gamma belongs to the RBF kernel, not to a linear SVM"
            );
            for (name, value) in kind.settings() {
                match (name, value) {
                    (_, None) => {}
                    ("shrinkage", Some(x)) => {
                        require!(
                            (0.0..=1.0).contains(&x),
                            "shrinkage must be from 0 to 1, not {x}"
                        );
                    }
                    (_, Some(x)) => {
                        require!(x > 0.0 && x.is_finite(), "{name} must be positive, not {x}");
                    }
                }
            }
        }
        Ok(())
    }
}

impl ModelKind {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Lda { .. } => "lda",
            Self::Logistic { .. } => "logistic",
            Self::LinearSvm { .. } => "svm",
            Self::RbfSvm { .. } => "rbf-svm",
            Self::Ridge { .. } => "ridge",
            Self::ClassLda { .. } => "class-lda",
            Self::TruncatedLda => "truncated-lda",
            Self::Liblinear { .. } => "liblinear",
        }
    }

    pub fn settings(&self) -> Vec<(&'static str, Option<f64>)> {
        match *self {
            Self::Lda { shrinkage } => vec![("shrinkage", shrinkage)],
            Self::Logistic { c } | Self::LinearSvm { c, .. } => vec![("c", Some(c))],
            Self::RbfSvm { c, gamma } => vec![("c", Some(c)), ("gamma", gamma)],
            Self::Ridge { alpha } => vec![("alpha", Some(alpha))],
            Self::ClassLda { .. } | Self::TruncatedLda => Vec::new(),
            Self::Liblinear { c, bias } => vec![("c", Some(c)), ("bias", Some(bias))],
        }
    }

    pub fn is_linear(&self) -> bool {
        !matches!(self, Self::RbfSvm { .. })
    }

    /// Whether it scales each feature itself, so that rotating the features changes the model.
    pub fn scales_features(&self) -> bool {
        matches!(self, Self::ClassLda { .. } | Self::TruncatedLda)
    }

    /// Whether it is fitted on a matrix of trials × trials.
    pub fn has_kernel(&self) -> bool {
        matches!(self, Self::LinearSvm { .. } | Self::RbfSvm { .. })
    }

    pub fn link(&self, n_classes: usize) -> Link {
        match self {
            _ if n_classes == 0 => Link::Regression,
            _ if n_classes == 2 => Link::Binary,
            Self::Lda { .. }
            | Self::Logistic { .. }
            | Self::ClassLda { .. }
            | Self::TruncatedLda
            | Self::Liblinear { .. } => Link::Softmax(n_classes),
            Self::LinearSvm { .. } | Self::RbfSvm { .. } => Link::OneVsOne(n_classes),
            Self::Ridge { .. } => Link::OneVsRest(n_classes),
        }
    }
}

impl Estimator {
    /// The weight of a trial of each class: n / (classes × its count) when balanced.
    pub fn class_weights(&self, counts: &[usize]) -> Vec<f64> {
        let even_share = counts.iter().sum::<usize>() as f64 / counts.len() as f64;
        let weight = |&n: &usize| if self.balanced { even_share / n.max(1) as f64 } else { 1.0 };
        counts.iter().map(weight).collect()
    }
}
