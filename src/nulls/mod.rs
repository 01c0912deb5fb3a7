//! The one permutation loop of decoding and RSA: blocks of score maps in, p-values out, with
//! checkpoints on the way.

mod collector;
mod plan;
mod run;
mod state;

pub(crate) use collector::NullOutcome;
pub(crate) use plan::{BlockShape, NullPlan};
pub(crate) use run::NullRun;
