//! RDMs and stimulus features from files.

use std::path::Path;

use ndarray::{ArrayViewD, Axis};

use super::{Distance, Rdms, pairs};
use crate::error::{refuse, require};
use crate::io::{ColumnMeaning, MatrixFile, NamedMatrix};
use crate::options::input_keys::FEATURES;
use crate::store::record::{AnalysisSettings, Settings};
use crate::store::{Record, ResultSource};
use crate::{AxisKind, Error, Reader, Result, ScoreAxis};

impl Rdms {
    /// Every RDM of a `.npy`, CSV or MAT file: square, condensed, stacked, or in rsatoolbox's
    /// structs. A result folder gives its RDMs as one item, and so does a stack if the reader has a
    /// [sampling rate](Reader::sfreq) for it.
    pub fn read(path: impl AsRef<Path>, reader: &Reader) -> Result<Vec<Self>> {
        let path = path.as_ref();
        if path.is_dir() {
            return Ok(vec![Self::of_result(&ResultSource::open(path)?)?]);
        }
        let file = reader.read_matrices(path, ColumnMeaning::Conditions)?;
        let mut all = Vec::new();
        for matrix in &file.items {
            let blame = |error: Error| match file.is_matlab {
                true => Error::file(path, format!("{}: {error}", matrix.name)),
                false => error.in_file(path),
            };
            all.extend(of_matrix(matrix, &file).map_err(blame)?);
        }
        Ok(all)
    }

    /// The RDM of each array in a `.npy`, CSV or MAT file, as [`from_features`](Self::from_features).
    /// The first axis runs over the conditions, and all others over the features.
    pub fn read_features(
        path: impl AsRef<Path>,
        reader: &Reader,
        distance: Distance,
    ) -> Result<Vec<Self>> {
        let file = reader.read_matrices(path.as_ref(), ColumnMeaning::Features)?;
        let of_matrix = |matrix: &NamedMatrix| {
            let n = matrix.values.shape().first().copied().unwrap_or(1);
            let features = matrix.values.to_shape((n, matrix.values.len() / n.max(1)));
            let features = features.expect("the size is the same");
            describe(Self::from_features(features.view(), distance)?, matrix, &file)
        };
        let all = file.items.iter().map(of_matrix).collect::<Result<_>>();
        all.map_err(|error| error.in_file(path.as_ref()))
    }

    pub(super) fn of_result(result: &ResultSource) -> Result<Self> {
        let saved = result.record();
        let read = || {
            let Some(about) = &saved.details.rdms else { refuse!("this result holds no RDMs") };
            let mut rdms = Self::new(result.array("rdms")?.view(), about.rdm_axes.clone())?;
            rdms.record.chance = about.rdm_chance;
            if about.named_conditions { rdms.with_conditions(&saved.classes) } else { Ok(rdms) }
        };
        let mut rdms = read().map_err(|error| result.blame(error))?.named(result.place());
        // How they were made still holds, but not how they were compared.
        let analysis = AnalysisSettings {
            comparison: None,
            test: None,
            shuffle: None,
            ..saved.settings.analysis.clone()
        };
        rdms.record = Record {
            settings: Settings { analysis, group: None },
            inputs: result.file_of("rdms")?.into_iter().collect(),
            history: saved.history.clone(),
            channels: saved.channels.clone(),
            ..rdms.record
        };
        rdms.record.class_counts.clone_from(&saved.class_counts);
        rdms.record.details.centred_times = saved.details.centred_times;
        Ok(rdms)
    }
}

fn of_matrix(matrix: &NamedMatrix, file: &MatrixFile) -> Result<Vec<Rdms>> {
    let (values, is_square) = stacked(matrix.values.view(), file.is_matlab)?;
    let make = |values: ArrayViewD<f64>, axes: Vec<ScoreAxis>| {
        let rdms =
            if is_square { Rdms::new(values, axes) } else { Rdms::from_condensed(values, axes) };
        describe(rdms?, matrix, file)
    };
    match (values.shape()[0], file.timing) {
        (1, _) => Ok(vec![make(values.remove_axis(Axis(0)), Vec::new())?]),
        (n_times, Some((sfreq, tmin))) => {
            let times = (0..n_times).map(|time| tmin + time as f64 / sfreq).collect();
            Ok(vec![make(values, vec![ScoreAxis::line(AxisKind::Time, "s", times)])?])
        }
        (_, None) => (1..)
            .zip(values.outer_iter())
            .map(|(number, one)| {
                Ok(make(one, Vec::new())?.named(format!("{} {number}", matrix.name)))
            })
            .collect(),
    }
}

/// The array with its RDMs along the first axis, and whether they are square or condensed.
fn stacked(array: ArrayViewD<'_, f64>, is_matlab: bool) -> Result<(ArrayViewD<'_, f64>, bool)> {
    let shape = array.shape().to_vec();
    require!(!array.is_empty(), "the array is empty: its shape is {shape:?}");
    let array = array.squeeze();
    let is_condensed = |len: usize| pairs::conditions_of(len).is_some();
    Ok(match *array.shape() {
        [_] => (array.insert_axis(Axis(0)), false),
        [a, b] if a == b => (array.insert_axis(Axis(0)), true),
        [a, b] if is_condensed(b) && (b > a || !is_condensed(a)) => (array, false),
        [a, _] if is_condensed(a) => (array.reversed_axes(), false),
        [a, b, c] if a == b && (is_matlab || b != c) => (array.permuted_axes(vec![2, 0, 1]), true),
        [_, b, c] if b == c => (array, true),
        _ => refuse!(
            "an array of shape {shape:?} is no RDM: give a square matrix, a condensed one, or a \
             stack of either. For conditions × features, use {FEATURES}"
        ),
    })
}

fn describe(mut rdms: Rdms, matrix: &NamedMatrix, file: &MatrixFile) -> Result<Rdms> {
    let named = rdms.record.warnings.iter().map(|warning| format!("{}: {warning}", matrix.name));
    rdms.record.warnings = named.chain(file.warnings.iter().cloned()).collect();
    rdms.record.inputs.clone_from(&file.sources);
    matrix.conditions.iter().try_fold(rdms.named(&matrix.name), Rdms::with_conditions)
}
