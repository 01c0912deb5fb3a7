//! Scores every RDM against every model, for a block of orders of the conditions.
//!
//! Where no pair is missing, permuting only moves a model's ranks about, so all correlations are
//! one matrix product. Otherwise the pairs that are left are ranked afresh for each order.

use ndarray::{Array1, Array2, Array4, ArrayView1, ArrayView2, ArrayViewMut1, Axis, s};
use rayon::prelude::*;

use super::profile::Profile;
use super::{Comparison, pairs};
use crate::Result;
use crate::control::Control;
use crate::linalg::solve_positive;

/// RDMs in one task. It is fixed, so that rounding does not depend on the number of threads.
const CHUNK: usize = 25;
/// A share of variance below this is rounding.
const NEGLIGIBLE: f64 = 1e-10;

/// The models at each of their times.
pub(crate) struct ModelRdms {
    comparison: Comparison,
    /// Frames × models.
    frames: Vec<Vec<Profile>>,
    /// One for each frame, if a matrix product will do.
    bases: Option<Vec<UnitModels>>,
}

/// Models as unit vectors over the same pairs.
struct UnitModels {
    units: Vec<Array1<f64>>,
    varies: Vec<bool>,
    /// The inverse of their correlations, if the comparison is joint and there is one.
    inverse: Option<Array2<f64>>,
}

impl UnitModels {
    fn new(comparison: Comparison, models: &[Profile], is_kept: impl Fn(usize) -> bool) -> Self {
        let units: Vec<Array1<f64>> = models.iter().map(|model| model.unit(&is_kept)).collect();
        let invert = || {
            let n = units.len();
            let product =
                |(a, b): (usize, usize)| if a == b { 1.0 } else { units[a].dot(&units[b]) };
            let correlations = Array2::from_shape_fn((n, n), product);
            solve_positive(correlations.view(), Array2::eye(n).view())
                .filter(|inverse| inverse.diag().iter().all(|&x| x < 1.0 / NEGLIGIBLE))
        };
        let inverse = comparison.is_joint().then(invert).flatten();
        Self { varies: units.iter().map(varies).collect(), units, inverse }
    }

    /// From an RDM's correlations r with the models to its scores. With C the models' own
    /// correlations, the weights are β = C⁻¹r, and the partial correlations
    /// βⱼ / √(βⱼ² + C⁻¹ⱼⱼ·(1 − r'β)).
    fn finish(&self, comparison: Comparison, mut scores: ArrayViewMut1<f64>) {
        if comparison.is_joint() {
            let Some(inverse) = &self.inverse else { return scores.fill(f64::NAN) };
            let weights = inverse.dot(&scores);
            let unexplained = (1.0 - weights.dot(&scores)).max(0.0);
            for ((score, weight), own) in scores.iter_mut().zip(weights).zip(inverse.diag()) {
                *score = match weight * weight + own * unexplained {
                    _ if comparison == Comparison::Regression => weight,
                    left if left > NEGLIGIBLE * own => weight / left.sqrt(),
                    _ => f64::NAN,
                };
            }
        }
        let flat = scores.iter_mut().zip(&self.varies).filter(|(_, varies)| !**varies);
        flat.for_each(|(score, _)| *score = f64::NAN);
    }
}

fn varies(unit: &Array1<f64>) -> bool {
    unit.iter().any(|&value| value != 0.0)
}

/// One RDM against the models, on the pairs that are in both, or for a joint comparison in all.
fn score_present(comparison: Comparison, rdm: &Profile, models: &[Profile]) -> Vec<f64> {
    let together = |models: &[Profile]| {
        if comparison == Comparison::Kendall {
            return vec![rdm.tau_a(&models[0])];
        }
        let is_shared = |pair| rdm.has(pair) && models.iter().all(|model| model.has(pair));
        let shared: Vec<bool> = (0..rdm.len()).map(is_shared).collect();
        let (unit, basis) = (
            rdm.unit(|pair| shared[pair]),
            UnitModels::new(comparison, models, |pair| shared[pair]),
        );
        let mut scores: Array1<f64> = basis.units.iter().map(|model| model.dot(&unit)).collect();
        basis.finish(comparison, scores.view_mut());
        if varies(&unit) { scores.to_vec() } else { vec![f64::NAN; models.len()] }
    };
    models.chunks(if comparison.is_joint() { models.len() } else { 1 }).flat_map(together).collect()
}

/// Two RDMs against each other; 0 where that is not defined.
pub(crate) fn score_one(how: Comparison, a: ArrayView1<f64>, b: ArrayView1<f64>) -> f64 {
    let profile = |rdm: ArrayView1<f64>| Profile::new(rdm, how.uses_ranks());
    Some(score_present(how, &profile(a), &[profile(b)])[0]).filter(|x| !x.is_nan()).unwrap_or(0.0)
}

