//! An array where it lies in a file, not yet converted.

use ndarray::{ArrayD, ArrayViewMut, Dimension, ShapeBuilder};

use crate::Result;
use crate::data::{SampleStore, cell, zeros};
use crate::error::{refuse, require};
use crate::io::binary::bytes::{Bytes, product};
use crate::io::binary::element::{Element, Number};
use crate::io::text;

/// NumPy's own limit.
const MAX_AXES: usize = 64;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Dtype {
    Number(Element),
    Bool,
    /// Strings of `len` code units each, padded with zeros.
    Text {
        unit: Element,
        len: usize,
    },
}

/// Its shape has been checked against the length of the file.
#[derive(Clone)]
pub(crate) struct UnreadArray {
    pub shape: Vec<usize>,
    pub dtype: Dtype,
    fortran_order: bool,
    bytes: Bytes,
    offset: u64,
}

impl UnreadArray {
    pub fn new(
        shape: Vec<usize>,
        dtype: Dtype,
        fortran_order: bool,
        bytes: Bytes,
        offset: u64,
    ) -> Result<Self> {
        require!(shape.len() <= MAX_AXES, "an array has more than {MAX_AXES} axes");
        let item_size = match dtype {
            Dtype::Number(element) => element.size(),
            Dtype::Bool => 1,
            Dtype::Text { unit, len } => unit.size().saturating_mul(len),
        };
        bytes.check(offset, product(shape.iter().copied().chain([item_size])))?;
        // An empty array passes that check whatever its other axes claim.
        let is_modest = product(shape.iter().map(|&size| size.max(1))) <= bytes.len().max(1 << 24);
        require!(is_modest, "the file is damaged: an array has shape {shape:?}");
        Ok(Self { shape, dtype, fortran_order, bytes, offset })
    }

    pub fn len(&self) -> usize {
        self.shape.iter().product()
    }

    pub fn is_vector(&self) -> bool {
        self.shape.iter().filter(|&&size| size != 1).count() <= 1
    }

    /// Fills a view that has this array's axes, in any memory order.
    pub fn fill<D: Dimension>(&self, out: ArrayViewMut<f64, D>) -> Result<()> {
        let element = match self.dtype {
            Dtype::Number(element) => element,
            Dtype::Bool => Number::U8.little(),
            Dtype::Text { .. } => refuse!("the array holds text, not numbers"),
        };
        require!(out.len() == self.len(), "an array has the unexpected shape {:?}", self.shape);
        let out = out.into_dyn();
        element.fill(
            &self.bytes,
            self.offset,
            if self.fortran_order { out.reversed_axes() } else { out },
        )
    }

    /// The values in standard layout. Axis `i` of the result is axis `axes[i]` of this array.
    pub fn numbers(&self, axes: &[usize]) -> Result<ArrayD<f64>> {
        let mut array = zeros(axes.iter().map(|&axis| self.shape[axis]).collect::<Vec<_>>())?;
        let mut own_order: Vec<usize> = (0..axes.len()).collect();
        own_order.sort_by_key(|&place| axes[place]);
        self.fill(array.view_mut().permuted_axes(own_order))?;
        Ok(array)
    }

    /// As [`numbers`](Self::numbers) times `gain`, but left in the file, where that can be done.
    pub fn mapped(&self, axes: &[usize], gain: f64) -> Option<SampleStore> {
        let Dtype::Number(element) = self.dtype else { return None };
        let (mut shape, mut axes) =
            (<[usize; 3]>::try_from(&self.shape[..]).ok()?, <[usize; 3]>::try_from(axes).ok()?);
        if self.fortran_order {
            shape.reverse();
            axes = axes.map(|axis| 2 - axis);
        }
        element.map(&self.bytes, self.offset, [shape, axes], vec![gain; shape[axes[1]]])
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
        let bytes = self.bytes.read(self.offset, product([self.len(), width]))?;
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

    /// The bytes of each number as they are stored, which f64 could not hold for all 64-bit integers.
    pub fn raw(&self) -> Result<(Element, Vec<u8>)> {
        let Dtype::Number(element) = self.dtype else { refuse!("the array holds no numbers") };
        Ok((element, self.bytes.read(self.offset, element.bytes_of(&self.shape))?))
    }

    pub fn to_array(&self) -> Result<ArrayD<f64>> {
        self.numbers(&(0..self.shape.len()).collect::<Vec<_>>())
    }
}
