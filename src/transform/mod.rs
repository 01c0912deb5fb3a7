//! What is fitted inside a training fold, before the model.

mod chain;
mod scale;
mod step;

pub use scale::Scale;
pub use step::Transform;

pub(crate) use chain::{Chain, Context, FittedChain, Window};
pub(crate) use scale::Scaler;
