//! What a saved result holds about its RDMs, for one participant or for a group.

use std::borrow::Cow;

use ndarray::{Array2, ArrayD, ArrayView1};

use super::align::Conditions;
use super::pool::Pool;
use super::scoring::score_one;
use super::{Comparison, Distance, Rdms, geometry, pairs};
use crate::store::record::RdmDetails;
use crate::store::{Record, ResultData, ResultSource};
use crate::{AxisKind, Result};

/// More conditions than this make no readable map or tree.
const MAX_MAPPED: usize = 500;
/// With fewer, t-SNE has no neighbourhoods to keep.
const MIN_FOR_TSNE: usize = 7;

#[derive(Clone, Debug)]
pub(crate) struct Overview {
    pub(super) rdms: Rdms,
    /// The lower and the upper bound, in the shape of the RDMs' axes.
    pub(super) ceiling: Option<[ArrayD<f64>; 2]>,
    /// Models × conditions × conditions, unless they vary in time.
    pub(super) models: Option<ArrayD<f64>>,
}

impl Overview {
    /// The average RDMs and the noise ceiling of participants' results, if those hold RDMs.
    pub fn of_group(results: &[ResultSource]) -> Result<Option<Self>> {
        if !results.iter().all(|result| result.has_array("rdms")) {
            return Ok(None);
        }
        let first = Rdms::of_result(&results[0])?;
        let conditions = Conditions::of(&[&first]);
        let fetch = |participant: usize| match participant {
            0 => Ok(Cow::Borrowed(&first)),
            _ => conditions.align(Rdms::of_result(&results[participant])?).map(Cow::Owned),
        };
        let pool = Pool { n_participants: results.len(), fetch: &fetch };
        let record = results[0].record();
        let comparison = record.settings.analysis.comparison.as_ref().and_then(|how| how.compare);
        let models = |result: &ResultSource| result.array("model_rdms").ok();
        let shared = models(&results[0])
            .filter(|first| results.iter().all(|result| models(result).as_ref() == Some(first)));
        Self::of_pool(&pool, record, comparison, shared).map(Some)
    }

    /// `record` describes the scores.
    pub(super) fn of_pool(
        pool: &Pool,
        record: &Record,
        comparison: Option<Comparison>,
        models: Option<ArrayD<f64>>,
    ) -> Result<Self> {
        let (rdms, counts) = pool.average()?;
        let bounded = comparison.filter(|how| !how.is_joint() && scores_each(record, &rdms));
        let ceiling = bounded.map(|how| pool.ceiling(&rdms, &counts, how)).transpose()?;
        Ok(Self { rdms, ceiling, models })
    }

    pub fn ceiling(&self) -> Option<[ndarray::ArrayViewD<'_, f64>; 2]> {
        self.ceiling.as_ref().map(|[lower, upper]| [lower.view(), upper.view()])
    }

    pub fn rdms(&self) -> &Rdms {
        &self.rdms
    }

    /// Adds the RDMs, and the maps and the tree of one of them. `contents` holds the scores.
    pub fn add_to<'a>(&'a self, contents: &mut ResultData<'a>) -> Result<()> {
        let (rdms, shown) = (&self.rdms, self.shown_cell(contents));
        contents.record.details.rdms = Some(RdmDetails {
            rdm_axes: rdms.axes().to_vec(),
            rdm_chance: rdms.record.chance,
            named_conditions: rdms.has_names,
            shown_rdm: shown,
        });
        contents.add_axes(rdms.axes());
        contents.add("rdms", rdms.to_square()?);
        self.models.iter().for_each(|models| contents.add("model_rdms", models.view()));
        if let Some([lower, upper]) = self.ceiling() {
            contents.add("noise_ceiling_lower", lower);
            contents.add("noise_ceiling_upper", upper);
        }
        let n = rdms.conditions().len();
        if let Some(distances) = self.as_distances(shown).filter(|_| (3..=MAX_MAPPED).contains(&n))
        {
            let points = geometry::mds(distances.view())?;
            if n >= MIN_FOR_TSNE {
                contents.add("tsne", geometry::tsne(distances.view(), points.view()));
            }
            contents.add("mds", points);
            contents.add("linkage", geometry::linkage(distances.view()));
        }
        Ok(())
    }

    /// The RDM that a model fits best, or else the one that most resembles the next.
    fn shown_cell(&self, contents: &ResultData) -> usize {
        let (values, record) = (&self.rdms.values, &contents.record);
        let strengths: Vec<f64> = match contents.map(record.main_array()) {
            Some(scores) if scores_each(record, &self.rdms) => scores.iter().copied().collect(),
            _ => (1..values.nrows())
                .map(|next| score_one(Comparison::Pearson, values.row(next - 1), values.row(next)))
                .collect(),
        };
        let best =
            (0..strengths.len()).rev().max_by(|&a, &b| strengths[a].total_cmp(&strengths[b]));
        best.unwrap_or(0) % values.nrows()
    }

    /// One RDM with a missing pair at the mean and nothing below 0; None if it is empty or flat.
    fn as_distances(&self, cell: usize) -> Option<Array2<f64>> {
        let (rdm, record): (ArrayView1<f64>, _) = (self.rdms.values.row(cell), &self.rdms.record);
        let least = rdm.fold(f64::INFINITY, |least, value| value.min(least));
        let (floor, mean) =
            (record.chance.unwrap_or(least.min(0.0)), pairs::mean_present(rdm.iter().copied()));
        let is_squared = record.settings.analysis.distance == Some(Distance::Crossnobis)
            && record.chance.is_some();
        let n = record.classes.len();
        let mut distances = Array2::zeros((n, n));
        for ((a, b), &value) in pairs::all(n).zip(rdm) {
            let above = (if value.is_nan() { mean } else { value } - floor).max(0.0);
            distances[[a, b]] = if is_squared { above.sqrt() } else { above };
            distances[[b, a]] = distances[[a, b]];
        }
        distances.iter().any(|&distance| distance > 0.0).then_some(distances)
    }
}

/// Whether the scores are models × the RDMs' own axes.
fn scores_each(record: &Record, rdms: &Rdms) -> bool {
    let kinds = record.axes.iter().map(|axis| axis.kind);
    kinds.eq([AxisKind::Model].into_iter().chain(rdms.axes().iter().map(|axis| axis.kind)))
}
