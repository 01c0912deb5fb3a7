//! The samples of epochs: in memory as f64, or in their file until something needs them in memory.

use std::ops::{Deref, DerefMut};
use std::sync::OnceLock;

use ndarray::{Array2, Array3, Axis};

use super::mapped::{BigF32, LittleF32, MappedSamples};

/// Trials × channels × times. Using it as an array reads mapped samples in.
#[derive(Clone, Debug)]
pub(crate) struct SampleStore {
    mapped: Option<MappedSamples>,
    /// Always set unless the samples are mapped.
    array: OnceLock<Array3<f64>>,
}

impl Default for SampleStore {
    fn default() -> Self {
        Array3::default((0, 0, 0)).into()
    }
}

impl From<Array3<f64>> for SampleStore {
    fn from(array: Array3<f64>) -> Self {
        Self { mapped: None, array: array.into() }
    }
}

impl From<MappedSamples> for SampleStore {
    fn from(mapped: MappedSamples) -> Self {
        Self { mapped: Some(mapped), array: OnceLock::new() }
    }
}

impl SampleStore {
    pub fn dim(&self) -> (usize, usize, usize) {
        match &self.mapped {
            Some(mapped) => (mapped.trials.len(), mapped.channels.len(), mapped.times.len()),
            None => (**self).dim(),
        }
    }

    pub fn len(&self) -> usize {
        let (n_trials, n_channels, n_times) = self.dim();
        n_trials * n_channels * n_times
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn mapped(&self) -> Option<&MappedSamples> {
        self.mapped.as_ref()
    }

    /// For choosing other parts of the file.
    pub fn mapped_mut(&mut self) -> Option<&mut MappedSamples> {
        let mapped = self.mapped.as_mut()?;
        self.array.take();
        Some(mapped)
    }

    /// A function from a trial, a channel and a time to that sample, which reads nothing else in.
    pub fn by_index(&self) -> Box<dyn Fn([usize; 3]) -> f64 + Sync + '_> {
        fn of<'a, T: bytemuck::Pod + Into<f64> + Sync>(
            mapped: &'a MappedSamples,
        ) -> Box<dyn Fn([usize; 3]) -> f64 + Sync + 'a> {
            let view = mapped.view::<T>();
            Box::new(move |[trial, channel, time]| {
                let row = mapped.channels[channel];
                view[[mapped.trials[trial], row, time]].into() * mapped.gains[row]
            })
        }
        match &self.mapped {
            Some(mapped) if mapped.place.is_big_endian => of::<BigF32>(mapped),
            Some(mapped) => of::<LittleF32>(mapped),
            None => Box::new(|index| self[index]),
        }
    }

    /// Some first trials × times of one channel.
    pub fn channel(&self, channel: usize, (n_trials, n_times): (usize, usize)) -> Array2<f64> {
        let sample = self.by_index();
        Array2::from_shape_fn((n_trials, n_times), |(trial, time)| sample([trial, channel, time]))
    }

    pub fn into_array(mut self) -> Array3<f64> {
        std::mem::take(&mut *self)
    }
}

impl Deref for SampleStore {
    type Target = Array3<f64>;

    fn deref(&self) -> &Array3<f64> {
        self.array.get_or_init(|| {
            let (mut array, sample) = (Array3::zeros(self.dim()), self.by_index());
            // Not on rayon's threads, any of which might be waiting for this very array.
            let n_threads = rayon::current_num_threads();
            let per_thread = array.len_of(Axis(0)).div_ceil(n_threads).max(1);
            std::thread::scope(|scope| {
                for (number, mut trials) in
                    array.axis_chunks_iter_mut(Axis(0), per_thread).enumerate()
                {
                    let sample = &sample;
                    scope.spawn(move || {
                        for (trial, mut out) in (number * per_thread..).zip(trials.outer_iter_mut())
                        {
                            out.indexed_iter_mut().for_each(|((channel, time), out)| {
                                *out = sample([trial, channel, time])
                            });
                            self.mapped
                                .iter()
                                .for_each(|mapped| mapped.release(mapped.trials[trial]));
                        }
                    });
                }
            });
            array
        })
    }
}

impl DerefMut for SampleStore {
    fn deref_mut(&mut self) -> &mut Array3<f64> {
        let _: &Array3<f64> = self;
        self.mapped = None;
        self.array.get_mut().expect("it was just read in")
    }
}
