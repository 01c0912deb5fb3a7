//! Vector code, written once over pulp and dispatched at run time.
//!
//! Lanes run across the columns of a [`Matrix`], and no routine here mixes columns, so a label
//! set's result does not depend on where in a batch it stands.

mod class_sums;
mod integer;
mod lanes;
mod matrix;
mod product;
mod ranking;
mod sorting;
mod stacked;
mod transpose;
mod tridiagonal;

pub(crate) use lanes::instruction_set;

pub(super) use class_sums::Members;
pub(super) use integer::{IntegerColumns, IntegerRows, padded_depth, round_row};
pub(super) use lanes::{Lanes, arch, dispatch, vectorize};
pub(super) use matrix::{LINE, Matrix};
pub(super) use product::{Left, Product};
pub(super) use ranking::Ranker;
pub(super) use stacked::{
    n_lanes, stacked_add, stacked_cholesky, stacked_dot, stacked_gram, stacked_solve,
};
pub(super) use tridiagonal::Tridiagonal;
