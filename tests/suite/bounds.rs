//! The accuracy that every engine promises.

use chronodec::{Decoder, Decoding, Device, Epochs, Precision};

/// The largest mean difference over a map: for closed-form models, and for iterative ones.
pub const DIRECT: f64 = 2e-4;
pub const ITERATIVE: f64 = 1e-3;
const WORST_CELL: f64 = 0.02;

#[track_caller]
pub fn assert_close(
    ours: impl IntoIterator<Item = f64>,
    theirs: impl IntoIterator<Item = f64>,
    bound: f64,
    what: &str,
) {
    let (ours, theirs): (Vec<f64>, Vec<f64>) =
        (ours.into_iter().collect(), theirs.into_iter().collect());
    assert_eq!(ours.len(), theirs.len(), "{what}");
    let differences: Vec<f64> = ours.iter().zip(&theirs).map(|(a, b)| (a - b).abs()).collect();
    let mean = differences.iter().sum::<f64>() / differences.len() as f64;
    let worst = differences.iter().copied().fold(0.0, f64::max);
    assert!(mean <= bound && worst <= WORST_CELL, "{what}: mean {mean:e}, worst {worst:e}");
}

/// The observed scores, then the null's.
pub fn all_scores(result: &Decoding) -> Vec<f64> {
    let null = result.null().into_iter().flatten().map(|&score| f64::from(score));
    result.scores().iter().copied().chain(null).collect()
}

/// Checks the CPU engine with one label set and with several, which it fits in different ways, at
/// both precisions.
#[track_caller]
pub fn assert_cpu_matches_reference(decoder: &Decoder, epochs: &Epochs, bound: f64, what: &str) {
    let batched = decoder.clone().permutations(2).cluster_threshold(0.6).keep_null(true);
    let reference = batched.clone().device(Device::Reference).run(epochs).unwrap();
    let converged = |result: &Decoding| !result.warnings().concat().contains("converge");
    assert!(converged(&reference), "{what}: reference");
    for precision in [Precision::Auto, Precision::F32] {
        let run = |decoder: &Decoder| {
            decoder.clone().device(Device::Cpu).precision(precision).run(epochs).unwrap()
        };
        let (alone, batched, what) = (run(decoder), run(&batched), format!("{what}, {precision}"));
        assert_eq!(batched.folds(), reference.folds());
        assert_eq!(batched.permutations(), reference.permutations());
        let observed = reference.scores().to_owned();
        assert_close(all_scores(&alone), observed, bound, &format!("{what}, alone"));
        assert_close(
            all_scores(&batched),
            all_scores(&reference),
            bound,
            &format!("{what}, batched"),
        );
        assert!(converged(&alone) && converged(&batched), "{what}");
    }
}
