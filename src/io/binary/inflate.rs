//! Decompression within a limit, so that a small file cannot fill the memory.

use std::io::{ErrorKind, Read};

use crate::Result;
use crate::error::{refuse, require};

/// Any file may expand to this much, as blocks of zeros do.
const ALLOWANCE: u64 = 256 << 20;
/// Beyond that, to this many times its own size. Signals shrink by a factor of ten at most.
const MAX_RATIO: u64 = 100;

/// How many more bytes a file may expand to.
pub(crate) struct Budget {
    limit: u64,
    left: u64,
}

impl Budget {
    pub fn for_file(len: u64) -> Self {
        let limit = ALLOWANCE.max(len.saturating_mul(MAX_RATIO));
        Self { limit, left: limit }
    }

    /// Call it with a size that a header claims, before allocating.
    pub fn spend(&mut self, len: u64) -> Result<()> {
        require!(
            len <= self.left,
            "the file expands past the limit of {} MiB for its size, so it is probably damaged; if \
             not, save it without compression",
            self.limit >> 20
        );
        self.left -= len;
        Ok(())
    }

    /// Cells that a file leaves out take memory all the same.
    pub fn spend_on_table(&mut self, n_rows: usize, n_columns: usize) -> Result<()> {
        self.spend(super::bytes::product([n_rows, n_columns, size_of::<Option<String>>()]))
    }

    /// Reads a decompressing stream to its end.
    pub fn read_all(&mut self, stream: impl Read) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        match stream.take(self.left.saturating_add(1)).read_to_end(&mut bytes) {
            Ok(len) => self.spend(len as u64)?,
            Err(error) if error.kind() == ErrorKind::OutOfMemory => {
                refuse!("the decompressed file does not fit in memory")
            }
            Err(error) => refuse!("the compressed data is cut off or damaged ({error})"),
        }
        Ok(bytes)
    }
}
