//! Rows of scalp maps that share one colour scale.

use super::Drawing;
use super::layout::{SIDE, SensorMap, Site};
use crate::report::draw::{
    Anchor, Canvas, Colour, ColourScale, Image, Outline, Point, Rect, Style, TICK_SIZE, Text,
    colour_bar, shorten,
};
use crate::report::probe::Probe;
use crate::report::words::number;
use crate::{Channel, ChannelKind};

/// One head. The vectors run over all channels, of every kind.
pub(super) struct Head {
    pub title: String,
    pub values: Vec<f64>,
    /// Empty where nothing was tested.
    pub significant: Vec<bool>,
}

/// How the values of sensors at one site become one.
#[derive(Clone, Copy)]
pub(super) enum Merge {
    Mean,
    /// For gradiometer pairs, whose signs depend on how the coils are turned.
    RootMeanSquare,
}

pub(super) struct ScalpMaps<'a> {
    pub channels: &'a [Channel],
    pub layout: &'a SensorMap,
    /// Each row's name, which may be empty, and heads.
    pub rows: &'a [(String, Vec<Head>)],
    pub merge: Merge,
    /// The middle of a diverging scale.
    pub centre: Option<f64>,
    pub label: &'a str,
}

/// The kinds that these channels are of, each with its name in a file name and in a title.
pub(super) fn kinds(channels: &[Channel]) -> Vec<(ChannelKind, &'static str, &'static str)> {
    let all = [
        (ChannelKind::Eeg, "eeg", "EEG"),
        (ChannelKind::Mag, "mag", "magnetometers"),
        (ChannelKind::Grad, "grad", "gradiometers"),
        (ChannelKind::Unknown, "channels", "channels"),
        (ChannelKind::Eog, "eog", "EOG"),
        (ChannelKind::Ecg, "ecg", "ECG"),
        (ChannelKind::Stim, "stim", "trigger channels"),
        (ChannelKind::Misc, "misc", "other channels"),
    ];
    all.into_iter()
        .filter(|(kind, ..)| channels.iter().any(|channel| channel.kind == *kind))
        .collect()
}

