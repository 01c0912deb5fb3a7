//! Finding a table's header among titles and data.

use std::collections::HashSet;

use super::delimited::{Row, usual_width};
use super::{is_missing, number};
use crate::data::names;
use crate::io::UNNAMED_COLUMN;

const MAX_TITLE_LINES: usize = 50;
/// The name given to the row names of R and the index of pandas.
pub(crate) const ROW_NAMES: &str = "row";

pub(crate) struct TableHeader {
    pub names: Vec<String>,
    /// Where the data starts among the rows that are not empty.
    pub n_rows_above: usize,
    pub is_present: bool,
}

impl TableHeader {
    /// `rows` holds no empty ones. A row that holds the `wanted` name is the header.
    pub fn find(rows: &[&Row], wanted: Option<&str>) -> Self {
        let width = usual_width(rows);
        let is_title = |at: usize| {
            let (row, below) = (rows[at], &rows[at + 1..]);
            let is_alone = row.cells[1..].iter().all(|cell| cell.is_empty());
            let next_is_header = || is_header(below[0], &below[1..]);
            row.cell(0).starts_with('#') && row.cells.len() != width
                || (width > 1 && is_alone || row.cells.len() != width) && next_is_header()
                || width > 2 && is_alone && !is_data(row, below)
        };
        let n_candidates = rows.len().saturating_sub(1).min(MAX_TITLE_LINES);
        let at = (0..n_candidates).find(|&at| !is_title(at)).unwrap_or(0);
        let wanted = wanted.map(names::tidy);
        let is_wanted = |cell: &str| Some(names::tidy(cell)) == wanted;
        match rows.get(at) {
            Some(row) if row.cells.iter().any(|cell| is_wanted(cell) && cell != "1") => {
                Self::at(rows, at)
            }
            Some(row) if is_header(row, &rows[at + 1..]) => Self::at(rows, at),
            _ => {
                let names = match width {
                    1 => vec![UNNAMED_COLUMN.to_owned()],
                    _ => (1..=width).map(|column| format!("column{column}")).collect(),
                };
                Self { names, n_rows_above: at, is_present: false }
            }
        }
    }

    /// Takes one row as the header.
    pub fn at(rows: &[&Row], at: usize) -> Self {
        let below = &rows[at + 1..];
        let mut names: Vec<String> = rows[at].cells.iter().map(|cell| names::tidy(cell)).collect();
        // NumPy writes its header as a comment.
        names[0] = names[0].trim_start_matches("# ").to_owned();
        let mut seen = HashSet::new();
        let fills_one_more = |row: &&Row| !row.cell(names.len()).is_empty();
        if usual_width(below) == names.len() + 1
            && below.iter().any(fills_one_more)
            && below.iter().all(|row| row.cells.len() > names.len() && seen.insert(row.cell(0)))
        {
            names.insert(0, String::new());
        }
        while names.len() > 1
            && names.last().is_some_and(String::is_empty)
            && below.iter().all(|row| row.cell(names.len() - 1).is_empty())
        {
            names.pop();
        }
        for (column, name) in names.iter_mut().enumerate().filter(|(_, name)| name.is_empty()) {
            *name = if column == 0 { ROW_NAMES.into() } else { format!("column{}", column + 1) };
        }
        names::make_unique(&mut names);
        Self { names, n_rows_above: at + 1, is_present: true }
    }
}

fn is_number(cell: &str) -> bool {
    !is_missing(cell) && number(cell).is_some()
}

/// Whether a row holds a number, or a value that comes again in its column.
fn is_data(row: &Row, below: &[&Row]) -> bool {
    row.cells.iter().enumerate().filter(|(_, cell)| !cell.is_empty()).any(|(column, cell)| {
        is_number(cell) || is_missing(cell) || below.iter().any(|other| other.cell(column) == cell)
    })
}

/// A header has a word above a column of numbers, or else nothing that looks like data.
pub(super) fn is_header(row: &Row, below: &[&Row]) -> bool {
    heads_numbers(row, below) || !is_data(row, below)
}

pub(super) fn heads_numbers(row: &Row, below: &[&Row]) -> bool {
    let heads = |(column, cell): (usize, &std::borrow::Cow<str>)| {
        let is_word = !is_missing(cell) && !is_number(cell) || column == 0 && cell.is_empty();
        // Tables that were pasted together repeat their header; a single column repeats its labels.
        let others = below.iter().filter(|other| row.cells.len() == 1 || other.cells != row.cells);
        let mut cells = others.map(|other| other.cell(column)).filter(|cell| !is_missing(cell));
        is_word && cells.next().is_some_and(is_number) && cells.all(is_number)
    };
    row.cells.iter().enumerate().any(heads)
}
