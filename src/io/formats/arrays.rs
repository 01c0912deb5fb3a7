//! Bare arrays, whose axes, times and unit the user gives.

use ndarray::Axis;

use super::units;
use crate::error::{refuse, require};
use crate::io::Reader;
use crate::io::binary::bytes::Bytes;
use crate::io::containers::npy;
use crate::io::containers::stored::UnreadArray;
use crate::io::context::ReadContext;
use crate::io::parsed::Parsed;
use crate::options::input_keys::{AXES, SFREQ, TMIN};
use crate::{Epochs, Result};

/// Which of an array's axes are its trials, channels and times.
pub(crate) struct Axes([Option<usize>; 3]);

impl Axes {
    pub fn new(shape: &[usize], options: &Reader) -> Result<Self> {
        let Some(order) = &options.axes else {
            require!(
                shape.len() == 3,
                "the array has shape {shape:?}, not trials × channels × times; if it has two axes, \
                 name them, as in {AXES} trials,channels"
            );
            return Ok(Self([Some(0), Some(1), Some(2)]));
        };
        let words: Vec<&str> = order.split([',', ' ']).filter(|word| !word.is_empty()).collect();
        let mut axes = [None; 3];
        for (axis, word) in words.iter().enumerate() {
            let role = match word.to_lowercase().trim_end_matches('s') {
                "trial" | "epoch" => 0,
                "channel" | "sensor" | "source" | "feature" => 1,
                "time" | "sample" => 2,
                _ => refuse!("{word:?} is no axis; list trials, channels and times in their order"),
            };
            require!(axes[role].replace(axis).is_none(), "{AXES} names {word:?} twice");
        }
        require!(axes[0].is_some(), "{AXES} must say which axis holds the trials");
        require!(
            words.len() == shape.len(),
            "{AXES} names {} axes but the array has shape {shape:?}",
            words.len()
        );
        Ok(Self(axes))
    }

    /// Every order of three axes, the usual one first, with its words.
    pub fn all() -> impl Iterator<Item = (Self, String)> {
        let orders = [[0, 1, 2], [0, 2, 1], [2, 0, 1], [2, 1, 0], [1, 0, 2], [1, 2, 0]];
        orders.into_iter().map(|order| {
            let mut words = [""; 3];
            order
                .iter()
                .zip(["trials", "channels", "times"])
                .for_each(|(&axis, word)| words[axis] = word);
            (Self(order.map(Some)), words.join(","))
        })
    }

    /// The permutation that brings the array into the order trials, channels, times.
    pub fn order(&self) -> Vec<usize> {
        self.0.iter().flatten().copied().collect()
    }

    pub fn to_epochs(&self, stored: &UnreadArray, options: &Reader) -> Result<Epochs> {
        require!(
            stored.len() > 0,
            "the array is empty: its shape is {:?}",
            Vec::from_iter(self.order().iter().map(|&axis| stored.shape[axis]))
        );
        let scale = units::given(options)?;
        if let Some(mapped) =
            options.may_map.then(|| stored.mapped(&self.order(), scale.unwrap_or(1.0))).flatten()
        {
            return Ok(Epochs::of_store(mapped));
        }
        let mut array = stored.numbers(&self.order())?;
        for role in (0..3).filter(|&role| self.0[role].is_none()) {
            array.insert_axis_inplace(Axis(role));
        }
        if let Some(scale) = scale {
            array.par_mapv_inplace(|value| value * scale);
        }
        Ok(Epochs::new(array.into_dimensionality().expect("the missing axes were added")))
    }
}

/// Sets the time axis from the options, and else from what the file says.
pub(crate) fn with_times(
    epochs: Epochs,
    options: &Reader,
    (sfreq, tmin): (Option<f64>, Option<f64>),
) -> Result<Epochs> {
    match options.sfreq.or(sfreq) {
        Some(sfreq) => epochs.with_times(sfreq, options.tmin.or(tmin).unwrap_or(0.0)),
        None if options.tmin.is_some() => refuse!("{TMIN} needs {SFREQ} too"),
        None => Ok(epochs),
    }
}

pub(crate) fn read_npy(bytes: Bytes, context: &ReadContext) -> Result<Parsed> {
    let npy = npy::open(bytes, 0)?;
    let axes = Axes::new(&npy.shape, context.options)?;
    let epochs = axes.to_epochs(&npy, context.options)?;
    Ok(with_times(epochs, context.options, (None, None))?.into())
}
