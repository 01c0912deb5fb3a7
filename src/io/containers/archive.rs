//! chronodec's own files: a `.npz` archive of arrays, with a versioned header in JSON.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::path::Path;

use ndarray::{Array, ArrayView, Dimension, IntoDimension};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use zip::write::{SimpleFileOptions, StreamWriter};
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use super::npy;
use crate::error::require;
use crate::io::binary::bytes::product;
use crate::{Error, Result};

const HEADER_FILE: &str = "header.json";

/// What an archive holds. The version is raised whenever an earlier reader would misread it.
#[derive(Clone, Copy)]
pub(crate) struct Format {
    pub kind: &'static str,
    pub version: u64,
}

pub(crate) fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::Input(format!("is damaged: {cause}"))
}

/// Keeps the first error to itself, as a `ZipWriter` that has met one prints when it is dropped.
struct Latch {
    file: BufWriter<File>,
    outcome: io::Result<()>,
}

impl Write for Latch {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.outcome.is_ok() {
            self.outcome = self.file.write_all(bytes);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(crate) struct ArchiveWriter(ZipWriter<StreamWriter<Latch>>);

impl ArchiveWriter {
    /// Replaces `path` once the whole archive is on the disk, or else leaves it as it was.
    pub fn write(
        path: &Path,
        format: Format,
        header: &impl Serialize,
        fill: impl FnOnce(&mut Self) -> io::Result<()>,
    ) -> Result<()> {
        let write = || {
            let folder = path.parent().unwrap_or(path);
            let mut drafts = tempfile::Builder::new();
            let draft =
                drafts.prefix(".chronodec-partial-").make_in(folder, |to| File::create_new(to))?;
            let (file, draft) = draft.into_parts();
            let mut archive =
                Self(ZipWriter::new_stream(Latch { file: BufWriter::new(file), outcome: Ok(()) }));
            let header = json!({
                "format_version": format.version,
                "program": "chronodec",
                "version": env!("CARGO_PKG_VERSION"),
                "kind": format.kind,
                "contents": header,
            });
            archive.start(HEADER_FILE)?;
            archive.0.write_all(header.to_string().as_bytes())?;
            fill(&mut archive)?;
            let Latch { file, outcome } = archive.0.finish()?.into_inner();
            outcome?;
            file.into_inner()?.sync_all()?;
            io::Result::Ok(draft.persist(path)?)
        };
        write().map_err(|error| Error::write(path, error))
    }

    pub fn add<T: npy::NpyElement, D: Dimension>(
        &mut self,
        name: &str,
        array: ArrayView<T, D>,
    ) -> io::Result<()> {
        self.start(&format!("{name}.npy"))?;
        npy::write_to(&mut self.0, array.into_dyn())
    }

    fn start(&mut self, name: &str) -> io::Result<()> {
        let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        Ok(self.0.start_file(name, options.large_file(true))?)
    }
}

/// Its errors do not name the file.
pub(crate) struct Archive {
    zip: ZipArchive<BufReader<File>>,
    /// No entry is compressed, so none is longer than this.
    length: u64,
}

impl Archive {
    pub fn open<H: DeserializeOwned>(path: &Path, format: Format) -> Result<(Self, H)> {
        let unreadable = |error| Error::file(path, error);
        let file = File::open(path).map_err(unreadable)?;
        let length = file.metadata().map_err(unreadable)?.len();
        let foreign = || Error::Input(format!("is not a {}, or is cut short", format.kind));
        let zip = ZipArchive::new(BufReader::new(file)).map_err(|_| foreign())?;
        let (mut archive, mut text) = (Self { zip, length }, Vec::new());
        let entry = archive.zip.by_name(HEADER_FILE).map_err(|_| foreign())?;
        entry.take(length).read_to_end(&mut text).map_err(damaged)?;
        let mut header: Value = serde_json::from_slice(&text).map_err(damaged)?;
        if header["program"] != "chronodec" || header["kind"] != format.kind {
            return Err(foreign());
        }
        let found = &header["format_version"];
        require!(
            found.as_u64().is_some_and(|found| (1..=format.version).contains(&found)),
            "has format version {found}, and this chronodec reads up to {}: update chronodec",
            format.version
        );
        Ok((archive, serde_json::from_value(header["contents"].take()).map_err(damaged)?))
    }

    /// The array of that name, which must have this type and shape.
    pub fn array<T: npy::NpyElement, D: Dimension>(
        &mut self,
        name: &str,
        shape: impl IntoDimension<Dim = D>,
    ) -> Result<Array<T, D>> {
        let shape = shape.into_dimension();
        let misfit = || damaged(format!("its {name} do not have the shape {:?}", shape.slice()));
        let sizes = shape.slice().iter().map(|&size| size.max(1));
        if product(sizes.chain([size_of::<T>()])) > self.length {
            return Err(misfit());
        }
        let mut entry = self.zip.by_name(&format!("{name}.npy")).map_err(damaged)?;
        let expected = npy::header::<T>(shape.slice());
        let mut header = vec![0; expected.len()];
        entry.read_exact(&mut header).map_err(damaged)?;
        if header != expected {
            return Err(misfit());
        }
        let mut values = vec![T::zeroed(); shape.size()];
        entry.read_exact(bytemuck::cast_slice_mut(&mut values)).map_err(damaged)?;
        // The checksum is tested at the entry's end.
        if entry.read(&mut [0]).map_err(damaged)? > 0 {
            return Err(misfit());
        }
        Array::from_shape_vec(shape.clone(), values).map_err(damaged)
    }
}
