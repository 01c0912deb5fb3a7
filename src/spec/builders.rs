//! The models as Rust builds them.

use super::model::{ModelSpec, ParameterValue};
use crate::model::ModelName;

/// Any of the models, such as [`Lda`] or [`Ridge`], made with `into`.
#[derive(Clone, Debug)]
pub struct Model(pub(crate) ModelSpec);

impl Model {
    fn named(model: ModelName) -> Self {
        Self(ModelSpec { model, ..ModelSpec::default() })
    }
}

/// A model's type, with its default if it has one, and what its `balanced` does.
macro_rules! model {
    ($(#[$doc:meta])+ $type:ident $(= $name:ident)?, $balanced:literal) => {
        $(#[$doc])+
        #[derive(Clone, Debug)]
        pub struct $type(Model);

        $(impl Default for $type {
            fn default() -> Self {
                Self(Model::named(ModelName::$name))
            }
        })?

        impl From<$type> for Model {
            fn from(model: $type) -> Self {
                model.0
            }
        }

        impl $type {
            #[doc = $balanced]
            pub fn balanced(mut self, balanced: bool) -> Self {
                self.0.0.balanced = balanced;
                self
            }
        }
    };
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
        pub fn $many(mut self, values: impl IntoIterator<Item = f64>) -> Self {
            self.0.0.$field = Some(values.into_iter().map(ParameterValue::Number).collect());
            self
        }
    };
}

model! {
    /// Linear discriminant analysis with a shrunk, pooled covariance.
    Lda = Lda, "Gives every class the same prior. The covariance stays the pooled one."
}

impl Lda {
    tunable!(shrinkage, shrinkage, tune_shrinkage, "From 0 to 1, in place of Ledoit-Wolf's.");
}

model! {
    /// Linear discriminant analysis with a diagonal covariance: each feature's pooled variance.
    DiagLda = DiagLda, "Gives every class the same prior. The variances stay the pooled ones."
}

model! {
    /// L2-penalised logistic regression with a free intercept; multinomial for several classes.
    Logistic = Logistic, "Weights each trial by the inverse of its class's frequency."
}

impl Logistic {
    tunable!(cost, c, tune_c, "The inverse strength of the penalty (default 1).");
}

model! {
    /// A support vector machine; one-vs-one for several classes.
    Svm, "Weights each trial by the inverse of its class's frequency."
}

impl Svm {
    /// With a linear kernel.
    pub fn linear() -> Self {
        Self(Model::named(ModelName::Svm))
    }

    /// With the kernel exp(−γ‖x − x'‖²).
    pub fn rbf() -> Self {
        Self(Model::named(ModelName::RbfSvm))
    }

    tunable!(cost, c, tune_c, "The cost of a margin violation (default 1).");
    tunable!(gamma, gamma, tune_gamma, "The RBF's γ (default 1 / (features × their variance)).");
}

model! {
    /// Ridge regression on a continuous target, or on ±1 class indicators.
    Ridge = Ridge, "Weights each trial by the inverse of its class's frequency."
}

impl Ridge {
    tunable!(alpha, alpha, tune_alpha, "The strength of the penalty (default 1).");
}
