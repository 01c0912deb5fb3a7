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

    /// The cells of one column.
    pub fn column(&self, name: &str) -> crate::Result<&[Option<String>]> {
        match self.columns.iter().find(|(candidate, _)| candidate == name) {
            Some((_, cells)) => Ok(cells),
            None => crate::error::refuse!("there is no column {name:?}"),
        }
    }
}
