//! MAT versions 5 to 7: tagged elements, padded to eight bytes. Version 7 compresses each variable.

use std::io::Read;

use super::{Structs, Value, rows_of_text};
use crate::Result;
use crate::error::{refuse, require};
use crate::io::binary::bytes::{Bytes, product};
use crate::io::binary::element::{Element, Number};
use crate::io::binary::inflate::Budget;
use crate::io::containers::stored::{Dtype, UnreadArray};
use crate::io::text;

const HEADER_LEN: u64 = 128;
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const UTF8: u32 = 16;

const CLASS_OPAQUE: u32 = 17;
const IS_COMPLEX: u32 = 0x800;
const IS_LOGICAL: u32 = 0x200;

/// The data of one element. As a cursor over the elements within it, it shrinks from the front.
#[derive(Clone)]
pub(crate) struct DataElement {
    bytes: Bytes,
    big_endian: bool,
    data_type: u32,
    start: u64,
    end: u64,
}

pub(crate) fn variables(bytes: &Bytes, big_endian: bool) -> Result<Structs> {
    variables_from(bytes, big_endian, HEADER_LEN)
}

/// The data of a file's objects is a small file of its own, with a header of eight bytes.
pub(super) fn subsystem(raw: Vec<u8>) -> Result<Structs> {
    let big_endian = raw.get(2..4) == Some(b"MI");
    require!(raw.len() >= 8, "the file is damaged: its objects have no data");
    variables_from(&raw.into(), big_endian, 8)
}

fn variables_from(bytes: &Bytes, big_endian: bool, start: u64) -> Result<Structs> {
    let whole = |bytes: Bytes, start| DataElement {
        end: bytes.len(),
        bytes,
        big_endian,
        data_type: 0,
        start,
    };
    let (mut file, mut budget) = (whole(bytes.clone(), start), Budget::for_file(bytes.len()));
    let mut fields = Vec::new();
    while file.len() >= 8 {
        let mut variable = file.next()?;
        if variable.data_type == COMPRESSED {
            let packed = bytes.stream(variable.start).take(variable.len());
            let unpacked = budget.read_all(flate2::read::ZlibDecoder::new(packed))?;
            variable = whole(unpacked.into(), 0).next()?;
        }
        if variable.data_type == MATRIX && variable.len() > 0 {
            let (_, _, name) = variable.clone().header()?;
            fields.push((name, vec![super::Node::V5(variable)]));
        }
    }
    Ok(Structs { fields })
}

impl DataElement {
    fn len(&self) -> u64 {
        self.end - self.start
    }

    fn next(&mut self) -> Result<Self> {
        require!(self.len() >= 8, "the file is damaged: an array ends too early");
        let tag: [u8; 8] = self.bytes.array(self.start)?;
        let word = if self.big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
        let [first, second] = std::array::from_fn(|at| word(tag.as_chunks().0[at]));
        // Up to four bytes of data share their eight with the tag.
        let (data_type, start, len) = match first >> 16 {
            0 => (first, self.start + 8, u64::from(second)),
            len => (first & 0xffff, self.start + 4, u64::from(len.min(4))),
        };
        self.bytes.check(start, len)?;
        require!(start + len <= self.end, "the file is damaged: an element overruns its array");
        let size = start + len - self.start;
        let padded = if data_type == COMPRESSED { size } else { size.next_multiple_of(8) };
        self.start = (self.start + padded).min(self.end);
        Ok(Self { data_type, start, end: start + len, ..self.clone() })
    }

    fn raw(&self) -> Result<Vec<u8>> {
        self.bytes.read(self.start, self.len())
    }

    /// MATLAB stores numbers in the narrowest type that holds them, whatever their class.
    fn element(&self) -> Result<Element> {
        let number = match self.data_type {
            1 => Number::I8,
            2 | UTF8 => Number::U8,
            3 => Number::I16,
            4 | 17 => Number::U16,
            5 => Number::I32,
            6 | 18 => Number::U32,
            7 => Number::F32,
            9 => Number::F64,
            12 => Number::I64,
            13 => Number::U64,
            other => refuse!("the file is damaged: {other} is not a type of number"),
        };
        Ok(Element { number, big_endian: self.big_endian })
    }