impl ScalpMaps<'_> {
    pub fn draw(&self) -> Drawing {
        let n_columns = self.rows.iter().map(|(_, heads)| heads.len()).max().unwrap_or(1);
        let cell = if n_columns == 1 { 250.0 } else { 122.0 };
        let left = if self.rows.iter().any(|(name, _)| !name.is_empty()) { 26.0 } else { 6.0 };
        let (right, row_height) = (left + cell * n_columns as f64, cell + 20.0);
        let height = row_height * self.rows.len() as f64 + 8.0;
        let mut drawing =
            Drawing { canvas: Canvas::new(right + 104.0, height), probes: Vec::new() };

        let all =
            self.rows.iter().flat_map(|(_, heads)| heads).flat_map(|head| self.site_values(head));
        let colours = match self.merge {
            Merge::Mean => ColourScale::around(self.centre, all),
            Merge::RootMeanSquare => ColourScale::rising(all.chain([0.0])),
        };
        for (row, (name, heads)) in self.rows.iter().enumerate() {
            let top = 4.0 + row_height * row as f64;
            let name = shorten(name, TICK_SIZE, cell);
            drawing.canvas.text(
                Text::new(name, [13.0, top + 20.0 + cell / 2.0], TICK_SIZE, Anchor::Middle)
                    .upward(),
            );
            for (column, head) in heads.iter().enumerate() {
                let area = Rect::new(left + cell * column as f64, top + 20.0, cell, cell);
                let title = shorten(&head.title.replace('-', "−"), TICK_SIZE, cell - 4.0);
                drawing.canvas.text(Text::new(
                    title,
                    [area.centre()[0], top + 10.0],
                    TICK_SIZE,
                    Anchor::Middle,
                ));
                self.draw_head(&mut drawing, area, head, &colours);
            }
        }
        let bar = (height - 36.0).min(200.0);
        colour_bar(
            &mut drawing.canvas,
            Rect::new(right + 8.0, (height - bar) / 2.0, 11.0, bar),
            &colours,
            self.label,
        );
        drawing
    }

    fn site_values(&self, head: &Head) -> Vec<f64> {
        let merged = |site: &Site| {
            let (values, n) =
                (site.members.iter().map(|&member| head.values[member]), site.members.len() as f64);
            match self.merge {
                Merge::Mean => values.sum::<f64>() / n,
                Merge::RootMeanSquare => {
                    (values.map(|value| value * value).sum::<f64>() / n).sqrt()
                }
            }
        };
        self.layout.sites.iter().map(merged).collect()
    }

    fn draw_head(&self, drawing: &mut Drawing, area: Rect, head: &Head, colours: &ColourScale) {
        let canvas = &mut drawing.canvas;
        let [x, y] = area.centre();
        let radius = 0.47 * area.width / self.layout.reach.max(1.14);
        let place = |[right, front]: Point| [x + radius * right, y - radius * front];
        let reach = radius * self.layout.reach;
        let disc = Rect::new(x - reach, y - reach, 2.0 * reach, 2.0 * reach);

        let surface = self.layout.surface(&self.site_values(head));
        let pixels = surface.iter().map(|&value| colours.colour(value)).collect();
        canvas.image(Image { area: disc, columns: SIDE, pixels, disc: true });
        let shares: Vec<f64> = surface.iter().map(|&value| colours.share(value)).collect();
        canvas.paint(contours(&shares, disc), Style::stroke(Colour::INK.faded(0.6), 0.33));

        let ear = |side: f64| {
            [[0.99, 0.15], [1.05, 0.19], [1.09, 0.1], [1.1, -0.12], [1.05, -0.24], [0.98, -0.2]]
                .map(|[out, front]| place([side * out, front]))
        };
        let nose = [[-0.17, 0.985], [0.0, 1.15], [0.17, 0.985]].map(place);
        let outline =
            Outline::default().circle([x, y], radius).line(nose).line(ear(1.0)).line(ear(-1.0));
        canvas.paint(outline, Style::stroke(Colour::INK, 1.0));

        let (mut plain, mut marked, mut spots) =
            (Outline::default(), Outline::default(), Vec::new());
        let dot = area.width / 170.0;
        for site in &self.layout.sites {
            if site.members.iter().any(|&member| head.significant.get(member) == Some(&true)) {
                marked = marked.circle(place(site.at), 2.3 * dot);
            } else {
                plain = plain.circle(place(site.at), dot);
            }
            let line = |&member: &usize| {
                format!("{}: {}", self.channels[member].name, number(head.values[member]))
            };
            spots.push((
                place(site.at),
                site.members.iter().map(line).collect::<Vec<_>>().join("\n"),
            ));
        }
        canvas.paint(plain, Style::fill(Colour::INK));
        canvas.paint(marked, Style::fill(Colour::WHITE).edged(Colour::INK, 0.6));
        drawing.probes.push(Probe::spots(spots));
    }
}

/// Marching squares within the disc, at every eighth of the colour scale.
fn contours(shares: &[f64], disc: Rect) -> Outline {
    const STEP: usize = 2;
    let pixel = disc.width / SIDE as f64;
    let [x, y] = disc.centre();
    let mut outline = Outline::default();
    let starts = || (0..SIDE - STEP).step_by(STEP);
    for (row, column) in starts().flat_map(|row| starts().map(move |column| (row, column))) {
        let corners = [(0, 0), (0, STEP), (STEP, STEP), (STEP, 0)]
            .map(|(down, across)| (row + down, column + across));
        let heights = corners.map(|(row, column)| shares[row * SIDE + column]);
        let places = corners.map(|(row, column)| {
            [disc.left + (column as f64 + 0.5) * pixel, disc.top + (row as f64 + 0.5) * pixel]
        });
        for level in (1..8).map(|eighth| f64::from(eighth) / 8.0) {
            let crossed = (0..4)
                .map(|from| (from, (from + 1) % 4))
                .filter(|&(from, to)| (heights[from] > level) != (heights[to] > level));
            let crossing = |(from, to): (usize, usize)| -> Point {
                let along = (level - heights[from]) / (heights[to] - heights[from]);
                std::array::from_fn(|axis| {
                    places[from][axis] + along * (places[to][axis] - places[from][axis])
                })
            };
            let crossings: Vec<Point> = crossed.map(crossing).collect();
            for pair in crossings.chunks_exact(2) {
                if pair.iter().all(|point| (point[0] - x).hypot(point[1] - y) <= disc.width / 2.0) {
                    outline = outline.line(pair.iter().copied());
                }
            }
        }
    }
    outline
}

/// Up to six evenly spaced indices below `len`, one of which is `peak`.
pub(super) fn snapshots(len: usize, peak: usize) -> Vec<usize> {
    let step = len.div_ceil(6).max(1);
    (peak % step..len).step_by(step).collect()
}
