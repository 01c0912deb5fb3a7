//! The columns of the trial table that the labels may be confounded with.

use super::sequence::members;
use crate::Table;
use crate::data::{Targets, cell};
use crate::plan::is_constant_within;

/// Words that mark a column as stretches of a recording, as people, and as stimuli.
const RUNS: [&str; 4] = ["run", "block", "session", "file"];
const PEOPLE: [&str; 5] = ["subject", "participant", "patient", "subj", "sub"];
const STIMULI: [&str; 5] = ["image", "stimulus", "item", "exemplar", "word"];

pub(super) struct DesignColumn<'a> {
    /// None for the groups, where no column has them.
    pub name: Option<&'a str>,
    pub level_of: Vec<usize>,
    /// The trials of each level.
    pub levels: Vec<Vec<usize>>,
    pub is_groups: bool,
    /// Whether its numbers are the target itself.
    is_target: bool,
}

impl<'a> DesignColumn<'a> {
    /// Those with a value for each of the first `targets.len()` trials, and the groups.
    pub fn all(table: Option<&'a Table>, groups: Option<&[usize]>, targets: &Targets) -> Vec<Self> {
        let n = targets.len();
        let mut all = Vec::new();
        for (name, cells) in table.iter().flat_map(|table| &table.columns) {
            let Some(cells) = cells.get(..n).filter(|cells| cells.iter().all(Option::is_some))
            else {
                continue;
            };
            let is_value =
                |(trial, text): (usize, &String)| cell::number(text) == Some(targets.value(trial));
            let is_target = cells.iter().flatten().enumerate().all(is_value);
            all.push(Self { is_target, ..Self::new(Some(name), members(cells), n) });
        }
        if let Some(groups) = groups.and_then(|groups| groups.get(..n)) {
            match all.iter_mut().find(|column| column.equals(groups)) {
                Some(column) => column.is_groups = true,
                None => all.push(Self { is_groups: true, ..Self::new(None, members(groups), n) }),
            }
        }
        all.retain(|column| (2..n).contains(&column.levels.len()));
        all
    }

    fn new(name: Option<&'a str>, levels: Vec<Vec<usize>>, n_trials: usize) -> Self {
        let mut level_of = vec![0; n_trials];
        for (level, trials) in levels.iter().enumerate() {
            trials.iter().for_each(|&trial| level_of[trial] = level);
        }
        Self { name, level_of, levels, is_groups: false, is_target: false }
    }

    pub fn equals(&self, levels: &[usize]) -> bool {
        is_constant_within(&self.level_of, levels) && is_constant_within(levels, &self.level_of)
    }

    /// As in `run`, `Run_id` or `block number`, but not `block_type`.
    fn is_named(&self, words: &[&str]) -> bool {
        let name = self.name.unwrap_or_default().to_lowercase();
        let is_numbering = |rest: &str| {
            ["", "s", "id", "no", "nr", "num", "number", "index", "idx"]
                .contains(&rest.trim_start_matches(['_', ' ', '-', '.']))
        };
        words.iter().any(|word| name.strip_prefix(word).is_some_and(is_numbering))
    }

    pub fn holds_runs(&self) -> bool {
        self.is_groups || self.is_named(&RUNS)
    }

    pub fn holds_people(&self) -> bool {
        self.is_named(&PEOPLE)
    }

    /// Whether it holds the label of the trial before, in nearly every trial.
    pub fn holds_previous_label(&self, targets: &Targets) -> bool {
        let classes = targets.class_ids();
        let agreeing = |trials: &Vec<usize>| {
            let earlier = trials.iter().filter_map(|trial| classes.get(trial.checked_sub(1)?));
            members(earlier).iter().map(Vec::len).max().unwrap_or(0)
        };
        (targets.n_classes()..=targets.n_classes() + 1).contains(&self.levels.len())
            && 10 * self.levels.iter().map(agreeing).sum::<usize>() >= 7 * classes.len().max(1)
            && !self.has_one_label_each(targets)
    }

    pub fn has_one_label_each(&self, targets: &Targets) -> bool {
        is_constant_within(&self.level_of, (0..targets.len()).map(|trial| targets.value(trial)))
    }

    /// Whether its levels are units that each have one label: more of them than the cells of a small
    /// factorial design, and with too many trials to agree by chance.
    pub fn nests(&self, targets: &Targets) -> bool {
        let (n, n_levels) = (targets.len(), self.levels.len());
        let is_unit = self.holds_runs() || self.holds_people() || self.is_named(&STIMULI);
        let least = match targets.n_classes() {
            0 if is_unit => 3,
            0 => 10,
            n_classes if is_unit => 2 * n_classes,
            n_classes => 3 * n_classes,
        };
        let values = members((0..n).map(|trial| targets.value(trial).to_bits()));
        let agreement: f64 = values.iter().map(|same| (same.len() as f64 / n as f64).powi(2)).sum();
        let is_recoded_target = self.is_target || (!is_unit && n_levels == values.len());
        n_levels >= least
            && !is_recoded_target
            && 4 * (n - n_levels) >= n
            && agreement.powf((n - n_levels) as f64) < 1e-4
            && self.has_one_label_each(targets)
    }
}
