//! Axes, legends and colour bars.

use super::{
    Anchor, AxisScale, Canvas, Colour, ColourScale, Image, Outline, Point, Rect, Style, TICK_SIZE,
    Text, shorten, text_width,
};

pub(crate) const LABEL_SIZE: f64 = 13.0;
const TICK_LENGTH: f64 = 4.0;

/// An area of a canvas with a scale along each side.
pub(crate) struct Plot {
    pub area: Rect,
    pub x: AxisScale,
    pub y: AxisScale,
}

impl Plot {
    pub fn x_at(&self, value: f64) -> f64 {
        self.area.left + self.x.share(value) * self.area.width
    }

    pub fn y_at(&self, value: f64) -> f64 {
        self.area.bottom() - self.y.share(value) * self.area.height
    }

    pub fn point(&self, x: f64, y: f64) -> Point {
        [self.x_at(x), self.y_at(y)]
    }

    /// A line across the plot at a y value, if that is in range.
    pub fn level(&self, canvas: &mut Canvas, y: f64, style: Style) {
        if self.y.contains(y) {
            canvas.line([self.point(self.x.from, y), self.point(self.x.to, y)], style);
        }
    }

    /// A line up the plot at an x value, if that is in range.
    pub fn upright(&self, canvas: &mut Canvas, x: f64, style: Style) {
        if self.x.contains(x) {
            canvas.line([self.point(x, self.y.from), self.point(x, self.y.to)], style);
        }
    }

    /// The left and bottom axes, with ticks and labels.
    pub fn draw_axes(&self, canvas: &mut Canvas) {
        let (area, [middle_x, middle_y]) = (self.area, self.area.centre());
        let (left, bottom) = (area.left, area.bottom());
        let mut marks =
            Outline::default().line([[left, area.top], [left, bottom], [area.right(), bottom]]);
        let mut write = |text: Text| {
            if !text.text.is_empty() {
                canvas.text(text);
            }
        };
        let crowded = self.x.is_crowded(area.width);
        for (value, text) in &self.x.ticks {
            let x = self.x_at(*value);
            marks = marks.line([[x, bottom], [x, bottom + TICK_LENGTH]]);
            write(match crowded {
                true => Text::new(text, [x, bottom + 7.0], TICK_SIZE, Anchor::End).upward(),
                false => Text::new(text, [x, bottom + 13.0], TICK_SIZE, Anchor::Middle),
            });
        }
        for (value, text) in &self.y.ticks {
            let y = self.y_at(*value);
            marks = marks.line([[left - TICK_LENGTH, y], [left, y]]);
            write(Text::new(text, [left - 7.0, y], TICK_SIZE, Anchor::End));
        }
        let below = bottom + self.x.tick_height(area.width) + 21.0;
        write(Text::new(&self.x.label, [middle_x, below], LABEL_SIZE, Anchor::Middle));
        let beside = left - self.y.widest_tick() - 21.0;
        write(Text::new(&self.y.label, [beside, middle_y], LABEL_SIZE, Anchor::Middle).upward());
        canvas.paint(marks, Style::stroke(Colour::INK, 1.0));
    }
}

/// An upright bar in `area`, with ticks and label to its right. They take about 75 units.
pub(crate) fn colour_bar(canvas: &mut Canvas, area: Rect, colours: &ColourScale, label: &str) {
    const STEPS: usize = 128;
    let value = |step: usize| {
        colours.high - (colours.high - colours.low) * (step as f64 + 0.5) / STEPS as f64
    };
    let pixels = (0..STEPS).map(|step| colours.colour(value(step))).collect();
    canvas.image(Image { area, columns: 1, pixels, disc: false });
    let n_ticks = (area.height / 16.0).min(12.0) as usize;
    let scale = AxisScale::tight([colours.low, colours.high], n_ticks, label);
    let mut marks = Outline::default().rect(area);
    for (value, text) in &scale.ticks {
        let y = area.bottom() - scale.share(*value) * area.height;
        marks = marks.line([[area.right(), y], [area.right() + TICK_LENGTH, y]]);
        canvas.text(Text::new(text, [area.right() + 7.0, y], TICK_SIZE, Anchor::Start));
    }
    canvas.paint(marks, Style::stroke(Colour::INK, 0.8));
    let at = [area.right() + scale.widest_tick() + 19.0, area.centre()[1]];
    canvas.text(Text::new(label, at, LABEL_SIZE, Anchor::Middle).upward());
}

/// The sample beside a legend's text.
#[derive(Clone, Copy)]
pub(crate) enum LegendMark {
    Line(Style),
    Area(Style),
    Dot(Style),
}

/// Entries side by side, in as many rows as they need.
pub(crate) struct Legend(Vec<(LegendMark, String, Point)>);

impl Legend {
    const ROW: f64 = 18.0;

    pub fn new(entries: Vec<(LegendMark, String)>, width: f64) -> Self {
        let mut next = [0.0, 0.0];
        let place = |(key, text): (LegendMark, String)| {
            let text = shorten(&text, TICK_SIZE, width - 30.0);
            let needed = 26.0 + text_width(&text, TICK_SIZE);
            let at = if next[0] + needed > width { [0.0, next[1] + Self::ROW] } else { next };
            next = [at[0] + needed + 16.0, at[1]];
            (key, text, at)
        };
        Self(entries.into_iter().map(place).collect())
    }

    pub fn height(&self) -> f64 {
        self.0.last().map_or(0.0, |(_, _, at)| at[1] + Self::ROW)
    }

    pub fn draw(self, canvas: &mut Canvas, [left, top]: Point) {
        for (index, (key, text, at)) in self.0.into_iter().enumerate() {
            let (x, y) = (left + at[0], top + at[1] + Self::ROW / 2.0);
            match key {
                LegendMark::Line(style) => canvas.line([[x + 2.0, y], [x + 18.0, y]], style),
                LegendMark::Dot(style) => {
                    canvas.paint(Outline::default().circle([x + 14.0, y], 2.5), style)
                }
                LegendMark::Area(style) => canvas.rect(Rect::new(x, y - 5.0, 20.0, 10.0), style),
            }
            let text = Text::new(text, [x + 26.0, y], TICK_SIZE, Anchor::Start);
            canvas.text(if index == 0 { text.class("first-key") } else { text });
        }
    }
}
