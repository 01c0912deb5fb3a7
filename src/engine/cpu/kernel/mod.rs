//! Vector code, written once over pulp and dispatched at run time.
//!
//! Lanes run across the columns of a [`Matrix`], and no routine here mixes columns, so a label
//! set's result does not depend on where in a batch it stands.

mod lanes;
mod matrix;
mod product;
mod ranking;

pub(crate) use lanes::instruction_set;

pub(super) use lanes::{Lanes, arch, dispatch, vectorize};
pub(super) use matrix::{LINE, Matrix};
pub(super) use product::{Left, Product};
pub(super) use ranking::Ranker;
