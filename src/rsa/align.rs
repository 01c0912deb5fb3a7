//! Putting the conditions of several RDMs in one order.

use std::fmt::Display;

use ndarray::Axis;

use super::{Rdms, pairs};
use crate::Result;
use crate::data::{cell, names};
use crate::error::{refuse, require};
use crate::options::Key;
use crate::spec::RdmSpec;
use crate::store::difference_in_axes;

/// The order of the first RDMs that name their conditions.
#[derive(Clone, Debug)]
pub(super) struct Conditions {
    pub names: Vec<String>,
    pub has_names: bool,
    owner: String,
}

impl Conditions {
    /// `all` is not empty.
    pub fn of(all: &[&Rdms]) -> Self {
        let first = all.iter().find(|rdms| rdms.has_names).unwrap_or(&all[0]);
        let (names, owner) = (first.conditions().to_vec(), first.name.clone());
        Self { names, has_names: first.has_names, owner }
    }

    /// For each condition, its row in `rdms`.
    pub fn rows_in(&self, rdms: &Rdms) -> Result<Vec<usize>> {
        let (ours, theirs, name, owner) = (&self.names, rdms.conditions(), &rdms.name, &self.owner);
        if !rdms.has_names || ours == theirs {
            require!(
                ours.len() == theirs.len(),
                "{name} has {} conditions, but {owner} has {}: {}",
                theirs.len(),
                ours.len(),
                list(ours.iter())
            );
            return Ok((0..ours.len()).collect());
        }
        let row_of = |our: &String| {
            let exact = theirs.iter().position(|their| their == our);
            exact.or_else(|| theirs.iter().position(|their| cell::same(our, their)))
        };
        let rows: Vec<Option<usize>> = ours.iter().map(row_of).collect();
        let lacking = ours.iter().zip(&rows).filter(|(_, row)| row.is_none()).map(|(our, _)| our);
        let extra = (0..theirs.len()).filter(|&row| !rows.contains(&Some(row)));
        let (lacking, extra) = (list(lacking), list(extra.map(|row| &theirs[row])));
        let found: Vec<usize> = rows.into_iter().flatten().collect();
        if found.len() != ours.len() || found.len() != theirs.len() || extra != list([].iter()) {
            refuse!(
                "the conditions of {name} are not those of {owner}. Only in {owner}: {lacking}. \
                 Only in {name}: {extra}. Give them the same names, or leave the names out to \
                 match by position"
            );
        }
        Ok(found)
    }

    pub fn align(&self, mut rdms: Rdms) -> Result<Rdms> {
        let rows = self.rows_in(&rdms)?;
        if !rows.is_sorted() {
            let picked = rdms.values.select(Axis(1), &pairs::reordered(&rows));
            rdms.values = picked.as_standard_layout().into_owned();
            // They are in the old order.
            rdms.record.class_counts.clear();
        }
        (rdms.record.classes, rdms.has_names) = (self.names.clone(), self.has_names);
        Ok(rdms)
    }

    /// Says which order was assumed for RDMs without names, unless it is that of rising numbers.
    pub fn warning(&self, all: &[&Rdms]) -> Option<String> {
        let numbers: Option<Vec<f64>> = self.names.iter().map(|name| cell::number(name)).collect();
        let unnamed = all.iter().filter(|rdms| !rdms.has_names).map(|rdms| &rdms.name);
        (unnamed.clone().count() > 0 && !numbers.is_some_and(|all| all.is_sorted())).then(|| {
            format!(
                "The conditions have no names in {}, so they were taken in the order {}.",
                list(unnamed),
                list(self.names.iter())
            )
        })
    }
}

fn list<'a>(names: impl Iterator<Item = &'a String>) -> String {
    names::list(names.map(String::as_str))
}

/// Refuses RDMs that cannot be averaged cell by cell with the `first`.
pub(super) fn require_alike(rdms: &Rdms, first: &Rdms) -> Result<()> {
    fn differing<T: PartialEq + Display>(
        key: Key,
        ours: Option<T>,
        theirs: Option<T>,
    ) -> Option<String> {
        let (ours, theirs) = ours.zip(theirs).filter(|(ours, theirs)| ours != theirs)?;
        Some(format!("it was made with {}, not {theirs}", key.set_to(ours)))
    }
    let (ours, theirs) = (&rdms.record.settings.analysis, &first.record.settings.analysis);
    let difference = difference_in_axes(&rdms.record, &first.record)
        .or_else(|| differing(RdmSpec::distance, ours.distance, theirs.distance))
        .or_else(|| differing(RdmSpec::normalize, ours.normalize, theirs.normalize));
    match difference {
        Some(difference) => refuse!("{} does not match {}: {difference}", rdms.name, first.name),
        None => Ok(()),
    }
}
