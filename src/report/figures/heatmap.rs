//! A map over two axes, in colour, with its significant cells outlined.

use super::Drawing;
use crate::report::draw::{
    AxisScale, Canvas, Colour, ColourScale, Image, Outline, Plot, Rect, Style, colour_bar,
};
use crate::report::probe::{Probe, ProbeValues, Stops};
use crate::report::scores::CorrectedMap;
use crate::stats::{ALPHA, AxisKind, ScoreAxis};

pub(super) struct Heatmap<'a> {
    pub rows: &'a ScoreAxis,
    pub columns: &'a ScoreAxis,
    pub values: &'a [f64],
    pub label: &'a str,
    pub colours: ColourScale,
    pub corrected: Option<CorrectedMap>,
}

impl Heatmap<'_> {
    pub fn draw(&self) -> Drawing {
        let (width, height) = match self.rows.kind {
            AxisKind::TrainTime | AxisKind::ModelTime => (400.0, 400.0),
            _ if self.rows.is_line() => (470.0, 290.0),
            _ => (470.0, (self.rows.len() as f64 * 13.0).clamp(140.0, 420.0)),
        };
        let (x, y) = (AxisScale::cells(self.columns, width), AxisScale::cells(self.rows, height));
        // Numbers rise upwards, and names are read downwards.
        let y = if self.rows.is_line() { y } else { y.reversed() };
        let area = Rect::new(y.margin_beside(), 14.0, width, height);
        let mut canvas = Canvas::new(area.right() + 110.0, area.bottom() + x.margin_below(width));
        let plot = Plot { area, x, y };

        let mut rows: Vec<&[f64]> = self.values.chunks(self.columns.len()).collect();
        if self.rows.is_line() {
            rows.reverse();
        }
        let pixels = rows.into_iter().flatten().map(|&value| self.colours.colour(value)).collect();
        canvas.image(Image { area, columns: self.columns.len(), pixels, disc: false });
        self.draw_guides(&mut canvas, &plot);
        let mut readouts = vec![ProbeValues::new(self.label, self.values)];
        if let Some(corrected) = &self.corrected {
            canvas.paint(
                self.outlines(&plot, &corrected.p),
                Style::stroke(Colour::INK, 1.0).class("outlines"),
            );
            readouts.push(ProbeValues::new(format!("p ({})", corrected.name), &corrected.p));
        }
        canvas.rect(area, Style::stroke(Colour::INK, 1.0));
        plot.draw_axes(&mut canvas);
        colour_bar(
            &mut canvas,
            Rect::new(area.right() + 14.0, area.top, 14.0, height),
            &self.colours,
            self.label,
        );

        let columns = Stops::along(self.columns, |index| plot.x_at(index as f64));
        let rows = Stops::along(self.rows, |index| plot.y_at(index as f64));
        Drawing { canvas, probes: vec![Probe::cells(&plot, columns, Some(rows), readouts)] }
    }

    /// Time zero on either axis, and the diagonal of a generalization matrix.
    fn draw_guides(&self, canvas: &mut Canvas, plot: &Plot) {
        let style = Style::stroke(Colour::INK.faded(0.45), 0.7);
        if let Some(zero) = time_zero(self.columns) {
            plot.upright(canvas, zero, style);
        }
        if let Some(zero) = time_zero(self.rows) {
            plot.level(canvas, zero, style);
        }
        if matches!(self.rows.kind, AxisKind::TrainTime | AxisKind::ModelTime)
            && self.rows.values == self.columns.values
        {
            let area = plot.area;
            canvas.line([[area.left, area.bottom()], [area.right(), area.top]], style.dashed());
        }
    }

    /// Every edge between a significant cell and one that is not, joined into straight runs.
    fn outlines(&self, plot: &Plot, p: &[f64]) -> Outline {
        let (n_rows, n_columns) = (self.rows.len(), self.columns.len());
        let inside = |row: usize, column: usize| {
            row < n_rows && column < n_columns && p[row * n_columns + column] <= ALPHA
        };
        let corner = |row: usize, column: usize| plot.point(column as f64 - 0.5, row as f64 - 0.5);
        let mut outline = Outline::default();
        for row in 0..=n_rows {
            for [from, to] in
                runs(n_columns, |column| inside(row, column) != inside(row.wrapping_sub(1), column))
            {
                outline = outline.line([corner(row, from), corner(row, to)]);
            }
        }
        for column in 0..=n_columns {
            for [from, to] in
                runs(n_rows, |row| inside(row, column) != inside(row, column.wrapping_sub(1)))
            {
                outline = outline.line([corner(from, column), corner(to, column)]);
            }
        }
        outline
    }
}

/// The start and end of each run of indices below `len` for which `holds`.
fn runs(len: usize, holds: impl Fn(usize) -> bool) -> Vec<[usize; 2]> {
    let mut runs: Vec<[usize; 2]> = Vec::new();
    for index in (0..len).filter(|&index| holds(index)) {
        match runs.last_mut() {
            Some([_, end]) if *end == index => *end += 1,
            _ => runs.push([index, index + 1]),
        }
    }
    runs
}

/// The fractional index of 0 s.
fn time_zero(axis: &ScoreAxis) -> Option<f64> {
    let before = axis.values.windows(2).position(|pair| pair[0] < 0.0 && pair[1] >= 0.0)?;
    let [from, to] = [axis.values[before], axis.values[before + 1]];
    (axis.unit == "s").then(|| before as f64 - from / (to - from))
}
