//! Finds the connected sets of cells above a threshold.

use super::Grid;

/// Consecutive cells of one row, all above the threshold.
#[derive(Clone, Copy)]
struct Stretch {
    start: u32,
    end: u32,
    /// An earlier run of the same cluster, or itself.
    parent: u32,
    /// The whole cluster's, while this run is its root.
    mass: f64,
}

/// Labels clusters by joining runs of cells, and keeps its memory from one map to the next.
#[derive(Default)]
pub(super) struct Labeller {
    runs: Vec<Stretch>,
    /// Each row's first run, and one past the last run of all.
    row_starts: Vec<u32>,
}

impl Labeller {
    /// Clusters the cells whose key is above `threshold`. A cluster's mass is the sum of
    /// `weight(key)` over its cells.
    pub fn label(
        &mut self,
        grid: &Grid,
        keys: &[f32],
        threshold: f32,
        weight: impl Fn(f32) -> f64,
    ) {
        self.runs.clear();
        self.row_starts.clear();
        self.row_starts.push(0);
        for (row, keys) in keys.chunks_exact(grid.row_len()).enumerate() {
            self.find_runs(keys, threshold, &weight);
            self.row_starts.push(self.runs.len() as u32);
            let earlier =
                grid.rows_touching(row).iter().take_while(|&&other| (other as usize) < row);
            earlier.for_each(|&other| self.join_rows(row, other as usize));
        }
    }

    /// The largest mass in the last map, or 0 if it had no cluster.
    pub fn largest_mass(&self) -> f64 {
        let roots = self.runs.iter().enumerate().filter(|(index, run)| run.parent == *index as u32);
        roots.map(|(_, run)| run.mass).fold(0.0, f64::max)
    }

    /// The mass and the cells of each cluster in the last map, in order of their first cell.
    pub fn clusters(&mut self, grid: &Grid) -> Vec<(f64, Vec<usize>)> {
        let mut clusters: Vec<(f64, Vec<usize>)> = Vec::new();
        let mut cluster_of_root = vec![0; self.runs.len()];
        for row in 0..self.row_starts.len() - 1 {
            for index in self.row_starts[row]..self.row_starts[row + 1] {
                let (run, root) = (self.runs[index as usize], self.root(index));
                if root == index {
                    cluster_of_root[root as usize] = clusters.len();
                    clusters.push((run.mass, Vec::new()));
                }
                let cells =
                    (run.start..run.end).map(|column| row * grid.row_len() + column as usize);
                clusters[cluster_of_root[root as usize]].1.extend(cells);
            }
        }
        clusters
    }

    fn find_runs(&mut self, keys: &[f32], threshold: f32, weight: impl Fn(f32) -> f64) {
        let first_run = self.runs.len();
        for (block, keys) in keys.chunks(64).enumerate() {
            let mut mask = mask_above(keys, threshold);
            while mask != 0 {
                let from = mask.trailing_zeros();
                let to = from + (mask >> from).trailing_ones();
                mask &= u64::MAX.checked_shl(to).unwrap_or(0);
                let mass: f64 =
                    keys[from as usize..to as usize].iter().map(|&key| weight(key)).sum();
                let (start, end) = (block as u32 * 64 + from, block as u32 * 64 + to);
                let parent = self.runs.len() as u32;
                match self.runs[first_run..].last_mut() {
                    Some(run) if run.end == start => (run.end, run.mass) = (end, run.mass + mass),
                    _ => self.runs.push(Stretch { start, end, parent, mass }),
                }
            }
        }
    }

    fn join_rows(&mut self, row: usize, other: usize) {
        let (mut a, mut b) = (self.row_starts[row], self.row_starts[other]);
        while a < self.row_starts[row + 1] && b < self.row_starts[other + 1] {
            let (ours, theirs) = (self.runs[a as usize], self.runs[b as usize]);
            if ours.start.max(theirs.start) < ours.end.min(theirs.end) {
                self.join(a, b);
            }
            let ours_ends_first = ours.end < theirs.end;
            a += u32::from(ours_ends_first);
            b += u32::from(!ours_ends_first);
        }
    }

    fn join(&mut self, a: u32, b: u32) {
        let (a, b) = (self.root(a), self.root(b));
        if a != b {
            let (root, child) = (a.min(b) as usize, a.max(b) as usize);
            self.runs[child].parent = root as u32;
            self.runs[root].mass += self.runs[child].mass;
        }
    }

    fn root(&mut self, mut run: u32) -> u32 {
        loop {
            let parent = self.runs[run as usize].parent;
            if parent == run {
                return run;
            }
            let grandparent = self.runs[parent as usize].parent;
            self.runs[run as usize].parent = grandparent;
            run = grandparent;
        }
    }
}

/// Bit i tells whether key i, of at most 64, is above the threshold.
fn mask_above(keys: &[f32], threshold: f32) -> u64 {
    // Comparing into bytes vectorises on every target; one multiplication then packs eight of them.
    let mut bytes = [0; 64];
    for (byte, &key) in bytes.iter_mut().zip(keys) {
        *byte = u8::from(key > threshold);
    }
    let pack =
        |eight: &[u8; 8]| u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    bytes.as_chunks().0.iter().rev().fold(0, |mask, eight| mask << 8 | pack(eight))
}
