//! Model RDMs from what is known about the conditions.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};
use rayon::prelude::*;

use super::align::Conditions;
use super::{Distance, Rdms, measure, pairs};
use crate::data::cell;
use crate::error::{refuse, require};
use crate::{AxisKind, Epochs, Result, ScoreAxis};

impl Rdms {
    /// The correlation or Euclidean distances between the rows of conditions × features, such as
    /// pixels or a network's activations.
    pub fn from_features(features: ArrayView2<f64>, distance: Distance) -> Result<Self> {
        require!(
            features.nrows() >= 2 && features.ncols() >= 1,
            "features are conditions × features, with 2 conditions or more, not of shape {:?}",
            features.shape()
        );
        if let Some(((row, column), value)) = features.indexed_iter().find(|(_, x)| !x.is_finite())
        {
            refuse!("feature {} of condition {} is {value}", column + 1, row + 1);
        }
        let values: Vec<f64> = match distance {
            // Plain differences keep the ties that whole-numbered features have.
            Distance::Euclidean => {
                let (rows, all) = (features.as_standard_layout(), pairs::all(features.nrows()));
                let length = |(a, b): (usize, usize)| {
                    let difference = &rows.row(a) - &rows.row(b);
                    difference.dot(&difference).sqrt()
                };
                all.collect::<Vec<_>>().into_par_iter().map(length).collect()
            }
            Distance::Correlation => {
                let is_flat = |row: ArrayView1<f64>| row.iter().all(|&value| value == row[0]);
                if let Some(row) = features.outer_iter().position(is_flat) {
                    refuse!(
                        "the features of condition {} do not vary, so they have no correlation: \
                         use the Euclidean distance",
                        row + 1
                    );
                }
                let matrix = measure::correlation_distances(features, features);
                pairs::all(features.nrows()).map(|pair| matrix[pair]).collect()
            }
            other => refuse!(
                "features have no trials, which the {} distance needs: use correlation or euclidean",
                other
            ),
        };
        Self::from_condensed(ndarray::aview1(&values), Vec::new())
    }

    /// From a column of the trial table. Numbers, such as response times, give the absolute
    /// difference between the conditions' means. Text is taken as
    /// [categories](Self::from_categories). A condition without any value has missing pairs.
    pub fn from_column(epochs: &Epochs, column: &str) -> Result<Self> {
        let (conditions, cells) = cells_by_condition(epochs, column)?;
        let numbers = |cells: &Vec<&str>| cells.iter().map(|text| cell::number(text)).collect();
        let Some(numbers) = cells.iter().map(numbers).collect::<Option<Vec<Vec<f64>>>>() else {
            return Self::from_categories(epochs, column);
        };
        // Measured from the first, equal values have exactly that mean, whatever their number.
        let mean = |values: &Vec<f64>| {
            let first = values.first().copied().unwrap_or(f64::NAN);
            first + pairs::mean_present(values.iter().map(|value| value - first))
        };
        let means: Vec<f64> = numbers.iter().map(mean).collect();
        of_pairs(column, conditions, |a, b| (means[a] - means[b]).abs())
    }

    /// 0 for conditions that share their value in a column of the trial table, and else 1.
    pub fn from_categories(epochs: &Epochs, column: &str) -> Result<Self> {
        let (conditions, cells) = cells_by_condition(epochs, column)?;
        for (condition, cells) in conditions.iter().zip(&cells) {
            if let Some(other) = cells.iter().find(|other| !cell::same(other, cells[0])) {
                refuse!(
                    "condition {condition:?} has both {:?} and {other:?} in column {column:?}: a \
                     category must be the same in all of a condition's trials",
                    cells[0]
                );
            }
        }
        of_pairs(column, conditions, |a, b| match (cells[a].first(), cells[b].first()) {
            (Some(a), Some(b)) => f64::from(!cell::same(a, b)),
            _ => f64::NAN,
        })
    }

    /// A model that varies in time, from one RDM for each time of the data that it will meet.
    pub fn over_time(frames: Vec<Self>) -> Result<Self> {
        require!(frames.len() >= 2, "a model that varies in time needs an RDM for each time");
        require!(
            frames.iter().all(|frame| frame.axes().is_empty()),
            "each time of a model must be a single RDM"
        );
        let conditions = Conditions::of(&frames.iter().collect::<Vec<_>>());
        let frames = frames.into_iter().map(|frame| conditions.align(frame));
        let mut frames = frames.collect::<Result<Vec<_>>>()?;
        let mut values = Array2::zeros((0, frames[0].values.ncols()));
        for frame in &frames {
            values.append(Axis(0), frame.values.view()).expect("the conditions are aligned");
        }
        let times = (0..frames.len()).map(|time| time as f64).collect();
        let mut model = Self { values, ..frames.swap_remove(0) };
        model.record.axes = vec![ScoreAxis::line(AxisKind::Time, "samples", times)];
        Ok(model)
    }
}

/// The conditions, and the cells of each that are not missing.
fn cells_by_condition<'a>(
    epochs: &'a Epochs,
    column: &str,
) -> Result<(Vec<String>, Vec<Vec<&'a str>>)> {
    let labels = epochs.labels()?;
    measure::require_conditions(&labels)?;
    let mut cells = vec![Vec::new(); labels.class_names.len()];
    for (&condition, text) in labels.class_ids().iter().zip(epochs.trials().column(column)?) {
        cells[condition as usize].extend(text.as_deref());
    }
    Ok((labels.class_names, cells))
}

fn of_pairs(
    name: &str,
    conditions: Vec<String>,
    dissimilarity: impl Fn(usize, usize) -> f64,
) -> Result<Rdms> {
    let values = Array1::from_iter(pairs::all(conditions.len()).map(|(a, b)| dissimilarity(a, b)));
    Rdms::from_condensed(values.view(), Vec::new())?.named(name).with_conditions(conditions)
}
