//! `scores.csv`: one row per cell, with a column for each axis and each map.

use std::path::Path;

use super::ResultData;
use crate::Result;
use crate::io::text::csv;

/// The arrays that become columns where a result has them.
const MAPS: [&str; 16] = [
    "scores",
    "mean",
    "ci_low",
    "ci_high",
    "statistic",
    "p_uncorrected",
    "p_max",
    "p_cluster",
    "p_tfce",
    "p_fdr",
    "p_bonferroni",
    "bf10",
    "p_majority",
    "prevalence",
    "noise_ceiling_lower",
    "noise_ceiling_upper",
];

/// A column's cells, written out in one buffer. Each stands for `stride` rows, and they repeat.
struct CsvColumn {
    name: &'static str,
    text: String,
    starts: Vec<usize>,
    stride: usize,
}

impl CsvColumn {
    fn new(name: &'static str, stride: usize) -> Self {
        Self { name, text: String::new(), starts: vec![0], stride }
    }

    fn push(&mut self, cell: &str) {
        self.text.push_str(cell);
        self.starts.push(self.text.len());
    }

    fn push_number(&mut self, value: f64) {
        self.push(ryu::Buffer::new().format(value));
    }

    fn cell(&self, row: usize) -> &str {
        let len = self.starts.len() - 1;
        // Division is slow, and most columns have a cell for every row.
        let index = if self.stride == 1 && row < len { row } else { row / self.stride % len };
        &self.text[self.starts[index]..self.starts[index + 1]]
    }
}

pub(crate) fn write_table(contents: &ResultData, path: &Path) -> Result<()> {
    let n_rows: usize = contents.record.shape().iter().product();
    let mut columns = Vec::new();
    let mut stride = n_rows;
    for axis in &contents.record.axes {
        stride /= axis.len();
        let mut column = CsvColumn::new(axis.kind.name(), stride);
        axis.values.iter().for_each(|&value| column.push_number(value));
        axis.labels.iter().for_each(|label| column.push(label));
        columns.push(column);
    }
    for name in MAPS {
        if let Some(map) = contents.map(name) {
            let mut column = CsvColumn::new(if name == "scores" { "score" } else { name }, 1);
            map.iter().for_each(|&value| column.push_number(value));
            columns.push(column);
        }
    }
    let rows = (0..n_rows).map(|row| columns.iter().map(move |column| column.cell(row)));
    csv::write(path, columns.iter().map(|column| column.name), rows)
}
