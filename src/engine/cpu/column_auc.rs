//! The AUC of many columns of decision values that were computed elsewhere.

use ndarray::{ArrayView2, Axis, s};
use rayon::prelude::*;

/// The cells whose trials are compared side by side.
const TILE: usize = 32;
/// With more pairs of trials than this for each trial, sorting is faster than comparing them all.
const MOST_PAIRS_PER_TRIAL: usize = 150;

/// The AUC of each column of trials × cells.
pub fn column_auc(decisions: ArrayView2<f64>, is_positive: &[bool]) -> Vec<f64> {
    let n_trials = is_positive.len().min(decisions.nrows());
    let (positives, negatives): (Vec<_>, Vec<_>) = (0..n_trials).partition(|&i| is_positive[i]);
    let n_pairs = positives.len() * negatives.len();
    if n_pairs > MOST_PAIRS_PER_TRIAL * n_trials {
        let cells = decisions.axis_iter(Axis(1)).into_par_iter();
        let labels = is_positive.iter().copied();
        return cells.map(|x| crate::model::auc(x.iter().copied().zip(labels.clone()))).collect();
    }
    let mut scores = vec![0.0; decisions.ncols()];
    scores.par_chunks_mut(TILE).enumerate().for_each(|(tile, scores)| {
        let cells = tile * TILE..tile * TILE + scores.len();
        let row = |&trial: &usize| {
            let mut row = [0.0; TILE];
            row.iter_mut()
                .zip(decisions.slice(s![trial, cells.clone()]))
                .for_each(|(to, x)| *to = *x);
            row
        };
        let (ours, theirs) =
            (Vec::from_iter(positives.iter().map(row)), Vec::from_iter(negatives.iter().map(row)));
        let halves = pulp::Arch::new().dispatch(
            #[inline(always)]
            move || half_wins(&ours, &theirs),
        );
        scores.iter_mut().zip(halves).for_each(|(to, n)| *to = n as f64 / (2 * n_pairs) as f64);
    });
    scores
}

/// For each cell, 2 for every pair that the positive wins and 1 for every tie.
#[inline(always)]
fn half_wins(positives: &[[f64; TILE]], negatives: &[[f64; TILE]]) -> [u64; TILE] {
    let mut halves = [0; TILE];
    for positive in positives {
        for negative in negatives {
            for cell in 0..TILE {
                let (ours, theirs) = (positive[cell], negative[cell]);
                halves[cell] += u64::from(ours > theirs) + u64::from(ours >= theirs);
            }
        }
    }
    halves
}
