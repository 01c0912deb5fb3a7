//! Figures, the HTML page, and the summary for a terminal.

mod draw;
mod figures;
mod findings;
mod methods;
mod page;
mod probe;
mod scores;
mod terminal;
mod words;

use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use crate::store::{ResultData, write_file};
use crate::{Error, Result};
use figures::Figure;
use scores::Scores;

pub(crate) const PAGE_FILE: &str = "report.html";
pub(crate) const FIGURE_FOLDER: &str = "figures";

/// Writes the page and the folder of figures.
pub(crate) fn write_report(contents: &ResultData, dir: &Path) -> Result<()> {
    let folder = dir.join(FIGURE_FOLDER);
    std::fs::create_dir(&folder).map_err(|error| Error::write(&folder, error))?;
    let scores = Scores::new(contents);
    let figures = figures::all(&scores);
    let path =
        |figure: &Figure, extension: &str| folder.join(format!("{}.{extension}", figure.name));
    // One worker a thread, which takes figure after figure and keeps its memory.
    let next = AtomicUsize::new(0);
    let paint = |_| {
        let mut spare = Vec::new();
        let mut waiting = std::iter::from_fn(|| figures.get(next.fetch_add(1, Ordering::Relaxed)));
        waiting.try_for_each(|figure| {
            write_file(&path(figure, "png"), figure.drawing.canvas.to_png(&mut spare))
        })
    };
    let pngs = || (0..rayon::current_num_threads()).into_par_iter().try_for_each(paint);
    let page = || {
        let svgs: Vec<String> = figures
            .par_iter()
            .map(|figure| figure.drawing.canvas.to_svg(&figure.name, &figure.title))
            .collect();
        figures
            .iter()
            .zip(&svgs)
            .try_for_each(|(figure, svg)| write_file(&path(figure, "svg"), svg))?;
        write_file(&dir.join(PAGE_FILE), page::html(&scores, &figures, &svgs))
    };
    let (pngs, page) = rayon::join(pngs, page);
    pngs.and(page)
}

/// The summary for a terminal, and the first figure as SVG.
pub(crate) fn preview(contents: &ResultData) -> (String, Option<String>) {
    let scores = Scores::new(contents);
    let svg = |figure: &Figure| figure.drawing.canvas.to_svg(&figure.name, &figure.title);
    (terminal::summary(&scores), figures::all(&scores).first().map(svg))
}

pub(crate) fn summary(contents: &ResultData) -> String {
    terminal::summary(&Scores::new(contents))
}
