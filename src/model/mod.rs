//! What each model and metric is: its name, its parameters, and its textbook computation.

pub(crate) mod fit;
mod fitted;
mod kind;
mod metric;
pub(crate) mod sklearn;

pub use metric::Metric;

pub(crate) use fitted::{Fitted, Link, class_pairs, rbf_kernel};
pub(crate) use kind::{Estimator, ModelKind, ModelName, Parameter};
pub(crate) use metric::{auc, ranks};
pub(crate) use sklearn::SklearnModel;
