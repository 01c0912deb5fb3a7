//! NumPy's `.npy` format, versions 1 to 3.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use ndarray::{ArrayD, ArrayViewD, ShapeBuilder};

use super::bytes::{Bytes, product};
use super::element::{Element, Number};
use super::text;
use crate::data::{cell, zeros};
use crate::error::{refuse, require};
use crate::{Error, Result};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";
/// NumPy's own limit.
const MAX_AXES: usize = 64;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Dtype {
    Number(Element),
    Bool,
    /// Strings of `len` code units each, padded with zeros.
    Text {
        unit: Element,
        len: usize,
    },
}

/// An array whose header has been read and checked against the length of the file.
pub(super) struct Npy {
    pub shape: Vec<usize>,
    pub dtype: Dtype,
    fortran_order: bool,
    bytes: Bytes,
    offset: u64,
}

impl Npy {
    pub fn open(bytes: Bytes) -> Result<Self> {
        require!(bytes.head(6)? == MAGIC, "this is not a .npy file; write one with numpy.save");
        let (start, len) = match bytes.array(6)? {
            [1] => (10, u64::from(u16::from_le_bytes(bytes.array(8)?))),
            [2 | 3] => (12, u64::from(u32::from_le_bytes(bytes.array(8)?))),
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
        require!(shape.len() <= MAX_AXES, "the array has more than {MAX_AXES} axes");
        let item_size = match dtype {
            Dtype::Number(element) => element.size(),
            Dtype::Bool => 1,
            Dtype::Text { unit, len } => unit.size().saturating_mul(len),
        };
        bytes.check(start + len, product(shape.iter().copied().chain([item_size])))?;
        if product(shape.iter().map(|&size| size.max(1))) > isize::MAX as u64 / 8 {
            return Err(damaged());
        }
        let fortran_order = field("'fortran_order'")?.starts_with("True");
        Ok(Self { shape, dtype, fortran_order, bytes, offset: start + len })
    }

    /// The values in standard layout. Axis `i` of the result is axis `axes[i]` of the file.
    pub fn numbers(&self, axes: &[usize]) -> Result<ArrayD<f64>> {
        let element = match self.dtype {
            Dtype::Number(element) => element,
            Dtype::Bool => Number::U8.little(),
            Dtype::Text { .. } => refuse!("the array holds text, not numbers"),
        };
        let mut array = zeros(axes.iter().map(|&axis| self.shape[axis]).collect::<Vec<_>>())?;
        let mut stored_order: Vec<usize> = (0..axes.len()).collect();
        stored_order.sort_by_key(|&place| axes[place]);
        if self.fortran_order {
            stored_order.reverse();
        }
        element.fill(&self.bytes, self.offset, array.view_mut().permuted_axes(stored_order))?;
        Ok(array)
    }

    /// The values as table cells, in C order.
    pub fn cells(&self) -> Result<Vec<Option<String>>> {
        let Dtype::Text { unit, len } = self.dtype else {
            let to_cell = |&value: &f64| match self.dtype {
                Dtype::Bool => cell::of_bool(value != 0.0),
                _ => cell::of_number(value),
            };
            return Ok(self.to_array()?.iter().map(to_cell).collect());
        };
        let width = unit.size() * len;
        let bytes = self.bytes.read(self.offset, product(self.shape.clone()) * width as u64)?;
        let to_cell = |raw: &[u8]| match unit.number {
            Number::U8 => cell::of_text(&text::utf8_or_windows(raw)),
            _ => {
                let letters = unit.to_vec(raw).into_iter().map(|code| char::from_u32(code as u32));
                cell::of_text(&letters.map(|c| c.unwrap_or('\u{fffd}')).collect::<String>())
            }
        };
        let cells = bytes.chunks_exact(width).map(to_cell).collect();
        let shape = self.shape.clone().set_f(self.fortran_order);
        let cells =
            ArrayD::from_shape_vec(shape, cells).expect("one string was read for each cell");
        Ok(cells.into_iter().collect())
    }

    pub fn to_array(&self) -> Result<ArrayD<f64>> {
        self.numbers(&(0..self.shape.len()).collect::<Vec<_>>())
    }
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
    Npy::open(bytes).and_then(|npy| npy.to_array()).map_err(|error| error.in_file(path))
}

/// A type that [`write`] can store.
pub(crate) trait Stored: bytemuck::Pod {
    /// NumPy's name for it, without the byte order.
    const CODE: &str;
}

impl Stored for f64 {
    const CODE: &str = "f8";
}

impl Stored for f32 {
    const CODE: &str = "f4";
}

impl Stored for i64 {
    const CODE: &str = "i8";
}

/// Writes an array of any layout in C order.
pub(crate) fn write<T: Stored>(path: &Path, array: ArrayViewD<T>) -> Result<()> {
    let order = if cfg!(target_endian = "big") { '>' } else { '<' };
    let shape: String = array.shape().iter().map(|size| format!("{size}, ")).collect();
    let header =
        format!("{{'descr': '{order}{}', 'fortran_order': False, 'shape': ({shape}), }}", T::CODE);
    // The values start at a multiple of 64 bytes, so that they can be mapped into memory.
    let width = (header.len() + 11).next_multiple_of(64) - 11;
    let write = || {
        let mut file = BufWriter::new(File::create(path)?);
        file.write_all(MAGIC)?;
        file.write_all(&[1, 0])?;
        file.write_all(&(width as u16 + 1).to_le_bytes())?;
        writeln!(file, "{header:width$}")?;
        match array.as_slice() {
            Some(values) => file.write_all(bytemuck::cast_slice(values))?,
            None => array.iter().try_for_each(|value| file.write_all(bytemuck::bytes_of(value)))?,
        }
        file.flush()
    };
    write().map_err(|error| Error::write(path, error))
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
