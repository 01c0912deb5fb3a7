//! Steps that mix channels.

use ndarray::{Array2, Axis, Zip};
use rayon::prelude::*;

use crate::data::{StepKind, names};
use crate::error::require;
use crate::{ChannelKind, Epochs, Result};

/// The rows of a bare array count as EEG.
fn is_electrode(kind: ChannelKind) -> bool {
    matches!(kind, ChannelKind::Eeg | ChannelKind::Unknown)
}

pub(super) fn reference_rows(epochs: &Epochs, wanted: &[&str]) -> Result<Vec<usize>> {
    let channels = &epochs.channels;
    let is_good = |&row: &usize| is_electrode(channels[row].kind) && !channels[row].bad;
    let good: Vec<usize> = (0..channels.len()).filter(is_good).collect();
    require!(!good.is_empty(), "there are no EEG channels to re-reference");
    if wanted == ["average"] { Ok(good) } else { epochs.find_channels(wanted) }
}

/// Subtracts the mean of `rows` from every electrode.
pub(super) fn rereference(epochs: &mut Epochs, rows: &[usize], wanted: &[&str]) {
    let channels = &epochs.channels;
    epochs.data.outer_iter_mut().into_par_iter().for_each(|mut trial| {
        trial.axis_chunks_iter_mut(Axis(1), 2048).into_par_iter().for_each(|mut block| {
            let mut sum = ndarray::Array1::zeros(block.ncols());
            rows.iter().for_each(|&row| sum += &block.row(row));
            for (mut row, channel) in block.rows_mut().into_iter().zip(channels) {
                if is_electrode(channel.kind) {
                    row.scaled_add(-1.0 / rows.len() as f64, &sum);
                }
            }
        });
    });
    let to = if wanted == ["average"] { "the average".into() } else { wanted.join(", ") };
    epochs.history.push(StepKind::Rereferenced.with(to));
}

/// X ← X − B·(E − Ē), with B the least-squares weights and Ē each trial's mean (Gratton et al.).
pub(super) fn regress_out(epochs: &mut Epochs, rows: &[usize]) -> Result<()> {
    let dot = |a: &Array2<f64>, b: ndarray::ArrayView2<f64>| {
        Zip::from(a).and(b).fold(0.0, |sum, a, b| sum + a * b)
    };
    // An orthonormal basis of the regressors, in which a duplicated or flat one has no place.
    let mut basis: Vec<Array2<f64>> = Vec::new();
    for &row in rows {
        let mut regressor = epochs.data.index_axis(Axis(1), row).to_owned();
        let size = dot(&regressor, regressor.view()).sqrt();
        regressor.rows_mut().into_iter().for_each(|mut trial| trial -= trial.mean().unwrap_or(0.0));
        for earlier in &basis {
            let weight = dot(earlier, regressor.view());
            regressor.scaled_add(-weight, earlier);
        }
        let rest = dot(&regressor, regressor.view()).sqrt();
        if rest > 1e-9 * size {
            basis.push(regressor / rest);
        }
    }
    let used = names::list(rows.iter().map(|&row| epochs.channels[row].name()));
    require!(!basis.is_empty(), "the channels to regress out are flat: {used}");
    let channels = epochs.data.axis_iter_mut(Axis(1)).into_par_iter().zip(&epochs.channels);
    channels.enumerate().for_each(|(row, (mut signal, channel))| {
        if channel.kind.is_brain_signal() && !rows.contains(&row) {
            for regressor in &basis {
                let weight = dot(regressor, signal.view());
                signal.scaled_add(-weight, regressor);
            }
        }
    });
    epochs
        .history
        .push(StepKind::EyesRegressed.with(format!("{} by regression", used.replace('"', ""))));
    Ok(())
}
