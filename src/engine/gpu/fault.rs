//! Turns whatever goes wrong on a device into an error.

use std::panic::{AssertUnwindSafe, catch_unwind};

use wgpu::ErrorFilter;

use super::Gpu;
use crate::Error;

#[derive(Debug)]
pub(super) enum Fault {
    /// Worth another try with smaller tiles.
    OutOfMemory,
    Other(Error),
}

pub(super) type GpuResult<T = ()> = Result<T, Fault>;

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Other(error)
    }
}

impl Gpu {
    pub(super) fn failure(&self, cause: impl std::fmt::Display) -> Fault {
        let cause = match self.loss.get() {
            Some(reason) => format!("the device was lost: {reason}"),
            None => cause.to_string().split_whitespace().collect::<Vec<_>>().join(" "),
        };
        let name = &self.info.name;
        Error::Device(format!("the GPU ({name}) failed: {cause}")).into()
    }

    /// Runs wgpu calls, which report errors through scopes of this thread, or by panicking.
    pub(super) fn guarded<T>(&self, calls: impl FnOnce() -> T) -> GpuResult<T> {
        let invalid = self.device.push_error_scope(ErrorFilter::Validation);
        let internal = self.device.push_error_scope(ErrorFilter::Internal);
        let exhausted = self.device.push_error_scope(ErrorFilter::OutOfMemory);
        let result = catch_unwind(AssertUnwindSafe(calls));
        let [exhausted, internal, invalid] =
            [exhausted, internal, invalid].map(|scope| pollster::block_on(scope.pop()));
        if exhausted.is_some() {
            return Err(Fault::OutOfMemory);
        }
        if let Some(error) = internal.or(invalid) {
            return Err(self.failure(error));
        }
        result.map_err(|panic| {
            self.failure(panic.downcast_ref::<String>().map_or("a driver error", String::as_str))
        })
    }
}
