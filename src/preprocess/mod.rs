//! What needs no labels: filtering, cutting epochs, baselines, resampling and power.

mod loader;
mod pipeline;

pub use loader::Loader;
pub use pipeline::Preprocessing;
