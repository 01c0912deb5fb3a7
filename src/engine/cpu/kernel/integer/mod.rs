//! C = A·B on 16-bit integers with 32-bit sums, which processors do faster than f32.
//!
//! Each row of A and each column of B is rounded to multiples of its own step. The sums are exact,
//! so every kernel gives the same bits, whatever its order of work.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(target_arch = "aarch64")]
mod neon;

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Arch, Simd};

use super::lanes::ROUNDER;
use super::{Lanes, Matrix, arch, dispatch};

/// The largest entry. The AVX2 kernel adds four entries within 16 bits.
const LARGEST: f32 = 8191.0;
/// Two vectors of this length have a product that fits in 32 bits.
const LONGEST: f32 = 46_300.0;
/// Vectors are padded with zeros to a multiple of this many entries.
const DEPTH_MULTIPLE: usize = 8;
/// Keeps the step of an all-zero vector above zero.
const LEAST_STEP: f32 = 1e-30;

/// The entries that a rounded vector of `depth` values takes.
pub fn padded_depth(depth: usize) -> usize {
    depth.next_multiple_of(DEPTH_MULTIPLE)
}

/// The finest step that keeps a vector with this largest value and length within both limits.
#[inline(always)]
fn step_for(peak: f32, length: f32, depth: usize) -> f32 {
    // Rounding lengthens a vector by at most half a step in each entry.
    let longest = LONGEST - 0.5 * (depth as f32).sqrt();
    (peak / LARGEST).max(length / longest).max(LEAST_STEP)
}

/// The nearest whole number, for a value that 16 bits can hold.
#[inline(always)]
fn nearest(value: f32) -> i16 {
    (value + ROUNDER).to_bits() as i16
}

/// Rounds one row of `values`, whose padding must be zero, into `out`. Returns the step, which is
/// what 1 stands for, or infinity if the row's squares overflow.
pub fn round_row(values: &Matrix, row: usize, out: &mut [i16]) -> f32 {
    dispatch!(simd => {
        let (mut peak, mut squares) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 0.0));
        for vector in 0..values.n_vectors(simd) {
            let value = values.get(simd, row, vector);
            (peak, squares) = (peak.max(value.abs()), value.mul_add(value, squares));
        }
        let length = squares.sum().sqrt();
        let step = step_for(peak.largest(), length, values.n_columns());
        let gain = step.recip();
        for (out, value) in out.iter_mut().zip(values.row(row)) {
            *out = nearest(value * gain);
        }
        if length.is_finite() { step } else { f32::INFINITY }
    })
}

/// Rounds each column. The first result holds two consecutive rows in the bits of each float,
/// and the second is one row of steps.
fn round_columns(values: &Matrix) -> (Matrix, Matrix) {
    let (depth, n_columns) = (values.n_rows(), values.n_columns());
    let mut pairs = Matrix::zeros(padded_depth(depth) / 2, n_columns);
    let mut sizes = Matrix::zeros(2, n_columns);
    dispatch!(simd => for vector in 0..values.n_vectors(simd) {
        let mut peak = Lanes::splat(simd, LEAST_STEP);
        for &value in values.vectors(simd, vector) {
            peak = peak.max(Lanes(simd, value).abs());
        }
        // Relative to the peak, no square overflows or vanishes.
        let (gain, mut squares) = (peak.recip(), Lanes::splat(simd, 0.0));
        for &value in values.vectors(simd, vector) {
            let share = Lanes(simd, value) * gain;
            squares = share.mul_add(share, squares);
        }
        sizes.set(0, vector, peak);
        sizes.set(1, vector, squares.sqrt() * peak);
    });
    let steps =
        Matrix::from_fn(1, n_columns, |_, j| step_for(sizes.row(0)[j], sizes.row(1)[j], depth));
    let gains: Vec<f32> = steps.row(0).iter().map(|step| step.recip()).collect();
    dispatch!(_simd => for row in 0..depth {
        let (out, shift) = (cast_slice_mut::<f32, u32>(pairs.row_mut(row / 2)), 16 * (row % 2));
        for ((out, value), gain) in out.iter_mut().zip(values.row(row)).zip(&gains) {
            *out |= u32::from(nearest(value * gain) as u16) << shift;
        }
    });
    (pairs, steps)
}

#[derive(Clone, Copy, Debug)]
enum IntegerKernel {
    /// The twin that the others are tested against.
    Plain,
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "x86_64")]
    Avx512(avx512::Support),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
}

impl IntegerKernel {
    fn best() -> Self {
        match arch() {
            #[cfg(target_arch = "x86_64")]
            Arch::V4(simd) => Self::Avx512(avx512::Support::new(simd)),
            #[cfg(target_arch = "x86_64")]
            Arch::V3(simd) => Self::Avx2(simd),
            #[cfg(target_arch = "aarch64")]
            Arch::Neon(simd) => Self::Neon(simd),
            _ => Self::Plain,
        }
    }
}

/// B, rounded and laid out for the kernel.
pub struct IntegerColumns {
    packed: Matrix,
    /// One row.
    steps: Matrix,
}

