//! What the page shows under the pointer.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::Serialize;

use super::draw::{Plot, Point};
use crate::stats::{AxisKind, ScoreAxis};

/// Positions on the canvas along one direction, each with its text.
#[derive(Serialize)]
pub(super) struct Stops {
    at: Vec<f32>,
    text: Vec<String>,
}

impl Stops {
    pub fn new(stops: impl IntoIterator<Item = (f64, String)>) -> Self {
        let (at, text) = stops.into_iter().map(|(at, text)| (at as f32, text)).unzip();
        Self { at, text }
    }

    /// `place` turns an index along the axis into a position.
    pub fn along(axis: &ScoreAxis, place: impl Fn(usize) -> f64) -> Self {
        let text = |index| match axis.kind {
            AxisKind::Model => axis.describe(index),
            kind => format!("{} {}", kind.noun(), axis.describe(index)),
        };
        Self::new((0..axis.len()).map(|index| (place(index), text(index))))
    }
}

/// A quantity's name, and its values as base64 of little-endian f32.
#[derive(Serialize)]
pub(super) struct ProbeValues(String, String);

impl ProbeValues {
    pub fn new(name: impl Into<String>, values: &[f64]) -> Self {
        let bytes: Vec<[u8; 4]> =
            values.iter().map(|&value| (value as f32).to_le_bytes()).collect();
        Self(name.into(), BASE64_STANDARD.encode(bytes.as_flattened()))
    }
}

#[derive(Serialize)]
#[serde(untagged)]
pub(super) enum Probe {
    /// Values in rows × columns, over left, top, right and bottom. A curve has no rows.
    Cells { area: [f64; 4], columns: Stops, rows: Option<Stops>, readouts: Vec<ProbeValues> },
    /// Texts at scattered points.
    Spots { spots: Vec<(f32, f32, String)> },
}

impl Probe {
    pub fn cells(
        plot: &Plot,
        columns: Stops,
        rows: Option<Stops>,
        readouts: Vec<ProbeValues>,
    ) -> Self {
        let area = [plot.area.left, plot.area.top, plot.area.right(), plot.area.bottom()];
        Self::Cells { area, columns, rows, readouts }
    }

    pub fn spots(spots: impl IntoIterator<Item = (Point, String)>) -> Self {
        Self::Spots {
            spots: spots.into_iter().map(|([x, y], text)| (x as f32, y as f32, text)).collect(),
        }
    }
}

/// Lets the page redraw a curve as any row of a matrix.
#[derive(Serialize)]
pub(super) struct RowPicker {
    /// The name of the matrix's figure.
    pub matrix: String,
    pub row: usize,
    /// The canvas y of the values 0 and 1.
    pub y: [f64; 2],
    /// The canvas y of the bars that mark significant spans.
    pub bars: f64,
    pub alpha: f64,
}

/// Lets the page redraw an RDM as any of several.
#[derive(Serialize)]
pub(super) struct Frames {
    pub titles: Vec<String>,
    /// The one that is drawn to begin with.
    pub first: usize,
    /// Frames × pairs.
    pub values: ProbeValues,
    /// The values at the two ends of the palette.
    pub range: [f64; 2],
    pub palette: Vec<[u8; 4]>,
    pub missing: [u8; 4],
}
