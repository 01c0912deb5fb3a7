//! Random access to a file or a buffer, checked against its length.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use crate::error::{refuse, require};
use crate::{Error, Result};

/// Bytes that many threads can read at once. Clones share them.
#[derive(Clone)]
pub(crate) enum Bytes {
    File { file: Arc<File>, len: u64 },
    Memory(Arc<Vec<u8>>),
}

impl From<Vec<u8>> for Bytes {
    fn from(bytes: Vec<u8>) -> Self {
        Self::Memory(Arc::new(bytes))
    }
}

impl Bytes {
    pub fn open(path: &Path) -> Result<Self> {
        let unreadable = |error: io::Error| match error.kind() {
            io::ErrorKind::NotFound => Error::file(path, "there is no such file"),
            _ => Error::file(path, error),
        };
        let metadata = path.metadata().map_err(unreadable)?;
        if metadata.is_dir() {
            return Err(Error::file(path, "this is a folder; name the files in it"));
        }
        if !metadata.is_file() {
            return Err(Error::file(path, "this is a pipe or a device; save it as a file first"));
        }
        let file = Arc::new(File::open(path).map_err(unreadable)?);
        Ok(Self::File { file, len: metadata.len() })
    }

    pub fn len(&self) -> u64 {
        match self {
            Self::File { len, .. } => *len,
            Self::Memory(bytes) => bytes.len() as u64,
        }
    }

    /// Fails unless there are `len` bytes at `offset`. Call it before allocating on a header's word.
    pub fn check(&self, offset: u64, len: u64) -> Result<()> {
        let end = offset.saturating_add(len);
        require!(
            end <= self.len(),
            "the file is cut off or damaged: it should hold at least {end} bytes but has {}; \
             copy or export it again",
            self.len()
        );
        Ok(())
    }

    pub fn read_into(&self, offset: u64, out: &mut [u8]) -> Result<()> {
        self.check(offset, out.len() as u64)?;
        match self {
            Self::Memory(bytes) => out.copy_from_slice(&bytes[offset as usize..][..out.len()]),
            Self::File { file, .. } => {
                if let Err(error) = read_exact_at(file, offset, out) {
                    refuse!("cannot read at byte {offset}: {error}");
                }
            }
        }
        Ok(())
    }

    pub fn read(&self, offset: u64, len: u64) -> Result<Vec<u8>> {
        self.check(offset, len)?;
        let mut out = vec![0; len as usize];
        self.read_into(offset, &mut out)?;
        Ok(out)
    }

    pub fn array<const N: usize>(&self, offset: u64) -> Result<[u8; N]> {
        let mut out = [0; N];
        self.read_into(offset, &mut out)?;
        Ok(out)
    }

    /// The first `len` bytes, or all of them if there are fewer.
    pub fn head(&self, len: u64) -> Result<Vec<u8>> {
        self.read(0, len.min(self.len()))
    }

    /// A stream from `offset` on.
    pub fn stream(&self, offset: u64) -> ByteStream {
        ByteStream { bytes: self.clone(), offset }
    }
}

pub(crate) struct ByteStream {
    bytes: Bytes,
    offset: u64,
}

impl Read for ByteStream {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.bytes.len().saturating_sub(self.offset).min(out.len() as u64) as usize;
        if len > 0 {
            self.bytes.read_into(self.offset, &mut out[..len]).map_err(io::Error::other)?;
        }
        self.offset += len as u64;
        Ok(len)
    }
}

impl io::Seek for ByteStream {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        let offset = match to {
            io::SeekFrom::Start(offset) => Some(offset),
            io::SeekFrom::End(step) => self.bytes.len().checked_add_signed(step),
            io::SeekFrom::Current(step) => self.offset.checked_add_signed(step),
        };
        self.offset = offset.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.offset)
    }
}

#[cfg(unix)]
fn read_exact_at(file: &File, offset: u64, out: &mut [u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, out, offset)
}

#[cfg(windows)]
fn read_exact_at(file: &File, offset: u64, out: &mut [u8]) -> io::Result<()> {
    let mut done = 0;
    while done < out.len() {
        match std::os::windows::fs::FileExt::seek_read(
            file,
            &mut out[done..],
            offset + done as u64,
        )? {
            0 => return Err(io::ErrorKind::UnexpectedEof.into()),
            len => done += len,
        }
    }
    Ok(())
}

/// The product of sizes that a header gives. It saturates, so that [`Bytes::check`] refuses it.
pub(crate) fn product(sizes: impl IntoIterator<Item = usize>) -> u64 {
    sizes.into_iter().fold(1, |product: u64, size| product.saturating_mul(size as u64))
}
