//! What is fitted inside a training fold, before the model.
//!
//! Each of these settings can be given to a decoder, which fits it afresh on every training fold,
//! or can be used alone: `fit` returns a separate fitted type, whose `transform` takes new trials.
//!
//! | settings | takes | fitted |
//! |---|---|---|
//! | [`Csp`], [`Spoc`] | trials × channels × times | [`PowerFilters`] |
//! | [`Xdawn`] | the same | [`XdawnFilters`] |
//! | [`Ems`] | the same | [`EmsFilters`] |
//! | [`Tangent`] | the same | [`TangentSpace`] |
//! | [`BandPass`], [`Psd`] | the same | nothing to fit |
//! | [`Pca`], [`Ica`] | trials × features | [`Projection`] |
//! | [`Anova`] | trials × features | [`Selection`] |

mod arrays;
mod chain;
mod covariance;
pub(crate) mod features;
mod input;
pub(crate) mod spatial;
pub(crate) mod spectral;
mod step;
#[cfg(test)]
mod tests;
mod text;
mod trials;

pub use features::anova::{Anova, Selection};
pub use features::ica::Ica;
pub use features::pca::Pca;
pub use features::projection::Projection;
pub use features::scale::Scale;
pub use spatial::csp::{ComponentOrder, Csp};
pub use spatial::ems::{Ems, EmsFilters};
pub use spatial::power::{Output, PowerFilters};
pub use spatial::shrinkage::Shrinkage;
pub use spatial::spoc::Spoc;
pub use spatial::tangent::{Tangent, TangentSpace};
pub use spatial::xdawn::{Xdawn, XdawnFilters};
pub use spectral::band::BandPass;
pub use spectral::psd::Psd;
pub use step::Transform;

pub(crate) use chain::stages::ChainContext;
pub(crate) use chain::{Chain, FittedChain, Prefix, Window};
pub(crate) use features::pca::Keep;
pub(crate) use features::scale::{ChannelMoments, Scaler};

pub(crate) use text::RecordedTransform;
