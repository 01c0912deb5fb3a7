//! The textbook fit of each model, in f64, which the tuned engines are tested against.

pub(crate) mod lda;
pub(crate) mod logistic;
pub(crate) mod ridge;
pub(crate) mod sklearn_lda;
pub(crate) mod svm;
