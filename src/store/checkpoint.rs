//! The folder in which a long run saves its state, and when it does so.

use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use ndarray::{ArrayView2, ArrayViewMut2, s};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::io::checksum::hex;
use crate::io::containers::archive::{Archive, ArchiveWriter, Format, damaged};
use crate::io::containers::npy::NpyElement;
use crate::options::FrontEnd;
use crate::spec::CheckpointSpec;
use crate::{Error, Result};

const FORMAT: Format = Format { kind: "checkpoint", version: 1 };
const STATE_FILE: &str = "state.npz";
/// The pause after a save is at least this many times as long as the save, up to the next bound.
const WORK_PER_SAVE: u32 = 100;
/// In units of the interval that was asked for.
const LONGEST_PAUSE: u32 = 60;

#[derive(Serialize, Deserialize)]
struct CheckpointHeader<S> {
    /// Finished rows are saved in parts, so that none is written twice. These are where they end.
    part_ends: Vec<usize>,
    state: S,
}

pub(crate) struct Checkpoint<'a> {
    home: &'a Path,
    /// Names this run's folder in `home`. It takes a pass over the data, which short runs skip.
    name: &'a (dyn Fn() -> String + Sync),
    interval: Duration,
    saved_at: Instant,
    pause: Duration,
    part_ends: Vec<usize>,
}

impl<'a> Checkpoint<'a> {
    pub fn new(home: &'a Path, interval: Duration, name: &'a (dyn Fn() -> String + Sync)) -> Self {
        let (saved_at, part_ends) = (Instant::now(), Vec::new());
        Self { home, name, interval, saved_at, pause: interval, part_ends }
    }

    /// The name of the checkpoint of one part of an analysis, in one arithmetic.
    pub fn name(fingerprint: &str, part: &str, arithmetic: &str) -> String {
        hex(Sha256::new().chain_update(format!("{fingerprint} {part} {arithmetic}")))[..32]
            .to_owned()
    }

    /// Whether `home` holds the state of a run. Its name is asked for only if it could.
    pub fn exists(home: &Path, name: impl FnOnce() -> String) -> bool {
        home.exists() && home.join(name()).join(STATE_FILE).exists()
    }

    pub fn is_due(&self) -> bool {
        self.saved_at.elapsed() >= self.pause
    }

    /// `rows` are all that are finished. `fill` adds the arrays that go with the state.
    pub fn save<T: NpyElement>(
        &mut self,
        rows: Option<ArrayView2<T>>,
        state: impl Serialize,
        fill: impl FnOnce(&mut ArchiveWriter) -> io::Result<()>,
    ) -> Result<()> {
        let started = Instant::now();
        self.write(rows, state, fill).map_err(|error| {
            let Error::Write { path, source } = error else { return error };
            let advice = "Run again to resume once there is room, or do without checkpoints";
            let advice = match FrontEnd::current() {
                FrontEnd::Command => {
                    format!("{advice} ({})", CheckpointSpec::checkpoint_every.set_to("inf"))
                }
                FrontEnd::Python | FrontEnd::Rust => advice.to_owned(),
            };
            Error::write(&path, io::Error::new(source.kind(), format!("{source}. {advice}")))
        })?;
        let longest = self.interval.saturating_mul(LONGEST_PAUSE);
        self.pause = (started.elapsed() * WORK_PER_SAVE).clamp(self.interval, longest);
        self.saved_at = Instant::now();
        Ok(())
    }

    fn write<T: NpyElement>(
        &mut self,
        rows: Option<ArrayView2<T>>,
        state: impl Serialize,
        fill: impl FnOnce(&mut ArchiveWriter) -> io::Result<()>,
    ) -> Result<()> {
        let (folder, n_saved) = (self.folder(), self.n_rows());
        std::fs::create_dir_all(&folder).map_err(|error| Error::write(&folder, error))?;
        if let Some(rows) = rows.filter(|rows| rows.nrows() > n_saved) {
            ArchiveWriter::write(&part_file(&folder, n_saved), FORMAT, &(), |archive| {
                archive.add("rows", rows.slice(s![n_saved.., ..]).as_standard_layout().view())
            })?;
            self.part_ends.push(rows.nrows());
        }
        let header = CheckpointHeader { part_ends: self.part_ends.clone(), state };
        ArchiveWriter::write(&folder.join(STATE_FILE), FORMAT, &header, fill)
    }

    /// None if this run has no checkpoint. Else fills the first of `rows`, and calls `read` with
    /// the state, the number of those rows, and the state's arrays.
    pub fn load<T: NpyElement, S: DeserializeOwned, R>(
        &mut self,
        mut rows: Option<ArrayViewMut2<T>>,
        read: impl FnOnce(S, usize, &mut Archive) -> Result<R>,
    ) -> Result<Option<R>> {
        if !Self::exists(self.home, self.name) {
            return Ok(None);
        }
        let folder = self.folder();
        let load = || {
            let (mut archive, CheckpointHeader { part_ends, state }) =
                Archive::open(&folder.join(STATE_FILE), FORMAT)?;
            for (&start, &end) in [0].iter().chain(&part_ends).zip(&part_ends) {
                let rows = rows.as_mut().filter(|rows| start < end && end <= rows.nrows());
                let rows = rows.ok_or_else(Self::misfit)?;
                let (mut part, ()) = Archive::open(&part_file(&folder, start), FORMAT)?;
                let saved = part.array("rows", (end - start, rows.ncols()))?;
                rows.slice_mut(s![start..end, ..]).assign(&saved);
            }
            self.part_ends = part_ends;
            read(state, self.n_rows(), &mut archive)
        };
        load().map(Some).map_err(|error| {
            Error::file(
                &folder,
                format!("the checkpoint {error}. Delete this folder to start again"),
            )
        })
    }

    pub fn misfit() -> Error {
        damaged("it does not fit the analysis")
    }

    fn n_rows(&self) -> usize {
        self.part_ends.last().copied().unwrap_or(0)
    }

    fn folder(&self) -> PathBuf {
        self.home.join((self.name)())
    }
}

fn part_file(folder: &Path, first: usize) -> PathBuf {
    folder.join(format!("rows-{first}.npz"))
}
