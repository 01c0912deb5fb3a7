//! Which figures a result gets. Each part looks for the arrays that it needs, and draws what it finds.

mod classes;
mod curves;
mod group;
mod heatmap;
mod layout;
mod maps;
mod patterns;
mod points;
mod rsa;
mod scalp;

use rayon::prelude::*;

use super::draw::Canvas;
use super::probe::{Frames, Probe, RowPicker};
use super::scores::Scores;

/// The parts of the report, in the order of the page.
const PARTS: [fn(&Scores) -> Vec<Figure>; 5] =
    [maps::figures, rsa::figures, group::figures, patterns::figures, classes::figures];

pub(super) fn all(scores: &Scores) -> Vec<Figure> {
    PARTS.par_iter().flat_map_iter(|part| part(scores)).collect()
}

/// A picture, and what its hovering shows.
pub(super) struct Drawing {
    pub canvas: Canvas,
    pub probes: Vec<Probe>,
}

impl Drawing {
    /// `name` becomes a file name, so it never holds a user's text.
    fn figure(
        self,
        name: impl Into<String>,
        title: impl Into<String>,
        caption: &[String],
    ) -> Figure {
        let sentences: Vec<&str> =
            caption.iter().map(String::as_str).filter(|text| !text.is_empty()).collect();
        Figure {
            name: name.into(),
            title: title.into(),
            caption: sentences.join(" "),
            drawing: self,
            picker: None,
            frames: None,
        }
    }
}

pub(super) struct Figure {
    pub name: String,
    pub title: String,
    pub caption: String,
    pub drawing: Drawing,
    pub picker: Option<RowPicker>,
    pub frames: Option<Frames>,
}