impl IntegerColumns {
    /// From depth × columns.
    pub fn new(values: &Matrix) -> Self {
        Self::for_kernel(IntegerKernel::best(), values)
    }

    fn for_kernel(kernel: IntegerKernel, values: &Matrix) -> Self {
        let (pairs, steps) = round_columns(values);
        let packed = match kernel {
            #[cfg(target_arch = "x86_64")]
            IntegerKernel::Avx2(simd) => avx2::pack_columns(simd, &pairs),
            _ => pairs,
        };
        Self { packed, steps }
    }
}

/// A, laid out for the kernel. It keeps its memory from one packing to the next.
pub struct IntegerRows {
    kernel: IntegerKernel,
    packed: Matrix,
    steps: Vec<f32>,
    /// In pairs of entries.
    depth: usize,
    /// The sums, as the bits of each float, and room for the kernel to work in.
    work: [Matrix; 2],
}

impl Default for IntegerRows {
    fn default() -> Self {
        let (packed, work) = Default::default();
        Self { kernel: IntegerKernel::best(), packed, steps: Vec::new(), depth: 0, work }
    }
}

impl IntegerRows {
    /// Takes rows from [`round_row`], each of the [`padded_depth`], with their steps.
    pub fn pack<'a>(&mut self, rows: impl Iterator<Item = (&'a [i16], f32)>) {
        let (rows, steps): (Vec<&[i16]>, _) = rows.unzip();
        (self.steps, self.depth) = (steps, rows[0].len() / 2);
        #[cfg(target_arch = "x86_64")]
        if let IntegerKernel::Avx2(simd) = self.kernel {
            return avx2::pack_rows(simd, &rows, &mut self.packed);
        }
        self.packed.reshape(rows.len(), self.depth);
        for (index, row) in rows.iter().enumerate() {
            cast_slice_mut(self.packed.row_mut(index)).copy_from_slice(row);
        }
    }

    /// Writes A·B plus one row of a matrix of offsets to the rows of `out` from `first_row` on.
    /// Without offsets, it adds A·B to what is there.
    pub fn multiply(
        &mut self,
        columns: &IntegerColumns,
        offsets: Option<(&Matrix, usize)>,
        out: &mut Matrix,
        first_row: usize,
    ) {
        self.work[0].reshape(self.steps.len(), columns.steps.n_columns());
        let (a, b, work) = (&self.packed, &columns.packed, &mut self.work);
        match self.kernel {
            IntegerKernel::Plain => multiply_plainly(a, b, &mut work[0]),
            #[cfg(target_arch = "x86_64")]
            IntegerKernel::Avx2(simd) => avx2::multiply(simd, a, b, self.depth, work),
            #[cfg(target_arch = "x86_64")]
            IntegerKernel::Avx512(support) => avx512::multiply(support, a, b, &mut work[0]),
            #[cfg(target_arch = "aarch64")]
            IntegerKernel::Neon(simd) => neon::multiply(simd, a, b, &mut work[0]),
        }
        assert_eq!(out.stride(), work[0].stride());
        dispatch!(simd => rescale(simd, &work[0], &self.steps, &columns.steps, offsets, out, first_row));
    }
}

#[inline(always)]
fn rescale<S: Simd>(
    simd: S,
    sums: &Matrix,
    row_steps: &[f32],
    column_steps: &Matrix,
    offsets: Option<(&Matrix, usize)>,
    out: &mut Matrix,
    first_row: usize,
) {
    let column_steps: &[S::f32s] = cast_slice(column_steps.values());
    let (per_row, start) = (column_steps.len(), first_row * out.stride());
    let outs =
        cast_slice_mut::<_, S::f32s>(&mut out.values_mut()[start..]).chunks_exact_mut(per_row);
    let sums = cast_slice::<_, S::f32s>(sums.values()).chunks_exact(per_row);
    let offsets = offsets
        .map(|(all, row)| &cast_slice::<_, S::f32s>(all.values())[row * per_row..][..per_row]);
    for ((out, sums), &row_step) in outs.zip(sums).zip(row_steps) {
        for j in 0..per_row {
            let base = match offsets {
                Some(offsets) => offsets[j],
                None => out[j],
            };
            let sum = Lanes(simd, sums[j]).bits_as_integer() * row_step;
            out[j] = sum.mul_add(Lanes(simd, column_steps[j]), Lanes(simd, base)).1;
        }
    }
}

/// `a` is rows × pairs and `b` pairs × columns.
fn multiply_plainly(a: &Matrix, b: &Matrix, sums: &mut Matrix) {
    for row in 0..a.n_rows() {
        let sums: &mut [i32] = cast_slice_mut(sums.row_mut(row));
        sums.fill(0);
        for (k, x) in cast_slice::<f32, [i16; 2]>(a.row(row)).iter().enumerate() {
            for (sum, w) in sums.iter_mut().zip(cast_slice::<f32, [i16; 2]>(b.row(k))) {
                *sum += i32::from(x[0]) * i32::from(w[0]) + i32::from(x[1]) * i32::from(w[1]);
            }
        }
    }
}

#[cfg(test)]
mod tests;
