//! Tests across participants, their result folders and whole studies.

mod command;
mod edges;
mod error_rates;
mod own_nulls;
mod peers;
mod study;

use chronodec::{AxisKind, Group, ScoreAxis};
use ndarray::{Array2, ArrayView2};

/// Seeded numbers for simulations, by SplitMix64.
struct Noise(u64);

impl Noise {
    fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed >> 11) as f64 + 0.5) / 2f64.powi(53)
    }

    fn normal(&mut self) -> f64 {
        (-2.0 * self.uniform().ln()).sqrt() * (std::f64::consts::TAU * self.uniform()).cos()
    }

    /// Smooth curves around 0.5, with a standard deviation of 0.03.
    fn curves(&mut self, n: usize, n_times: usize) -> Array2<f64> {
        let white = Array2::from_shape_simple_fn((n, n_times + 2), || self.normal());
        let smooth =
            |(row, time): (usize, usize)| (0..3).map(|lag| white[[row, time + lag]]).sum::<f64>();
        Array2::from_shape_fn((n, n_times), |cell| 0.5 + 0.03 * smooth(cell) / 3f64.sqrt())
    }
}

fn line(kind: AxisKind, len: usize) -> ScoreAxis {
    ScoreAxis::line(kind, "s", (0..len).map(|index| index as f64 / 100.0).collect())
}

fn curves(scores: ArrayView2<f64>, chance: f64) -> Group {
    Group::new(scores, vec![line(AxisKind::Time, scores.ncols())]).unwrap().with_chance(chance)
}

/// Each value is within `tolerance` of the expected one, as a share of it.
#[track_caller]
fn assert_close<'a>(actual: impl IntoIterator<Item = &'a f64>, expected: &[f64], tolerance: f64) {
    let actual: Vec<f64> = actual.into_iter().copied().collect();
    assert_eq!(actual.len(), expected.len());
    for (index, (ours, theirs)) in actual.iter().zip(expected).enumerate() {
        assert!(
            (ours - theirs).abs() <= tolerance * theirs.abs(),
            "{ours} is not {theirs}, at {index}"
        );
    }
}
