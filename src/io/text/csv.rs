//! Writing tables that spreadsheets open safely.

use std::borrow::Cow;
use std::path::Path;

use crate::{Error, Result};

/// Whether a spreadsheet would take the text for a formula. A signed number is not one.
pub(crate) fn looks_like_formula(text: &str) -> bool {
    let is_number = || text.parse::<f64>().is_ok_and(f64::is_finite) || text == "-inf";
    text.starts_with(['\t', '\r'])
        || (text.trim_start().starts_with(['=', '+', '-', '@']) && !is_number())
}

/// A leading apostrophe keeps a cell as text. Our own table reader takes it off again.
fn as_text(cell: &str) -> Cow<'_, str> {
    if looks_like_formula(cell) { format!("'{cell}").into() } else { cell.into() }
}

/// Writes a header and rows of the same length as UTF-8 CSV. No cell can become a formula.
pub(crate) fn write<Row>(
    path: &Path,
    header: impl IntoIterator<Item: AsRef<str>>,
    rows: impl IntoIterator<Item = Row>,
) -> Result<()>
where
    Row: IntoIterator<Item: AsRef<str>>,
{
    fn write_row(
        writer: &mut csv::Writer<std::fs::File>,
        cells: impl IntoIterator<Item: AsRef<str>>,
    ) -> csv::Result<()> {
        for cell in cells {
            writer.write_field(as_text(cell.as_ref()).as_bytes())?;
        }
        writer.write_record(None::<&[u8]>)
    }
    let write = || {
        let mut writer = csv::Writer::from_path(path)?;
        write_row(&mut writer, header)?;
        rows.into_iter().try_for_each(|row| write_row(&mut writer, row))?;
        writer.flush()
    };
    write().map_err(|error| Error::write(path, error))
}

#[cfg(test)]
mod tests {
    #[test]
    fn formulas_become_text_and_numbers_stay_numbers() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("table.csv");
        super::write(&path, ["@a", "b"], [["=1+1", "-0.2"], ["-x", "a,b"]]).unwrap();
        let text = std::fs::read_to_string(path).unwrap();
        assert_eq!(text, "'@a,b\n'=1+1,-0.2\n'-x,\"a,b\"\n");
    }
}
