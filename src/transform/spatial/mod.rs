//! Steps that mix channels: spatial filters, and the tangent space of covariances.

pub(crate) mod any_filter;
pub(crate) mod csp;
pub(crate) mod ems;
pub(crate) mod filters;
pub(crate) mod power;
pub(crate) mod shrinkage;
pub(crate) mod spoc;
pub(crate) mod subspace;
pub(crate) mod tangent;
pub(crate) mod xdawn;
