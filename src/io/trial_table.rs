//! Files with one row per trial: labels and folds.

use std::path::Path;

use super::Reader;
use super::containers::{mat, npy, workbook};
use super::context::ReadContext;
use super::formats::bundle;
use super::text::{self, MAX_COLUMNS, UNNAMED_COLUMN};
use crate::data::Source;
use crate::error::{refuse, require};
use crate::{Result, Table};

pub(crate) struct TrialTable {
    pub table: Table,
    pub sources: Vec<Source>,
    pub warnings: Vec<String>,
}

impl Reader {
    /// Reads a table of `things` that has one of the `expected` numbers of rows.
    pub(crate) fn read_trial_table(
        &self,
        path: &Path,
        things: &str,
        expected: &[usize],
        wanted: Option<&str>,
    ) -> Result<TrialTable> {
        let mut context = ReadContext::new(self);
        let mut read = || {
            let bytes = context.open(path)?;
            let head = bytes.head(128)?;
            let (table, advice) = if head.starts_with(npy::MAGIC) {
                let npy = npy::open(bytes, 0)?;
                (of_array(&npy.shape, npy.cells()?)?, "")
            } else if head.starts_with(bundle::ZIP_MAGIC) && !workbook::is_workbook(&bytes) {
                (bundle::to_table(&bundle::of_npz(&bytes)?, expected)?, "")
            } else if mat::is_mat(&head) {
                (bundle::to_table(&bundle::of_mat(&mat::open(bytes)?)?, expected)?, "")
            } else {
                let text = context.text(&bytes)?;
                let table = text::parse_table(&text, expected, wanted, &mut context.warnings)?;
                let advice = match table.names().next() {
                    Some(UNNAMED_COLUMN | "column1") if table.n_rows() == expected[0] + 1 => {
                        "; if the first line is a header, make it a word that is not also a value"
                    }
                    _ => "",
                };
                (table, advice)
            };
            let n_rows = table.n_rows();
            let used = match expected.get(1).filter(|&&other| other != expected[0]) {
                Some(other) if *other > expected[0] => format!(" (of {other} that were presented)"),
                Some(used) => format!(" ({used} of them used)"),
                None => String::new(),
            };
            require!(
                expected.contains(&n_rows),
                "{} trials{used} but {n_rows} {things}{advice}",
                expected[0]
            );
            Ok(table)
        };
        let table = read().map_err(|error: crate::Error| error.in_file(path))?;
        let (sources, warnings) = context.finish(path)?;
        Ok(TrialTable { table, sources, warnings })
    }
}

/// A vector is one column; a matrix has a column for each of its own. `cells` is in C order.
fn of_array(shape: &[usize], cells: Vec<Option<String>>) -> Result<Table> {
    let mut table = Table::default();
    match *shape {
        _ if shape.iter().filter(|&&size| size != 1).count() <= 1 => {
            table.set(UNNAMED_COLUMN, cells);
        }
        [_, width @ ..=MAX_COLUMNS] => {
            let column = |at: usize| cells.iter().skip(at).step_by(width).cloned().collect();
            table.columns =
                (0..width).map(|at| (format!("column{}", at + 1), column(at))).collect();
        }
        _ => refuse!("the array has shape {shape:?}, but should have one value for each trial"),
    }
    Ok(table)
}
