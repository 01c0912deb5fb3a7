//! The list of models. Every match over it names each one, so that the compiler finds what a new
//! one lacks.

use ndarray::{ArrayView2, Axis};

use super::fit::{lda, logistic, ridge, sklearn_lda, svm};
use super::{Fitted, Link, SklearnModel};
use crate::Result;
use crate::data::Targets;
use crate::options::choices;

choices! {
    pub(crate) enum ModelName {
        /// Linear discriminant analysis with a shrunk covariance
        Lda = "lda",
        /// LDA with a diagonal covariance, which takes the features as independent
        DiagLda = "diag-lda",
        /// Logistic regression with an L2 penalty
        Logistic = "logistic",
        /// A linear support vector machine
        Svm = "svm",
        /// A support vector machine with a Gaussian kernel
        RbfSvm = "rbf-svm",
        /// Ridge regression, on classes or a continuous target
        Ridge = "ridge",
    }
}

/// A number that a model depends on, and that can be tuned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Parameter {
    Shrinkage,
    Cost,
    Gamma,
    Alpha,
}

/// What the rest of the program must know about a model.
pub(crate) struct Traits {
    /// For a methods paragraph, to follow "decoded with".
    pub description: &'static str,
    pub parameters: &'static [Parameter],
    /// What its outputs mean with more than two classes.
    multiclass: fn(usize) -> Link,
    pub fits_continuous_targets: bool,
    /// Whether its outputs are linear in the features.
    pub is_linear: bool,
    /// Whether it is fitted on a matrix of trials × trials.
    pub has_kernel: bool,
    /// Whether rotating the features changes it, as it treats each one alone.
    depends_on_axes: bool,
}

impl ModelName {
    pub fn traits(self) -> Traits {
        let linear = |description, parameters, multiclass| Traits {
            description,
            parameters,
            multiclass,
            fits_continuous_targets: false,
            is_linear: true,
            has_kernel: false,
            depends_on_axes: false,
        };
        match self {
            Self::Lda => linear(
                "linear discriminant analysis",
                &[Parameter::Shrinkage][..],
                Link::Softmax as fn(_) -> _,
            ),
            Self::DiagLda => Traits {
                depends_on_axes: true,
                ..linear(
                    "linear discriminant analysis with a diagonal covariance",
                    &[],
                    Link::Softmax,
                )
            },
            Self::Logistic => {
                linear("L2-regularised logistic regression", &[Parameter::Cost], Link::Softmax)
            }
            Self::Svm => Traits {
                has_kernel: true,
                ..linear("a linear support vector machine", &[Parameter::Cost], Link::OneVsOne)
            },
            Self::RbfSvm => Traits {
                description: "a support vector machine with a radial basis function kernel",
                parameters: &[Parameter::Cost, Parameter::Gamma],
                is_linear: false,
                ..Self::Svm.traits()
            },
            Self::Ridge => Traits {
                fits_continuous_targets: true,
                ..linear("ridge regression", &[Parameter::Alpha], Link::OneVsRest)
            },
        }
    }

    /// `n_classes` is zero for a continuous target.
    pub fn link(self, n_classes: usize) -> Link {
        match n_classes {
            0 => Link::Regression,
            2 => Link::Binary,
            _ => (self.traits().multiclass)(n_classes),
        }
    }

    pub fn gives_probabilities(self) -> bool {
        matches!(self.link(3), Link::Softmax(_))
    }
}

/// A model with the value of each parameter. A value of None is estimated from the training trials.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ModelKind {
    Lda { shrinkage: Option<f64> },
    DiagLda,
    Logistic { c: f64 },
    LinearSvm { c: f64 },
    RbfSvm { c: f64, gamma: Option<f64> },
    Ridge { alpha: f64 },
    Sklearn(SklearnModel),
}

