//! For each label set, the sum of the rows of its trials in one class: A'·Y for a Y of 0 and 1.
//!
//! All 64 sums of each six trials are tabled once, so a label set adds one entry for six trials
//! (the method of the four Russians). Its additions do not depend on the other label sets.

#![allow(unsafe_code)]

use pulp::Simd;

use super::lanes::ROUNDER;
use super::transpose::transpose;
use super::{LINE, Lanes, Matrix, dispatch};

/// Trials in a table.
const GROUP: usize = 6;
const TABLE: usize = 1 << GROUP;
/// Tables in one pass over the label sets. With a line in each entry, they fit the first-level cache.
const TABLES: usize = 6;

/// Which trials are in one class, for all label sets of a block.
pub struct Members {
    n_trials: usize,
    /// For each chunk, one row: how many they are.
    pub counts: Vec<Matrix>,
    /// Passes × label sets: where in each table to look, in floats from the start of the first.
    entries: Vec<[u16; TABLES]>,
}

impl Members {
    /// Each chunk holds class numbers, as trials × label sets. Only `trials` are taken.
    pub fn new(chunks: &[Matrix], trials: &[usize], class: usize) -> Self {
        let n_sets: usize = chunks.iter().map(Matrix::n_columns).sum();
        let n_passes = trials.len().div_ceil(GROUP * TABLES);
        let mut counts = Vec::new();
        let mut entries = vec![[0; TABLES]; n_passes * n_sets];
        let (mut places, mut first_set) = (Matrix::default(), 0);
        for labels in chunks {
            places.reshape(n_passes * TABLES, labels.n_columns());
            let mut totals = Matrix::zeros(1, labels.n_columns());
            dispatch!(simd => for group in 0..places.n_rows() {
                for vector in 0..labels.n_vectors(simd) {
                    let mut place = Lanes::splat(simd, (group % TABLES * TABLE * LINE) as f32);
                    let mut total = totals.get(simd, 0, vector);
                    for (bit, &trial) in trials.iter().skip(group * GROUP).take(GROUP).enumerate() {
                        let is_member = labels.get(simd, trial, vector).is(class);
                        place += is_member * (LINE << bit) as f32;
                        total += is_member;
                    }
                    totals.set(0, vector, total);
                    places.set(group, vector, place + ROUNDER);
                }
            });
            for group in 0..places.n_rows() {
                let entries = &mut entries[group / TABLES * n_sets + first_set..];
                for (entry, place) in entries.iter_mut().zip(places.row(group)) {
                    entry[group % TABLES] = place.to_bits() as u16;
                }
            }
            first_set += labels.n_columns();
            counts.push(totals);
        }
        Self { n_trials: trials.len(), counts, entries }
    }

    /// From trials × values, gives (values + `n_spare_rows`) × label sets for each chunk.
    pub fn sums(&self, rows: &Matrix, n_spare_rows: usize) -> Vec<Matrix> {
        assert_eq!(rows.n_rows(), self.n_trials);
        let (n_values, n_sets) =
            (rows.n_columns(), self.counts.iter().map(Matrix::n_columns).sum());
        let zeros = |row: &Matrix| Matrix::zeros(n_values + n_spare_rows, row.n_columns());
        let mut chunks: Vec<Matrix> = self.counts.iter().map(zeros).collect();
        let (mut tables, mut sums) = (Matrix::zeros(TABLES * TABLE, LINE), Matrix::default());
        for first in (0..n_values).step_by(LINE) {
            sums.reset(n_sets, LINE);
            dispatch!(simd => for (pass, entries) in self.entries.chunks_exact(n_sets).enumerate() {
                fill_tables(simd, rows, pass * TABLES * GROUP, first, &mut tables);
                add_entries(simd, &tables, entries, &mut sums);
            });
            let mut sums = sums.values();
            for chunk in &mut chunks {
                let (shape, stride) =
                    ((chunk.n_columns(), LINE.min(n_values - first)), chunk.stride());
                transpose((sums, LINE), shape, (&mut chunk.values_mut()[first * stride..], stride));
                sums = &sums[shape.0 * LINE..];
            }
        }
        chunks
    }
}

/// Entry e of a table is the sum of the trials whose bits are set in e. Entry 0 stays zero.
#[inline(always)]
fn fill_tables<S: Simd>(
    simd: S,
    rows: &Matrix,
    first_trial: usize,
    first: usize,
    out: &mut Matrix,
) {
    let per_line = LINE / S::F32_LANES;
    let tables: &mut [S::f32s] = bytemuck::cast_slice_mut(out.values_mut());
    for (index, trial) in (first_trial..rows.n_rows()).take(TABLES * GROUP).enumerate() {
        let table = &mut tables[index / GROUP * TABLE * per_line..];
        let (without, with) = table.split_at_mut(per_line << (index % GROUP));
        let line =
            &bytemuck::cast_slice(&rows.values()[trial * rows.stride() + first..])[..per_line];
        for (with, without) in with.chunks_exact_mut(per_line).zip(without.chunks_exact(per_line)) {
            for j in 0..per_line {
                with[j] = simd.add_f32s(without[j], line[j]);
            }
        }
    }
}

#[inline(always)]
fn add_entries<S: Simd>(simd: S, tables: &Matrix, entries: &[[u16; TABLES]], sums: &mut Matrix) {
    assert_eq!(tables.values().len(), TABLES * TABLE * LINE);
    let tables = tables.values().as_ptr();
    let sums: &mut [S::f32s] = bytemuck::cast_slice_mut(sums.values_mut());
    for (line, entries) in sums.chunks_exact_mut(LINE / S::F32_LANES).zip(entries) {
        let entries = *entries;
        for (j, sum) in line.iter_mut().enumerate() {
            let mut terms = [*sum; TABLES];
            for (term, &entry) in terms.iter_mut().zip(&entries) {
                // SAFETY: `Members::new` makes each entry the start of one of the tables' lines,
                // which are aligned for every vector, and vector j lies within a line.
                *term = unsafe { tables.add(entry.into()).cast::<S::f32s>().add(j).read() };
            }
            let [a, b, c, d, e, f] = terms;
            let (left, right) =
                (simd.add_f32s(simd.add_f32s(a, b), c), simd.add_f32s(simd.add_f32s(d, e), f));
            *sum = simd.add_f32s(*sum, simd.add_f32s(left, right));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_of_every_odd_shape_are_exact_on_small_integers() {
        for (n_trials, n_values, widths) in [(1, 1, &[1][..]), (36, 16, &[48]), (77, 35, &[48, 9])]
        {
            let rows =
                Matrix::from_fn(n_trials, n_values, |i, j| ((i * 7 + j * 3) % 11) as f32 - 5.0);
            let labels = |&width: &usize| {
                Matrix::from_fn(n_trials, width, |i, j| ((i * i + 1) * (j + width) % 7 % 3) as f32)
            };
            let chunks: Vec<Matrix> = widths.iter().map(labels).collect();
            let trials: Vec<usize> = (0..n_trials).rev().collect();
            let sums = Members::new(&chunks, &trials, 1).sums(&rows, 0);
            for (sums, labels) in sums.iter().zip(&chunks) {
                let members = labels.select_rows(&trials).to_f64().mapv(|id| f64::from(id == 1.0));
                assert_eq!(sums.to_f64(), rows.to_f64().t().dot(&members));
            }
        }
    }
}
