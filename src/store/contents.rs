//! A result in memory, on its way to a folder or back from one.

use std::fs;
use std::path::Path;

use ndarray::{Array1, ArrayBase, ArrayViewD, Axis, CowArray, CowRepr, Dimension, IxDyn};

use super::SaveOptions;
use super::record::{RECORD_FILE, Record};
use crate::io::containers::npy;
use crate::stats::{AxisKind, ScoreAxis, Significance};
use crate::{Error, Result};

/// A `CowArray`, spelled out so that it is covariant in its lifetime.
type MaybeOwned<'a, T> = ArrayBase<CowRepr<'a, T>, IxDyn, T>;

/// An array of one of the types that result folders hold.
#[derive(Clone, Debug)]
pub enum StoredArray<'a> {
    /// Scores, p-values and maps.
    F64(MaybeOwned<'a, f64>),
    /// Nulls.
    F32(MaybeOwned<'a, f32>),
    /// Class and fold numbers.
    I64(MaybeOwned<'a, i64>),
}

/// An element type of a [`StoredArray`] array.
pub(crate) trait Storable: Sized {
    fn wrap(array: CowArray<'_, Self, IxDyn>) -> StoredArray<'_>;
}

impl Storable for f64 {
    fn wrap(array: CowArray<'_, Self, IxDyn>) -> StoredArray<'_> {
        StoredArray::F64(array)
    }
}

impl Storable for f32 {
    fn wrap(array: CowArray<'_, Self, IxDyn>) -> StoredArray<'_> {
        StoredArray::F32(array)
    }
}

impl Storable for i64 {
    fn wrap(array: CowArray<'_, Self, IxDyn>) -> StoredArray<'_> {
        StoredArray::I64(array)
    }
}

/// The record and arrays of one result. It must hold the record's main array, in f64
/// and in the shape of the record's axes.
#[derive(Clone, Debug)]
pub(crate) struct ResultData<'a> {
    pub record: Record,
    pub arrays: Vec<(String, StoredArray<'a>)>,
}

impl<'a> ResultData<'a> {
    /// Starts with `times`, `test_times` and `frequencies`, as far as the record's axes give them.
    pub fn new(record: Record) -> Self {
        let axes = record.axes.clone();
        let mut contents = Self { record, arrays: Vec::new() };
        contents.add_axes(&axes);
        contents
    }

    /// Adds the coordinates of the axes that have any.
    pub fn add_axes(&mut self, axes: &[ScoreAxis]) {
        for axis in axes {
            let name = match axis.kind {
                AxisKind::Time | AxisKind::TrainTime => "times",
                AxisKind::TestTime => "test_times",
                AxisKind::Frequency => "frequencies",
                AxisKind::Lag => "lags",
                AxisKind::Channel | AxisKind::Model | AxisKind::ModelTime => continue,
            };
            self.add(name, Array1::from(axis.values.clone()));
        }
    }

    /// Adds or replaces `<name>.npy`, from an owned array or a view of f64, f32 or i64.
    pub fn add<T: Storable + 'a, D: Dimension>(
        &mut self,
        name: &str,
        array: impl Into<CowArray<'a, T, D>>,
    ) {
        self.arrays.retain(|(other, _)| other != name);
        self.arrays.push((name.to_owned(), T::wrap(array.into().into_dyn())));
    }

    /// Moves the rows of `other`'s array of that name to the end of this one's. False if they do
    /// not fit, or only one has such an array.
    pub fn append(&mut self, name: &str, other: &mut Self) -> bool {
        fn join<'a, T: Clone>(
            first: MaybeOwned<T>,
            second: MaybeOwned<T>,
        ) -> Option<MaybeOwned<'a, T>> {
            let mut joined = Some(first).filter(|first| first.ndim() > 0)?.into_owned();
            let fits =
                joined.ndim() == second.ndim() && joined.append(Axis(0), second.view()).is_ok();
            fits.then(|| joined.into())
        }
        let take = |contents: &mut Self| {
            let place = contents.arrays.iter().position(|(own, _)| own == name)?;
            Some(contents.arrays.remove(place).1)
        };
        let joined = match (take(self), take(other)) {
            (None, None) => return true,
            (Some(StoredArray::F64(a)), Some(StoredArray::F64(b))) => {
                join(a, b).map(StoredArray::F64)
            }
            (Some(StoredArray::F32(a)), Some(StoredArray::F32(b))) => {
                join(a, b).map(StoredArray::F32)
            }
            (Some(StoredArray::I64(a)), Some(StoredArray::I64(b))) => {
                join(a, b).map(StoredArray::I64)
            }
            _ => None,
        };
        joined.map(|array| self.arrays.push((name.to_owned(), array))).is_some()
    }

    /// The record, and copies of the arrays whose name is `wanted`.
    pub fn to_owned(&self, wanted: impl Fn(&str) -> bool) -> ResultData<'static> {
        let copy = |(name, array): &(String, StoredArray)| {
            let array = match array {
                StoredArray::F64(array) => StoredArray::F64(array.to_owned().into()),
                StoredArray::F32(array) => StoredArray::F32(array.to_owned().into()),
                StoredArray::I64(array) => StoredArray::I64(array.to_owned().into()),
            };
            (name.clone(), array)
        };
        let arrays = self.arrays.iter().filter(|(name, _)| wanted(name)).map(copy).collect();
        ResultData { record: self.record.clone(), arrays }
    }

    /// Adds one value per cell of the scores, given in row-major order.
    pub fn add_map(&mut self, name: &str, cells: &'a [f64]) {
        let map = ArrayViewD::from_shape(self.record.shape(), cells);
        self.add(name, map.expect("a map has one value per cell"));
    }

    /// Adds the maps of p-values and the clusters.
    pub fn add_significance(&mut self, significance: &'a Significance) {
        self.add_map("p_uncorrected", &significance.p_uncorrected);
        self.add_map("p_max", &significance.p_max);
        self.add_map("p_cluster", &significance.p_cluster);
        if let Some(p) = &significance.p_tfce {
            self.add_map("p_tfce", p);
        }
        self.record.clusters = significance.clusters.clone();
    }

    /// The array of that name, in f64.
    pub fn array(&self, name: &str) -> Option<CowArray<'_, f64, IxDyn>> {
        self.arrays.iter().find(|(other, _)| other == name).map(|(_, array)| match array {
            StoredArray::F64(array) => array.view().into(),
            StoredArray::F32(array) => array.mapv(f64::from).into(),
            StoredArray::I64(array) => array.mapv(|value| value as f64).into(),
        })
    }

    /// The array of that name, if it has the shape of the scores.
    pub fn map(&self, name: &str) -> Option<CowArray<'_, f64, IxDyn>> {
        self.array(name).filter(|array| array.shape() == self.record.shape())
    }

    /// Writes the arrays and `config.toml`.
    pub fn write_arrays(&self, dir: &Path, options: &SaveOptions) -> Result<()> {
        for (name, array) in &self.arrays {
            if options.cancel.is_cancelled() {
                return Err(Error::Cancelled);
            }
            let path = dir.join(format!("{name}.npy"));
            match array {
                StoredArray::F64(array) => npy::write(&path, array.view()),
                StoredArray::F32(array) => npy::write(&path, array.view()),
                StoredArray::I64(array) => npy::write(&path, array.view()),
            }?;
        }
        if let Some(config) = &options.config {
            write_file(&dir.join("config.toml"), config)?;
        }
        Ok(())
    }

    /// Writes `result.json`, which lists the files that are there by now.
    pub fn write_record(&mut self, dir: &Path) -> Result<()> {
        let names = fs::read_dir(dir).and_then(|entries| {
            entries.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
        });
        self.record.files = names.map_err(|error| Error::write(dir, error))?;
        self.record.files.push(RECORD_FILE.to_owned());
        self.record.files.sort();
        let json = serde_json::to_string_pretty(&self.record).expect("a record has text keys only");
        write_file(&dir.join(RECORD_FILE), json + "\n")
    }
}

pub(crate) fn write_file(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    fs::write(path, bytes).map_err(|error| Error::write(path, error))
}
