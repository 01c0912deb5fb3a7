//! Tables of numbers, with or without names along their edges.

use std::collections::HashSet;

use ndarray::{Array2, ArrayD};

use super::csv::looks_like_formula;
use super::delimited::{Row, Rows};
use super::{is_missing, number};
use crate::Result;
use crate::data::{cell, names};
use crate::error::{refuse, require};
use crate::io::binary::inflate::Budget;

/// Headers under which a first column of numbers names the conditions, and is no feature.
const NAME_HEADERS: [&str; 9] =
    ["", "condition", "name", "id", "stimulus", "image", "event", "label", "class"];

/// What the columns of a table stand for, which tells how its names are found.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ColumnMeaning {
    Conditions,
    Features,
}

/// Rows × columns with NaN for missing cells, and the conditions' names if the table has them.
pub(crate) fn parse_matrix(
    text: &str,
    columns: ColumnMeaning,
) -> Result<(ArrayD<f64>, Option<Vec<String>>)> {
    let rows = Rows::new(text);
    let is_comma_separated = rows.delimiter == Some(',');
    let rows = without_margins(rows.collect::<Result<_>>()?);
    require!(!rows.is_empty(), "the table holds no numbers");
    let width = rows.iter().map(filled_width).max().unwrap_or(0);
    let (has_header, has_row_names) = edges(&rows, width, columns);
    let (body, first) = (&rows[usize::from(has_header)..], usize::from(has_row_names));
    require!(!body.is_empty() && width > first, "the table holds no numbers");
    Budget::for_file(text.len() as u64).spend(8 * body.len() as u64 * width as u64)?;

    let mut values = Array2::from_elem((body.len(), width - first), f64::NAN);
    for (row, mut out) in body.iter().zip(values.outer_iter_mut()) {
        for (text, out) in row.cells.iter().skip(first).zip(&mut out) {
            require!(
                !(is_comma_separated && may_be_thousands(text)),
                "line {}: the comma in {text:?} could part decimals or thousands; write the \
                 number with a decimal point, and nothing between the thousands",
                row.line
            );
            match value(text) {
                Some(value) => *out = value,
                None => refuse!("line {}: {text:?} is not a number", row.line),
            }
        }
    }
    let down: Option<Vec<String>> =
        has_row_names.then(|| body.iter().map(|row| name(row.cell(0))).collect());
    if columns == ColumnMeaning::Features {
        return Ok((values.into_dyn(), down));
    }
    let (n_rows, n_columns) = values.dim();
    require!(
        n_rows == n_columns || n_rows.min(n_columns) == 1,
        "the table has {n_rows} rows and {n_columns} columns of numbers: an RDM is square, or \
         condensed into one row or column"
    );
    if n_rows != n_columns || n_rows == 1 {
        return Ok((values.into_dyn(), None));
    }
    let across: Option<Vec<String>> = has_header.then(|| {
        // R leaves the corner out.
        let corner = first.min(filled_width(&rows[0]).saturating_sub(n_columns));
        (corner..corner + n_columns).map(|column| name(rows[0].cell(column))).collect()
    });
    let pairs = down.iter().flatten().zip(across.iter().flatten());
    if let Some((at, (row, column))) = (1..).zip(pairs).find(|(_, (a, b))| !cell::same(a, b)) {
        refuse!(
            "row {at} is named {row:?} but column {at} {column:?}: rows and columns must have the \
             same names, in the same order"
        );
    }
    Ok((values.into_dyn(), down.or(across)))
}

/// Drops empty rows, titles and comments, and empty columns on the left.
fn without_margins(mut rows: Vec<Row>) -> Vec<Row> {
    rows.retain(|row| !row.is_empty());
    let width = rows.last().map_or(0, filled_width);
    let is_title = |row: &&Row| {
        let mut filled = row.cells.iter().filter(|cell| !cell.is_empty());
        filled.next().is_some_and(|cell| is_word(cell)) && filled.next().is_none()
            || row.cell(0).starts_with('#') && filled_width(row) != width
    };
    let n_titles = rows.iter().take_while(is_title).count();
    rows.drain(..n_titles);
    let indent = |row: &Row| row.cells.iter().take_while(|cell| cell.is_empty()).count();
    let margin = rows.iter().map(indent).min().unwrap_or(0);
    rows.iter_mut().for_each(|row| drop(row.cells.drain(..margin)));
    rows
}

/// Whether the first row is a header, and whether the first column names the rows.
fn edges(rows: &[Row], width: usize, columns: ColumnMeaning) -> (bool, bool) {
    let (top, below) = (&rows[0], &rows[1..]);
    let words_across = top.cells.iter().skip(1).any(|cell| is_word(cell));
    let words_down = below.iter().any(|row| is_word(row.cell(0)));
    let corner = top.cell(0);
    if columns == ColumnMeaning::Features {
        let heads_names = NAME_HEADERS.contains(&&*corner.to_lowercase());
        let has_header = words_across || heads_names || is_word(corner) && !words_down;
        let is_short = has_header && filled_width(top) + 1 == width;
        return (has_header, width > 1 && (words_down || heads_names || is_short));
    }
    if below.is_empty() || width == 1 {
        return (false, width > 1 && is_word(corner));
    }
    // Names may be numbers. Then only the corner and the table's shape give them away.
    let mut seen = HashSet::new();
    let are_numbered = (corner.is_empty() || is_word(corner))
        && below.iter().all(|row| row.cell(0).parse::<i64>().is_ok() && seen.insert(row.cell(0)));
    let is_square = rows.len() == width;
    let is_short = filled_width(top) + 1 == width
        && below.iter().zip(&top.cells).all(|(row, name)| row.cell(0) == name);
    match (words_across, words_down) {
        _ if is_square && (are_numbered || is_short) => (true, true),
        (true, _) => (true, words_down || is_square),
        (false, true) => (is_square, true),
        (false, false) => (rows.len() == width + 1, rows.len() + 1 == width),
    }
}

fn filled_width(row: &Row) -> usize {
    row.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
}

fn value(text: &str) -> Option<f64> {
    match text {
        _ if is_missing(text) => Some(f64::NAN),
        _ if cell::same(text, "true") => Some(1.0),
        _ if cell::same(text, "false") => Some(0.0),
        _ => number(text),
    }
}

fn is_word(text: &str) -> bool {
    value(text).is_none()
}

fn may_be_thousands(text: &str) -> bool {
    text.split_once(',').is_some_and(|(whole, rest)| rest.len() == 3 && whole != "0")
}

fn name(text: &str) -> String {
    // NumPy writes its header as a comment.
    let text = text.trim_start_matches("# ");
    names::tidy(text.strip_prefix('\'').filter(|rest| looks_like_formula(rest)).unwrap_or(text))
}
