//! Steps from trials × features to trials × features.

pub(crate) mod anova;
pub(crate) mod ica;
pub(crate) mod pca;
pub(crate) mod projection;
pub(crate) mod reduce;
pub(crate) mod scale;
