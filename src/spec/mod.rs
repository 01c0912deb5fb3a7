//! What to compute: every option's name, default and range, and what it does not go with.
//!
//! The command, config files, Python and the Rust builders only fill these structs. What can be
//! told only from the data is checked where the data is at hand.

mod builders;
mod decode;
mod folds;
mod group;
mod inference;
mod machine;
mod model;
mod rsa;
mod slices;

pub use builders::*;
pub use folds::Cv;
pub use group::{Bayes, Correction, Statistic, Tail};
pub use inference::{Claim, Shuffling};
pub use machine::Precision;
pub use rsa::{Comparison, Distance, Noise, Normalization};
pub use slices::{Across, Neighbours};

pub(crate) use decode::{CrossSpec, DecodeSpec, PipelineSpec};
pub(crate) use folds::{FoldSpec, Folds};
pub(crate) use group::{GroupInputSpec, GroupSpec};
pub(crate) use inference::{InferenceSpec, LabelTestSpec, Shard, ShardSpec};
pub(crate) use machine::{CheckpointSpec, DeviceName, MachineSpec, MemorySize, ThreadSpec};
pub(crate) use model::{ModelSpec, ParameterValue};
pub(crate) use rsa::{ComparisonSpec, RdmSpec, RsaSpec};
pub(crate) use slices::{AxisChoice, NeighbourRule, SliceSpec};
