use bytemuck::{Pod, Zeroable};
use ndarray::{Array2, ArrayView2};
use pulp::Simd;

use super::Lanes;
use super::transpose::transpose;

/// Floats in a cache line, and in the widest vector.
pub const LINE: usize = 16;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct CacheLine([f32; LINE]);

/// Row-major f32, each row padded to whole cache lines.
#[derive(Clone, Default)]
pub struct Matrix {
    lines: Vec<CacheLine>,
    n_rows: usize,
    n_columns: usize,
    stride: usize,
}

impl Matrix {
    pub fn zeros(n_rows: usize, n_columns: usize) -> Self {
        let stride = n_columns.next_multiple_of(LINE);
        Self { lines: vec![CacheLine::zeroed(); n_rows * stride / LINE], n_rows, n_columns, stride }
    }

    /// Becomes zeros of another shape, in the memory it has.
    pub fn reset(&mut self, n_rows: usize, n_columns: usize) {
        (self.n_rows, self.n_columns) = (n_rows, n_columns);
        self.stride = n_columns.next_multiple_of(LINE);
        self.lines.clear();
        self.lines.resize(n_rows * self.stride / LINE, CacheLine::zeroed());
    }

    /// Takes another shape and keeps stale values, for a caller that overwrites them all.
    pub fn reshape(&mut self, n_rows: usize, n_columns: usize) {
        (self.n_rows, self.n_columns) = (n_rows, n_columns);
        self.stride = n_columns.next_multiple_of(LINE);
        self.lines.resize(n_rows * self.stride / LINE, CacheLine::zeroed());
    }

    pub fn from_fn(n_rows: usize, n_columns: usize, value: impl Fn(usize, usize) -> f32) -> Self {
        let mut matrix = Self::zeros(n_rows, n_columns);
        for row in 0..n_rows {
            matrix.row_mut(row).iter_mut().enumerate().for_each(|(j, out)| *out = value(row, j));
        }
        matrix
    }

