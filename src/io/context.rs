//! What all formats share while one input is read: its files, their checksums, and warnings.

use std::collections::BTreeSet;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::JoinHandle;

use sha2::{Digest, Sha256};

use super::binary::bytes::Bytes;
use super::binary::inflate::Budget;
use super::checksum::hex;
use super::containers::workbook;
use super::{Reader, text};
use crate::data::{Source, names};
use crate::error::require;
use crate::options::input_keys::{AXES, UNIT};
use crate::{ChannelKind, Error, Result};

const HASH_BLOCK: usize = 1 << 18;

pub(crate) struct ReadContext<'a> {
    pub options: &'a Reader,
    pub warnings: Vec<String>,
    /// The rows whose channel types the file or a sidecar states.
    pub typed_rows: BTreeSet<usize>,
    checksums: Vec<(PathBuf, Checksum)>,
    /// Hashing threads stop once this is dropped, as it is when reading fails.
    wanted: Arc<()>,
}

enum Checksum {
    Done(std::io::Result<String>),
    Running(JoinHandle<std::io::Result<String>>),
}

impl<'a> ReadContext<'a> {
    pub fn new(options: &'a Reader) -> Self {
        Self {
            options,
            warnings: Vec::new(),
            typed_rows: BTreeSet::new(),
            checksums: Vec::new(),
            wanted: Arc::new(()),
        }
    }

    /// Opens a file, unpacks it if it is gzipped, and starts on its checksum in the background.
    pub fn open(&mut self, path: &Path) -> Result<Bytes> {
        let bytes = self.open_as_is(path)?;
        if bytes.head(3)? != [0x1f, 0x8b, 8] {
            return Ok(bytes);
        }
        let stream = flate2::read::MultiGzDecoder::new(bytes.stream(0));
        let unpacked = Budget::for_file(bytes.len()).read_all(stream);
        unpacked.map(Bytes::from).map_err(|error| error.in_file(path))
    }

    /// For bare samples, which may start with gzip's signature by chance.
    pub fn open_as_is(&mut self, path: &Path) -> Result<Bytes> {
        let bytes = Bytes::open(path)?;
        let (mut stream, wanted) = (bytes.stream(0), Arc::downgrade(&self.wanted));
        let block_len = bytes.len().min(HASH_BLOCK as u64) as usize;
        let mut hash = move || {
            let (mut hasher, mut block) = (Sha256::new(), vec![0; block_len]);
            while wanted.strong_count() > 0 {
                match stream.read(&mut block)? {
                    0 => break,
                    len => hasher.update(&block[..len]),
                }
            }
            Ok(hex(hasher))
        };
        let checksum = if block_len < HASH_BLOCK {
            Checksum::Done(hash())
        } else {
            let thread = std::thread::Builder::new().spawn(hash);
            thread.map_or_else(|error| Checksum::Done(Err(error)), Checksum::Running)
        };
        self.checksums.push((path.to_owned(), checksum));
        Ok(bytes)
    }

    /// The text of a file that declares no encoding, or a workbook's sheet as text.
    pub fn text(&mut self, bytes: &Bytes) -> Result<String> {
        if workbook::is_workbook(bytes) {
            return workbook::to_text(bytes, self.options.sheet.as_deref(), &mut self.warnings);
        }
        let raw = bytes.read(0, bytes.len())?;
        text::decode(&raw, self.options.encoding.as_deref(), &mut self.warnings)
    }

    /// For formats that name their own axes, and perhaps their units.
    pub fn refuse_array_options(&self, has_units: bool) -> Result<()> {
        require!(self.options.axes.is_none(), "the file names its own axes; drop {AXES}");
        require!(
            !has_units || self.options.unit.is_none(),
            "the file has its own units; drop {UNIT}"
        );
        Ok(())
    }

    /// Whether the user has named this channel as one that holds trigger codes.
    pub fn is_named_trigger(&self, name: &str) -> bool {
        let is_it = |given: &String| names::tidy(given).eq_ignore_ascii_case(name);
        self.options.events.as_ref().is_some_and(is_it)
            || self
                .options
                .channel_types
                .iter()
                .any(|(given, kind)| *kind == ChannelKind::Stim && is_it(given))
    }

    /// Drops the checksums so far, of files that are not the user's.
    pub fn forget_sources(&mut self) {
        self.checksums.clear();
    }

    pub fn warn(&mut self, warning: impl Into<String>) {
        self.warnings.push(warning.into());
    }

    /// Waits for the checksums. The warnings get the name of the file.
    pub fn finish(self, path: &Path) -> Result<(Vec<Source>, Vec<String>)> {
        let mut sources = Vec::new();
        for (path, checksum) in self.checksums {
            let sha256 = match checksum {
                Checksum::Done(sha256) => sha256,
                Checksum::Running(thread) => thread.join().expect("hashing does not panic"),
            };
            let sha256 = sha256.map_err(|error| Error::file(&path, error))?;
            let path = std::path::absolute(&path).unwrap_or(path);
            sources.push(Source { path: path.display().to_string(), sha256 });
        }
        let name = path.file_name().unwrap_or_default().display();
        Ok((sources, self.warnings.iter().map(|warning| format!("{name}: {warning}")).collect()))
    }
}

/// The file that a header refers to, in the header's own folder wherever it was written.
pub(super) fn beside(header: &Path, reference: &str) -> PathBuf {
    header.with_file_name(reference.rsplit(['/', '\\']).next().unwrap_or_default())
}