impl ModelKind {
    /// `values` are those of the model's [`parameters`](Traits::parameters), in order.
    pub fn new(name: ModelName, values: &[Option<f64>]) -> Self {
        let first = || values[0].expect("only shrinkage and gamma can be estimated");
        match name {
            ModelName::Lda => Self::Lda { shrinkage: values[0] },
            ModelName::DiagLda => Self::DiagLda,
            ModelName::Logistic => Self::Logistic { c: first() },
            ModelName::Svm => Self::LinearSvm { c: first() },
            ModelName::RbfSvm => Self::RbfSvm { c: first(), gamma: values[1] },
            ModelName::Ridge => Self::Ridge { alpha: first() },
        }
    }

    pub fn name(self) -> ModelName {
        match self {
            Self::Lda { .. }
            | Self::Sklearn(SklearnModel::ClassLda { .. } | SklearnModel::TruncatedLda) => {
                ModelName::Lda
            }
            Self::Logistic { .. } | Self::Sklearn(SklearnModel::Liblinear { .. }) => {
                ModelName::Logistic
            }
            Self::DiagLda => ModelName::DiagLda,
            Self::LinearSvm { .. } => ModelName::Svm,
            Self::RbfSvm { .. } => ModelName::RbfSvm,
            Self::Ridge { .. } => ModelName::Ridge,
        }
    }

    pub fn is_linear(self) -> bool {
        self.name().traits().is_linear
    }

    /// Whether rotating the features changes the model.
    pub fn depends_on_axes(self) -> bool {
        match self {
            Self::Sklearn(model) => model.scales_features(),
            _ => self.name().traits().depends_on_axes,
        }
    }

    pub fn link(self, n_classes: usize) -> Link {
        self.name().link(n_classes)
    }
}

/// A model with every setting fixed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Estimator {
    pub kind: ModelKind,
    pub balanced: bool,
}

impl Estimator {
    /// The weight of a trial of each class: n / (classes × its count) when balanced.
    pub fn class_weights(&self, counts: &[usize]) -> Vec<f64> {
        let even_share = counts.iter().sum::<usize>() as f64 / counts.len() as f64;
        let weight = |&n: &usize| if self.balanced { even_share / n.max(1) as f64 } else { 1.0 };
        counts.iter().map(weight).collect()
    }

    /// The textbook fit, in f64, on trials × features. Every class must be present.
    pub fn fit(self, x: ArrayView2<f64>, y: &Targets) -> Result<Fitted> {
        let class_weights = self.class_weights(&y.class_counts());
        let weight_of =
            |trial| y.class_ids().get(trial).map_or(1.0, |&id| class_weights[id as usize]);
        let weights = (0..y.len()).map(weight_of).collect();
        // The intercepts are free, so centring changes no model, and spares them a DC offset.
        let centre = x.sum_axis(Axis(0)) / x.nrows() as f64;
        let z = &x - &centre;
        let mut fitted = match self.kind {
            ModelKind::Lda { shrinkage } => lda::fit(z.view(), y, shrinkage, self.balanced)?,
            ModelKind::DiagLda => lda::fit_diagonal(z.view(), y, self.balanced),
            ModelKind::Logistic { c } => logistic::fit(z.view(), y, weights * c, None),
            ModelKind::Ridge { alpha } => ridge::fit(z.view(), y, weights, alpha)?,
            ModelKind::LinearSvm { c } => svm::fit_linear(z.view(), y, weights * c),
            ModelKind::RbfSvm { c, gamma } => return Ok(svm::fit_rbf(x, y, weights * c, gamma)),
            ModelKind::Sklearn(SklearnModel::ClassLda { flat }) => {
                sklearn_lda::per_class(z.view(), y, flat)?
            }
            ModelKind::Sklearn(SklearnModel::TruncatedLda) => sklearn_lda::truncated(z.view(), y)?,
            ModelKind::Sklearn(SklearnModel::Liblinear { c, bias }) => {
                return Ok(logistic::fit(x, y, weights * c, Some(bias)));
            }
        };
        fitted.intercepts -= &centre.dot(&fitted.weights);
        Ok(fitted)
    }
}
