//! Many small named arrays, laid end to end in one.

use std::collections::BTreeMap;

use ndarray::{Array1, Array2, ArrayBase, Data, Dimension};
use serde::{Deserialize, Serialize};

use super::archive::damaged;
use crate::Result;

/// Where an array starts among the values, in row-major order.
#[derive(Serialize, Deserialize)]
pub(crate) struct Place {
    start: usize,
    shape: Vec<usize>,
}

pub(crate) type Places = BTreeMap<String, Place>;

#[derive(Default)]
pub(crate) struct Packer {
    pub values: Vec<f64>,
    pub places: Places,
}

impl Packer {
    pub fn put<D: Dimension>(&mut self, name: &str, array: &ArrayBase<impl Data<Elem = f64>, D>) {
        let place = Place { start: self.values.len(), shape: array.shape().to_vec() };
        self.places.insert(name.to_owned(), place);
        self.values.extend(array.iter());
    }
}

/// Gives an array only if it has the shape that is asked for.
pub(crate) struct Unpacker<'a> {
    pub values: &'a [f64],
    pub places: &'a Places,
}

impl Unpacker<'_> {
    pub fn has(&self, name: &str) -> bool {
        self.places.contains_key(name)
    }

    /// The length of an array's first axis.
    pub fn len(&self, name: &str) -> Result<usize> {
        let length = self.places.get(name).and_then(|place| place.shape.first().copied());
        length.filter(|&n| n <= self.values.len()).ok_or_else(|| damaged(format!("no {name}")))
    }

    pub fn vector(&self, name: &str, len: usize) -> Result<Array1<f64>> {
        self.values(name, &[len]).map(Array1::from)
    }

    pub fn matrix(&self, name: &str, n_rows: usize, n_columns: usize) -> Result<Array2<f64>> {
        let values = self.values(name, &[n_rows, n_columns])?;
        Array2::from_shape_vec((n_rows, n_columns), values).map_err(damaged)
    }

    /// A matrix with any number of rows, but some.
    pub fn rows(&self, name: &str, n_columns: usize) -> Result<Array2<f64>> {
        self.matrix(name, self.len(name)?.max(1), n_columns)
    }

    fn values(&self, name: &str, shape: &[usize]) -> Result<Vec<f64>> {
        let found = || {
            let place = self.places.get(name).filter(|place| place.shape == shape)?;
            let size = shape.iter().try_fold(1usize, |size, &len| size.checked_mul(len))?;
            Some(self.values.get(place.start..)?.get(..size)?.to_vec())
        };
        found().ok_or_else(|| damaged(format!("no {name} of shape {shape:?}")))
    }
}
