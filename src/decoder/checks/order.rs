//! Checks for labels that follow the order of the trials, or the runs of a recording.

use super::columns::DesignColumn;
use super::sequence::{self, members};
use super::subject::Checked;
use crate::plan::is_constant_within;
use crate::spec::{FoldSpec, LabelTestSpec, RdmSpec};

/// What a χ² must fall below, and a z-score must pass.
const RARE_P: f64 = 3e-4;
const RARE_Z: f64 = 3.6;
/// Labels that correlate this much with trial order come in one block each, or only drift.
const SORTED: f64 = 0.7;

impl Checked<'_> {
    pub fn order_and_runs(&mut self) {
        let units = self.permuted_units();
        let is_people = |column: &DesignColumn| {
            column.holds_people() && units.is_some_and(|units| column.equals(units))
        };
        // Participants have no order in time.
        if self.columns.iter().any(is_people)
            || (self.fold_of.is_none() && self.design.is_some() && !self.permutes_trials())
        {
            return;
        }
        let has_run_warning = self.shares_of_runs();
        if !self.same_order_in_runs() && units.is_none() && !has_run_warning {
            self.neighbouring_labels();
        }
    }

    fn runs(&self) -> impl Iterator<Item = &DesignColumn<'_>> {
        self.columns
            .iter()
            .filter(|column| column.holds_runs() && !column.holds_previous_label(&self.targets))
    }

    /// How to leave out the levels of a column, in the caller's words.
    fn leaving_out(&self, column: &DesignColumn) -> String {
        let crossnobis = self.design.is_none().then(|| RdmSpec::distance.set_to("crossnobis"));
        let groups = column
            .name
            .filter(|_| !column.is_groups)
            .map(|name| FoldSpec::groups.set_to_column(name));
        Vec::from_iter(
            [crossnobis, Some(FoldSpec::cv.set_to("groups")), groups].into_iter().flatten(),
        )
        .join(" with ")
    }

    /// True if it has warned.
    fn shares_of_runs(&mut self) -> bool {
        // Where whole units are permuted, it is their shares that count.
        let n = self.targets.len();
        let counted = match self.permuted_units() {
            Some(units) => members(units).iter().map(|trials| trials[0]).collect(),
            None => Vec::from_iter(0..n),
        };
        let targets = self.targets.select(&counted);
        let (mut excess, mut warning) = (None, None);
        let people = self.columns.iter().filter(|column| column.holds_people());
        for column in self.runs().chain(people) {
            let is_split = self.splits(&column.level_of);
            let mixes = |shuffle: &crate::plan::Shuffle| {
                shuffle.strata.iter().any(|trials| {
                    trials
                        .iter()
                        .any(|&t| t < n && column.level_of[t] != column.level_of[trials[0]])
                })
            };
            // Between conditions that never share a run, no fold can leave the runs' differences out.
            let shares_no_run = members(targets.class_ids()).iter().any(|trials| {
                trials
                    .iter()
                    .all(|&t| column.level_of[counted[t]] == column.level_of[counted[trials[0]]])
            });
            let levels = members(counted.iter().map(|&trial| column.level_of[trial]));
            let Some(found) = sequence::differences(&targets, &levels) else { continue };
            excess = excess.or(is_split.then(|| found.excess()));
            let is_permuted_across = self.permutes_trials()
                && self.shuffle.is_some_and(|own| !own.is_shift && mixes(own));
            if found.p() < RARE_P && (is_split || is_permuted_across) && warning.is_none() {
                let place =
                    column.name.map_or("the groups".to_owned(), |name| format!("column {name:?}"));
                let way_out = match shares_no_run {
                    true => "A class that occurs in one part only cannot be told from that part by any test".to_owned(),
                    false if column.has_one_label_each(&self.targets) => format!("Give that column to {}", FoldSpec::keep_together),
                    false => format!("Leave whole parts out: use {}", self.leaving_out(column)),
                };
                warning = Some(format!(
                    "The labels are confounded with {place}, so differences between its parts can pass for an effect. {way_out}."
                ));
            }
        }
        self.record.details.design_checks.run_shares = excess;
        warning.map(|warning| self.warn(warning)).is_some()
    }

    /// True if it has warned.
    fn same_order_in_runs(&mut self) -> bool {
        let is_stretches = |column: &&DesignColumn| {
            column.level_of.chunk_by(|a, b| a == b).count() <= 2 * column.levels.len()
        };
        let is_found = self
            .runs()
            .filter(is_stretches)
            .any(|column| sequence::is_same_in_each(&self.targets, &column.levels));
        if is_found {
            self.warn(
                "The labels come in the same order in each run, so they are confounded with trial order: \
                 whatever changes in the course of a run, such as fatigue, can pass for an effect. No \
                 choice of folds or permutations mends that. Only varying the order does."
                    .to_owned(),
            );
        }
        is_found
    }

    fn neighbouring_labels(&mut self) {
        let n = self.targets.len();
        let previous =
            self.columns.iter().find(|column| column.holds_previous_label(&self.targets));
        let groups = self
            .columns
            .iter()
            .find(|column| column.is_groups && !column.holds_previous_label(&self.targets));
        let is_interleaved = match &self.fold_of {
            Some(fold_of) => 4 * fold_of[..n].chunk_by(|a, b| a == b).count() > n,
            None => self.design.is_none(),
        };
        // Differences between groups matter here only if the folds mix the groups.
        let within = groups.filter(|column| !self.splits(&column.level_of));
        let repeats = sequence::repeats(
            &self.targets,
            &within.map_or_else(|| vec![(0..n).collect()], |column| column.levels.clone()),
        );
        let trend = if within.is_some() { 0.0 } else { sequence::trend(&self.targets) };
        let is_shuffled_freely =
            self.permutes_trials() && self.shuffle.is_some_and(|shuffle| !shuffle.is_shift);
        let is_mended_by_groups = previous.is_some_and(|column| column.is_groups);

        let mut warning = None;
        if repeats > RARE_Z || trend * (n as f64).sqrt() > 4.2 {
            let folds = is_interleaved.then(|| match self.design {
                Some(_) => FoldSpec::contiguous.to_string(),
                None => format!(
                    "{} with {}",
                    RdmSpec::distance.set_to("crossnobis"),
                    FoldSpec::contiguous
                ),
            });
            let shift = (!self.is_rsa && self.design.is_none_or(|design| !design.is_shift))
                .then(|| LabelTestSpec::shuffle.set_to("shift"));
            let options = Vec::from_iter(folds.into_iter().chain(shift)).join(" and ");
            let n_blocks = self.targets.class_ids().chunk_by(|a, b| a == b).count();
            let is_sorted = trend > SORTED || (1..2 * self.targets.n_classes()).contains(&n_blocks);
            let way_out = match is_sorted {
                true => "If the trials are in the order they were recorded, no test can tell the two apart.".to_owned(),
                false if self.is_rsa => format!("Use {options}, or leave whole runs out."),
                false => format!("Use {options}, or give a column of the blocks to {}.", FoldSpec::keep_together),
            };
            warning = (is_interleaved || is_shuffled_freely || is_sorted).then(|| format!(
                "The labels are confounded with trial order (they come in blocks, or drift), so slow \
                 changes in the signal can pass for an effect. {way_out}"
            ));
        } else if repeats < 2.0
            && !is_mended_by_groups
            && sequence::transitions(&self.targets).is_some_and(|found| found.p() < RARE_P)
        {
            let way_out = match previous.and_then(|column| column.name) {
                _ if self.is_rsa => "Check that the epochs hold no response to it".to_owned(),
                Some(name) => format!(
                    "To permute within the previous label, use {}",
                    FoldSpec::groups.set_to_column(name)
                ),
                None => format!(
                    "To permute within the previous label, give a column of it to {}",
                    FoldSpec::groups
                ),
            };
            warning = Some(format!(
                "The transitions between labels are not random, so a label can be decoded from the \
                 response to the trial before it in the sequence. {way_out}."
            ));
        }
        let checks = &mut self.record.details.design_checks;
        checks.repeats = is_interleaved.then_some(repeats);
        checks.alternation = (self.targets.n_classes() > 0).then_some(-repeats);
        self.record.warnings.extend(warning);
    }

    /// Cross-decoding between trials that share their blocks, and so the slow changes of the signal.
    /// True if it has warned.
    pub fn interleaved_sets(&mut self) -> bool {
        let Some(crossing) = self.input.crossing.as_ref().filter(|_| self.fold_of.is_none()) else {
            return false;
        };
        let (all, n) = (&self.input.labels.targets, self.targets.len());
        let table = self.input.samples.epochs.map(|epochs| epochs.trials());
        let is_shared = |column: &&DesignColumn| {
            let cells = table.zip(column.name).and_then(|(table, name)| table.get(name));
            let has_one_source =
                self.input.samples.epochs.is_some_and(|epochs| epochs.sources.is_empty())
                    || crossing.is_interleaved;
            has_one_source
                && cells
                    .is_some_and(|cells| !is_constant_within(cells, (0..).map(|trial| trial < n)))
        };
        let shared = self.runs().find(is_shared);
        let differs = |column: &DesignColumn| {
            sequence::differences(&self.targets, &column.levels)
                .is_some_and(|found| found.p() < RARE_P)
        };
        let is_blocked = sequence::repeats(&self.targets, &[(0..n).collect()]) > RARE_Z
            || shared.is_some_and(differs);
        let is_same_order =
            || sequence::is_same_in_each(all, &[(0..n).collect(), (n..all.len()).collect()]);
        let is_found =
            is_blocked && (crossing.is_interleaved || shared.is_some() || is_same_order());
        if is_found {
            let way_out = shared.map(|column| {
                format!(", or hold whole ones out: use {}", self.leaving_out(column))
            });
            self.warn(format!(
                "The labels come in blocks, and the two sets are interleaved trials of the same blocks or \
                 have them in the same order, so slow changes in the signal can pass for a shared code. \
                 Take the sets from different runs{}.",
                way_out.unwrap_or_default()
            ));
        }
        is_found
    }
}
