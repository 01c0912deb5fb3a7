//! Which cells of a map touch.

use super::ScoreAxis;

/// The cells of a map, in row-major order. Two cells touch when they differ along one axis only,
/// and are neighbours there.
///
/// A row is a stretch of cells that each touch the next: the last axis if that is a line, and else
/// a single cell. All other contact is between the same column of two rows.
#[derive(Clone, Debug)]
pub(crate) struct Grid {
    axes: Vec<ScoreAxis>,
    row_len: usize,
    /// For each row, the rows that it touches, in rising order.
    touching: Vec<Vec<u32>>,
}

impl Grid {
    /// No axes make a single cell.
    pub fn new(axes: &[ScoreAxis]) -> Self {
        let (row_len, outer) = match axes.split_last() {
            Some((last, outer)) if last.is_line() => (last.len(), outer),
            _ => (1, axes),
        };
        let n_rows: usize = outer.iter().map(ScoreAxis::len).product();
        let mut touching = vec![Vec::new(); n_rows];
        let mut stride = 1;
        for axis in outer.iter().rev() {
            let links = links(axis);
            for (row, rows) in touching.iter_mut().enumerate() {
                let index = row / stride % axis.len();
                let first = row - index * stride;
                rows.extend(links[index].iter().map(|other| (first + other * stride) as u32));
            }
            stride *= axis.len();
        }
        for rows in &mut touching {
            rows.sort_unstable();
            rows.dedup();
        }
        Self { axes: axes.to_vec(), row_len, touching }
    }

    pub fn axes(&self) -> &[ScoreAxis] {
        &self.axes
    }

    pub fn n_cells(&self) -> usize {
        self.row_len * self.touching.len()
    }

    pub(super) fn row_len(&self) -> usize {
        self.row_len
    }

    pub(super) fn rows_touching(&self, row: usize) -> &[u32] {
        &self.touching[row]
    }
}

/// A cell's index along each axis.
pub(crate) fn unravel(axes: &[ScoreAxis], mut cell: usize) -> Vec<usize> {
    let mut indices = vec![0; axes.len()];
    for (index, axis) in indices.iter_mut().zip(axes).rev() {
        *index = cell % axis.len();
        cell /= axis.len();
    }
    indices
}

/// Each entry's neighbours, both ways and without itself.
fn links(axis: &ScoreAxis) -> Vec<Vec<usize>> {
    let mut links = vec![Vec::new(); axis.len()];
    let mut join = |a: usize, b: usize| {
        if a != b {
            links[a].push(b);
            links[b].push(a);
        }
    };
    (1..axis.values.len()).for_each(|index| join(index - 1, index));
    for (index, others) in axis.neighbours.iter().enumerate() {
        others.iter().for_each(|&other| join(index, other));
    }
    links
}
