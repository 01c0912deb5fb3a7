//! A result as a few lines of plain text, with a small curve.

use super::findings;
use super::scores::Scores;
use super::words::number;
use crate::stats::View;

const COLUMNS: usize = 64;
const ROWS: usize = 6;
const EIGHTHS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

pub(super) fn summary(scores: &Scores) -> String {
    let mut lines = vec![findings::title(scores.record)];
    lines.extend(scores.main_curve().map(|curve| chart(scores, &curve)).unwrap_or_default());
    lines.extend(findings::lines(scores));
    // A name from a file must not be able to send commands to the terminal.
    let printable =
        |line: &String| line.replace(char::is_control, "\u{fffd}").trim_end().to_owned();
    lines.iter().map(printable).collect::<Vec<_>>().join("\n")
}

fn chart(scores: &Scores, curve: &View) -> Vec<String> {
    let values = curve.take(&scores.values);
    let len = values.len();
    let width = if len < COLUMNS { COLUMNS / len * len } else { COLUMNS };
    let span = |column: usize| {
        column * len / width..((column + 1) * len / width).max(column * len / width + 1)
    };
    let heights: Vec<f64> = (0..width)
        .map(|column| values[span(column)].iter().sum::<f64>() / span(column).len() as f64)
        .collect();
    let covered = || values.iter().copied().chain(scores.record.chance);
    let (low, high) =
        (covered().fold(f64::INFINITY, f64::min), covered().fold(f64::NEG_INFINITY, f64::max));
    let eighths =
        |value: f64| 1 + ((value - low) / (high - low) * (8 * ROWS - 1) as f64).round() as usize;
    let chance_row = scores.record.chance.map(|chance| (eighths(chance) - 1) / 8);

    let mut lines = Vec::new();
    for row in (0..ROWS).rev() {
        let label = match row {
            _ if Some(row) == chance_row => scores.record.chance,
            0 => Some(low),
            _ => (row == ROWS - 1).then_some(high),
        };
        let block = |&height: &f64| match EIGHTHS[eighths(height).saturating_sub(8 * row).min(8)] {
            ' ' if Some(row) == chance_row => '┈',
            block => block,
        };
        lines.push(format!(
            "{:>9} │{}",
            label.map(number).unwrap_or_default(),
            heights.iter().map(block).collect::<String>()
        ));
    }
    let significant = scores.corrected.as_ref().map(|corrected| corrected.significant(curve));
    let is_marked =
        |column| significant.as_ref().is_some_and(|cells| cells[span(column)].contains(&true));
    let rule: String = (0..width).map(|column| if is_marked(column) { '━' } else { '─' }).collect();
    let (first, last) = (curve.axes[0].describe(0), curve.axes[0].describe(len - 1));
    lines.push(format!("{:>9} └{rule}", ""));
    let room = width.saturating_sub(first.len());
    lines.push(format!("{:11}{first}{last:>room$}{}", "", curve.place()));
    lines
}
