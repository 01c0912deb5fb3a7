//! JZS Bayes factors: a Cauchy prior on the effect size δ, and the likelihood of a noncentral t.
//!
//! With λ = δ·√n and c = t / √(df + t²), the likelihood of λ relative to that of 0 is
//! exp(−λ²/2) · E[exp(λ·c·X)], where X has the χ distribution with df + 1 degrees of freedom.

use std::f64::consts::{FRAC_PI_2, PI};

use rayon::prelude::*;

use super::Sample;
use crate::Bayes;

const INFINITY: f64 = f64::INFINITY;

impl Bayes {
    /// The prior for data whose sign was turned.
    pub(crate) fn mirrored(self) -> Self {
        Self { null_interval: self.null_interval.map(|[low, high]| [-high, -low]), ..self }
    }

    /// BF10 for each cell. Its logarithm is smooth in asinh t, so it is integrated on a grid and
    /// interpolated, which keeps about six digits and costs the same for any number of cells.
    pub(crate) fn factors(&self, sample: &Sample, two_sided: bool) -> Vec<f64> {
        const STEP: f64 = 1.0 / 64.0;
        let positions: Vec<f64> = sample.t().iter().map(|t| t.asinh() / STEP).collect();
        let mut nodes: Vec<i32> =
            positions.iter().map(|position| position.floor() as i32).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes = nodes.iter().flat_map(|node| node - 1..=node + 2).collect();
        nodes.sort_unstable();
        nodes.dedup();
        let (df, n) = (sample.degrees_of_freedom(), sample.effective_size());
        let logs: Vec<f64> = nodes
            .par_iter()
            .map(|&node| self.log_factor((f64::from(node) * STEP).sinh(), df, n, two_sided))
            .collect();
        let cubic = |position: &f64| {
            let first = nodes.partition_point(|&node| node < position.floor() as i32 - 1);
            let (x, y) = (position - position.floor(), &logs[first..first + 4]);
            let inner = (x + 1.0) * (x - 2.0) * ((x - 1.0) * y[1] - x * y[2]) / 2.0;
            let outer = x * (x - 1.0) * ((x + 1.0) * y[3] - (x - 2.0) * y[0]) / 6.0;
            (inner + outer).exp().min(f64::MAX)
        };
        positions.iter().map(cubic).collect()
    }

    fn log_factor(&self, t: f64, df: f64, n: f64, two_sided: bool) -> f64 {
        let model = Hypothesis {
            t,
            df,
            scale: self.scale * n.sqrt(),
            at_zero: log_chi_integral(df + 1.0, 0.0),
        };
        let [low, high] = self.null_interval.unwrap_or([0.0; 2]).map(|size| size * n.sqrt());
        let beyond = [[high, INFINITY], [-INFINITY, low]];
        let null = if low < high { model.log_mean_likelihood(&[[low, high]]) } else { 0.0 };
        model.log_mean_likelihood(&beyond[..1 + usize::from(two_sided)]) - null
    }
}

struct Hypothesis {
    t: f64,
    df: f64,
    /// Of the prior on λ.
    scale: f64,
    at_zero: f64,
}

impl Hypothesis {
    fn log_likelihood(&self, lambda: f64) -> f64 {
        let c = self.t / (self.df + self.t * self.t).sqrt();
        log_chi_integral(self.df + 1.0, lambda * c) - self.at_zero - lambda * lambda / 2.0
    }

    /// The mean under the prior, cut to some ranges of λ.
    fn log_mean_likelihood(&self, ranges: &[[f64; 2]]) -> f64 {
        let reach = 12.0 * (1.0 + self.t * self.t / (2.0 * self.df)).sqrt();
        let mut terms = Vec::new();
        for &[from, to] in ranges {
            // Tanh-sinh points crowd at the ends of a stretch, so that is where the peak must be.
            let peak = self.t.clamp(from, to);
            let (from, to) = (from.max(peak.min(0.0) - reach), to.min(peak.max(0.0) + reach));
            let mut cuts = [from, 0f64.clamp(from, to), peak, to];
            cuts.sort_unstable_by(f64::total_cmp);
            for (lambda, weight) in cuts
                .windows(2)
                .filter(|cut| cut[0] < cut[1])
                .flat_map(|cut| tanh_sinh(cut[0], cut[1]))
            {
                let prior = 1.0 / (PI * self.scale * (1.0 + (lambda / self.scale).powi(2)));
                terms.push((weight * prior).ln() + self.log_likelihood(lambda));
            }
        }
        let largest = terms.iter().copied().fold(-INFINITY, f64::max);
        let mass: f64 = ranges
            .iter()
            .map(|[from, to]| ((to / self.scale).atan() - (from / self.scale).atan()) / PI)
            .sum();
        largest + (terms.iter().map(|term| (term - largest).exp()).sum::<f64>() / mass).ln()
    }
}

/// The points and weights of tanh-sinh quadrature.
fn tanh_sinh(from: f64, to: f64) -> impl Iterator<Item = (f64, f64)> {
    const STEP: f64 = 1.0 / 20.0;
    let half = (to - from) / 2.0;
    (-60..=60).map(|index| f64::from(index) * STEP).map(move |u| {
        let inner = FRAC_PI_2 * u.sinh();
        (
            from + half * (1.0 + inner.tanh()),
            half * STEP * FRAC_PI_2 * u.cosh() / inner.cosh().powi(2),
        )
    })
}

/// ln ∫ x^(k−1) · exp(b·x − x²/2) dx over x > 0, by the trapezoid rule in ln x, outwards from the mode.
fn log_chi_integral(k: f64, b: f64) -> f64 {
    let root = (b * b + 4.0 * k).sqrt();
    let mode = if b < 0.0 { 2.0 * k / (root - b) } else { (b + root) / 2.0 };
    let step = 0.35 / (k + mode * mode).sqrt();
    let relative = |u: f64| {
        let rise = mode * u.exp_m1();
        (k * u + rise * (b - mode - rise / 2.0)).exp()
    };
    let side = |step: f64| {
        (1..)
            .map(|index| relative(f64::from(index) * step))
            .take_while(|&term| term > 1e-13)
            .sum::<f64>()
    };
    k * mode.ln() + mode * (b - mode / 2.0) + (step * (1.0 + side(step) + side(-step))).ln()
}
