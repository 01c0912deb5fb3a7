//! Excel and OpenDocument workbooks. A sheet becomes text, so that it is read as any other table.

use std::io::{Cursor, Read, sink};
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{Data, Range, Reader, open_workbook_auto_from_rs};
use zip::ZipArchive;

use crate::data::names;
use crate::error::refuse;
use crate::io::binary::bytes::Bytes;
use crate::io::binary::inflate::Budget;
use crate::options::input_keys::SHEET;
use crate::{Error, Result};

const OLD_EXCEL: &[u8] = b"\xd0\xcf\x11\xe0";
const MAIN_PARTS: [&str; 3] = ["xl/workbook.xml", "xl/workbook.bin", "content.xml"];

pub(crate) fn is_workbook(bytes: &Bytes) -> bool {
    let has_main_part = |archive: ZipArchive<_>| {
        MAIN_PARTS.iter().any(|part| archive.index_for_name(part).is_some())
    };
    match bytes.head(4).as_deref() {
        Ok(b"PK\x03\x04") => ZipArchive::new(bytes.stream(0)).is_ok_and(has_main_part),
        head => head.is_ok_and(|head| head == OLD_EXCEL),
    }
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::Input(format!(
        "the workbook is damaged or has a password ({cause}); save the sheet as CSV"
    ))
}

/// Tab-separated, with each cell's value and not its formula.
pub(crate) fn to_text(
    bytes: &Bytes,
    sheet: Option<&str>,
    warnings: &mut Vec<String>,
) -> Result<String> {
    let mut budget = Budget::for_file(bytes.len());
    if let Ok(mut archive) = ZipArchive::new(bytes.stream(0)) {
        for index in 0..archive.len() {
            let entry = archive.by_index(index).map_err(damaged)?;
            let claimed = entry.size();
            budget.spend(claimed)?;
            if std::io::copy(&mut entry.take(claimed.saturating_add(1)), &mut sink())
                .map_err(damaged)?
                > claimed
            {
                return Err(damaged("a part is larger than it claims"));
            }
        }
    }
    let raw = bytes.read(0, bytes.len())?;
    // calamine indexes by what the file says, and can panic on a damaged one.
    let cells = catch_unwind(AssertUnwindSafe(|| read_sheet(&raw, sheet, warnings)));
    let cells = cells.map_err(|_| damaged("it cannot be parsed"))??;
    budget.spend_on_table(cells.height(), cells.width())?;
    let mut text = if cells.width() > 1 { "sep=\t\n".to_owned() } else { String::new() };
    for row in cells.rows() {
        text += &Vec::from_iter(row.iter().map(cell_text)).join("\t");
        text.push('\n');
    }
    Ok(text)
}

fn read_sheet(raw: &[u8], wanted: Option<&str>, warnings: &mut Vec<String>) -> Result<Range<Data>> {
    let mut workbook = open_workbook_auto_from_rs(Cursor::new(raw)).map_err(damaged)?;
    let sheets = workbook.sheet_names();
    if let Some(wanted) = wanted {
        return match sheets.iter().find(|name| names::tidy(name) == names::tidy(wanted)) {
            Some(name) => workbook.worksheet_range(name).map_err(damaged),
            None => Err(names::unknown("sheet", wanted, sheets.iter().map(String::as_str))),
        };
    }
    let mut first = None;
    let mut others = Vec::new();
    for name in &sheets {
        match (workbook.worksheet_range(name), &first) {
            (Err(error), None) => return Err(damaged(error)),
            (Ok(cells), None) if !cells.is_empty() => first = Some((name, cells)),
            (Ok(cells), Some(_)) if !cells.is_empty() => others.push(name.as_str()),
            _ => {}
        }
    }
    let Some((name, cells)) = first else { refuse!("the workbook is empty") };
    if !others.is_empty() {
        warnings.push(format!(
            "read the sheet {name:?} and not {}; choose with {SHEET}",
            names::list(others)
        ));
    }
    Ok(cells)
}

fn cell_text(cell: &Data) -> String {
    match cell {
        Data::String(text) if !text.is_empty() => format!("\"{}\"", text.replace('"', "\"\"")),
        Data::Bool(value) => crate::data::cell::of_bool(*value).unwrap_or_default(),
        Data::Error(_) => "NA".to_owned(),
        other => other.to_string(),
    }
}
