//! The three designs: one group against chance, paired conditions, and two groups.

use ndarray::{Array1, Array2, Axis, concatenate};
use serde_json::json;

use super::agreement::difference_in_scores;
use super::{Group, GroupResult, GroupTest};
use crate::Result;
use crate::error::{refuse, require};
use crate::stats::group::Sample;
use crate::store::Record;

/// What is tested against zero, before it is turned towards the tested tail.
pub(super) struct GroupData<'a> {
    pub name: &'static str,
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
    /// Tests the group's scores against chance.
    pub fn against_chance(&self, group: &Group) -> Result<GroupResult> {
        let Some(chances) = &group.chances else {
            refuse!("the scores come without a chance level: give it with --chance")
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
        record.extras.insert("own_chance".to_owned(), json!(own_chance));
        let (names, shown, offsets) =
            (group.names.clone(), group.scores.clone(), Array1::from(chances.clone()));
        let mut result = self.run(GroupData {
            name: "one-sample",
            groups: vec![group],
            names,
            shown,
            offsets,
            split: None,
            record,
        })?;
        match group.overview() {
            Ok(overview) => result.overview = overview,
            // The scores can be tested all the same, as when --mixed-settings lets conditions differ.
            Err(cause) => result
                .record
                .warnings
                .push(format!("there are no average RDMs and no noise ceiling: {cause}")),
        }
        Ok(result)
    }

    /// Tests A − B within participants, who must be in the same order on both sides.
    pub fn paired(&self, a: &Group, b: &Group) -> Result<GroupResult> {
        let record = self.comparison(a, b)?;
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
            name: "paired",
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
        let mut record = self.comparison(a, b)?;
        if let Some(shared) = a.record.inputs.iter().find(|input| b.record.inputs.contains(input)) {
            refuse!(
                "{} is in both groups: two groups must hold different participants",
                shared.path
            );
        }
        record.extras.insert("group_sizes".to_owned(), json!([a.names.len(), b.names.len()]));
        let sides = [("A", a), ("B", b)].into_iter();
        let names: Vec<String> = sides
            .flat_map(|(side, group)| group.names.iter().map(move |name| format!("{side}: {name}")))
            .collect();
        let (shown, offsets) =
            (concatenate![Axis(0), a.scores, b.scores], Array1::zeros(names.len()));
        self.run(GroupData {
            name: "independent",
            groups: vec![a, b],
            names,
            shown,
            offsets,
            split: Some(a.names.len()),
            record,
        })
    }

    /// The record of a comparison. Its sides may be analysed differently, as that can be the question.
    fn comparison(&self, a: &Group, b: &Group) -> Result<Record> {
        require!(
            !self.uses_own_nulls(),
            "the stelzer and prevalence tests are against chance only: compare with --test t or wilcoxon"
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
        if let Some(analysis) = b.record.settings.get("analysis")
            && (analysis, &b.record.classes, &b.record.history)
                != (a.record.setting("analysis"), &a.record.classes, &a.record.history)
        {
            record.settings.insert("analysis_b".to_owned(), analysis.clone());
            record.extras.remove("analysis_kind");
            record.history.clear();
        }
        let chances: Vec<f64> = a.chances.iter().chain(&b.chances).flatten().copied().collect();
        if chances.iter().all(|&chance| chance == chances[0]) {
            record.extras.insert("side_chance".to_owned(), json!(chances.first()));
        } else {
            record.warnings.push(
                "the chance levels differ, and the scores are compared as they are".to_owned(),
            );
        }
        Ok(record)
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
