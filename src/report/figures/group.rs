//! What only a group has: its participants, its two sides, Bayes factors and prevalence.

use super::curves::{Curves, Line, chance_style, mark_time_zero};
use super::heatmap::Heatmap;
use super::{Drawing, Figure};
use crate::report::draw::{
    Anchor, AxisScale, Canvas, Colour, ColourScale, LABEL_SIZE, Plot, Rect, Style, TICK_SIZE, Text,
    shorten,
};
use crate::report::probe::{Probe, ProbeValues, Stops};
use crate::report::scores::{Scores, Uncertainty, is_of_two_groups};
use crate::stats::{AxisKind, View};

pub(super) fn figures(scores: &Scores) -> Vec<Figure> {
    let bayes = scores.map("bf10").and_then(|factors| {
        let logs: Vec<f64> = factors.iter().map(|factor| factor.log10()).collect();
        let caption = "Above 0 the data favour an effect, and below 0 its absence; 1 is a factor of 10. Each cell stands alone, with no correction.";
        Some(derived(scores, &logs, "log₁₀ BF₁₀", (0.0, "Equal evidence"))?.figure("bayes", "Bayes factors", &[caption.to_owned()]))
    });
    let prevalence = scores.map("prevalence").and_then(|bounds| {
        let bounds: Vec<f64> = bounds.iter().map(|bound| bound.max(0.0)).collect();
        let caption = "The share of the population that has the effect, at least, with 95% confidence corrected over all cells. It is drawn as 0 where there is no bound.";
        Some(derived(scores, &bounds, "Prevalence, lower bound", (0.5, "Half of the population"))?.figure("prevalence", "Prevalence", &[caption.to_owned()]))
    });
    let curve = scores.main_curve();
    let sides = curve.as_ref().and_then(|curve| sides(scores, curve));
    let participants = curve.as_ref().and_then(|curve| participants(scores, curve));
    [sides, bayes, prevalence, participants].into_iter().flatten().collect()
}

/// Another map in the shape of the scores, as curves or in colour, through the peak.
fn derived(scores: &Scores, map: &[f64], label: &str, level: (f64, &str)) -> Option<Drawing> {
    let (whole, last) = (&scores.whole, scores.whole.axes.len().checked_sub(1)?);
    let view = whole.through(whole.peak(&scores.strength), &[last.saturating_sub(1), last]);
    let line = |name: &str, view: &View| Line {
        name: name.to_owned(),
        values: view.take(map),
        ..Line::default()
    };
    match view.axes.as_slice() {
        [along] if along.is_line() => {
            Some(Curves::new(along, label, vec![line(label, &view)], Some(level)).draw())
        }
        [models, along]
            if models.kind == AxisKind::Model
                && along.is_line()
                && models.len() <= Colour::N_SERIES =>
        {
            let lines = models
                .labels
                .iter()
                .enumerate()
                .map(|(model, name)| line(name, &view.at(0, model)));
            Some(Curves::new(along, label, lines.collect(), Some(level)).draw())
        }
        [rows, columns] => {
            let (values, label) = (view.take(map), format!("{label}{}", view.place()));
            // Evidence for an effect has no ceiling, and would bleach out that for its absence.
            let colours =
                ColourScale::diverging(level.0, values.iter().map(|value| value.clamp(-2.0, 2.0)));
            Some(
                Heatmap { rows, columns, values: &values, label: &label, colours, corrected: None }
                    .draw(),
            )
        }
        _ => None,
    }
}

/// The two means that a comparison is the difference of.
fn sides(scores: &Scores, curve: &View) -> Option<Figure> {
    let errors = scores.stack("side_errors", curve);
    let line = |(side, values): (usize, Vec<f64>)| {
        let band = errors.get(side).map(|errors| {
            let bounds = values.iter().zip(errors).map(|(mean, e)| (mean - e, mean + e));
            let (low, high) = bounds.unzip();
            Uncertainty { name: "± standard error", low, high }
        });
        Line { name: ["A", "B"][side].to_owned(), values, band, corrected: None }
    };
    let lines: Vec<Line> = (0..2).zip(scores.stack("side_means", curve)).map(line).collect();
    let label = scores.record.metric.label().to_owned();
    let chance = scores.record.details.side_chance.flatten().map(|chance| (chance, "Chance"));
    let title = format!("The means of A and B{}", curve.place());
    (lines.len() == 2).then(|| {
        Curves::new(&curve.axes[0], &label, lines, chance).draw().figure("sides", title, &[])
    })
}

