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

mod anova;
mod band;
mod chain;
mod covariance;
mod csp;
mod ems;
mod filters;
mod ica;
mod input;
mod packing;
mod pca;
mod power;
mod projection;
mod psd;
mod reduce;
mod scale;
mod shrinkage;
mod spatial;
mod spec;
mod spoc;
mod stages;
mod step;
mod subspace;
mod tangent;
mod tapers;
#[cfg(test)]
mod tests;
mod text;
mod trials;
mod xdawn;

pub use anova::{Anova, Selection};
pub use band::BandPass;
pub use csp::{ComponentOrder, Csp};
pub use ems::{Ems, EmsFilters};
pub use ica::Ica;
pub use pca::Pca;
pub use power::{Output, PowerFilters};
pub use projection::Projection;
pub use psd::Psd;
pub use scale::Scale;
pub use shrinkage::Shrinkage;
pub use spoc::Spoc;
pub use step::Transform;
pub use tangent::{Tangent, TangentSpace};
pub use xdawn::{Xdawn, XdawnFilters};

pub(crate) use chain::{Chain, Context, FittedChain, Prefix, Window};
pub(crate) use scale::{ChannelMoments, Scaler};
