use super::{cell, names};
use crate::Result;
use crate::error::refuse;

/// Named columns with one cell per trial. A cell is text, or missing.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    pub(crate) columns: Vec<(String, Vec<Option<String>>)>,
}

impl Table {
    /// The names of the columns, in order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|(name, _)| name.as_str())
    }

    /// The cells of one column. Case matters only where it tells two columns apart.
    pub fn column(&self, name: &str) -> Result<&[Option<String>]> {
        let lower = names::tidy(name).to_lowercase();
        let mut alike = self.columns.iter().filter(|(own, _)| own.to_lowercase() == lower);
        match (self.get(name), alike.next(), alike.next()) {
            (Some(cells), ..) => Ok(cells),
            (None, Some((_, cells)), None) => Ok(cells),
            _ => Err(names::unknown("column", name, self.names())),
        }
    }

    pub(crate) fn get(&self, name: &str) -> Option<&[Option<String>]> {
        let name = names::tidy(name);
        self.columns.iter().find(|(own, _)| *own == name).map(|(_, cells)| cells.as_slice())
    }

    pub(crate) fn n_rows(&self) -> usize {
        self.columns.first().map_or(0, |(_, cells)| cells.len())
    }

    /// Adds a column, or replaces the one of that name.
    pub(crate) fn set(&mut self, name: &str, cells: impl IntoIterator<Item = Option<String>>) {
        let (name, cells) = (names::tidy(name), cells.into_iter().collect());
        match self.columns.iter_mut().find(|(own, _)| *own == name) {
            Some(column) => column.1 = cells,
            None => self.columns.push((name, cells)),
        }
    }

    pub(crate) fn select(&self, rows: &[usize]) -> Self {
        let select = |(name, cells): &(String, Vec<Option<String>>)| {
            (name.clone(), rows.iter().map(|&row| cells[row].clone()).collect())
        };
        Self { columns: self.columns.iter().map(select).collect() }
    }

    /// Puts `other` below the first `n_rows` rows, for `n_added` more. Gaps are missing cells.
    pub(crate) fn append(&mut self, n_rows: usize, other: &Self, n_added: usize) {
        for name in other.names() {
            if self.get(name).is_none() {
                self.set(name, vec![None; n_rows]);
            }
        }
        for (name, cells) in &mut self.columns {
            cells.extend_from_slice(other.get(name).unwrap_or_default());
            cells.resize(n_rows + n_added, None);
        }
    }

    /// The rows that meet a condition such as `run=3,4`, `task!=rest` or `rt<0.8`.
    pub(crate) fn rows_where(&self, condition: &str) -> Result<Vec<usize>> {
        let operators = ["!=", "<=", ">=", "==", "=", "<", ">"];
        let found = operators.iter().filter_map(|op| Some((condition.find(op)?, *op)));
        let Some((at, operator)) = found.min_by_key(|(at, _)| *at) else {
            refuse!("cannot select by {condition:?}: write COLUMN=A,B or COLUMN!=A or COLUMN<X");
        };
        let (name, value) = (&condition[..at], names::tidy(&condition[at + operator.len()..]));
        let cells = self.column(name)?;
        let present = || cells.iter().enumerate().filter_map(|(row, c)| Some((row, c.as_deref()?)));
        if operator.starts_with(['<', '>']) {
            let number = |text: &str| match cell::number(text) {
                Some(number) => Ok(number),
                None => refuse!("cannot select by {condition:?}: {text:?} is not a number"),
            };
            let (bound, mut rows) = (number(&value)?, Vec::new());
            for (row, text) in present() {
                let own = number(text)?;
                let beyond = if operator.starts_with('<') { own < bound } else { own > bound };
                if beyond || (own == bound && operator.ends_with('=')) {
                    rows.push(row);
                }
            }
            return Ok(rows);
        }
        let exists = |wanted: &str| present().any(|(_, text)| cell::has_tags(text, wanted));
        let wanted: Vec<&str> =
            if exists(&value) { vec![&value] } else { value.split(',').map(str::trim).collect() };
        if let Some(absent) = wanted.iter().find(|wanted| !exists(wanted)) {
            let thing = format!("{} value", name.trim());
            return Err(names::unknown(&thing, absent, present().map(|(_, text)| text)));
        }
        let is_wanted = |text| wanted.iter().any(|wanted| cell::has_tags(text, wanted));
        let keep = present().filter(|(_, text)| is_wanted(text) != (operator == "!="));
        Ok(keep.map(|(row, _)| row).collect())
    }
}