/// A small panel for each participant, all on one scale.
fn participants(scores: &Scores, curve: &View) -> Option<Figure> {
    const PANEL: [f64; 2] = [150.0, 74.0];
    const GAP: [f64; 2] = [16.0, 30.0];
    let (names, curves) =
        (&scores.record.details.participants, scores.stack("participant_scores", curve));
    if curves.is_empty() || names.len() != curves.len() {
        return None;
    }
    let two_groups = is_of_two_groups(scores.record);
    let (label, chance, mean) = match two_groups {
        true => (
            scores.record.metric.label().to_owned(),
            scores.record.details.side_chance.flatten(),
            Vec::new(),
        ),
        false => (scores.label.clone(), scores.record.chance, curve.take(&scores.values)),
    };
    let axis = &curve.axes[0];
    let x = AxisScale::tight(axis.values.iter().copied(), 4, "");
    let y = AxisScale::padded(curves.iter().flatten().copied().chain(chance), 0.05, 4, "");
    let n_columns = curves.len().min(if curves.len() > 40 { 6 } else { 4 });
    let (left, n_rows) = (y.margin_beside(), curves.len().div_ceil(n_columns));
    let all = Rect::new(
        left,
        24.0,
        n_columns as f64 * (PANEL[0] + GAP[0]) - GAP[0],
        n_rows as f64 * (PANEL[1] + GAP[1]) - GAP[1],
    );
    let mut drawing = Drawing {
        canvas: Canvas::new(all.right() + 18.0, all.bottom() + 48.0),
        probes: Vec::new(),
    };
    let canvas = &mut drawing.canvas;
    canvas.text(Text::new(
        AxisScale::label_of(axis),
        [all.centre()[0], all.bottom() + 34.0],
        LABEL_SIZE,
        Anchor::Middle,
    ));
    canvas.text(Text::new(&label, [14.0, all.centre()[1]], LABEL_SIZE, Anchor::Middle).upward());

    for (index, (name, values)) in names.iter().zip(&curves).enumerate() {
        let (row, column) = (index / n_columns, index % n_columns);
        let area = Rect::new(
            left + column as f64 * (PANEL[0] + GAP[0]),
            all.top + row as f64 * (PANEL[1] + GAP[1]),
            PANEL[0],
            PANEL[1],
        );
        let x = if index + n_columns >= curves.len() { x.clone() } else { x.clone().bare() };
        let plot = Plot { area, x, y: if column == 0 { y.clone() } else { y.clone().bare() } };
        canvas.text(Text::new(
            shorten(name, TICK_SIZE, PANEL[0]),
            [area.centre()[0], area.top - 9.0],
            TICK_SIZE,
            Anchor::Middle,
        ));
        mark_time_zero(canvas, &plot, axis);
        chance.iter().for_each(|&chance| plot.level(canvas, chance, chance_style()));
        for (values, style) in [
            (&mean, Style::stroke(Colour::series(4), 1.0)),
            (values, Style::stroke(Colour::series(0), 1.1)),
        ] {
            canvas.line(axis.values.iter().zip(values).map(|(&x, &y)| plot.point(x, y)), style);
        }
        plot.draw_axes(canvas);
        let columns = Stops::along(axis, |index| plot.x_at(axis.values[index]));
        drawing.probes.push(Probe::cells(
            &plot,
            columns,
            None,
            vec![ProbeValues::new(name, values)],
        ));
    }
    let caption =
        if two_groups { "" } else { "Blue is the participant and orange the mean of all." };
    let diagonal = if scores.whole.diagonal().is_some() {
        ", trained and tested at the same time"
    } else {
        ""
    };
    Some(drawing.figure(
        "participants",
        format!("Each participant{}{diagonal}", curve.place()),
        &[caption.to_owned()],
    ))
}
