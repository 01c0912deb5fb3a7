//! Splitting text into rows and cells.
//!
//! The csv crate does not serve here: it hides empty lines, which in a single column are missing
//! labels, and it takes a quote after a stray space as part of the cell.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::{MAX_COLUMNS, number};
use crate::Result;
use crate::error::{refuse, require};

/// Rows from which the delimiter is told.
const N_SAMPLED: usize = 200;

pub(crate) struct Row<'a> {
    pub line: usize,
    pub cells: Vec<Cow<'a, str>>,
}

impl Row<'_> {
    pub fn is_empty(&self) -> bool {
        self.cells.iter().all(|cell| cell.is_empty())
    }

    /// A cell that the row stops short of is empty.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", |cell| cell)
    }
}

#[derive(Clone)]
pub(crate) struct Rows<'a> {
    rest: &'a str,
    line: usize,
    /// None for a single column.
    pub delimiter: Option<char>,
}

impl<'a> Rows<'a> {
    pub fn new(text: &'a str) -> Self {
        let (first, rest) = text.split_once('\n').unwrap_or((text, ""));
        let declared = first.trim_start_matches('"').strip_prefix("sep=");
        if let Some(delimiter) = declared.and_then(|rest| rest.chars().next()) {
            return Self { rest, line: 2, delimiter: Some(delimiter) };
        }
        let with = |delimiter| Self { rest: text, line: 1, delimiter };
        // A comma comes after the others, as it may be a decimal sign beside them.
        let candidates = ['\t', ';', '|', ',', ' '].map(|delimiter| with(Some(delimiter)));
        candidates.into_iter().find(Self::is_plausible).unwrap_or(with(None))
    }

    fn is_plausible(&self) -> bool {
        let rows = self.clone().map_while(Result::ok).filter(|row| !row.is_empty());
        let rows: Vec<Row> = rows.take(N_SAMPLED).collect();
        let n_split = rows.iter().filter(|row| row.cells.len() > 1).count();
        if 2 * n_split <= rows.len() && self.delimiter != Some(',') || n_split == 0 {
            return false;
        }
        let body = &rows[rows.len().min(2) - 1..];
        match self.delimiter {
            // Spaces part the columns of R and NumPy, but also the words of a label.
            Some(' ') => {
                let is_even = |row: &Row| row.cells.len() == body[0].cells.len();
                let starts_with_number = |row: &Row| number(row.cell(0)).is_some();
                let has_header = rows[0].cells.len() > 1 && !starts_with_number(&rows[0]);
                let is_numeric = rows[0].cells.iter().all(|cell| number(cell).is_some());
                body.iter().all(|row| is_even(row) && starts_with_number(row))
                    && (has_header || is_numeric || is_numbered(body))
            }
            Some(',') => {
                let is_number = |row: &Row| number(&row.cells.join(",")).is_some();
                let decimal = body.iter().all(is_number)
                    && (rows[0].cells.len() == 1 || body.iter().any(|row| row.cells.len() == 1));
                2 * n_split > rows.len() && (!decimal || is_numbered(body))
            }
            _ => true,
        }
    }

    fn is_padding(&self, letter: char) -> bool {
        letter != '\n'
            && (Some(letter) != self.delimiter || letter == ' ')
            && (letter.is_whitespace() || matches!(letter, '\u{200b}' | '\u{feff}'))
    }

    fn cell(&mut self) -> Result<Cow<'a, str>> {
        let ends_cell = |letter: char| letter == '\n' || Some(letter) == self.delimiter;
        let start = self.rest.trim_start_matches(|letter| self.is_padding(letter));
        if let Some(quoted) = start.strip_prefix('"') {
            let mut end = 0;
            loop {
                let Some(quote) = quoted[end..].find('"') else {
                    refuse!("line {} opens a quote that is never closed", self.line);
                };
                end += quote + 1;
                if !quoted[end..].starts_with('"') {
                    break;
                }
                end += 1;
            }
            let after = &quoted[end..];
            let tail = after.find(ends_cell).unwrap_or(after.len());
            if after[..tail].trim().is_empty() {
                self.line += quoted[..end].matches('\n').count();
                self.rest = &after[tail..];
                return Ok(quoted[..end - 1].trim().replace("\"\"", "\"").into());
            }
        }
        let (cell, rest) = start.split_at(start.find(ends_cell).unwrap_or(start.len()));
        self.rest = rest;
        Ok(cell.trim_end_matches(|letter| self.is_padding(letter)).into())
    }

    fn row(&mut self) -> Result<Row<'a>> {
        let mut row = Row { line: self.line, cells: Vec::new() };
        loop {
            row.cells.push(self.cell()?);
            require!(
                row.cells.len() <= MAX_COLUMNS,
                "line {} has over {MAX_COLUMNS} cells",
                row.line
            );
            let mut letters = self.rest.chars();
            let ending = letters.next();
            self.rest = letters.as_str();
            if matches!(ending, None | Some('\n')) {
                break;
            }
        }
        if self.delimiter == Some(' ') && row.cells.len() > 1 {
            row.cells.pop_if(|cell| cell.is_empty());
        }
        self.line += 1;
        Ok(row)
    }
}

impl<'a> Iterator for Rows<'a> {
    type Item = Result<Row<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        (!self.rest.is_empty()).then(|| self.row().inspect_err(|_| self.rest = ""))
    }
}

/// Whether the first cells count up from 1, as R's row names do.
fn is_numbered(rows: &[Row]) -> bool {
    (1..).zip(rows).all(|(place, row)| row.cell(0).parse() == Ok(place))
}

/// The most common number of cells in a row; the larger one in a tie.
pub(super) fn usual_width(rows: &[&Row]) -> usize {
    let mut counts = BTreeMap::new();
    rows.iter().for_each(|row| *counts.entry(row.cells.len()).or_insert(0) += 1);
    counts.into_iter().max_by_key(|&(_, count)| count).map_or(0, |(width, _)| width)
}
