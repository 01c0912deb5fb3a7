//! What the RDMs of several participants have in common: their average, and the noise ceiling.

use std::borrow::Cow;

use ndarray::{Array1, Array2, ArrayD, ArrayView1, Zip, aview1};

use super::align::{Conditions, require_alike};
use super::profile::Profile;
use super::scoring::score_one;
use super::{Comparison, Rdms};
use crate::Result;
use crate::error::require;

/// Participants whose RDMs are fetched one at a time, so that memory does not grow with them.
pub(super) struct Pool<'a> {
    pub n_participants: usize,
    /// Gives RDMs whose conditions are aligned.
    pub fetch: &'a (dyn Fn(usize) -> Result<Cow<'a, Rdms>> + Sync),
}

impl Rdms {
    /// The mean of each pair over the participants who have it. To give everybody the same
    /// weight, [normalize](Self::normalized) them first.
    pub fn average(participants: &[Self]) -> Result<Self> {
        with_pool(participants, |pool| Ok(pool.average()?.0))
    }

    /// The lower and upper bound, each of shape *S*, on the mean score that the true model could
    /// reach: how well each participant agrees with the others, and with everybody (Nili et al.
    /// 2014). A pair that anybody lacks is left out.
    pub fn noise_ceiling(
        participants: &[Self],
        comparison: Comparison,
    ) -> Result<[ArrayD<f64>; 2]> {
        require!(participants.len() >= 2, "a noise ceiling needs 2 participants or more");
        require!(
            !comparison.is_joint(),
            "{} has no noise ceiling: use spearman, pearson or kendall",
            comparison
        );
        with_pool(participants, |pool| {
            let (average, counts) = pool.average()?;
            pool.ceiling(&average, &counts, comparison)
        })
    }
}

pub(super) fn with_pool<T>(all: &[Rdms], work: impl FnOnce(&Pool) -> Result<T>) -> Result<T> {
    require!(!all.is_empty(), "there are no RDMs to average");
    let conditions = Conditions::of(&all.iter().collect::<Vec<_>>());
    let fetch = |participant: usize| match &all[participant] {
        rdms if rdms.conditions() == conditions.names => Ok(Cow::Borrowed(rdms)),
        rdms => conditions.align(rdms.clone()).map(Cow::Owned),
    };
    work(&Pool { n_participants: all.len(), fetch: &fetch })
}

impl Pool<'_> {
    /// Also gives cells × pairs: how many participants have each.
    pub fn average(&self) -> Result<(Rdms, Array2<u32>)> {
        let mut average = (self.fetch)(0)?.into_owned();
        let mut counts = average.values.mapv(|value| u32::from(!value.is_nan()));
        average.values.mapv_inplace(|value| if value.is_nan() { 0.0 } else { value });
        for participant in 1..self.n_participants {
            let rdms = (self.fetch)(participant)?;
            require_alike(&rdms, &average)?;
            let each = Zip::from(&mut average.values).and(&mut counts).and(&rdms.values);
            each.par_for_each(|sum, count, value| {
                if !value.is_nan() {
                    (*sum, *count) = (*sum + value, *count + 1);
                }
            });
            average.record.absorb(&rdms.record);
            average.record.class_counts.clear();
        }
        average.values.zip_mut_with(&counts, |sum, &count| *sum /= f64::from(count));
        Ok((average, counts))
    }

    /// Participants are pooled as ranks, or as z-scores for Pearson's correlation.
    pub fn ceiling(
        &self,
        average: &Rdms,
        counts: &Array2<u32>,
        comparison: Comparison,
    ) -> Result<[ArrayD<f64>; 2]> {
        let comparable = |rdm: ArrayView1<f64>, counts: ArrayView1<u32>| {
            let is_shared = |pair: usize| counts[pair] as usize == self.n_participants;
            let profile = Profile::new(rdm, comparison.uses_ranks());
            if comparison.uses_ranks() {
                return Array1::from(profile.ranks(is_shared));
            }
            let unit = profile.unit(is_shared);
            (0..rdm.len()).map(|pair| if is_shared(pair) { unit[pair] } else { f64::NAN }).collect()
        };
        let mut totals = Array2::zeros(counts.raw_dim());
        for participant in 0..self.n_participants {
            let rdms = (self.fetch)(participant)?;
            Zip::from(totals.rows_mut())
                .and(rdms.values.rows())
                .and(counts.rows())
                .par_for_each(|mut total, rdm, counts| total += &comparable(rdm, counts));
        }
        let mut bounds = Array2::zeros((counts.nrows(), 2));
        for participant in 0..self.n_participants {
            let rdms = (self.fetch)(participant)?;
            let cells = Zip::from(bounds.rows_mut()).and(rdms.values.rows()).and(totals.rows());
            cells.and(counts.rows()).par_for_each(|mut bounds, rdm, total, counts| {
                let own = comparable(rdm, counts);
                let score = |pooled: ArrayView1<f64>| score_one(comparison, own.view(), pooled);
                bounds += &aview1(&[score((&total - &own).view()), score(total)]);
            });
        }
        Ok([0, 1].map(|side| {
            let mean = &bounds.column(side) / self.n_participants as f64;
            mean.into_shape_with_order(average.record.shape()).expect("the cells fill the axes")
        }))
    }
}
