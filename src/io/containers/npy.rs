//! NumPy's `.npy` format, versions 1 to 3.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use ndarray::{ArrayD, ArrayViewD};

use super::stored::{Dtype, UnreadArray};
use crate::error::{refuse, require};
use crate::io::binary::bytes::Bytes;
use crate::io::binary::element::{Element, Number};
use crate::{Error, Result};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";

/// Reads the header of the array that starts at `offset`.
pub(crate) fn open(bytes: Bytes, offset: u64) -> Result<UnreadArray> {
    bytes.check(offset, 10)?;
    require!(bytes.read(offset, 6)? == MAGIC, "this is not a .npy file; write one with numpy.save");
    let (start, len) = match bytes.array(offset + 6)? {
        [1] => (offset + 10, u64::from(u16::from_le_bytes(bytes.array(offset + 8)?))),
        [2 | 3] => (offset + 12, u64::from(u32::from_le_bytes(bytes.array(offset + 8)?))),
        [version] => refuse!("version {version} of the .npy format is not supported"),
    };
    let header = bytes.read(start, len)?;
    let header = String::from_utf8_lossy(&header).replace('"', "'");
    let damaged = || Error::Input("the .npy header is damaged".into());
    let field = |key: &str| {
        let (_, rest) = header.split_once(key).ok_or_else(damaged)?;
        rest.trim_start().strip_prefix(':').map(str::trim_start).ok_or_else(damaged)
    };
    let Some(descr) = field("'descr'")?.strip_prefix('\'') else {
        refuse!("the array has named fields; save the one field that you need");
    };
    let dtype = parse_dtype(descr.split('\'').next().unwrap_or_default())?;
    let sizes = field("'shape'")?.strip_prefix('(').and_then(|rest| rest.split_once(')'));
    let sizes = sizes.ok_or_else(damaged)?.0.split(',').map(str::trim);
    let shape: Vec<usize> = sizes
        .filter(|size| !size.is_empty())
        .map(|size| size.trim_end_matches('L').parse().map_err(|_| damaged()))
        .collect::<Result<_>>()?;
    let fortran_order = field("'fortran_order'")?.starts_with("True");
    UnreadArray::new(shape, dtype, fortran_order, bytes, start + len)
}

fn parse_dtype(descr: &str) -> Result<Dtype> {
    let big_endian = descr.starts_with('>');
    let code = descr.trim_start_matches(['<', '>', '|', '=']);
    let text = |number| match code[1..].parse() {
        Ok(len @ 1..) => Ok(Dtype::Text { unit: Element { number, big_endian }, len }),
        _ => refuse!("the array's type {descr:?} is not valid"),
    };
    let number = match code {
        "b1" => return Ok(Dtype::Bool),
        "i1" => Number::I8,
        "u1" => Number::U8,
        "i2" => Number::I16,
        "u2" => Number::U16,
        "i4" => Number::I32,
        "u4" => Number::U32,
        "i8" => Number::I64,
        "u8" => Number::U64,
        "f2" => Number::F16,
        "f4" => Number::F32,
        "f8" => Number::F64,
        _ if code.starts_with('U') => return text(Number::U32),
        _ if code.starts_with('S') => return text(Number::U8),
        _ if code.starts_with('O') => refuse!(
            "the array holds pickled Python objects; save it with .astype(str) or .astype(float)"
        ),
        _ if code.starts_with('c') => {
            refuse!("the array holds complex numbers; save their magnitude or their real part")
        }
        _ => refuse!("the array's type {descr:?} is not supported; save it with .astype(float)"),
    };
    Ok(Dtype::Number(Element { number, big_endian }))
}

/// Reads numbers or booleans of any type, byte order and memory order, in standard layout.
pub(crate) fn read(path: &Path) -> Result<ArrayD<f64>> {
    let bytes = Bytes::open(path)?;
    open(bytes, 0).and_then(|npy| npy.to_array()).map_err(|error| error.in_file(path))
}

/// Whether the file holds numbers of type `T`, in either byte order.
pub(crate) fn holds<T: NpyElement>(path: &Path) -> Result<bool> {
    let found = open(Bytes::open(path)?, 0).map_err(|error| error.in_file(path))?.dtype;
    let of_order = |order| parse_dtype(&format!("{order}{}", T::CODE));
    Ok(found == of_order('<')? || found == of_order('>')?)
}

/// A type that [`write`] can store.
pub(crate) trait NpyElement: bytemuck::Pod {
    /// NumPy's name for it, without the byte order.
    const CODE: &str;
}

impl NpyElement for f64 {
    const CODE: &str = "f8";
}

impl NpyElement for f32 {
    const CODE: &str = "f4";
}

impl NpyElement for i64 {
    const CODE: &str = "i8";
}

/// All that comes before the values of an array in C order.
pub(crate) fn header<T: NpyElement>(shape: &[usize]) -> Vec<u8> {
    let order = if cfg!(target_endian = "big") { '>' } else { '<' };
    let shape: String = shape.iter().map(|size| format!("{size}, ")).collect();
    let text =
        format!("{{'descr': '{order}{}', 'fortran_order': False, 'shape': ({shape}), }}", T::CODE);
    // The values start at a multiple of 64 bytes, so that they can be mapped into memory.
    let width = (text.len() + 11).next_multiple_of(64) - 11;
    let text = format!("{text:width$}\n");
    [MAGIC, &[1, 0], &(text.len() as u16).to_le_bytes(), text.as_bytes()].concat()
}

/// Writes an array of any layout in C order.
pub(crate) fn write<T: NpyElement>(path: &Path, array: ArrayViewD<T>) -> Result<()> {
    let write = || {
        let mut file = BufWriter::new(File::create(path)?);
        write_to(&mut file, array)?;
        file.flush()
    };
    write().map_err(|error| Error::write(path, error))
}

pub(crate) fn write_to<T: NpyElement>(
    out: &mut impl Write,
    array: ArrayViewD<T>,
) -> io::Result<()> {
    out.write_all(&header::<T>(array.shape()))?;
    match array.as_slice() {
        Some(values) => out.write_all(bytemuck::cast_slice(values)),
        None => array.iter().try_for_each(|value| out.write_all(bytemuck::bytes_of(value))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arrays_of_any_layout_come_back_as_written() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("array.npy");
        for shape in [vec![], vec![0, 3], vec![5], vec![2, 3, 4]] {
            let values = (0..shape.iter().product::<usize>() as i64).collect();
            let array = ArrayD::from_shape_vec(shape, values).unwrap();
            write(&path, array.t()).unwrap();
            assert_eq!(read(&path).unwrap(), array.t().mapv(|value| value as f64));
        }
    }
}
