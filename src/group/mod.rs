//! Tests across participants: who they are, which test is wanted, and what came out.

mod agreement;
mod design;
mod members;
mod participants;
mod pooled_checks;
mod result;
mod run;
mod settings;
mod warnings;

pub use participants::Group;
pub use result::GroupResult;
pub use settings::GroupTest;
