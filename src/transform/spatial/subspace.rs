//! The space that a fold's training trials span, with sensor types brought to one scale.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};

use crate::data::ChannelKind;
use crate::error::require;
use crate::linalg::{congruence, eigh, rank_of};
use crate::transform::Shrinkage;
use crate::transform::arrays::sign_of_peak;
use crate::transform::covariance::Covariances;
use crate::transform::trials::Trials;
use crate::{Error, Result};

/// A bare array does not tell its sensor types, but a gap of this size between the variances of
/// its channels (1,000 in amplitude) means another unit.
const UNIT_GAP: f64 = 1e6;

/// How a step that works on covariances estimates them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct CovarianceEstimate {
    pub shrinkage: Shrinkage,
    /// The most dimensions to keep.
    pub rank: Option<usize>,
}

/// Gives settings the builder methods of the [`CovarianceEstimate`] at the given field.
macro_rules! estimate_methods {
    ($($field:ident).+) => {
        /// Regularises the covariances. The default is not to.
        pub fn shrinkage(mut self, shrinkage: impl Into<$crate::transform::Shrinkage>) -> Self {
            self.$($field).+.shrinkage = shrinkage.into();
            self
        }

        /// Works in at most this many leading dimensions of the training data. The default is its
        /// rank.
        pub fn rank(mut self, rank: usize) -> Self {
            self.$($field).+.rank = Some(rank);
            self
        }
    };
}
pub(crate) use estimate_methods;

impl CovarianceEstimate {
    /// `least_rank` is the number of dimensions that the step needs.
    pub fn check(&self, name: &str, n_times: usize, least_rank: usize) -> Result<()> {
        require!(
            n_times >= 2,
            "{name} needs a covariance over time, but a slice holds one sample: decode the whole \
             epoch (--across none) or windows (--window-samples N)"
        );
        let rank = self.rank.unwrap_or(least_rank);
        require!(rank >= least_rank, "{name} needs a rank of at least {least_rank}, not {rank}");
        self.shrinkage.check(name)
    }
}

pub(crate) fn singular(name: &str, covariance: &str) -> Error {
    Error::Input(format!(
        "{name} met a singular covariance ({covariance}): use longer windows, shrinkage \
         ({name},shrinkage=auto) or fewer dimensions ({name},rank=N)"
    ))
}

/// What brings each sensor type to a mean variance of 1. All ones where there is only one type.
pub(crate) fn type_gains(variances: ArrayView1<f64>, kinds: &[ChannelKind]) -> Array1<f64> {
    let mut order: Vec<usize> = (0..kinds.len()).filter(|&c| variances[c] > 0.0).collect();
    order.sort_by(|&a, &b| kinds[a].cmp(&kinds[b]).then(variances[a].total_cmp(&variances[b])));
    let same =
        |&a: &usize, &b: &usize| kinds[a] == kinds[b] && variances[b] < UNIT_GAP * variances[a];
    let mut gains = Array1::ones(kinds.len());
    for members in order.chunk_by(same).filter(|members| members.len() < order.len()) {
        let mean = members.iter().map(|&c| variances[c]).sum::<f64>() / members.len() as f64;
        members.iter().for_each(|&c| gains[c] = mean.sqrt().recip());
    }
    gains
}

/// Coordinates y = Q'·diag(gains)·x, with orthonormal columns in Q.
#[derive(Clone, Debug)]
pub(crate) struct Subspace {
    pub gains: Array1<f64>,
    /// Q', or None at full rank, where the coordinates are the channels.
    pub axes: Option<Array2<f64>>,
}

impl Subspace {
    /// From the summed covariance of the training trials.
    pub fn find(
        total: ArrayView2<f64>,
        kinds: &[ChannelKind],
        limit: Option<usize>,
    ) -> Result<Self> {
        let gains = type_gains(total.diag(), kinds);
        // On correlations, so that one loud channel does not push the others under the threshold.
        let unit = total.diag().mapv(|v| if v > 0.0 { v.sqrt().recip() } else { 0.0 });
        let rank = rank_of(&eigh(scaled(total.to_owned(), &unit).view())?.0);
        let rank = limit.map_or(rank, |limit| limit.min(rank));
        if rank == kinds.len() {
            return Ok(Self { gains, axes: None });
        }
        let (_, vectors) = eigh(scaled(total.to_owned(), &gains).view())?;
        let mut axes = vectors.slice(s![.., ..rank]).t().to_owned();
        for mut axis in axes.outer_iter_mut() {
            axis *= sign_of_peak(axis.view());
        }
        Ok(Self { gains, axes: Some(axes) })
    }

    /// That of the `rows` of prepared trials.
    pub fn of(trials: &Trials, rows: &[usize], limit: Option<usize>) -> Result<Self> {
        let weight = 1.0 / rows.len() as f64;
        let total = trials.covariances().sum(rows.iter().map(|&row| (row, weight)));
        Self::find(total.view(), &trials.kinds, limit)
    }

    pub fn rank(&self) -> usize {
        self.axes.as_ref().map_or(self.gains.len(), Array2::nrows)
    }

    /// Times × channels to times × rank.
    pub fn samples(&self, samples: ArrayView2<f64>) -> Array2<f64> {
        let samples = &samples * &self.gains;
        self.axes.as_ref().map(|axes| samples.dot(&axes.t())).unwrap_or(samples)
    }

    /// Channels × channels to rank × rank.
    pub fn covariance(&self, covariance: Array2<f64>) -> Array2<f64> {
        let covariance = scaled(covariance, &self.gains);
        let reduced = self.axes.as_ref().map(|axes| congruence(axes.view(), covariance.view()));
        reduced.unwrap_or(covariance)
    }

    /// Rows of coordinates to rows of channels, still scaled by type.
    pub fn expand(&self, rows: ArrayView2<f64>) -> Array2<f64> {
        self.axes.as_ref().map_or_else(|| rows.to_owned(), |axes| rows.dot(axes))
    }

    /// The `rows` of prepared trials, in these coordinates.
    pub fn reduce(&self, trials: &Trials, rows: &[usize], shrinkage: Shrinkage) -> Reduced {
        let all = trials.covariances();
        let fourth = |&row| {
            shrinkage
                .fourth_moment(|| self.samples(trials.covaried_samples(row, all.demean).view()))
        };
        Reduced {
            covariances: all.map(rows, self.rank(), |covariance| self.covariance(covariance)),
            fourth_moments: rows.iter().map(fourth).collect(),
            n_times: trials.n_times(),
            shrinkage,
        }
    }
}

fn scaled(matrix: Array2<f64>, gains: &Array1<f64>) -> Array2<f64> {
    matrix * gains * gains.view().insert_axis(Axis(1))
}

/// The covariances of some trials inside a [`Subspace`].
pub(crate) struct Reduced {
    pub covariances: Covariances,
    pub fourth_moments: Vec<f64>,
    pub n_times: usize,
    pub shrinkage: Shrinkage,
}

impl Reduced {
    pub fn n_trials(&self) -> usize {
        self.fourth_moments.len()
    }

    /// The shrunk covariance of these trials, joined end to end.
    pub fn pooled(&self, members: &[usize]) -> Array2<f64> {
        let weight = 1.0 / members.len() as f64;
        let mean = self.covariances.sum(members.iter().map(|&trial| (trial, weight)));
        let fourth = members.iter().map(|&trial| weight * self.fourth_moments[trial]).sum();
        self.shrinkage.apply(mean, members.len() * self.n_times, fourth)
    }
}
