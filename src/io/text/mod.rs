//! Text as people save it: any encoding, line end and delimiter.

pub(crate) mod csv;
mod delimited;
mod header;
mod matrix;
mod table;

use chrono::{NaiveDate, NaiveDateTime, NaiveTime};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub(super) use delimited::{Row, Rows};
pub(crate) use header::ROW_NAMES;
pub(super) use header::TableHeader;
pub(crate) use matrix::ColumnMeaning;
pub(super) use matrix::parse_matrix;
pub(super) use table::parse_table;

use super::binary::element::{Element, Number};
use crate::Result;
use crate::error::{refuse, require};
use crate::options::input_keys::ENCODING;

/// The name of the only column of a `.npy` file or of a table without a header.
pub(crate) const UNNAMED_COLUMN: &str = "label";
pub(crate) const MAX_COLUMNS: usize = 16_384;

/// UTF-8, with any other byte as Windows-1252, so that a word reads the same in a file of both.
pub(super) fn utf8_or_windows(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
    }
    text
}

/// Whether the start of a file is free of the control codes that binary data is full of.
pub(super) fn is_text(head: &[u8]) -> bool {
    let is_wide = matches!(encoding_of(head, None), Ok(Some(encoding)) if encoding != UTF_8);
    is_wide || !head.iter().any(|byte| matches!(byte, 0..=8 | 14..=25))
}

/// Decodes a text file and ends its lines with `\n`.
///
/// Unicode is recognised. Anything else is in `code_page`, or with a warning in Windows-1252.
pub(crate) fn decode(
    bytes: &[u8],
    code_page: Option<&str>,
    warnings: &mut Vec<String>,
) -> Result<String> {
    let utf32 = |big_endian| -> String {
        let codes = Element { number: Number::U32, big_endian }.to_vec(bytes);
        codes.iter().map(|&code| char::from_u32(code as u32).unwrap_or('\u{fffd}')).collect()
    };
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] => utf32(false),
        [0, 0, 0xfe, 0xff, ..] => utf32(true),
        _ => {
            let known = encoding_of(bytes, code_page)?;
            let encoding = known.unwrap_or(WINDOWS_1252);
            let (text, damaged) = encoding.decode_without_bom_handling(bytes);
            let line_of = |test: fn(char) -> bool| {
                (1..).zip(text.split(['\n'])).find(|(_, line)| line.chars().any(test))
            };
            if damaged && let Some((line, _)) = line_of(|letter| letter == '\u{fffd}') {
                refuse!("line {line} is not valid {}; save the file as UTF-8", encoding.name());
            }
            if known.is_none()
                && let Some((line, words)) = line_of(|letter| !letter.is_ascii())
            {
                let words: String = words.trim().chars().take(60).collect();
                warnings.push(format!(
                    "the text is not Unicode and was read as Windows-1252 (line {line}: {words:?}); \
                     if that is wrong, give {ENCODING}"
                ));
            }
            if known.is_some() { text.into_owned() } else { utf8_or_windows(bytes) }
        }
    };
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\0', '\u{1a}']);
    require!(!text.contains('\0'), "this is not a text file; save tables as CSV");
    if !text.contains('\r') {
        return Ok(text.to_owned());
    }
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}

fn encoding_of(bytes: &[u8], code_page: Option<&str>) -> Result<Option<&'static Encoding>> {
    let given = code_page.map(|label| match Encoding::for_label(label.as_bytes()) {
        Some(encoding) => Ok(encoding),
        None => refuse!("{label:?} is not a known encoding; try windows-1250, macintosh or sjis"),
    });
    let given = given.transpose()?;
    if let Some((encoding, _)) = Encoding::for_bom(bytes) {
        return Ok(Some(encoding));
    }
    // Without a mark, UTF-16 shows in the zero halves of its digits and delimiters.
    let head = &bytes[..bytes.len().min(4096)];
    let zeros = |parity| head.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    Ok(match (zeros(0), zeros(1)) {
        (even, odd) if odd > head.len() / 8 && odd > 8 * even => Some(UTF_16LE),
        (even, odd) if even > head.len() / 8 && even > 8 * odd => Some(UTF_16BE),
        _ if std::str::from_utf8(bytes).is_ok() => Some(UTF_8),
        _ => given,
    })
}

/// A number with a decimal point or comma.
pub(super) fn number(text: &str) -> Option<f64> {
    text.parse().ok().or_else(|| text.replacen(',', ".", 1).replace('−', "-").parse().ok())
}

/// Seconds since 1970 of a date and time as ISO 8601 and pandas write them. A time of day alone
/// counts from midnight.
pub(super) fn date_time(text: &str) -> Option<f64> {
    let text = text.trim().trim_end_matches('Z').trim_end_matches("+00:00").replacen('T', " ", 1);
    let full = NaiveDateTime::parse_from_str(&text, "%Y-%m-%d %H:%M:%S%.f");
    let day =
        || NaiveDate::parse_from_str(&text, "%Y-%m-%d").map(|day| day.and_time(NaiveTime::MIN));
    let time = || {
        NaiveTime::parse_from_str(&text, "%H:%M:%S%.f")
            .map(|time| NaiveDate::default().and_time(time))
    };
    Some(
        full.or_else(|_| day()).or_else(|_| time()).ok()?.and_utc().timestamp_micros() as f64 / 1e6,
    )
}

/// Whether a cell is how R, pandas, BIDS or a spreadsheet spells a missing value.
pub(super) fn is_missing(text: &str) -> bool {
    ["", "NA", "N/A", "n/a", "NaN", "nan", "NAN", "<NA>", "#N/A", "#NV", "NULL", "null"]
        .contains(&text)
}