    /// A short list of integers from an array's header.
    fn integers(&self) -> Result<Vec<usize>> {
        require!((4..=256).contains(&self.len()), "the file is damaged: an array has no header");
        Ok(self.element()?.to_vec(&self.raw()?).into_iter().map(|value| value as usize).collect())
    }

    fn integer(&self) -> Result<usize> {
        Ok(self.integers()?.first().copied().unwrap_or(0))
    }

    /// Reads an array's flags, shape and name.
    fn header(&mut self) -> Result<(u32, Vec<usize>, String)> {
        let flags = self.next()?.integer()? as u32;
        let shape = if flags & 0xff == CLASS_OPAQUE { vec![1] } else { self.next()?.integers()? };
        require!(!shape.is_empty(), "the file is damaged: an array has no shape");
        Ok((flags, shape, text::utf8_or_windows(&self.next()?.raw()?)))
    }

    pub(crate) fn load(&self) -> Result<Value> {
        if self.len() == 0 {
            return Ok(Value::Empty);
        }
        let mut rest = self.clone();
        let (flags, shape, _) = rest.header()?;
        let len = product(shape.iter().copied());
        Ok(match flags & 0xff {
            _ if len == 0 => Value::Empty,
            1 => Value::Cells(rest.nodes(len)?),
            2 => Value::Structs(rest.structs(len)?),
            4 => rest.next()?.text(shape[0])?,
            5 => Value::Other("a sparse matrix"),
            6..=15 if flags & IS_COMPLEX != 0 => Value::Other("complex"),
            6..=15 => {
                let values = rest.next()?;
                let element = values.element()?;
                require!(
                    element.bytes_of(&shape) == values.len(),
                    "the file is damaged: an array of shape {shape:?} is stored in {} bytes",
                    values.len()
                );
                let is_logical = flags & IS_LOGICAL != 0 && element.size() == 1;
                let dtype = if is_logical { Dtype::Bool } else { Dtype::Number(element) };
                Value::Numbers(UnreadArray::new(shape, dtype, true, values.bytes, values.start)?)
            }
            CLASS_OPAQUE => {
                // Its type system and its class come before what it holds.
                let (_, _, held) = (rest.next()?, rest.next()?, rest.next()?);
                match held.clone().header()?.0 & 0xff {
                    CLASS_OPAQUE => Value::Other("a MATLAB object"),
                    _ => Value::Object(held.load()?.into()),
                }
            }
            _ => Value::Other("a MATLAB object"),
        })
    }

    fn nodes(&mut self, count: u64) -> Result<Vec<super::Node>> {
        require!(
            count <= self.len() / 8,
            "the file is damaged: an array lacks its {count} elements"
        );
        (0..count).map(|_| self.next().map(super::Node::V5)).collect()
    }

    fn structs(&mut self, len: u64) -> Result<Structs> {
        let (width, names) = (self.next()?.integer()?, self.next()?.raw()?);
        let names = names.chunks_exact(width.max(1));
        let n_fields = names.len();
        let nodes = self.nodes(len.saturating_mul(n_fields as u64))?;
        let field = |(at, name): (usize, &[u8])| {
            let name = text::utf8_or_windows(name.split(|&byte| byte == 0).next().unwrap_or(name));
            (name, nodes[at..].iter().step_by(n_fields).cloned().collect())
        };
        Ok(Structs { fields: names.enumerate().map(field).collect() })
    }

    fn text(&self, n_rows: usize) -> Result<Value> {
        let (element, raw) = (self.element()?, self.raw()?);
        let units: Vec<u16> = match element.size() {
            1 => text::utf8_or_windows(&raw).encode_utf16().collect(),
            _ => element.to_vec(&raw).into_iter().map(|unit| unit as u16).collect(),
        };
        Ok(rows_of_text(&units, n_rows))
    }
}
