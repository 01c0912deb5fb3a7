//! Lines over time or frequency, with their uncertainty and significant spans.

use super::Drawing;
use crate::report::draw::{
    AxisScale, Canvas, Colour, Legend, LegendMark, Outline, Plot, Rect, Style,
};
use crate::report::probe::{Probe, ProbeValues, Stops};
use crate::report::scores::{CorrectedMap, Uncertainty};
use crate::stats::{ALPHA, ScoreAxis};

const WIDTH: f64 = 640.0;
const PLOT_HEIGHT: f64 = 270.0;
const BAR_SPACING: f64 = 6.0;

#[derive(Default)]
pub(super) struct Line {
    pub name: String,
    pub values: Vec<f64>,
    pub band: Option<Uncertainty>,
    pub corrected: Option<CorrectedMap>,
}

pub(super) struct Curves<'a> {
    pub axis: &'a ScoreAxis,
    pub label: &'a str,
    pub lines: Vec<Line>,
    /// A dashed level, with its name.
    pub level: Option<(f64, &'a str)>,
    /// A grey band behind the lines, such as a noise ceiling.
    pub backdrop: Option<Uncertainty>,
    /// Values that the y axis covers besides the lines'.
    pub also_cover: &'a [f64],
}

pub(super) fn chance_style() -> Style {
    Style::stroke(Colour::GREY, 1.0).dashed()
}

