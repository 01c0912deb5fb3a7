//! Samples that are stored as f32, and stay in their file.

use std::fs::File;
use std::ops::Range;
use std::sync::Arc;
use std::time::SystemTime;

use bytemuck::{Pod, Zeroable};
use memmap2::Mmap;
use ndarray::{ArrayView3, Axis, Slice};

/// An f32 at any address, least significant byte first.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct LittleF32([u8; 4]);

/// The same, most significant byte first.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct BigF32([u8; 4]);

impl From<LittleF32> for f64 {
    #[inline(always)]
    fn from(value: LittleF32) -> Self {
        f32::from_le_bytes(value.0).into()
    }
}

impl From<BigF32> for f64 {
    #[inline(always)]
    fn from(value: BigF32) -> Self {
        f32::from_be_bytes(value.0).into()
    }
}

/// Where an array lies in its file.
#[derive(Clone, Debug)]
pub(crate) struct ArrayPlace {
    pub offset: usize,
    /// The axis that changes most slowly first.
    pub shape: [usize; 3],
    /// Which of those are the trials, the channels and the times.
    pub axes: [usize; 3],
    pub is_big_endian: bool,
}

#[derive(Debug)]
struct MappedFile {
    file: Arc<File>,
    map: Mmap,
    modified: Option<SystemTime>,
}

/// Some trials, channels and times of an array in a file.
#[derive(Clone, Debug)]
pub(crate) struct MappedSamples {
    source: Arc<MappedFile>,
    pub place: ArrayPlace,
    /// For each of the array's channels, the factor to SI units.
    pub gains: Vec<f64>,
    pub trials: Vec<usize>,
    pub channels: Vec<usize>,
    pub times: Range<usize>,
}

impl MappedSamples {
    /// None if the file cannot be mapped, or is too short.
    #[allow(unsafe_code, reason = "no mapping is safe from other programs")]
    pub fn new(file: &Arc<File>, place: ArrayPlace, gains: Vec<f64>) -> Option<Self> {
        let modified = file.metadata().ok()?.modified().ok();
        // SAFETY: the bytes are only read, and any bytes are numbers. If another program writes to
        // the file meanwhile, `has_changed` tells, and the result is refused.
        let map = unsafe { Mmap::map(&**file) }.ok()?;
        map.get(place.offset..)?.get(..4 * place.shape.iter().product::<usize>())?;
        let [n_trials, n_channels, n_times] = place.axes.map(|axis| place.shape[axis]);
        let source = Arc::new(MappedFile { file: file.clone(), map, modified });
        Some(Self {
            source,
            place,
            gains,
            trials: (0..n_trials).collect(),
            channels: (0..n_channels).collect(),
            times: 0..n_times,
        })
    }

    /// All of the array's trials and channels, at the times that are kept.
    pub fn view<T: Pod>(&self) -> ArrayView3<'_, T> {
        let ArrayPlace { offset, shape, axes, .. } = self.place;
        let bytes = &self.source.map[offset..][..4 * shape.iter().product::<usize>()];
        let stored = ArrayView3::from_shape(shape, bytemuck::cast_slice(bytes))
            .expect("the length was checked");
        stored.permuted_axes(axes).slice_axis_move(Axis(2), Slice::from(self.times.clone()))
    }

    /// Gives the memory of one of the array's trials back, until it is read again.
    #[allow(unsafe_code, reason = "the standard library has no madvise")]
    pub fn release(&self, _trial: usize) {
        #[cfg(unix)]
        if self.place.axes[0] == 0 {
            let len = 4 * self.place.shape[1] * self.place.shape[2];
            let (advice, start) =
                (memmap2::UncheckedAdvice::DontNeed, self.place.offset + _trial * len);
            // SAFETY: the mapping is shared and never written to, so its pages come back the same.
            unsafe { self.source.map.unchecked_advise_range(advice, start, len) }.ok();
        }
    }

    pub fn has_changed(&self) -> bool {
        let MappedFile { file, map, modified } = &*self.source;
        file.metadata()
            .is_ok_and(|now| now.len() != map.len() as u64 || now.modified().ok() != *modified)
    }
}
