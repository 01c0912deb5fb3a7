//! Signal-space projection: X ← X − U·U'X, with U an orthonormal basis of the stored vectors.

use std::collections::HashMap;

use faer::{Mat, Side};
use ndarray::ArrayViewMut2;

use super::codes::{block, tag};
use super::tree::TagBlock;
use crate::data::names::tidy;
use crate::data::{Step, StepKind};
use crate::error::{refuse, require};
use crate::{Channel, Result};

const MAX_VECTORS: usize = 1024;
/// As in MNE, directions weaker than this share of the strongest are duplicates.
const MIN_SINGULAR_VALUE: f64 = 1e-2;

/// The columns of U, each with one weight per channel.
#[derive(Default)]
pub(crate) struct Projector(Vec<Vec<f64>>);

impl Projector {
    /// Bad channels take no part, and are left as they are.
    pub fn read(info: &TagBlock, channels: &[Channel]) -> Result<Self> {
        let mut vectors: Vec<Vec<f64>> = Vec::new();
        for item in info.all(block::PROJ_ITEM) {
            let names = item.required(tag::PROJ_NAME_LIST, "a projector's channels")?.names()?;
            let stored = item.required(tag::PROJ_VECTORS, "a projector's vectors")?;
            let [n_vectors, width] = stored.shape()?;
            require!(width == names.len(), "a projector's size differs from its list of channels");
            require!(
                vectors.len() + n_vectors <= MAX_VECTORS,
                "more than {MAX_VECTORS} projectors"
            );
            let column_of: HashMap<_, _> = names.iter().map(|name| tidy(name)).zip(0..).collect();
            for weights in stored.numbers()?.chunks_exact(width).take(n_vectors) {
                let weight = |channel: &Channel| {
                    let cut = || column_of.get(channel.name.get(..15)?);
                    let column = column_of.get(&channel.name).or_else(cut).filter(|_| !channel.bad);
                    column.map_or(0.0, |&column: &usize| weights[column])
                };
                let vector: Vec<f64> = channels.iter().map(weight).collect();
                let norm = dot(&vector, &vector).sqrt();
                require!(norm.is_finite(), "a projector holds NaN or infinity");
                if norm > 0.0 {
                    vectors.push(vector.iter().map(|weight| weight / norm).collect());
                }
            }
        }
        if vectors.is_empty() {
            return Ok(Self::default());
        }
        let n = vectors.len();
        let gram = Mat::from_fn(n, n, |i, j| dot(&vectors[i], &vectors[j]));
        let Ok(eigen) = gram.self_adjoint_eigen(Side::Lower) else {
            refuse!("the projectors are damaged");
        };
        let singular_value = |k: usize| eigen.S()[k].max(0.0).sqrt();
        let direction = |k: usize| -> Vec<f64> {
            let mix = |row: usize| (0..n).map(|i| vectors[i][row] * eigen.U()[(i, k)]).sum::<f64>();
            (0..channels.len()).map(|row| mix(row) / singular_value(k)).collect()
        };
        let strong =
            (0..n).filter(|&k| singular_value(k) > MIN_SINGULAR_VALUE * singular_value(n - 1));
        Ok(Self(strong.map(direction).collect()))
    }

    /// Projects channels × times in place.
    pub fn apply(&self, mut data: ArrayViewMut2<f64>) {
        for direction in &self.0 {
            let weights = || direction.iter().copied().enumerate().filter(|(_, w)| *w != 0.0);
            let mut course = ndarray::Array1::zeros(data.ncols());
            weights().for_each(|(row, weight)| course.scaled_add(weight, &data.row(row)));
            weights().for_each(|(row, weight)| data.row_mut(row).scaled_add(-weight, &course));
        }
    }

    /// A clause for the methods section, if there is anything to project.
    pub fn describe(&self) -> Option<Step> {
        let n = self.0.len();
        (n > 0).then(|| StepKind::Projected.with(format!("({n})")))
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