    pub fn from_rows<'a>(rows: impl ExactSizeIterator<Item = &'a [f32]>, n_columns: usize) -> Self {
        let (n_rows, stride) = (rows.len(), n_columns.next_multiple_of(LINE));
        let mut lines = Vec::with_capacity(n_rows * stride / LINE);
        for row in rows {
            let (whole, rest) = row.as_chunks::<LINE>();
            lines.extend(whole.iter().map(|&line| CacheLine(line)));
            if !rest.is_empty() {
                lines.push(CacheLine::zeroed());
                let last = lines.len() - 1;
                lines[last].0[..rest.len()].copy_from_slice(rest);
            }
        }
        Self { lines, n_rows, n_columns, stride }
    }

    pub fn from_f64(values: ArrayView2<f64>) -> Self {
        Self::from_fn(values.nrows(), values.ncols(), |i, j| values[[i, j]] as f32)
    }

    pub fn to_f64(&self) -> Array2<f64> {
        Array2::from_shape_fn((self.n_rows, self.n_columns), |(i, j)| f64::from(self.row(i)[j]))
    }

    pub fn transposed(&self) -> Self {
        let mut out = Self::zeros(self.n_columns, self.n_rows);
        let stride = out.stride;
        let shape = (self.n_rows, self.n_columns);
        transpose((self.values(), self.stride), shape, (out.values_mut(), stride));
        out
    }

    /// Copies the upper triangle of a square matrix over the lower one.
    pub fn mirrored(mut self) -> Self {
        let transposed = self.transposed();
        for row in 0..self.n_rows {
            self.row_mut(row)[..row].copy_from_slice(&transposed.row(row)[..row]);
        }
        self
    }

    pub fn scale(&mut self, factor: f32) {
        super::dispatch!(_simd => for value in self.values_mut() {
            *value *= factor;
        });
    }

    /// Takes the leading values of `centre` from every row.
    pub fn subtract_from_rows(&mut self, centre: &[f32]) {
        super::dispatch!(_simd => for row in 0..self.n_rows {
            for (value, centre) in self.row_mut(row).iter_mut().zip(centre) {
                *value -= centre;
            }
        });
    }

    /// Takes each column's mean from it.
    pub fn centre_columns(&mut self) {
        super::dispatch!(simd => for vector in 0..self.n_vectors(simd) {
            let mut sum = Lanes::splat(simd, 0.0);
            for &value in self.vectors(simd, vector) {
                sum += Lanes(simd, value);
            }
            let mean = sum / self.n_rows as f32;
            for row in 0..self.n_rows {
                self.set(row, vector, self.get(simd, row, vector) - mean);
            }
        });
    }

    pub fn select_rows(&self, rows: &[usize]) -> Self {
        let per_row = self.stride / LINE;
        let mut lines = Vec::with_capacity(rows.len() * per_row);
        rows.iter()
            .for_each(|row| lines.extend_from_slice(&self.lines[row * per_row..][..per_row]));
        Self { lines, n_rows: rows.len(), ..*self }
    }

    #[inline(always)]
    pub fn n_rows(&self) -> usize {
        self.n_rows
    }

    #[inline(always)]
    pub fn n_columns(&self) -> usize {
        self.n_columns
    }

    /// Floats from one row to the next.
    #[inline(always)]
    pub fn stride(&self) -> usize {
        self.stride
    }

    /// The vectors that cover a row's columns.
    #[inline(always)]
    pub fn n_vectors<S: Simd>(&self, _: S) -> usize {
        self.n_columns.div_ceil(S::F32_LANES)
    }

    /// With the padding.
    #[inline(always)]
    pub fn values(&self) -> &[f32] {
        bytemuck::cast_slice(&self.lines)
    }

    #[inline(always)]
    pub fn values_mut(&mut self) -> &mut [f32] {
        bytemuck::cast_slice_mut(&mut self.lines)
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f32] {
        &self.values()[row * self.stride..][..self.n_columns]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [f32] {
        let (start, length) = (row * self.stride, self.n_columns);
        &mut self.values_mut()[start..][..length]
    }

    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S, row: usize, vector: usize) -> Lanes<S> {
        Lanes(simd, bytemuck::cast_slice(&self.lines)[row * (self.stride / S::F32_LANES) + vector])
    }

    /// With the padding.
    #[inline(always)]
    pub fn row_vectors<S: Simd>(&self, _: S, row: usize) -> &[S::f32s] {
        bytemuck::cast_slice(&self.lines[row * self.stride / LINE..][..self.stride / LINE])
    }

    #[inline(always)]
    pub fn row_vectors_mut<S: Simd>(&mut self, _: S, row: usize) -> &mut [S::f32s] {
        bytemuck::cast_slice_mut(&mut self.lines[row * self.stride / LINE..][..self.stride / LINE])
    }

    /// One vector of each row, from the first row down.
    #[inline(always)]
    pub fn vectors<S: Simd>(&self, _: S, vector: usize) -> impl Iterator<Item = &S::f32s> {
        let per_row = self.stride / S::F32_LANES;
        assert!(vector < per_row);
        bytemuck::cast_slice(&self.lines).chunks_exact(per_row).map(move |row| &row[vector])
    }

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, row: usize, vector: usize, value: Lanes<S>) {
        let index = row * (self.stride / S::F32_LANES) + vector;
        bytemuck::cast_slice_mut(&mut self.lines)[index] = value.1;
    }

    /// Overwrites one column with the leading rows of one of `source`.
    pub fn copy_column(&mut self, column: usize, source: &Self, source_column: usize) {
        (0..self.n_rows).for_each(|row| self.row_mut(row)[column] = source.row(row)[source_column]);
    }

    /// The sum of squares of each row, whose padding must be zero.
    pub fn row_norms(&self) -> Vec<f32> {
        let mut norms = vec![0.0; self.n_rows];
        super::dispatch!(simd => for (row, norm) in norms.iter_mut().enumerate() {
            let mut sum = Lanes::splat(simd, 0.0);
            for &value in self.row_vectors(simd, row) {
                sum = Lanes(simd, value).mul_add(Lanes(simd, value), sum);
            }
            *norm = sum.sum();
        });
        norms
    }

    /// The transpose, as faer sees a row-major matrix.
    pub fn as_faer_transposed(&mut self) -> faer::MatMut<'_, f32> {
        let (n_rows, n_columns, stride) = (self.n_rows, self.n_columns, self.stride);
        faer::MatMut::from_column_major_slice_with_stride_mut(
            self.values_mut(),
            n_columns,
            n_rows,
            stride,
        )
    }
}
