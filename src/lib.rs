//! Batched EEG and MEG decoding with permutation tests, on the CPU or the GPU.
//!
//! Read [`Epochs`] with [`read_epochs`] or a [`Loader`], or bring an `ndarray` of trials ×
//! channels × times with its [`Labels`]. A [`Decoder`] cross-validates a model on them:
//!
//! ```no_run
//! use chronodec::{Decoder, Lda};
//!
//! let epochs = chronodec::read_epochs("sub-01-epo.fif")?;
//! let result = Decoder::new(Lda::default()).generalize(true).permutations(1000).run(&epochs)?;
//! println!("{}", result.scores()); // training times × testing times
//! result.save("out")?;
//! # Ok::<(), chronodec::Error>(())
//! ```
//!
//! | to | use |
//! |---|---|
//! | classify new trials | [`Decoder::fit`], then [`FittedDecoder`], which saves and loads |
//! | test results across participants | [`GroupTest`], on a [`Group`] of folders or of results in memory |
//! | compare representations with models | [`rsa`] |
//! | fit spatial filters or spectra | [`transform`] |
//! | split or resume a long run | [`Decoder::shard`], [`Decoder::checkpoint`] |
//! | run on the program's own GPU | [`Device::wgpu`] |
//! | decode burn's tensors, or export to burn | the feature `burn`: `Decoder::run_tensor`, `LinearDecoder` |
//!
//! The library never prints and never exits; bad input is an [`Error`]. The default feature `cli`
//! builds the command, and a program can turn it off.
//!
//! What is documented here keeps working in later releases. Hidden items serve the command and the
//! Python package, and may change.

mod control;
mod error;
mod random;

#[doc(hidden)]
pub mod binding;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod command;
mod data;
mod decoder;
mod engine;
mod group;
mod io;
mod linalg;
mod model;
mod nulls;
mod options;
mod plan;
mod preprocess;
mod report;
pub mod rsa;
mod runtime;
mod saving;
mod simulation;
mod spec;
mod stats;
mod store;
pub mod transform;

pub use control::{Cancel, Progress};
pub use error::{Error, Result};
/// The version of ndarray that arrays come and go in.
pub use ndarray;
/// The version of wgpu that [`Device::wgpu`] takes a device of.
pub use wgpu;

pub use data::{Channel, ChannelKind, Contents, Epochs, Labels, Recording, Samples, Table};
#[cfg(feature = "burn")]
pub use decoder::LinearDecoder;
pub use decoder::{Cross, Decoder, Decoding, FittedDecoder};
pub use engine::gpu::Hardware;
pub use group::{Group, GroupResult, GroupTest};
pub use io::{Reader, read_epochs};
pub use model::Metric;
pub use preprocess::{Loader, Power, Preprocessing};
pub use runtime::{Device, OwnGpu};
pub use simulation::Simulation;
pub use spec::{
    Across, Bayes, Claim, Correction, Cv, Neighbours, Precision, Shuffling, Statistic, Tail,
};
pub use spec::{DiagLda, Lda, Logistic, Model, Ridge, Svm};
pub use stats::{AxisKind, Cluster, Estimate, Extent, Latency, ScoreAxis};
pub use store::{SaveOptions, SavedResult};
pub use transform::{Scale, Transform};
