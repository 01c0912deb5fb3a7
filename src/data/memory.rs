//! Large arrays.

use ndarray::{Array, Dimension, IntoDimension};

use crate::{Error, Result};

/// An array of zeros whose pages are mapped when first written, by whichever thread fills them.
/// An array that the machine cannot hold is an error, not an abort.
pub(crate) fn zeros<D: Dimension>(shape: impl IntoDimension<Dim = D>) -> Result<Array<f64, D>> {
    let shape = shape.into_dimension();
    let too_large = || {
        Error::Input(format!(
            "an array of shape {:?} does not fit in memory; use fewer channels or a shorter window",
            shape.slice()
        ))
    };
    let len = shape.size_checked().ok_or_else(too_large)?;
    let mut values = bytemuck::try_zeroed_vec(len).map_err(|()| too_large())?;
    ask_for_huge_pages(&mut values);
    Array::from_shape_vec(shape.clone(), values).map_err(|_| too_large())
}

/// Whether the system would grant this many bytes.
pub(crate) fn can_hold(bytes: usize) -> bool {
    let mut probe = Vec::<u8>::new();
    let is_granted = probe.try_reserve_exact(bytes).is_ok();
    // An allocation that is never used may be optimised away, and then never fails.
    std::hint::black_box(&probe);
    is_granted
}

/// glibc gives large freed blocks back to the system, so each fit would fault its matrices in anew.
/// Once a block of this size has been freed, it keeps the smaller ones. No page is touched here.
pub(crate) fn keep_freed_memory() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(8 << 20)));
}

/// With 4 KiB pages, faulting an array in takes longer than reading and converting its file.
#[cfg(target_os = "linux")]
#[allow(unsafe_code, reason = "the standard library has no madvise")]
pub(crate) fn ask_for_huge_pages<T: bytemuck::Pod>(values: &mut [T]) {
    const HUGE_PAGE: usize = 2 << 20;
    let bytes: &mut [u8] = bytemuck::cast_slice_mut(values);
    let skip = bytes.as_ptr().align_offset(HUGE_PAGE);
    if let Some(aligned) = bytes.get_mut(skip..).filter(|rest| rest.len() >= HUGE_PAGE) {
        let len = aligned.len() / HUGE_PAGE * HUGE_PAGE;
        // SAFETY: the range lies in memory that we borrow, and this advice changes no byte of it.
        unsafe { libc::madvise(aligned.as_mut_ptr().cast(), len, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn ask_for_huge_pages<T>(_: &mut [T]) {}
