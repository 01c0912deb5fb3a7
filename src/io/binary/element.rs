//! Stored numbers of any type and byte order, converted to `f64` as they are read.

use half::f16;
use ndarray::{ArrayView, ArrayViewMutD, Axis};
use rayon::prelude::*;

use super::bytes::{Bytes, product};
use crate::Result;
use crate::data::{ArrayPlace, MappedSamples, SampleStore};

/// Values read at a time: few enough to be converted while they are still in the cache.
const BLOCK: usize = 1 << 16;
/// Smaller arrays are read whole, which leaves their files free to be changed.
const LEAST_MAPPED: u64 = 32 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Number {
    I8,
    U8,
    I16,
    U16,
    I24,
    I32,
    U32,
    I64,
    U64,
    F16,
    F32,
    F64,
}

/// How one value is stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Element {
    pub number: Number,
    pub big_endian: bool,
}

impl Number {
    pub fn little(self) -> Element {
        Element { number: self, big_endian: false }
    }

    pub fn big(self) -> Element {
        Element { number: self, big_endian: true }
    }
}

impl Element {
    pub fn size(self) -> usize {
        match self.number {
            Number::I8 | Number::U8 => 1,
            Number::I16 | Number::U16 | Number::F16 => 2,
            Number::I24 => 3,
            Number::I32 | Number::U32 | Number::F32 => 4,
            Number::I64 | Number::U64 | Number::F64 => 8,
        }
    }

    /// The bytes that an array of this shape takes.
    pub fn bytes_of(self, shape: &[usize]) -> u64 {
        product(shape.iter().copied().chain([self.size()]))
    }

    /// Converts until `bytes` or `out` ends.
    pub fn decode(self, bytes: &[u8], out: &mut [f64]) {
        fn each<const N: usize>(bytes: &[u8], out: &mut [f64], value: impl Fn([u8; N]) -> f64) {
            out.iter_mut().zip(bytes.as_chunks().0).for_each(|(out, &raw)| *out = value(raw));
        }
        macro_rules! convert {
            ($stored:ty, $value:ident => $wide:expr) => {{
                let widen = |$value: $stored| $wide;
                if self.big_endian {
                    each(bytes, out, |raw| widen(<$stored>::from_be_bytes(raw)))
                } else {
                    each(bytes, out, |raw| widen(<$stored>::from_le_bytes(raw)))
                }
            }};
        }
        match self.number {
            Number::I8 => convert!(i8, value => f64::from(value)),
            Number::U8 => convert!(u8, value => f64::from(value)),
            Number::I16 => convert!(i16, value => f64::from(value)),
            Number::U16 => convert!(u16, value => f64::from(value)),
            Number::I32 => convert!(i32, value => f64::from(value)),
            Number::U32 => convert!(u32, value => f64::from(value)),
            Number::I64 => convert!(i64, value => value as f64),
            Number::U64 => convert!(u64, value => value as f64),
            Number::F16 => convert!(f16, value => f64::from(value)),
            Number::F32 => convert!(f32, value => f64::from(value)),
            Number::F64 => convert!(f64, value => value),
            Number::I24 => each(bytes, out, |[a, b, c]| {
                let raw = if self.big_endian { [0, c, b, a] } else { [0, a, b, c] };
                f64::from(i32::from_le_bytes(raw) >> 8)
            }),
        }
    }

    pub fn to_vec(self, bytes: &[u8]) -> Vec<f64> {
        let mut values = vec![0.0; bytes.len() / self.size()];
        self.decode(bytes, &mut values);
        values
    }

    /// Fills `out` from `offset` on, using `scratch` for the stored bytes.
    pub fn read(
        self,
        bytes: &Bytes,
        offset: u64,
        out: &mut [f64],
        scratch: &mut Vec<u8>,
    ) -> Result<()> {
        scratch.resize(out.len() * self.size(), 0);
        bytes.read_into(offset, scratch)?;
        self.decode(scratch, out);
        Ok(())
    }

    /// Fills `out` on all cores with values stored in its logical order, last axis fastest.
    ///
    /// To transpose while reading, pass a view whose axes are permuted into the stored order.
    pub fn fill(self, bytes: &Bytes, offset: u64, mut out: ArrayViewMutD<f64>) -> Result<()> {
        let offset_of = |value: usize| offset + (value * self.size()) as u64;
        if let Some(flat) = out.as_slice_mut() {
            if flat.len() <= BLOCK {
                return self.read(bytes, offset, flat, &mut Vec::new());
            }
            return flat
                .par_chunks_mut(BLOCK)
                .enumerate()
                .try_for_each_init(Vec::new, |scratch, (block, out)| {
                    self.read(bytes, offset_of(block * BLOCK), out, scratch)
                });
        }
        if out.is_empty() {
            return Ok(());
        }
        while out.ndim() > 1 && out.len_of(Axis(0)) == 1 {
            out.index_axis_inplace(Axis(0), 0);
        }
        let row_len = out.len() / out.len_of(Axis(0));
        // Eight rows fill a cache line of the transposed array, unless that takes much memory.
        let n_rows = (BLOCK / row_len).max(8.min(out.len_of(Axis(0)).div_ceil(32)));
        out.axis_chunks_iter_mut(Axis(0), n_rows).into_par_iter().enumerate().try_for_each_init(
            || (Vec::new(), Vec::new()),
            |(values, scratch), (block, mut out)| {
                values.resize(out.len(), 0.0);
                self.read(bytes, offset_of(block * n_rows * row_len), values, scratch)?;
                let stored = ArrayView::from_shape(out.raw_dim(), values);
                out.assign(&stored.expect("the block has as many values as its view"));
                Ok(())
            },
        )
    }
}

impl Element {
    /// The array at `offset` as it lies in its file, if it is a large one of f32. `axes` says which
    /// of `shape` are the trials, channels and times, and `gains` has a factor for each channel.
    pub fn map(
        self,
        bytes: &Bytes,
        offset: u64,
        [shape, axes]: [[usize; 3]; 2],
        gains: Vec<f64>,
    ) -> Option<SampleStore> {
        let Bytes::File { file, .. } = bytes else { return None };
        let place = ArrayPlace {
            offset: offset.try_into().ok()?,
            shape,
            axes,
            is_big_endian: self.big_endian,
        };
        // Trials that do not lie whole, one after another, would be slow to read.
        let suits =
            self.number == Number::F32 && axes[0] == 0 && self.bytes_of(&shape) >= LEAST_MAPPED;
        suits.then(|| MappedSamples::new(file, place, gains))?.map(Into::into)
    }
}
