//! Model and metric settings, and fitted models.

pub(crate) mod fit;
mod fitted;
mod metric;
mod settings;

pub use metric::Metric;
pub use settings::{Lda, Logistic, Model, Ridge, Svm};

pub(crate) use fitted::{Fitted, Link, class_pairs, rbf_kernel};
pub(crate) use metric::auc;
pub(crate) use settings::{Estimator, ModelKind};
