//! A channel that holds the labels themselves, such as a trigger channel that was left in.

use rayon::prelude::*;

use super::sequence::members;
use super::subject::Checked;
use crate::Samples;
use crate::data::names;
use crate::options::input_keys::CHANNELS;

impl Checked<'_> {
    pub fn telling_channels(&mut self) {
        let (samples, targets) = (&self.input.samples, &self.targets);
        let mut classes = members((0..targets.len()).map(|trial| targets.value(trial).to_bits()));
        classes.sort_by(|a, b| targets.value(a[0]).total_cmp(&targets.value(b[0])));
        // The chance that noise keeps the classes apart in one cell, in any order or in the target's.
        let ln_factorial = |n: usize| statrs::function::factorial::ln_factorial(n as u64);
        let is_ordered = targets.n_classes() == 0;
        let orders = if is_ordered { 2f64.ln() } else { ln_factorial(classes.len()) };
        let chance = orders + classes.iter().map(|trials| ln_factorial(trials.len())).sum::<f64>()
            - ln_factorial(targets.len());
        if chance.exp() * (samples.n_channels() * samples.n_times()) as f64 > 1e-3 {
            return;
        }
        let channels = (0..samples.n_channels()).into_par_iter();
        let rows: Vec<usize> =
            channels.filter(|&channel| separates(samples, channel, &classes, is_ordered)).collect();
        let mut found = Vec::from_iter(rows.iter().map(|&row| self.input.channels[row].name()));
        found.dedup();
        if !found.is_empty() {
            self.warn(format!(
                "Channel {} alone separates the labels perfectly, as a trigger or a column of labels \
                 would. If it is not a brain signal, leave it out with {CHANNELS}.",
                names::list(found)
            ));
        }
    }
}

/// Whether, at some time, no two classes' values overlap. If `is_ordered`, they must rise or fall too.
fn separates(samples: &Samples, channel: usize, classes: &[Vec<usize>], is_ordered: bool) -> bool {
    let mut row = vec![0.0; samples.n_times()];
    let mut times = Vec::from_iter(0..row.len());
    // A few trials rule most times out, so the rest is seldom read.
    for (n_classes, n_each) in [(8, 12), (usize::MAX, usize::MAX)] {
        let some = &classes[..classes.len().min(n_classes)];
        let mut ranges = vec![vec![(f64::MAX, f64::MIN); some.len()]; times.len()];
        for (class, trials) in some.iter().enumerate() {
            for &trial in trials.iter().take(n_each) {
                samples.read(trial, channel, 0, &mut row);
                for (ranges, &time) in ranges.iter_mut().zip(&times) {
                    ranges[class] =
                        (ranges[class].0.min(row[time]), ranges[class].1.max(row[time]));
                }
            }
        }
        let mut ranges = ranges.into_iter();
        times.retain(|_| {
            let mut own = ranges.next().unwrap_or_default();
            if !is_ordered {
                own.sort_by(|a, b| a.0.total_cmp(&b.0));
            }
            own.is_sorted_by(|a, b| a.1 < b.0) || own.is_sorted_by(|a, b| b.1 < a.0)
        });
        if times.is_empty() {
            return false;
        }
    }
    true
}
