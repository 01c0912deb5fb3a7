//! A few named scores, each with its uncertainty and the folds or participants behind it.

use super::Drawing;
use super::curves::chance_style;
use crate::report::draw::{
    Anchor, AxisScale, Canvas, Colour, Legend, LegendMark, Outline, Plot, Rect, Style, Text,
};
use crate::report::probe::{Probe, ProbeValues, Stops};
use crate::report::scores::{Scores, is_of_two_groups};
use crate::stats::View;
use crate::store::ResultKind;

const WIDTH: f64 = 640.0;

/// Draws a view of one axis or none, a row for each entry.
pub(super) fn draw(scores: &Scores, view: &View) -> Drawing {
    let names: Vec<String> = match view.axes.first() {
        Some(axis) => (0..axis.len()).map(|index| axis.describe(index)).collect(),
        None => vec![String::new()],
    };
    let (values, band) = (view.take(&scores.values), scores.band(view));
    let (members, member_name) = match scores.record.kind {
        // The members of two groups are not on the scale of the groups' difference.
        ResultKind::Group if is_of_two_groups(scores.record) => (Vec::new(), ""),
        ResultKind::Group | ResultKind::Rsa => {
            (scores.stack("participant_scores", view), "Participants")
        }
        _ => (scores.stack("fold_scores", view), "Folds"),
    };
    let height = (names.len() as f64 * 26.0).clamp(70.0, 840.0);
    let y = AxisScale::names(
        &names,
        height,
        &view.axes.first().map(AxisScale::label_of).unwrap_or_default(),
    )
    .reversed();
    let ceiling = scores.noise_ceiling(1);
    let bounds = band.iter().chain(&ceiling).flat_map(|band| band.low.iter().chain(&band.high));
    let covered = values.iter().chain(members.iter().flatten()).chain(bounds).copied();
    let x = AxisScale::padded(covered.chain(scores.record.chance), 0.05, 8, &scores.label);

    let (left, blue) = (y.margin_beside(), Colour::series(0));
    let significant =
        scores.corrected.as_ref().map(|corrected| corrected.significant(view)).unwrap_or_default();
    let (dots, whisker) = (Style::fill(Colour::GREY.faded(0.45)), Style::stroke(blue, 1.6));
    let mut keys = Vec::new();
    keys.extend(
        band.as_ref().map(|band| (LegendMark::Line(whisker), format!("Mean, {}", band.name))),
    );
    keys.extend((members.len() > 1).then(|| (LegendMark::Dot(dots), member_name.to_owned())));
    keys.extend(
        scores
            .record
            .chance
            .map(|_| (LegendMark::Line(chance_style()), scores.chance_name().to_owned())),
    );
    let shade = Style::fill(Colour::GREY.faded(0.2));
    keys.extend(ceiling.as_ref().map(|ceiling| (LegendMark::Area(shade), ceiling.name.to_owned())));
    let legend = Legend::new(keys, WIDTH - left - 30.0);
    let area = Rect::new(left, legend.height() + 14.0, WIDTH - left - 30.0, height);
    let mut canvas = Canvas::new(WIDTH, area.bottom() + x.margin_below(area.width));
    let plot = Plot { area, x, y };
    legend.draw(&mut canvas, [left, 6.0]);
    if let Some(ceiling) = &ceiling {
        let [from, to] = [ceiling.low[0], ceiling.high[0]].map(|bound| plot.x_at(bound));
        canvas.rect(Rect::new(from, area.top, to - from, height), shade);
    }
    scores
        .record
        .chance
        .iter()
        .for_each(|&chance| plot.upright(&mut canvas, chance, chance_style()));

    let radius = (0.3 * height / names.len() as f64).min(4.5);
    for (row, &value) in values.iter().enumerate() {
        let spread =
            |member: usize| row as f64 + 0.5 * ((member as f64 + 0.5) / members.len() as f64 - 0.5);
        let places = members
            .iter()
            .enumerate()
            .map(|(member, values)| plot.point(values[row], spread(member)));
        canvas.paint(
            places.fold(Outline::default(), |dots, at| dots.circle(at, 0.55 * radius)),
            dots,
        );
        if let Some(band) = &band {
            canvas.line(
                [band.low[row], band.high[row]].map(|bound| plot.point(bound, row as f64)),
                whisker,
            );
        }
        canvas.paint(
            Outline::default().circle(plot.point(value, row as f64), radius),
            Style::fill(blue),
        );
        if significant.get(row) == Some(&true) {
            canvas.text(Text::new(
                "∗",
                [area.right() + 12.0, plot.y_at(row as f64)],
                15.0,
                Anchor::Middle,
            ));
        }
    }
    plot.draw_axes(&mut canvas);

    let mut readouts = vec![ProbeValues::new(&scores.label, &values)];
    readouts.extend(
        scores
            .corrected
            .iter()
            .map(|all| ProbeValues::new(format!("p ({})", all.name), &view.take(&all.p))),
    );
    let rows =
        Stops::new(names.into_iter().enumerate().map(|(row, name)| (plot.y_at(row as f64), name)));
    let column = Stops::new([(area.centre()[0], String::new())]);
    Drawing { canvas, probes: vec![Probe::cells(&plot, column, Some(rows), readouts)] }
}