impl<'a> Curves<'a> {
    pub fn new(
        axis: &'a ScoreAxis,
        label: &'a str,
        lines: Vec<Line>,
        level: Option<(f64, &'a str)>,
    ) -> Self {
        Self { axis, label, lines, level, backdrop: None, also_cover: &[] }
    }

    pub fn draw(&self) -> Drawing {
        self.draw_with_plot().0
    }

    /// The canvas y of a line's significant spans.
    pub fn bar_height(plot: &Plot, line: usize) -> f64 {
        plot.area.bottom() - 8.0 - BAR_SPACING * line as f64
    }

    pub fn draw_with_plot(&self) -> (Drawing, Plot) {
        let y = self.y_scale();
        let left = y.margin_beside();
        let width = WIDTH - left - 18.0;
        let legend = Legend::new(self.keys(), width);
        let x =
            AxisScale::tight(self.axis.values.iter().copied(), 10, &AxisScale::label_of(self.axis));
        let area = Rect::new(left, legend.height() + 14.0, width, PLOT_HEIGHT);
        let mut canvas = Canvas::new(WIDTH, area.bottom() + x.margin_below(width));
        let plot = Plot { area, x, y };
        legend.draw(&mut canvas, [left, 6.0]);

        if let Some(band) = &self.backdrop {
            self.draw_band(&mut canvas, &plot, band, Colour::GREY);
            for bound in [&band.low, &band.high] {
                let points = self.axis.values.iter().zip(bound).map(|(&x, &y)| plot.point(x, y));
                canvas.line(points, Style::stroke(Colour::GREY, 0.6));
            }
        }
        for (index, line) in self.lines.iter().enumerate() {
            line.band
                .iter()
                .for_each(|band| self.draw_band(&mut canvas, &plot, band, Colour::series(index)));
        }
        mark_time_zero(&mut canvas, &plot, self.axis);
        if let Some((level, _)) = self.level {
            plot.level(&mut canvas, level, chance_style());
        }
        for (index, line) in self.lines.iter().enumerate() {
            let points = self.axis.values.iter().zip(&line.values).map(|(&x, &y)| plot.point(x, y));
            canvas.line(points, line_style(index).class("line"));
            if let Some(corrected) = &line.corrected {
                let bars = self.bars(&plot, &corrected.p, Self::bar_height(&plot, index));
                canvas.paint(bars, Style::fill(Colour::series(index)).class("bars"));
            }
        }
        plot.draw_axes(&mut canvas);
        let columns = Stops::along(self.axis, |index| plot.x_at(self.axis.values[index]));
        let probes = vec![Probe::cells(&plot, columns, None, self.readouts())];
        (Drawing { canvas, probes }, plot)
    }

    fn y_scale(&self) -> AxisScale {
        let bands = self.lines.iter().filter_map(|line| line.band.as_ref()).chain(&self.backdrop);
        let values = (self.lines.iter().flat_map(|line| &line.values))
            .chain(bands.flat_map(|band| band.low.iter().chain(&band.high)))
            .chain(self.also_cover)
            .copied()
            .chain(self.level.map(|(level, _)| level));
        let n_bars = self.lines.iter().filter(|line| line.corrected.is_some()).count();
        AxisScale::padded(
            values,
            0.05 + 1.5 * BAR_SPACING * n_bars as f64 / PLOT_HEIGHT,
            8,
            self.label,
        )
    }

    fn keys(&self) -> Vec<(LegendMark, String)> {
        let named = self.lines.iter().enumerate();
        let mut keys: Vec<_> = named
            .map(|(index, line)| (LegendMark::Line(line_style(index)), line.name.clone()))
            .collect();
        let colour = if self.lines.len() == 1 { Colour::series(0) } else { Colour::GREY };
        let area = |band: &Uncertainty, colour: Colour| {
            (LegendMark::Area(Style::fill(colour.faded(0.2))), band.name.to_owned())
        };
        keys.extend(
            self.lines.iter().find_map(|line| line.band.as_ref()).map(|band| area(band, colour)),
        );
        let edged = LegendMark::Area(Style::fill(Colour::GREY.faded(0.2)).edged(Colour::GREY, 0.6));
        keys.extend(self.backdrop.iter().map(|band| (edged, band.name.to_owned())));
        keys.extend(
            self.level.map(|(_, name)| (LegendMark::Line(chance_style()), name.to_owned())),
        );
        let mut tested = self.lines.iter().filter_map(|line| line.corrected.as_ref());
        let marked = tested.find(|corrected| corrected.p.iter().any(|&p| p <= ALPHA));
        keys.extend(
            marked.map(|corrected| {
                (LegendMark::Line(Style::stroke(colour, 4.0)), corrected.legend())
            }),
        );
        keys
    }

    fn draw_band(&self, canvas: &mut Canvas, plot: &Plot, band: &Uncertainty, colour: Colour) {
        let times = self.axis.values.iter();
        let around = times.clone().zip(&band.low).chain(times.zip(&band.high).rev());
        let outline = Outline::default().polygon(around.map(|(&x, &y)| plot.point(x, y)));
        canvas.paint(outline, Style::fill(colour.faded(0.2)));
    }

    /// A bar under each run of significant cells, reaching halfway to the next cell.
    fn bars(&self, plot: &Plot, p: &[f64], y: f64) -> Outline {
        let values = &self.axis.values;
        let edge = |cell: usize| {
            plot.x_at((values[cell.saturating_sub(1)] + values[cell.min(values.len() - 1)]) / 2.0)
        };
        let mut bars = Outline::default();
        let mut start = 0;
        for run in p.chunk_by(|a, b| (*a <= ALPHA) == (*b <= ALPHA)) {
            if run[0] <= ALPHA {
                bars = bars.rect(Rect::new(
                    edge(start),
                    y - 2.0,
                    edge(start + run.len()) - edge(start),
                    4.0,
                ));
            }
            start += run.len();
        }
        bars
    }

    fn readouts(&self) -> Vec<ProbeValues> {
        let mut readouts = Vec::new();
        for line in &self.lines {
            readouts.push(ProbeValues::new(&line.name, &line.values));
            if let (Some(band), 1) = (&line.band, self.lines.len()) {
                readouts.extend([
                    ProbeValues::new("from", &band.low),
                    ProbeValues::new("to", &band.high),
                ]);
            }
            readouts.extend(line.corrected.iter().map(|corrected| {
                ProbeValues::new(format!("p ({})", corrected.name), &corrected.p)
            }));
        }
        readouts
    }
}

/// Once the colours are used up, they come again in dashes.
fn line_style(index: usize) -> Style {
    let solid = Style::stroke(Colour::series(index), 1.6);
    if index < Colour::N_SERIES { solid } else { solid.dashed() }
}

pub(super) fn mark_time_zero(canvas: &mut Canvas, plot: &Plot, axis: &ScoreAxis) {
    if axis.unit == "s" {
        plot.upright(canvas, 0.0, Style::stroke(Colour::PALE, 1.0));
    }
}
