//! One side of a plot: its range, ticks and label.

use super::colour::finite_range;
use super::{shorten, text_width};
use crate::stats::{AxisKind, ScoreAxis};

pub(crate) const TICK_SIZE: f64 = 11.5;

const MAX_NAME_WIDTH: f64 = 130.0;

#[derive(Clone)]
pub(crate) struct AxisScale {
    /// The value at the left or bottom end.
    pub(super) from: f64,
    pub(super) to: f64,
    pub(super) ticks: Vec<(f64, String)>,
    pub(super) label: String,
}

impl AxisScale {
    /// Covers the values exactly, with at most about `n_ticks` round ticks.
    pub fn tight(values: impl IntoIterator<Item = f64>, n_ticks: usize, label: &str) -> Self {
        let (from, to) = finite_range(values);
        Self { from, to, ticks: round_ticks(from, to, n_ticks), label: label.to_owned() }
    }

    /// Covers the values, with room above and, as a share of their range, `below`.
    pub fn padded(
        values: impl IntoIterator<Item = f64>,
        below: f64,
        n_ticks: usize,
        label: &str,
    ) -> Self {
        let (low, high) = finite_range(values);
        Self::tight([low - below * (high - low), high + 0.05 * (high - low)], n_ticks, label)
    }

    /// Counts an axis's cells from 0, each one wide, but shows its times, frequencies or names.
    pub fn cells(axis: &ScoreAxis, length: f64) -> Self {
        let (values, len) = (&axis.values, axis.len());
        if !axis.is_line() {
            return Self::names(&axis.labels, length, &Self::label_of(axis));
        }
        let n_ticks = (length / 55.0) as usize;
        let step = (values[len - 1] - values[0]) / (len - 1) as f64;
        let is_even = values.windows(2).all(|pair| (pair[1] - pair[0] - step).abs() < 0.01 * step);
        let ticks = if is_even && len > n_ticks {
            let round = round_ticks(values[0] - step / 2.0, values[len - 1] + step / 2.0, n_ticks);
            round.into_iter().map(|(value, text)| ((value - values[0]) / step, text)).collect()
        } else {
            let text = |value: f64| match value.abs() {
                1.0.. => axis.number((value * 10.0).round() / 10.0),
                _ => axis.number(value),
            };
            let shown = (0..len).step_by(len.div_ceil(n_ticks + 2));
            shown.map(|index| (index as f64, text(values[index]).replace('-', "−"))).collect()
        };
        Self { from: -0.5, to: len as f64 - 0.5, ticks, label: Self::label_of(axis) }
    }

    /// Counts named cells from 0, and shows as many of the names as `length` has room for.
    pub fn names(names: &[String], length: f64, label: &str) -> Self {
        let every = (names.len() as f64 * (TICK_SIZE + 1.0) / length).ceil().max(1.0) as usize;
        let shown = names.iter().enumerate().step_by(every);
        let ticks =
            shown.map(|(index, name)| (index as f64, shorten(name, TICK_SIZE, MAX_NAME_WIDTH)));
        Self {
            from: -0.5,
            to: names.len() as f64 - 0.5,
            ticks: ticks.collect(),
            label: label.to_owned(),
        }
    }

    /// Such as "Training time (s)". The names of models and components speak for themselves.
    pub fn label_of(axis: &ScoreAxis) -> String {
        if axis.kind == AxisKind::Model {
            return String::new();
        }
        let noun = axis.kind.noun();
        let unit = if axis.unit.is_empty() { String::new() } else { format!(" ({})", axis.unit) };
        format!("{}{}{unit}", noun[..1].to_uppercase(), &noun[1..])
    }

    pub fn reversed(self) -> Self {
        Self { from: self.to, to: self.from, ..self }
    }

    /// Keeps the tick marks and drops all text, for an inner panel.
    pub fn bare(self) -> Self {
        let ticks = self.ticks.into_iter().map(|(value, _)| (value, String::new())).collect();
        Self { ticks, label: String::new(), ..self }
    }

    pub fn contains(&self, value: f64) -> bool {
        (0.0..=1.0).contains(&self.share(value))
    }

    /// The room that ticks and label need, beside a plot.
    pub fn margin_beside(&self) -> f64 {
        self.widest_tick() + 36.0
    }

    /// The room that ticks and label need, below a plot that is `length` wide.
    pub fn margin_below(&self, length: f64) -> f64 {
        self.tick_height(length) + 36.0
    }

    pub(super) fn share(&self, value: f64) -> f64 {
        (value - self.from) / (self.to - self.from)
    }

    pub(super) fn widest_tick(&self) -> f64 {
        self.ticks.iter().map(|(_, text)| text_width(text, TICK_SIZE)).fold(0.0, f64::max)
    }

    /// Whether the ticks' texts would run into each other, side by side.
    pub(super) fn is_crowded(&self, length: f64) -> bool {
        let gap =
            |pair: &[(f64, String)]| (self.share(pair[1].0) - self.share(pair[0].0)).abs() * length;
        self.ticks.windows(2).next().is_some_and(|pair| gap(pair) < self.widest_tick() + 4.0)
    }

    pub(super) fn tick_height(&self, length: f64) -> f64 {
        if self.is_crowded(length) { self.widest_tick() } else { TICK_SIZE }
    }
}

/// The multiples of 1, 2 or 5 times a power of ten that lie in the range.
fn round_ticks(from: f64, to: f64, n_ticks: usize) -> Vec<(f64, String)> {
    let least = (to - from) / n_ticks.max(2) as f64;
    let power = 10f64.powf(least.log10().floor());
    let step =
        [1.0, 2.0, 5.0].iter().map(|factor| factor * power).find(|&step| step >= least * 0.999);
    let step = step.unwrap_or(10.0 * power);
    let exponent = (step.log10() + 1e-9).floor();
    let text = |value: f64| match exponent {
        -5.0..=5.0 => format!("{value:.*}", (-exponent).max(0.0) as usize),
        _ if value == 0.0 => "0".to_owned(),
        _ => format!("{value:.*e}", (value.abs().log10() + 1e-9 - exponent) as usize),
    };
    let multiples = (from / step - 1e-9).ceil() as i64..=(to / step + 1e-9).floor() as i64;
    multiples
        .map(|multiple| multiple as f64 * step)
        .map(|value| (value, text(value).replace('-', "−")))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn texts(from: f64, to: f64) -> Vec<String> {
        round_ticks(from, to, 5).into_iter().map(|(_, text)| text).collect()
    }

    #[test]
    fn ticks_are_round_at_any_magnitude() {
        assert_eq!(texts(-0.2, 0.8), ["−0.2", "0.0", "0.2", "0.4", "0.6", "0.8"]);
        assert_eq!(texts(3.0, 190.0), ["50", "100", "150"]);
        assert_eq!(texts(-1.1e-13, 1.1e-13), ["−1.0e−13", "−5e−14", "0", "5e−14", "1.0e−13"]);
    }
}
