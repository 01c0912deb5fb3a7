//! From the marker column, and the columns beside it, to events.

use super::columns::ColumnRoles;
use crate::Table;
use crate::data::cell;
use crate::io::context::ReadContext;
use crate::io::text::{self, Row};

/// Consecutive samples with one marker and one trial number.
pub(super) struct MarkerRun {
    pub start: usize,
    pub marker: Option<String>,
    trial: String,
    /// The design's columns at its start.
    design: Vec<Option<String>>,
}

#[derive(Default)]
pub(super) struct Markers {
    stretches: Vec<MarkerRun>,
    /// The text of the last marker cell.
    last: String,
}

fn value(cell: &str) -> Option<String> {
    match text::number(cell) {
        _ if text::is_missing(cell) => None,
        Some(number) => cell::of_number(number),
        None => cell::of_text(cell),
    }
}

impl Markers {
    /// `sample` is the row's own, or the next one if the row holds only a marker.
    pub fn add(&mut self, row: &Row, sample: usize, roles: &ColumnRoles, mask: Option<u64>) {
        let [marker, trial] =
            [roles.marker, roles.trial].map(|column| column.map_or("", |column| row.cell(column)));
        let is_new_trial = self.stretches.last().is_none_or(|last| last.trial != trial);
        if marker == self.last && !is_new_trial {
            return;
        }
        marker.clone_into(&mut self.last);
        let masked = text::number(marker)
            .zip(mask)
            .map(|(code, mask)| (code as i64 as u64 & mask).to_string());
        // Muse's recorders note blinks and their own state among the markers.
        let marker =
            masked.or_else(|| value(marker)).filter(|marker| !marker.starts_with("/muse/"));
        if is_new_trial || self.stretches.last().is_some_and(|last| last.marker != marker) {
            let design = roles.design.iter().map(|&column| value(row.cell(column))).collect();
            self.stretches.push(MarkerRun {
                start: sample,
                marker,
                trial: trial.to_owned(),
                design,
            });
        }
    }

    /// The first stretch of each trial.
    pub fn trials(&self) -> Vec<&MarkerRun> {
        self.stretches.chunk_by(|a, b| a.trial == b.trial).map(|trial| &trial[0]).collect()
    }

    /// A code that is held over several samples is one event, and 0 is none. But where each numbered
    /// trial holds one label throughout, each is an event, whatever its label.
    pub fn events(&self, roles: &ColumnRoles, context: &mut ReadContext) -> Vec<&MarkerRun> {
        let is_code =
            |stretch: &&MarkerRun| stretch.marker.as_deref().is_some_and(|marker| marker != "0");
        if roles.trial.is_some()
            && self.stretches.len() > 1
            && self.trials().len() == self.stretches.len()
        {
            let is_trial = |stretch: &&MarkerRun| {
                stretch.marker.is_some() && !text::is_missing(&stretch.trial)
            };
            // Rows between the trials are all numbered 0.
            let has_rests =
                self.stretches.iter().filter(|stretch| stretch.trial == "0").count() > 1;
            return self
                .stretches
                .iter()
                .filter(is_trial)
                .filter(|stretch| !has_rests || stretch.trial != "0")
                .collect();
        }
        let events = Vec::from_iter(self.stretches.iter().filter(is_code));
        if roles.trial.is_none() && events.len() > 3 && events.len() + 2 >= self.stretches.len() {
            context.warn("each label is held until the next, so like trials that follow each other count as one; a column \"trial\" with their numbers parts them");
        }
        events
    }
}

/// A row for each stretch.
pub(super) fn design_table(stretches: &[&MarkerRun], roles: &ColumnRoles) -> Table {
    let mut table = Table::default();
    for (place, &column) in roles.design.iter().enumerate() {
        if stretches.iter().any(|stretch| stretch.design[place].is_some()) {
            table.set(
                &roles.names[column],
                stretches.iter().map(|stretch| stretch.design[place].clone()),
            );
        }
    }
    table
}
