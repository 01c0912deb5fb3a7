/// The feature sets of a batch: each group of channels in each window of time.
///
/// A slice's features are time-major: feature `t·channels + c` is channel `c` of the group,
/// `t` samples into the window. Slices are numbered group by group, and cells (scores) run
/// over groups × training windows × the testing windows of each.
#[derive(Clone, Debug)]
pub(crate) struct Slices {
    pub groups: Vec<Vec<usize>>,
    /// Samples in a window.
    pub width: usize,
    pub train_starts: Vec<usize>,
    /// Without generalization, one for each training window.
    pub test_starts: Vec<usize>,
    pub generalize: bool,
}

impl Slices {
    /// All channels, in every window that fits.
    pub fn sliding(n_channels: usize, n_times: usize, width: usize) -> Self {
        let starts: Vec<usize> = (0..=n_times - width).collect();
        Self {
            groups: vec![(0..n_channels).collect()],
            width,
            train_starts: starts.clone(),
            test_starts: starts,
            generalize: false,
        }
    }

    pub fn len(&self) -> usize {
        self.groups.len() * self.train_starts.len()
    }

    /// The channels of a slice, and the number of its training window.
    pub fn get(&self, slice: usize) -> (&[usize], usize) {
        (&self.groups[slice / self.train_starts.len()], slice % self.train_starts.len())
    }

    /// Where the models of a training window are tested.
    pub fn tests_of(&self, window: usize) -> &[usize] {
        if self.generalize { &self.test_starts } else { &self.test_starts[window..=window] }
    }

    pub fn tests_per_slice(&self) -> usize {
        self.tests_of(0).len()
    }

    pub fn n_cells(&self) -> usize {
        self.len() * self.tests_per_slice()
    }

    pub fn max_features(&self) -> usize {
        self.groups.iter().map(Vec::len).max().unwrap_or(0) * self.width
    }
}
