//! LDA on the principal axes, where G is diagonal.

use pulp::Simd;

use super::{ChunkClasses, Settings, complete, count_classes, doubtful_columns};
use crate::engine::cpu::fit::{PrincipalAxes, Solution, column_sums, indicators};
use crate::engine::cpu::kernel::{Lanes, Left, Matrix, dispatch};

struct SpectralFit<'a> {
    classes: ChunkClasses<'a>,
    energies: &'a [f32],
    /// Per class, the sum of its trials: rank × columns.
    sums: Vec<Matrix>,
}

/// Also returns the [`doubtful_columns`].
pub(in super::super) fn fit(
    spectrum: &PrincipalAxes,
    labels: &Matrix,
    settings: Settings,
) -> (Solution, Vec<usize>) {
    let (mut counts, mut sums) = (Vec::new(), Vec::new());
    for class in 1..settings.n_classes {
        let members = indicators(labels, class);
        counts.push(column_sums(&members));
        sums.push(Left::of(&spectrum.rotated_t).times(&members));
    }
    let mut products = Vec::new();
    if settings.shrinkage.is_none() {
        products = sums.iter().map(|sum| Left::of(&spectrum.rotated).times(sum)).collect();
        complete(&mut products);
    }
    complete(&mut sums);

    let (totals, lengths) = (spectrum.trace_and_norm(), &spectrum.lengths);
    let counts = count_classes(labels.n_rows(), counts.iter());
    let classes = ChunkClasses { settings, totals, lengths, labels, counts, products };
    let mut planes = classes.zero_planes(spectrum.energies.len());
    let fit = SpectralFit { classes, energies: &spectrum.energies, sums };
    let mut trust = Matrix::zeros(1, labels.n_columns());
    dispatch!(simd => for vector in 0..labels.n_vectors(simd) {
        trust.set(0, vector, fit.solve(simd, vector, &mut planes));
    });
    fit.classes.add_priors(&mut planes);
    (Solution { weights: spectrum.unrotate(&planes), n_unconverged: 0 }, doubtful_columns(&trust))
}

impl SpectralFit<'_> {
    /// Σ_j gain_j·sums[a][j]·sums[b][j], for b ≤ a or only for b = a.
    #[inline(always)]
    fn table<S: Simd>(
        &self,
        simd: S,
        vector: usize,
        gains: &[Lanes<S>],
        only_diagonal: bool,
    ) -> Vec<Lanes<S>> {
        let k = self.sums.len();
        let mut table = vec![Lanes::splat(simd, 0.0); k * k];
        for a in 0..k {
            for b in if only_diagonal { a } else { 0 }..=a {
                let (first, second, mut sum) = (&self.sums[a], &self.sums[b], table[a * k + b]);
                for (j, &gain) in gains.iter().enumerate() {
                    let product = first.get(simd, j, vector) * second.get(simd, j, vector);
                    sum = product.mul_add(gain, sum);
                }
                table[a * k + b] = sum;
            }
        }
        table
    }

    /// Writes the weights on the axes, without the priors. Returns 1 in the lanes that can be trusted.
    #[inline(always)]
    fn solve<S: Simd>(&self, simd: S, vector: usize, out: &mut [Matrix]) -> Lanes<S> {
        let (k, rank) = (self.sums.len(), self.energies.len());
        let mut gains = vec![Lanes::splat(simd, 1.0); rank];
        let plain = self.table(simd, vector, &gains, false);
        for (gain, &energy) in gains.iter_mut().zip(self.energies) {
            *gain = Lanes::splat(simd, energy);
        }
        let scattered = self.table(simd, vector, &gains, true);
        let [kept, ridge, trusted] = self.classes.shrink(simd, vector, &plain, &scattered);
        for gain in &mut gains {
            *gain = (kept * *gain + ridge).recip();
        }
        let solved = self.table(simd, vector, &gains, false);
        let mixing = super::mix(&self.classes.counts, simd, vector, &solved, kept, trusted);
        for class in 0..k {
            let plane = &mut out[if k == 2 { 0 } else { class }];
            for (sums, &factor) in self.sums.iter().zip(&mixing.factors[class * k..]) {
                for (j, &gain) in gains.iter().enumerate() {
                    let term = sums.get(simd, j, vector) * gain;
                    plane.set(j, vector, term.mul_add(factor, plane.get(simd, j, vector)));
                }
            }
            plane.set(rank, vector, plane.get(simd, rank, vector) + mixing.intercepts[class]);
        }
        mixing.trusted
    }
}