impl ModelRdms {
    /// Each model is frames × pairs. One with a single frame holds throughout.
    pub fn new(comparison: Comparison, models: &[ArrayView2<f64>]) -> Self {
        let n_frames = models.iter().map(ArrayView2::nrows).max().unwrap_or(0);
        let frame = |frame: usize| {
            let rows = models.iter().map(|model| model.row(frame % model.nrows()));
            rows.map(|rdm| Profile::new(rdm, comparison.uses_ranks())).collect()
        };
        let frames: Vec<Vec<Profile>> = (0..n_frames).into_par_iter().map(frame).collect();
        let is_linear = comparison != Comparison::Kendall && models.iter().all(is_complete);
        let basis = |models: &Vec<Profile>| UnitModels::new(comparison, models, |_| true);
        let bases = is_linear.then(|| frames.par_iter().map(basis).collect());
        Self { comparison, frames, bases }
    }

    /// Whether, in some frame, no model is a weighted sum of the others.
    pub fn are_separable(&self) -> bool {
        self.frames.iter().any(|models| {
            let is_shared = |pair| models.iter().all(|model| model.has(pair));
            UnitModels::new(self.comparison, models, is_shared).inverse.is_some()
        })
    }

    /// Takes cells × pairs, and gives orders × models × frames × cells: NaN where not defined.
    pub fn score(
        &self,
        rdms: ArrayView2<f64>,
        orders: &[Vec<usize>],
        control: &Control,
    ) -> Result<Array4<f64>> {
        let sources: Vec<Vec<usize>> = orders.par_iter().map(|x| pairs::reordered(x)).collect();
        let shape = (orders.len(), self.frames[0].len(), self.frames.len(), rdms.nrows());
        let mut scores = Array4::zeros(shape);
        match &self.bases {
            Some(bases) if is_complete(&rdms) => {
                self.by_product(bases, rdms, &sources, &mut scores, control)
            }
            _ => self.one_by_one(rdms, &sources, &mut scores, control),
        }?;
        Ok(scores)
    }

    fn by_product(
        &self,
        bases: &[UnitModels],
        rdms: ArrayView2<f64>,
        sources: &[Vec<usize>],
        scores: &mut Array4<f64>,
        control: &Control,
    ) -> Result<()> {
        let (n_orders, n_models, n_frames, _) = scores.dim();
        let mut permuted = Array2::zeros((n_orders * n_models * n_frames, rdms.ncols()));
        permuted.outer_iter_mut().into_par_iter().enumerate().for_each(|(row, mut out)| {
            let unit = &bases[row % n_frames].units[row / n_frames % n_models];
            let sources = &sources[row / n_frames / n_models];
            out.iter_mut().zip(sources).for_each(|(out, &source)| *out = unit[source]);
        });
        let chunks = scores.axis_chunks_iter_mut(Axis(3), CHUNK).into_par_iter();
        chunks.zip(rdms.axis_chunks_iter(Axis(0), CHUNK)).try_for_each(|(mut scores, rdms)| {
            control.check()?;
            let mut units = Array2::zeros(rdms.raw_dim());
            for (cell, rdm) in rdms.outer_iter().enumerate() {
                let unit = Profile::new(rdm, self.comparison.uses_ranks()).unit(|_| true);
                match varies(&unit) {
                    true => units.row_mut(cell).assign(&unit),
                    false => units.row_mut(cell).fill(f64::NAN),
                }
            }
            let (products, shape) = (permuted.dot(&units.t()), scores.raw_dim());
            scores.assign(&products.to_shape(shape).expect("the size is the same"));
            for (mut scores, basis) in scores.axis_iter_mut(Axis(2)).zip(bases) {
                let each = scores.lanes_mut(Axis(1)).into_iter();
                each.for_each(|scores| basis.finish(self.comparison, scores));
            }
            Ok(())
        })
    }

    fn one_by_one(
        &self,
        rdms: ArrayView2<f64>,
        sources: &[Vec<usize>],
        scores: &mut Array4<f64>,
        control: &Control,
    ) -> Result<()> {
        let permute = |sources: &Vec<usize>| -> Vec<Vec<Profile>> {
            let frame =
                |models: &Vec<Profile>| models.iter().map(|x| x.permuted(sources)).collect();
            self.frames.iter().map(frame).collect()
        };
        let permuted: Vec<_> = sources.par_iter().map(permute).collect();
        let cells = scores.axis_iter_mut(Axis(3)).into_par_iter().zip(rdms.outer_iter());
        cells.try_for_each(|(mut scores, rdm)| {
            let rdm = Profile::new(rdm, self.comparison.uses_ranks());
            let orders = scores.outer_iter_mut().into_par_iter().zip(&permuted);
            orders.try_for_each(|(mut scores, frames)| {
                for (frame, models) in frames.iter().enumerate() {
                    let found = score_present(self.comparison, &rdm, models);
                    scores.slice_mut(s![.., frame]).assign(&ndarray::aview1(&found));
                }
                control.check()
            })
        })
    }
}

fn is_complete(rdms: &ArrayView2<f64>) -> bool {
    !rdms.fold(false, |any, value| any | value.is_nan())
}
