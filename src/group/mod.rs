//! Tests across participants: who they are, which test is wanted, and what came out.

mod agreement;
mod design;
mod participants;
mod result;
mod run;
mod settings;

pub(crate) use agreement::difference_in_axes;
pub(crate) use participants::source;

pub use participants::Group;
pub use result::GroupResult;
pub use settings::{Correction, GroupTest, Statistic, Tail};
