//! Checks for trials that are not independent: copies, and those of one participant, image or block.

use super::copies;
use super::subject::Checked;
use crate::plan::is_constant_within;
use crate::spec::FoldSpec;
use crate::stats::ALPHA;

impl Checked<'_> {
    pub fn copied_trials(&mut self) {
        let Some(fold_of) = &self.fold_of else { return };
        let mut copies = copies::find(&self.input.samples, self.targets.len());
        copies.retain(|equal| equal.iter().any(|&trial| fold_of[trial] != fold_of[equal[0]]));
        let Some(first) = copies.first() else { return };
        let number = |trial: usize| {
            self.input.samples.epochs.map_or(trial, |epochs| epochs.input_trials()[trial])
        };
        self.warn(format!(
            "{} trials are copies of others (such as {} of {}, counting from 0), so models are tested \
             on what they were trained on. Remove the copies, or give a column that marks them to {}. \
             To balance classes, use {} in place of oversampling.",
            copies.iter().map(|equal| equal.len() - 1).sum::<usize>(),
            number(first[1]),
            number(first[0]),
            FoldSpec::keep_together,
            FoldSpec::undersample
        ));
    }

    /// True if it has warned.
    pub fn nested_labels(&mut self) -> bool {
        let (units, is_shift) =
            (self.permuted_units(), self.shuffle.is_some_and(|shuffle| shuffle.is_shift));
        let misleads = |level_of: &[usize]| match units {
            Some(units) => !is_constant_within(level_of, units),
            None => self.splits(level_of) || (self.permutes_trials() && !is_shift),
        };
        let nested = self
            .columns
            .iter()
            .filter(|column| column.nests(&self.targets) && misleads(&column.level_of));
        // Keeping the largest units together keeps those within them together too.
        let Some(column) =
            nested.min_by_key(|column| (!column.holds_people(), column.levels.len()))
        else {
            return false;
        };
        let (place, option) = match column.name {
            Some(name) => (format!("column {name:?}"), FoldSpec::keep_together.set_to_column(name)),
            None => (
                "the groups".to_owned(),
                format!("{} in place of {}", FoldSpec::keep_together, FoldSpec::groups),
            ),
        };
        self.warn(format!(
            "The labels are confounded with {place}: each of its {} values has one label. What sets \
             those apart can pass for an effect, and their trials are not independent. Use {option}.",
            column.levels.len()
        ));
        true
    }

    pub fn few_arrangements(&mut self) {
        let Some(shuffle) =
            self.shuffle.filter(|shuffle| shuffle.is_shift || !shuffle.followers.is_empty())
        else {
            return;
        };
        let count = shuffle.n_arrangements(&self.input.labels.targets).round();
        // Swapping two classes changes no score, so there every arrangement has a twin.
        let least = if self.targets.n_classes() == 2 { 2.0 } else { 1.0 } / count;
        if least > ALPHA {
            self.warn(format!(
                "The labels can be permuted in only {count} ways, so p-values cannot be small. Test across participants instead."
            ));
        }
    }
}
