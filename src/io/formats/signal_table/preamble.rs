//! The lines that a headset's recorder writes above its table.

use crate::io::text::{self, Row, TableHeader};

/// The EEG channels that an OpenBCI board can have.
const BOARD_SIZES: [usize; 3] = [16, 8, 4];

pub(super) struct Preamble {
    pub header: TableHeader,
    pub sfreq: Option<f64>,
}

/// The text after one of these keys, in lines such as `%Sample Rate = 250 Hz` or `sampling:128`.
fn value_after<'a>(lines: &'a str, keys: &[&str]) -> Option<&'a str> {
    let rest = keys
        .iter()
        .find_map(|key| Some(&lines[lines.to_ascii_lowercase().find(key)? + key.len()..]))?;
    Some(rest.trim_start_matches([' ', '=', ':']))
}

fn number_after(lines: &str, keys: &[&str]) -> Option<f64> {
    let rest = value_after(lines, keys)?.trim_start_matches("eeg_");
    rest.split(|letter: char| !letter.is_ascii_digit() && letter != '.').next()?.parse().ok()
}

impl Preamble {
    /// `rows` holds no empty ones, and at least two.
    pub fn find(rows: &[&Row]) -> Self {
        let is_note =
            |row: &&&Row| row.cell(0).starts_with('%') || row.cell(0).starts_with("title:");
        let n_notes = rows[..rows.len() - 1].iter().take_while(is_note).count();
        let mut header = TableHeader::find(&rows[n_notes..], None);
        header.n_rows_above += n_notes;
        let above = &rows[..header.n_rows_above - usize::from(header.is_present)];
        let lines = Vec::from_iter(above.iter().map(|row| row.cells.join(","))).join("\n");
        if let (false, Some(first)) = (header.is_present, rows.get(header.n_rows_above)) {
            let width = header.names.len();
            let emotiv = value_after(&lines, &["labels:"]).and_then(|rest| rest.split(',').next());
            if let Some(labels) = emotiv.filter(|labels| labels.split_whitespace().count() == width)
            {
                header.names = labels.split_whitespace().map(str::to_owned).collect();
            } else if n_notes > 0 && width > 2 && rows[n_notes - 1].cells.len() == width {
                header.names = TableHeader::at(rows, n_notes - 1).names;
                header.names[0] = header.names[0].trim_start_matches(['%', ' ']).to_owned();
            } else if lines.starts_with("%OpenBCI") {
                header.names = openbci_names(&lines, first, width);
            }
        }
        let sfreq = number_after(
            &lines,
            &["sample rate", "sampling rate", "sampling frequency", "sampling:", "sfreq", "srate"],
        );
        Self { header, sfreq }
    }
}

/// Older versions write no header: a counter, the EEG, the accelerometer, and times.
fn openbci_names(lines: &str, first: &Row, width: usize) -> Vec<String> {
    let n_numbers = first.cells.iter().take_while(|cell| text::number(cell).is_some()).count();
    let stated = number_after(lines, &["number of channels"]).map(|count| count as usize);
    let n_eeg = stated.or(BOARD_SIZES.into_iter().find(|&size| size < n_numbers)).unwrap_or(width);
    let name = |column: usize| match column {
        0 => "Sample Index".to_owned(),
        _ if column <= n_eeg => format!("EXG Channel {}", column - 1),
        _ if column < n_numbers => format!("Aux {}", column - n_eeg - 1),
        _ => format!("Timestamp {}", column - n_numbers + 1),
    };
    (0..width).map(name).collect()
}
