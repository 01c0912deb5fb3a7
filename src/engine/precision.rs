use std::str::FromStr;

use crate::error::refuse;
use crate::{Error, Result};

/// The arithmetic of the CPU engine. Observed and permuted labels always get the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// The fastest that keeps the accuracy bounds: the cheapest algebra for each fit, and 16-bit
    /// integers for scoring a generalization matrix with permutations.
    #[default]
    Auto,
    /// Single precision throughout, with permutations fitted on an eigendecomposition.
    F32,
}

impl std::fmt::Display for Precision {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.pad(match self {
            Self::Auto => "auto",
            Self::F32 => "f32",
        })
    }
}

impl FromStr for Precision {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match [Self::Auto, Self::F32].into_iter().find(|known| known.to_string() == text) {
            Some(precision) => Ok(precision),
            None => refuse!("unknown precision {text:?}: use auto or f32"),
        }
    }
}
