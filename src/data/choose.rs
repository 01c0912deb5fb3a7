//! From a column of the trial table to labels.

use std::collections::{HashMap, HashSet};

use super::{Epochs, Labels, Targets, cell, names};
use crate::Result;
use crate::error::{refuse, require};
use crate::options::input_keys::{CLASSES, LABELS, TARGET};

impl Epochs {
    /// Takes the labels from a column, and drops trials of other classes or without a label.
    ///
    /// A class names a value, or some of its `/` tags: `left` pools `auditory/left` with
    /// `visual/left`. Classes keep the order given. With none given, every value is a class, in
    /// sorted order, unless the column holds non-integer numbers: they are a continuous target.
    pub fn label_by(mut self, column: &str, classes: &[&str]) -> Result<Self> {
        self.drop_unlabelled(column)?;
        let cells = self.complete_column(column)?;
        if classes.is_empty() {
            let labels = infer(column, &cells)?;
            let mut seen = HashSet::new();
            if let Some(twin) = labels.class_names.iter().find(|n| !seen.insert(n.to_lowercase())) {
                self.warnings.push(format!("class {twin:?} differs from another only in case"));
            }
            return self.with_labels(labels);
        }
        let class_names: Vec<String> = classes.iter().map(|class| names::tidy(class)).collect();
        let mut class_of = HashMap::new();
        let (mut rows, mut ids) = (Vec::new(), Vec::new());
        for (row, &text) in cells.iter().enumerate() {
            if !class_of.contains_key(text) {
                class_of.insert(text, find_class(text, &class_names)?);
            }
            if let Some(id) = class_of[text] {
                rows.push(row);
                ids.push(id);
            }
        }
        if let Some((_, absent)) = (0..).zip(&class_names).find(|(id, _)| !ids.contains(id)) {
            let existing = Labels::classes(&cells).class_names;
            return Err(names::unknown("class", absent, existing.iter().map(String::as_str)));
        }
        self.keep_trials(&rows);
        let targets = Targets::Classes { ids, n_classes: class_names.len() };
        self.with_labels(Labels { targets, class_names })
    }

    /// Takes a column of numbers as a continuous target, even if they are all integers, and drops
    /// trials without one.
    pub fn label_by_value(mut self, column: &str) -> Result<Self> {
        self.drop_unlabelled(column)?;
        let value = |text: &str| match cell::number(text) {
            Some(value) => Ok(value),
            None => refuse!("a continuous target needs numbers, but {column:?} holds {text:?}"),
        };
        let values: Result<Vec<_>> = self.complete_column(column)?.into_iter().map(value).collect();
        self.with_labels(Labels::continuous(values?))
    }

    /// Each trial's group, numbered from 0 in the sorted order of a column's values.
    pub fn groups(&self, column: &str) -> Result<Vec<usize>> {
        let groups = classes_of(&self.complete_column(column)?);
        Ok(groups.class_ids().iter().map(|&id| id as usize).collect())
    }

    pub(super) fn labels_of_events(&self) -> Result<Labels> {
        require!(
            self.trials.get("event").is_some(),
            "the trials have no labels: give a label file with {LABELS}, or name a column with \
             {TARGET} (columns: {}){}",
            names::list(self.trials.names()),
            String::from_iter(self.warnings.iter().map(|warning| format!("\n  {warning}")))
        );
        infer("event", &self.complete_column("event")?)
    }

    fn complete_column(&self, column: &str) -> Result<Vec<&str>> {
        let cells = self.trials.column(column)?.iter().zip(&self.origin);
        cells
            .map(|(cell, trial)| match cell {
                Some(text) => Ok(text.as_str()),
                None => refuse!("trial {trial} (from 0) has no value in column {column:?}"),
            })
            .collect()
    }

    fn drop_unlabelled(&mut self, column: &str) -> Result<()> {
        let cells = self.trials.column(column)?;
        let rows: Vec<usize> = (0..cells.len()).filter(|&row| cells[row].is_some()).collect();
        require!(!rows.is_empty(), "no trial has a label in column {column:?}");
        if rows.len() < cells.len() {
            self.warnings.push(format!(
                "left out {} of {} trials with a missing label in column {column:?}",
                cells.len() - rows.len(),
                cells.len()
            ));
            self.keep_trials(&rows);
        }
        Ok(())
    }
}

fn find_class(text: &str, classes: &[String]) -> Result<Option<u32>> {
    for matches in [cell::same, cell::has_tags] {
        let mut found = (0..).zip(classes).filter(|(_, class)| matches(text, class));
        match (found.next(), found.next()) {
            (Some((_, a)), Some((_, b))) => {
                refuse!("trials labelled {text:?} belong to both {a:?} and {b:?}; add a tag")
            }
            (Some((id, _)), None) => return Ok(Some(id)),
            (None, _) => {}
        }
    }
    Ok(None)
}

fn infer(column: &str, cells: &[&str]) -> Result<Labels> {
    let values: Vec<f64> = cells.iter().filter_map(|text| cell::number(text)).collect();
    if values.iter().all(|value| value.fract() == 0.0) {
        return Ok(classes_of(cells));
    }
    let Some(stray) = cells.iter().find(|text| cell::number(text).is_none()) else {
        return Ok(Labels::continuous(values));
    };
    // A few levels and a word, as in 0.5, 1.5 and "catch", are classes.
    let n_levels = values.iter().map(|value| value.to_bits()).collect::<HashSet<_>>().len();
    require!(
        2 * n_levels <= cells.len(),
        "column {column:?} holds measurements, but also {stray:?}, which is not a number: mend or \
         empty that cell, or name the {CLASSES}"
    );
    Ok(classes_of(cells))
}

/// Among numbers, `2` and `2.0` are one class.
fn classes_of(cells: &[&str]) -> Labels {
    let spell = |text: &&str| match text.parse::<i128>() {
        Ok(integer) => Some(integer.to_string()),
        Err(_) => cell::number(text).and_then(cell::of_number),
    };
    match cells.iter().map(spell).collect::<Option<Vec<String>>>() {
        Some(numbers) => Labels::classes(numbers),
        None => Labels::classes(cells),
    }
}
