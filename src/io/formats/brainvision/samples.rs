//! The data file: binary or text, multiplexed (sample by sample) or vectorised (channel by channel).

use ndarray::{Array2, ArrayView2};

use super::COMMON;
use super::ini::Ini;
use crate::Result;
use crate::data::zeros;
use crate::error::{refuse, require};
use crate::io::binary::bytes::Bytes;
use crate::io::binary::element::{Element, Number};
use crate::io::context::ReadContext;
use crate::io::text;

const BINARY: &str = "Binary Infos";
const ASCII: &str = "ASCII Infos";

/// Channels × times, as stored.
pub(crate) fn read(
    bytes: &Bytes,
    header: &Ini,
    n_channels: usize,
    context: &mut ReadContext,
) -> Result<Array2<f64>> {
    let is_vectorised = header.is(COMMON, "DataOrientation", "VECTORIZED");
    let claimed = header.count(COMMON, "DataPoints")?;
    if !header.is(COMMON, "DataFormat", "BINARY") {
        let data = read_text(bytes, header, n_channels, is_vectorised)?;
        let n_times = data.ncols();
        require!(n_times >= claimed, "the file is cut off: it has {n_times} of {claimed} samples");
        return Ok(data);
    }
    let number =
        match header.get(BINARY, "BinaryFormat").unwrap_or("INT_16").to_uppercase().as_str() {
            "INT_16" => Number::I16,
            "UINT_16" => Number::U16,
            "INT_32" => Number::I32,
            "IEEE_FLOAT_32" => Number::F32,
            other => refuse!("the binary format {other} is not supported; export as IEEE_FLOAT_32"),
        };
    let big_endian = number != Number::F32 && header.is(BINARY, "UseBigEndianOrder", "YES");
    let element = Element { number, big_endian };
    for key in ["ChannelOffset", "SegmentHeaderSize"] {
        require!(header.count(BINARY, key)? == 0, "{key} is not supported; export the data again");
    }
    let offset = header.count(BINARY, "DataOffset")? as u64;
    let extra = offset.saturating_add(header.count(BINARY, "TrailerSize")? as u64);
    bytes.check(extra, element.bytes_of(&[n_channels, claimed.max(1)]))?;
    let (len, frame) = (bytes.len() - extra, element.bytes_of(&[n_channels]));
    let n_times = (len / frame) as usize;
    if !len.is_multiple_of(frame) || claimed > 0 && claimed != n_times {
        // Where channels follow each other, a wrong length would shift all but the first.
        require!(!is_vectorised, "the file is cut off, or its size does not fit the header");
        context
            .warn(format!("the data file's size does not fit its header; read {n_times} samples"));
    }
    let mut data = zeros((n_channels, n_times))?;
    let stored = if is_vectorised { data.view_mut() } else { data.view_mut().reversed_axes() };
    element.fill(bytes, offset, stored.into_dyn())?;
    Ok(data)
}

fn read_text(
    bytes: &Bytes,
    header: &Ini,
    n_channels: usize,
    is_vectorised: bool,
) -> Result<Array2<f64>> {
    let text = text::utf8_or_windows(&bytes.read(0, bytes.len())?);
    let has_decimal_comma = header.is(ASCII, "DecimalSymbol", ",");
    let parts_cells = |c: char| c.is_whitespace() || c == ';' || c == ',' && !has_decimal_comma;
    let n_skipped = header.count(ASCII, "SkipColumns")?;
    let lines = (1..).zip(text.lines()).skip(header.count(ASCII, "SkipLines")?);
    let (mut values, mut n_lines) = (Vec::new(), 0);
    let mut width = (!is_vectorised).then_some(n_channels);
    for (number, line) in lines.filter(|(_, line)| !line.trim().is_empty()) {
        let before = values.len();
        for cell in line.split(parts_cells).filter(|cell| !cell.is_empty()).skip(n_skipped) {
            let Some(value) = text::number(cell) else {
                refuse!("line {number}: {cell:?} is not a number");
            };
            values.push(value);
        }
        let (found, expected) = (values.len() - before, *width.get_or_insert(values.len()));
        require!(
            found == expected,
            "line {number} has {found} values, not {expected}; is it cut off?"
        );
        n_lines += 1;
    }
    require!(
        !values.is_empty() && (!is_vectorised || n_lines == n_channels),
        "the file is cut off: it has {n_lines} lines for {n_channels} channels"
    );
    let stored = ArrayView2::from_shape((n_lines, values.len() / n_lines), &values);
    let stored = stored.expect("all lines have one width");
    Ok(if is_vectorised { stored } else { stored.reversed_axes() }
        .as_standard_layout()
        .into_owned())
}
