//! Threshold-free cluster enhancement (Smith and Nichols 2009), with E = 0.5 and H = 2:
//!
//! tfce(cell) = ∫ √extent(cell, h) · h² dh, from 0 to the cell's height,
//!
//! where extent is the size of the cell's cluster at threshold h. Cells are added from the highest
//! down, which builds the tree of all clusters at all thresholds in one pass.

use super::Grid;

const ABSENT: u32 = u32::MAX;

/// A cell, and the cluster that it completed when it was added.
#[derive(Clone, Copy)]
struct MergeNode {
    /// The later node whose cluster took this one in, or itself.
    parent: u32,
    /// A short cut towards the newest node of the cluster.
    newer: u32,
    extent: u32,
}

/// Enhances maps, and keeps its memory from one to the next.
#[derive(Default)]
pub(super) struct Enhancer {
    /// The cells of positive height, highest first, each with ∫ h² dh up to its height.
    order: Vec<(u32, f64)>,
    nodes: Vec<MergeNode>,
    node_of_cell: Vec<u32>,
    scores: Vec<f64>,
    keys: Vec<u64>,
    slots: Vec<usize>,
}

impl Enhancer {
    /// The exact integral, over the heights `map - floor`.
    pub fn integrate(&mut self, grid: &Grid, map: &[f32], floor: f32) {
        // Positive floats sort as their bits do.
        let heights = map.iter().map(|value| value - floor).zip(0u64..);
        let positive = heights.filter(|&(height, _)| height > 0.0);
        self.keys.clear();
        self.keys.extend(positive.map(|(height, cell)| u64::from(height.to_bits()) << 32 | cell));
        self.keys.sort_unstable();
        self.order.clear();
        self.order.extend(
            self.keys.iter().rev().map(|&key| {
                (key as u32, f64::from(f32::from_bits((key >> 32) as u32)).powi(3) / 3.0)
            }),
        );
        self.enhance(grid);
    }

    /// The sum over the thresholds step, 2·step, … that lie below a cell's height, as in MNE.
    pub fn sum_steps(&mut self, grid: &Grid, map: &[f32], step: f64) {
        let level = |height: f32| (f64::from(height) / step).next_down() as u32 as usize;
        self.keys.clear();
        self.keys.extend(map.iter().map(|&height| level(height) as u64));
        // A counting sort: first each level's size, then its next free place.
        self.slots.clear();
        self.slots.resize(level(maximum(map)) + 1, 0);
        self.keys.iter().for_each(|&level| self.slots[level as usize] += 1);
        let mut taken = 0;
        for slot in self.slots[1..].iter_mut().rev() {
            taken += std::mem::replace(slot, taken);
        }
        self.order.resize(taken, (0, 0.0));
        let sixth = step.powi(3) / 6.0;
        for (&level, cell) in self.keys.iter().zip(0..).filter(|&(&level, _)| level > 0) {
            let (slot, k) = (&mut self.slots[level as usize], f64::from(level as u32));
            self.order[*slot] = (cell, sixth * k * (k + 1.0) * (2.0 * k + 1.0));
            *slot += 1;
        }
        self.enhance(grid);
    }

    /// The largest score in the last map.
    pub fn largest(&self) -> f64 {
        self.scores.iter().copied().fold(0.0, f64::max)
    }

    /// Each cell's score in the last map.
    pub fn scores(&self) -> Vec<f64> {
        let score = |&node: &u32| self.scores.get(node as usize).copied().unwrap_or(0.0);
        self.node_of_cell.iter().map(score).collect()
    }

    fn enhance(&mut self, grid: &Grid) {
        self.build_tree(grid);
        self.scores.clear();
        self.scores.resize(self.nodes.len(), 0.0);
        for (index, node) in self.nodes.iter().enumerate().rev() {
            let parent = node.parent as usize;
            let reached = if parent == index { 0.0 } else { self.order[parent].1 };
            let above = self.order[index].1 - reached;
            self.scores[index] = self.scores[parent] + f64::from(node.extent).sqrt() * above;
        }
    }

    fn build_tree(&mut self, grid: &Grid) {
        let row_len = grid.row_len() as u32;
        let Self { order, nodes, node_of_cell, .. } = self;
        nodes.clear();
        node_of_cell.clear();
        node_of_cell.resize(grid.n_cells(), ABSENT);
        for (&(cell, _), new) in order.iter().zip(0..) {
            nodes.push(MergeNode { parent: new, newer: new, extent: 1 });
            node_of_cell[cell as usize] = new;
            let (row, column) = (cell / row_len, cell % row_len);
            let mut take_in = |other: u32| absorb(nodes, node_of_cell[other as usize], new);
            if column > 0 {
                take_in(cell - 1);
            }
            if column + 1 < row_len {
                take_in(cell + 1);
            }
            grid.rows_touching(row as usize)
                .iter()
                .for_each(|other| take_in(other * row_len + column));
        }
    }
}

/// Makes the cluster that holds `node` part of the one that `new` completes.
#[inline(always)]
fn absorb(nodes: &mut [MergeNode], mut node: u32, new: u32) {
    if node == ABSENT {
        return;
    }
    while node != new {
        let next = std::mem::replace(&mut nodes[node as usize].newer, new);
        if next == node {
            nodes[node as usize].parent = new;
            nodes[new as usize].extent += nodes[node as usize].extent;
            return;
        }
        node = next;
    }
}

/// The largest value that is not NaN.
pub(super) fn maximum(values: &[f32]) -> f32 {
    let larger = |best: f32, value: f32| if value > best { value } else { best };
    let (blocks, rest) = values.as_chunks::<16>();
    let mut lanes = [f32::NEG_INFINITY; 16];
    for block in blocks {
        lanes = std::array::from_fn(|lane| larger(lanes[lane], block[lane]));
    }
    lanes.iter().chain(rest).copied().fold(f32::NEG_INFINITY, larger)
}
