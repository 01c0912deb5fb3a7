//! t and rank statistics under many arrangements, as one matrix product.
//!
//! No arrangement changes a cell's total sum of squares. With the values u scaled by it, the sum
//! Σ weight·u is a correlation r, and t = r·√(df / (1 − r²)). For ranks, that sum is z itself.

use std::ops::Range;

use faer::{Accum, Mat, MatRef, Par};
use ndarray::{Array2, Axis};

use super::{Arrangements, NullMaps, Sample, T_LIMIT};

/// Cells per product, so that its f64 result stays in the cache.
const BLOCK: usize = 256;

pub(crate) struct Contrast {
    /// Participants × cells.
    scaled: Array2<f64>,
    arrangements: Arrangements,
    /// None for ranks.
    degrees_of_freedom: Option<f64>,
}

impl Contrast {
    pub fn of_t(sample: &Sample, arrangements: Arrangements) -> Self {
        let degrees_of_freedom = Some(sample.degrees_of_freedom());
        Self { scaled: scale(sample, sample.effective_size()), arrangements, degrees_of_freedom }
    }

    pub fn of_ranks(ranks: &Sample, arrangements: Arrangements) -> Self {
        let factor = ranks.split.map_or(1.0, |_| ranks.effective_size() / (ranks.len() - 1) as f64);
        Self { scaled: scale(ranks, factor), arrangements, degrees_of_freedom: None }
    }
}

/// Divides each cell by √(factor × its sum of squares), after centring it if there are two groups.
fn scale(sample: &Sample, factor: f64) -> Array2<f64> {
    let mut values = sample.values.as_standard_layout().into_owned();
    if sample.split.is_some() {
        values -= &(values.sum_axis(Axis(0)) / sample.len() as f64);
    }
    let squares = values.fold_axis(Axis(0), 0.0, |sum, value| sum + value * value);
    values * squares.mapv(|sum| if sum > 0.0 { (factor * sum).sqrt().recip() } else { 0.0 })
}

impl NullMaps for Contrast {
    fn count(&self) -> usize {
        self.arrangements.count()
    }

    fn fill(&self, numbers: Range<usize>, maps: &mut [f32]) {
        let (n, n_cells) = self.scaled.dim();
        let mut weights = Mat::zeros(n, numbers.len());
        for (column, number) in numbers.enumerate() {
            self.arrangements.weights(number, weights.col_as_slice_mut(column));
        }
        let scaled = self.scaled.as_slice().expect("standard layout is contiguous");
        let scaled = MatRef::from_column_major_slice(scaled, n_cells, n);
        let mut sums = Mat::zeros(BLOCK.min(n_cells), weights.ncols());
        for start in (0..n_cells).step_by(BLOCK) {
            let len = BLOCK.min(n_cells - start);
            let block = scaled.subrows(start, len);
            faer::linalg::matmul::matmul(
                sums.subrows_mut(0, len),
                Accum::Replace,
                block,
                &weights,
                1.0,
                Par::Seq,
            );
            for (column, map) in maps.chunks_exact_mut(n_cells).enumerate() {
                let (sums, map) = (sums.col_as_slice(column), &mut map[start..start + len]);
                match self.degrees_of_freedom {
                    Some(df) => pulp::Arch::new().dispatch(
                        #[inline(always)]
                        || correlations_to_t(sums, df, map),
                    ),
                    None => map.iter_mut().zip(sums).for_each(|(z, &sum)| *z = sum as f32),
                }
            }
        }
    }

    fn slack(&self, observed: f64) -> f64 {
        1e-6 * observed.abs().max(1.0)
    }
}

#[inline(always)]
fn correlations_to_t(correlations: &[f64], df: f64, t: &mut [f32]) {
    // At this much unexplained variance, t reaches its limit.
    let least = (df / (T_LIMIT * T_LIMIT)) as f32;
    let root = df.sqrt() as f32;
    for (t, &r) in t.iter_mut().zip(correlations) {
        *t = r as f32 * root / ((1.0 - r * r) as f32).max(least).sqrt();
    }
}
