//! Parts of a map: slices and diagonals.

use super::{AxisKind, ScoreAxis, unravel};

/// Some cells of a map, which form a smaller map with axes of its own.
#[derive(Clone, Debug)]
pub(crate) struct View {
    pub axes: Vec<ScoreAxis>,
    /// The numbers of the cells in the whole map, in this view's row-major order.
    pub cells: Vec<usize>,
    /// What was held fixed to get here, such as "channel Cz".
    pub fixed: Vec<String>,
}

impl View {
    pub fn whole(axes: &[ScoreAxis]) -> Self {
        let cells = (0..axes.iter().map(ScoreAxis::len).product()).collect();
        Self { axes: axes.to_vec(), cells, fixed: Vec::new() }
    }

    pub fn find(&self, kind: AxisKind) -> Option<usize> {
        self.axes.iter().position(|axis| axis.kind == kind)
    }

    /// This view's values, out of those of the whole map.
    pub fn take(&self, map: &[f64]) -> Vec<f64> {
        self.cells.iter().map(|&cell| map[cell]).collect()
    }

    /// Holds one axis at an index.
    pub fn at(&self, axis: usize, index: usize) -> Self {
        let stride: usize = self.axes[axis + 1..].iter().map(ScoreAxis::len).product();
        let blocks = self.cells.chunks(stride).skip(index).step_by(self.axes[axis].len());
        let (mut axes, mut fixed) = (self.axes.clone(), self.fixed.clone());
        let held = axes.remove(axis);
        fixed.push(format!("{} {}", held.kind.noun(), held.describe(index)));
        Self { axes, cells: blocks.flatten().copied().collect(), fixed }
    }

    /// The cells that are trained and tested at the same time, if both axes hold the same times.
    pub fn diagonal(&self) -> Option<Self> {
        let [outer @ .., train, test] = self.axes.as_slice() else { return None };
        let is_square = (train.kind, test.kind) == (AxisKind::TrainTime, AxisKind::TestTime)
            && train.values == test.values;
        let matrices = self.cells.chunks(train.len() * test.len());
        is_square.then(|| Self {
            axes: [outer, &[ScoreAxis { kind: AxisKind::Time, ..train.clone() }]].concat(),
            cells: matrices
                .flat_map(|matrix| matrix.iter().step_by(test.len() + 1))
                .copied()
                .collect(),
            fixed: self.fixed.clone(),
        })
    }

    /// The position in this view of the strongest cell: the first among equals, and never NaN if
    /// there is a choice.
    pub fn peak(&self, strength: &[f64]) -> usize {
        let strength = |position: usize| strength[self.cells[position]].max(f64::NEG_INFINITY);
        (0..self.cells.len())
            .rev()
            .max_by(|&a, &b| strength(a).total_cmp(&strength(b)))
            .unwrap_or(0)
    }

    /// Holds all axes but the `kept` ones at the indices of the cell at `position`.
    pub fn through(&self, position: usize, kept: &[usize]) -> Self {
        let mut view = self.clone();
        let mut removed = 0;
        for (axis, index) in unravel(&self.axes, position).into_iter().enumerate() {
            if !kept.contains(&axis) {
                view = view.at(axis - removed, index);
                removed += 1;
            }
        }
        view
    }

    /// Such as " at channel Cz, time 0.3 s"; empty where nothing is held.
    pub fn place(&self) -> String {
        if self.fixed.is_empty() { String::new() } else { format!(" at {}", self.fixed.join(", ")) }
    }
}
