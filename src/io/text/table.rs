//! Tables of labels and events.

use std::borrow::Cow;

use super::csv::looks_like_formula;
use super::delimited::{Row, Rows};
use super::header::{TableHeader, heads_numbers, is_header};
use super::{is_missing, number};
use crate::data::{cell, names};
use crate::error::require;
use crate::io::UNNAMED_COLUMN;
use crate::io::binary::inflate::Budget;
use crate::{Result, Table};

/// Title lines that only the count of rows gives away.
const MAX_GUESSED_TITLES: usize = 5;

/// Parses a table in which the caller will look for the column `wanted`.
///
/// The row counts that the caller can use, `expected`, settle what the text leaves open: whether
/// an empty line is a missing label, and whether a line above a single column is a title.
pub(crate) fn parse_table(
    text: &str,
    expected: &[usize],
    wanted: Option<&str>,
    warnings: &mut Vec<String>,
) -> Result<Table> {
    let rows = Rows::new(text);
    let delimiter = rows.delimiter;
    let all: Vec<Row> = rows.collect::<Result<_>>()?;
    let filled: Vec<&Row> = all.iter().filter(|row| !row.is_empty()).collect();
    require!(!filled.is_empty(), "the table is empty");
    if let [only] = filled[..]
        && only.cells.len() > 1
        && expected.contains(&only.cells.len())
    {
        // MATLAB writes a row vector on one line.
        let cell =
            |cell: &Cow<'_, str>| Row { line: only.line, cells: vec![cell.to_string().into()] };
        let rows: Vec<Row> = only.cells.iter().map(cell).collect();
        let cells = cells_of(&rows.iter().collect::<Vec<_>>(), 0, delimiter);
        return Ok(Table { columns: vec![(UNNAMED_COLUMN.into(), cells)] });
    }
    let mut header = TableHeader::find(&filled, wanted);
    let fitting = |header: &TableHeader| {
        readings(&all, &filled, header).find(|rows| expected.contains(&rows.len()))
    };
    let has_wanted = wanted.is_some_and(|name| header.names.contains(&names::tidy(name)));
    if header.is_present && !has_wanted && fitting(&header).is_none() {
        let lower = (header.n_rows_above..filled.len()).take(MAX_GUESSED_TITLES);
        let lower = lower.take_while(|&at| is_header(filled[at], &filled[at + 1..]));
        // A first label that never recurs looks like a header too, so something must set the two
        // apart: the column was asked for, numbers follow, or the line above reads like a title.
        let lower = lower.filter(|&at| {
            let is_wanted = |cell: &Cow<str>| wanted.map(names::tidy) == Some(names::tidy(cell));
            let has_words = |cell: &Cow<str>| cell.contains([' ', ':', '#']);
            filled[at].cells.iter().any(is_wanted)
                || heads_numbers(filled[at], &filled[at + 1..])
                || has_words(&filled[at - 1].cells[0]) && !filled[at].cells.iter().any(has_words)
        });
        if let Some(found) =
            lower.map(|at| TableHeader::at(&filled, at)).find(|h| fitting(h).is_some())
        {
            let line = filled[found.n_rows_above - 1].line;
            warnings.push(format!("took line {line} as the header, and what is above as a title"));
            header = found;
        }
    }
    let body = fitting(&header).or_else(|| readings(&all, &filled, &header).next());
    let (body, width) = (body.unwrap_or_default(), header.names.len());
    Budget::for_file(text.len() as u64).spend_on_table(body.len(), width)?;
    for row in &body {
        require!(
            row.cells.iter().skip(width).all(|cell| cell.is_empty()),
            "line {} has {} cells but the table has {width} columns; put quotes around cells that \
             hold the delimiter",
            row.line,
            row.cells.len()
        );
    }
    let column = |(index, name)| (name, cells_of(&body, index, delimiter));
    Ok(Table { columns: header.names.into_iter().enumerate().map(column).collect() })
}

/// The ways to read the rows below a header, the likeliest first.
fn readings<'a>(
    all: &'a [Row<'a>],
    filled: &[&'a Row<'a>],
    header: &TableHeader,
) -> impl Iterator<Item = Vec<&'a Row<'a>>> + use<'a> {
    let above = header.n_rows_above.checked_sub(1).map(|at| filled[at]);
    // Tables that were pasted together repeat their header.
    let repeats = |row: &Row| header.is_present && above.is_some_and(|top| top.cells == row.cells);
    let below = all.iter().filter(|row| above.is_none_or(|top| row.line > top.line));
    let with_empty: Vec<&Row> = below.filter(|row| !repeats(row)).collect();
    let without: Vec<&Row> = with_empty.iter().copied().filter(|row| !row.is_empty()).collect();
    let mut trimmed = with_empty.clone();
    while trimmed.pop_if(|row| row.is_empty()).is_some() {}
    // An empty line can be a trial only in a single column; in several it would have delimiters.
    let is_single = header.names.len() == 1;
    let as_trials = |mut rows: Vec<&'a Row<'a>>| {
        rows.retain(|row| is_single || !row.is_empty() || row.cells.len() > 1);
        rows
    };
    [without, as_trials(with_empty), as_trials(trimmed)].into_iter()
}

fn cells_of(body: &[&Row], column: usize, delimiter: Option<char>) -> Vec<Option<String>> {
    let to_cell = |row: &&Row| {
        let text = row.cell(column);
        let text = text.strip_prefix('\'').filter(|rest| looks_like_formula(rest)).unwrap_or(text);
        Some(names::tidy(text)).filter(|text| !is_missing(text))
    };
    let cells: Vec<Option<String>> = body.iter().map(to_cell).collect();
    let present = || cells.iter().flatten();
    // Beside commas that part cells, "1,250" more likely has a thousands separator: it stays text.
    let may_be_thousands = |text: &String| {
        text.split_once(',').is_none_or(|(whole, rest)| rest.len() == 3 && whole != "0")
    };
    if present().any(|text| text.contains([',', '−']))
        && present().all(|text| number(text).is_some())
        && !(delimiter == Some(',')
            && present().any(|text| text.contains(','))
            && present().all(may_be_thousands))
    {
        return cells.iter().map(|text| cell::of_number(number(text.as_ref()?)?)).collect();
    }
    cells
}
