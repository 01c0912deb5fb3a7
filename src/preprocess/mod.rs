//! What needs no labels: filtering, cutting epochs, baselines, resampling and power.

mod bands;
mod cut;
pub(crate) mod fir;
mod loader;
mod pipeline;
mod power;
mod settings;
mod spatial;
mod temporal;

pub use loader::Loader;
pub use power::Power;
pub use settings::Preprocessing;
