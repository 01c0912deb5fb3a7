//! The three designs: one group against chance, paired conditions, and two groups.

use ndarray::{Array1, Array2, Axis, concatenate};

use super::agreement::difference_in_scores;
use super::{Group, GroupResult, GroupTest};
use crate::Result;
use crate::error::{refuse, require};
use crate::spec::{GroupInputSpec, GroupSpec};
use crate::stats::group::Sample;
use crate::store::Record;
use crate::store::record::{AnalysisSettings, GroupDesign};

/// What is tested against zero, before it is turned towards the tested tail.
#[derive(Clone)]
pub(super) struct GroupData<'a> {
    pub design: GroupDesign,
    /// Side B's analysis, if it differs from side A's.
    pub analysis_b: Option<AnalysisSettings>,
    pub groups: Vec<&'a Group>,
    pub names: Vec<String>,
    /// Participants × cells, as they are shown.
    pub shown: Array2<f64>,
    /// What is taken from each row of `shown`.
    pub offsets: Array1<f64>,
    pub split: Option<usize>,
    pub record: Record,
}

impl GroupTest {
    /// The design that the command and Python mean by what they were given.
    pub(crate) fn run_given(
        &self,
        first: Group,
        chance: Option<f64>,
        paired: Option<Group>,
        versus: Option<Group>,
    ) -> Result<GroupResult> {
        match (chance, paired, versus) {
            (None, None, None) => self.against_chance(&first),
            (Some(chance), None, None) => self.against_chance(&first.with_chance(chance)),
            (None, Some(second), None) => self.paired(&first, &second),
            (None, None, Some(second)) => self.independent(&first, &second),
            _ => refuse!("give only one of chance, paired and versus"),
        }
    }

    /// Tests the group's scores against chance.
    pub fn against_chance(&self, group: &Group) -> Result<GroupResult> {
        let Some(chances) = &group.chances else {
            refuse!(
                "the scores come without a chance level: give it with {}",
                GroupInputSpec::chance
            )
        };
        require!(
            chances.iter().all(|chance| chance.abs() < 1e30),
            "the chance level must be a finite number"
        );
        let mut record = group.record.clone();
        let own_chance = chances.iter().any(|&chance| chance != chances[0]);
        record.chance = Some(if own_chance {
            chances.iter().sum::<f64>() / chances.len() as f64
        } else {
            chances[0]
        });
        record.details.own_chance = Some(own_chance);
        let (names, shown, offsets) =
            (group.names.clone(), group.scores.clone(), Array1::from(chances.clone()));
        let mut result = self.run(GroupData {
            design: GroupDesign::AgainstChance,
            analysis_b: None,
            groups: vec![group],
            names,
            shown,
            offsets,
            split: None,
            record,
        })?;
        match group.overview() {
            Ok(overview) => result.overview = overview,
            // The scores can be tested all the same, as when mixed settings let the conditions differ.
            Err(cause) => result
                .record
                .warnings
                .push(format!("there are no average RDMs and no noise ceiling: {cause}")),
        }
        Ok(result)
    }

    /// Tests A − B within participants, who must be in the same order on both sides.
    pub fn paired(&self, a: &Group, b: &Group) -> Result<GroupResult> {
        let (record, analysis_b) = self.comparison(a, b)?;
        let n = a.names.len();
        require!(
            b.names.len() == n,
            "a paired test needs each participant on both sides, but A has {n} and B has {}",
            b.names.len()
        );
        let pairs = || a.names.iter().zip(&b.names);
        if let Some((ours, theirs)) = pairs().find(|(ours, theirs)| {
            ours != theirs && (b.names.contains(ours) || a.names.contains(theirs))
        }) {
            refuse!(
                "{ours} would be paired with {theirs}: list the same participants in the same order on both sides"
            );
        }
        let names = pairs()
            .map(
                |(ours, theirs)| {
                    if ours == theirs { ours.clone() } else { format!("{ours} − {theirs}") }
                },
            )
            .collect();
        let (shown, offsets) = (&a.scores - &b.scores, Array1::zeros(n));
        self.run(GroupData {
            design: GroupDesign::Paired,
            analysis_b,
            groups: vec![a, b],
            names,
            shown,
            offsets,
            split: None,
            record,
        })
    }

    /// Tests the mean of group A minus that of group B, which holds other participants.
    pub fn independent(&self, a: &Group, b: &Group) -> Result<GroupResult> {
        let (mut record, analysis_b) = self.comparison(a, b)?;
        if let Some(shared) = a.record.inputs.iter().find(|input| b.record.inputs.contains(input)) {
            refuse!(
                "{} is in both groups: two groups must hold different participants",
                shared.path
            );
        }
        record.details.group_sizes = Some([a.names.len(), b.names.len()]);
        let sides = [("A", a), ("B", b)].into_iter();
        let names: Vec<String> = sides
            .flat_map(|(side, group)| group.names.iter().map(move |name| format!("{side}: {name}")))
            .collect();
        let (shown, offsets) =
            (concatenate![Axis(0), a.scores, b.scores], Array1::zeros(names.len()));
        self.run(GroupData {
            design: GroupDesign::Independent,
            analysis_b,
            groups: vec![a, b],
            names,
            shown,
            offsets,
            split: Some(a.names.len()),
            record,
        })
    }

    /// The record of a comparison, and side B's analysis if it is another. The sides may be analysed differently, as that can be the question.
    fn comparison(&self, a: &Group, b: &Group) -> Result<(Record, Option<AnalysisSettings>)> {
        require!(
            !self.spec.uses_own_nulls(),
            "the stelzer and prevalence tests are against chance only: compare with {} or wilcoxon",
            GroupSpec::test.set_to("t")
        );
        if let Some(difference) = difference_in_scores(&b.record, &a.record) {
            refuse!("{} cannot be compared with {}: {difference}", b.names[0], a.names[0]);
        }
        let mut record = Record { chance: Some(0.0), ..a.record.clone() };
        record.inputs.extend(b.record.inputs.iter().cloned());
        record.warnings.extend(
            b.record
                .warnings
                .iter()
                .filter(|warning| !a.record.warnings.contains(warning))
                .cloned(),
        );
        let described = |group: &Group| {
            let Record { settings, classes, history, .. } = group.record.clone();
            (settings.analysis, classes, history)
        };
        let differs = b.record.settings.analysis != AnalysisSettings::default()
            && described(b) != described(a);
        let analysis_b = differs.then(|| b.record.settings.analysis.clone());
        if differs {
            record.details.analysis_kind = None;
            record.history.clear();
        }
        let chances: Vec<f64> = a.chances.iter().chain(&b.chances).flatten().copied().collect();
        if chances.iter().all(|&chance| chance == chances[0]) {
            record.details.side_chance = Some(chances.first().copied());
        } else {
            record.warnings.push(
                "the chance levels differ, and the scores are compared as they are".to_owned(),
            );
        }
        Ok((record, analysis_b))
    }
}

impl GroupData<'_> {
    /// `sign` turns the values towards the tested tail.
    pub fn sample(&self, sign: f64) -> Sample {
        let mut sizes = Array1::from_elem(
            self.shown.ncols(),
            self.offsets.fold(0.0, |size, offset| offset.abs().max(size)),
        );
        for scores in self.groups.iter().flat_map(|group| group.scores.outer_iter()) {
            sizes.zip_mut_with(&scores, |size: &mut f64, score| *size = size.max(score.abs()));
        }
        let values = (&self.shown - &self.offsets.view().insert_axis(Axis(1))) * sign;
        Sample::new(values, self.split, sizes.to_vec())
    }
}
