//! Time courses in the layout that the transforms work on.

use ndarray::{Array2, Array3, ArrayView2, Axis, CowArray, Ix2};

use super::arrays::centre;
use super::covariance::Covariances;
use crate::data::ChannelKind;

/// Some trials of some channels.
pub(crate) struct Trials {
    /// Trials × (times × channels), so that a row is also a trial's features.
    pub values: Array2<f64>,
    pub kinds: Vec<ChannelKind>,
    covariances: Option<Covariances>,
}

impl Trials {
    pub fn new(values: Array2<f64>, kinds: Vec<ChannelKind>) -> Self {
        Self { values, kinds, covariances: None }
    }

    /// Components, from the times × components of each of `rows`.
    pub fn collect(
        rows: &[usize],
        (n_times, n_components): (usize, usize),
        courses_of: impl Fn(usize) -> Array2<f64>,
    ) -> Self {
        let mut values = Array2::zeros((rows.len(), n_times * n_components));
        for (mut out, &row) in values.outer_iter_mut().zip(rows) {
            out.iter_mut().zip(&courses_of(row)).for_each(|(out, value)| *out = *value);
        }
        Self::of_components(values, n_components)
    }

    pub fn of_components(values: Array2<f64>, n_components: usize) -> Self {
        Self::new(values, vec![ChannelKind::Unknown; n_components])
    }

    pub fn with_covariances(self, demean: bool) -> Self {
        let covariances =
            Covariances::from_fn(self.values.nrows(), self.n_channels(), demean, |row| {
                let x = self.covaried_samples(row, demean);
                x.t().dot(&x) / x.nrows() as f64
            });
        Self { covariances: Some(covariances), ..self }
    }

    /// The times × channels that the covariance of a trial is made of.
    pub fn covaried_samples(&self, row: usize, demean: bool) -> CowArray<'_, f64, Ix2> {
        if demean { centre(self.trial(row)).1.into() } else { self.trial(row).into() }
    }

    pub fn covariances(&self) -> &Covariances {
        self.covariances.as_ref().expect("a step that needs covariances prepares them")
    }

    pub fn all(&self) -> Vec<usize> {
        (0..self.values.nrows()).collect()
    }

    pub fn n_channels(&self) -> usize {
        self.kinds.len()
    }

    pub fn n_times(&self) -> usize {
        self.values.ncols() / self.n_channels()
    }

    /// Times × channels.
    pub fn trial(&self, row: usize) -> ArrayView2<'_, f64> {
        let shape = (self.n_times(), self.n_channels());
        self.values.row(row).into_shape_with_order(shape).expect("rows are contiguous")
    }

    /// The mean times × channels of each class among `rows`, whose classes are `ids`.
    pub fn class_means(&self, rows: &[usize], ids: &[u32], n_classes: usize) -> Vec<Array2<f64>> {
        let zeros = Array2::zeros((self.n_times(), self.n_channels()));
        let mut sums = vec![(zeros, 0.0); n_classes];
        for (&row, &id) in rows.iter().zip(ids) {
            let (sum, count) = &mut sums[id as usize];
            *sum += &self.trial(row);
            *count += 1.0;
        }
        sums.into_iter().map(|(sum, count)| sum / count).collect()
    }

    /// `rows` as trials × features.
    pub fn select(&self, rows: &[usize]) -> Array2<f64> {
        self.values.select(Axis(0), rows)
    }

    /// Trials × channels × times.
    pub fn to_array(&self) -> Array3<f64> {
        let n_channels = self.n_channels();
        let shape = (self.values.nrows(), n_channels, self.n_times());
        Array3::from_shape_fn(shape, |(trial, c, t)| self.values[[trial, t * n_channels + c]])
    }
}
