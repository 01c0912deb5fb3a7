//! Recordings with a known answer.

use ndarray::{Array1, Array2, Array3, Axis};
use rayon::prelude::*;

use crate::error::require;
use crate::random::{Purpose, Stream};
use crate::{Channel, ChannelKind, Epochs, Result};

/// The lag-one autocorrelation of the noise.
const SMOOTHNESS: f64 = 0.7;
const EPOCH: (f64, f64) = (-0.2, 0.8);
/// The peak and the half width, in seconds, of each of the two responses.
const RESPONSES: [(f64, f64); 2] = [(0.2, 0.1), (0.45, 0.2)];

/// Simulated EEG from −0.2 to 0.8 s, with noise that is correlated between channels and in time.
///
/// The classes, `A`, `B` and so on in column `event`, differ from 0.1 to 0.65 s only: in an early
/// response that peaks at 0.2 s, and in a later one with other topographies.
#[derive(Clone, Debug)]
#[must_use]
pub struct Simulation {
    shape: (usize, usize, usize),
    n_classes: usize,
    effect: f64,
    seed: u64,
}

impl Simulation {
    /// Two classes with a plain effect.
    pub fn new(n_trials: usize, n_channels: usize, n_times: usize) -> Self {
        Self { shape: (n_trials, n_channels, n_times), n_classes: 2, effect: 2.5, seed: 0 }
    }

    /// From 2 to 26, as near to equal in size as they can be.
    pub fn classes(self, n_classes: usize) -> Self {
        Self { n_classes, ..self }
    }

    /// About the Mahalanobis distance between two classes at the peak. With 0 there is only noise.
    pub fn effect(self, effect: f64) -> Self {
        Self { effect, ..self }
    }

    /// Fixes every random number.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Draws the recording.
    pub fn epochs(&self) -> Result<Epochs> {
        let (n_trials, n_channels, n_times) = self.shape;
        require!(
            (2..=26).contains(&self.n_classes),
            "a simulation has 2 to 26 classes, not {}",
            self.n_classes
        );
        require!(
            n_trials.min(n_channels).min(n_times) > 0,
            "a simulation needs trials, channels and times"
        );
        let sfreq = n_times as f64 / (EPOCH.1 - EPOCH.0);
        let stream = &mut Stream::new(self.seed, Purpose::Simulation, 0);
        let mut classes: Vec<usize> = (0..n_trials).map(|trial| trial % self.n_classes).collect();
        stream.shuffle(&mut classes);
        let responses: Vec<Array2<f64>> =
            (0..self.n_classes).map(|_| self.response(sfreq, stream)).collect();
        let positions: Vec<[f64; 3]> =
            (0..n_channels).map(|index| position(index, n_channels)).collect();
        // Each sensor also picks up its neighbours' sources.
        let mixing = Array2::from_shape_fn((n_channels, n_channels), |(i, j)| {
            let squared: f64 =
                positions[i].iter().zip(positions[j]).map(|(a, b)| (a - b).powi(2)).sum();
            4e-6 * ((-squared / 0.04f64.powi(2)).exp() + f64::from(i == j))
        });
        let mut data = Array3::zeros(self.shape);
        data.axis_iter_mut(Axis(0)).into_par_iter().enumerate().for_each(|(trial, mut out)| {
            let mut stream = Stream::new(self.seed, Purpose::Simulation, trial as u32 + 1);
            let mut sources =
                Array2::from_shape_simple_fn((n_channels, n_times), || stream.normal());
            sources.accumulate_axis_inplace(Axis(1), |&last, next| {
                *next = SMOOTHNESS * last + (1.0 - SMOOTHNESS * SMOOTHNESS).sqrt() * *next;
            });
            out.assign(&mixing.dot(&(sources + &responses[classes[trial]])));
        });
        let channel = |(index, position)| {
            Channel::new(format!("E{}", index + 1), ChannelKind::Eeg).with_position(position)
        };
        Epochs::new(data)
            .with_times(sfreq, EPOCH.0)?
            .with_channels(positions.into_iter().enumerate().map(channel))?
            .with_column("event", classes.iter().map(|&class| char::from(b'A' + class as u8)))
    }

    /// One class's sources × times.
    fn response(&self, sfreq: f64, stream: &mut Stream) -> Array2<f64> {
        let (_, n_channels, n_times) = self.shape;
        let mut response = Array2::zeros((n_channels, n_times));
        for ((peak, half_width), size) in RESPONSES.into_iter().zip([1.0, 0.7]) {
            let topography = Array1::from_shape_simple_fn(n_channels, || stream.normal());
            let gain = size * self.effect / (2.0 * topography.dot(&topography)).sqrt();
            for (time, mut column) in response.columns_mut().into_iter().enumerate() {
                let offset = (EPOCH.0 + time as f64 / sfreq - peak) / half_width;
                column.scaled_add(gain * (1.0 - offset * offset).max(0.0), &topography);
            }
        }
        response
    }
}

/// Evenly over the upper half of a head, along a golden-angle spiral.
fn position(index: usize, count: usize) -> [f64; 3] {
    let height = 1.0 - (index as f64 + 0.5) / count as f64;
    let (sin, cos) = (index as f64 * 2.399_963).sin_cos();
    let ring = (1.0 - height * height).sqrt();
    [ring * cos, ring * sin, height].map(|coordinate| 0.095 * coordinate)
}
