//! Batched EEG and MEG decoding with permutation tests, on the CPU or the GPU.

mod control;
mod error;

mod data;
mod decoder;
mod engine;
mod group;
mod io;
mod linalg;
mod model;
mod plan;
mod preprocess;
mod report;
mod simulation;
mod stats;
mod store;
pub mod transform;

pub use control::{Cancel, Progress};
pub use error::{Error, Result};
/// The version of wgpu that [`Device::wgpu`] takes a device of.
pub use wgpu;

pub use data::{Channel, ChannelKind, Contents, Epochs, Labels, Recording, Samples, Table};
pub use decoder::{Across, Cross, Decoder, Decoding, Device, FittedDecoder, Neighbours, OwnGpu};
pub use engine::gpu::Hardware;
pub use group::{Correction, Group, GroupResult, GroupTest, Statistic, Tail};
pub use io::{Reader, read_epochs};
pub use model::{Lda, Logistic, Metric, Model, Ridge, Svm};
pub use plan::Cv;
pub use preprocess::{Loader, Power, Preprocessing};
pub use simulation::Simulation;
pub use stats::{AxisKind, Bayes, Cluster, Estimate, Extent, Latency, ScoreAxis};
pub use store::{SaveOptions, SavedResult};
pub use transform::{Scale, Transform};
