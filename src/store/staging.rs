//! Makes a folder appear whole or not at all: files are written to a hidden folder, then renamed.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{fs, io};

use tempfile::TempDir;

use super::record::{RECORD_FILE, read_json};
use crate::error::{refuse, require};
use crate::options::input_keys::FORCE;
use crate::{Cancel, Error, Result};

/// What starts with this is on its way into a result, or is a checkpoint.
const HIDDEN_PREFIX: &str = ".chronodec-";

/// A place that may be written to.
pub(crate) struct Destination {
    dir: PathBuf,
    /// The entries that make way, where the folder exists.
    replaced: Option<Vec<OsString>>,
}

impl Destination {
    pub fn inspect(dir: &Path, force: bool) -> Result<Self> {
        require!(!dir.as_os_str().is_empty(), "the output folder has no name");
        let shown = dir.display();
        if let Some(file) =
            dir.ancestors().find(|path| path.symlink_metadata().is_ok() && !path.is_dir())
        {
            refuse!("cannot save to {shown}: {} is not a folder", file.display());
        }
        if !dir.exists() {
            return Ok(Self { dir: dir.to_owned(), replaced: None });
        }
        let present = entries(dir).map_err(|error| Error::write(dir, error))?;
        if present.is_empty() {
            return Ok(Self::within(dir, &[]));
        }
        let records = match read_json(dir) {
            Ok(_) if !force => refuse!(
                "{shown} already holds a result: use {FORCE} to replace it, or choose another folder"
            ),
            Ok(record) => vec![record],
            Err(_) => records_of_broken_swap(dir),
        };
        let listed = || records.iter().filter_map(|record| record["files"].as_array()).flatten();
        let is_ours = |name: &OsString| listed().any(|file| file.as_str() == name.to_str());
        require!(
            !records.is_empty() && (force || present.iter().all(is_ours)),
            "{shown} holds files and is not a chronodec result, so it is never replaced: choose a new or empty folder"
        );
        Ok(Self {
            dir: dir.to_owned(),
            replaced: Some(present.into_iter().filter(is_ours).collect()),
        })
    }

    /// Some entries of a folder that exists.
    pub fn within(dir: &Path, replaced: &[&str]) -> Self {
        Self { dir: dir.to_owned(), replaced: Some(replaced.iter().map(OsString::from).collect()) }
    }

    pub fn check_writable(&self) -> Result<()> {
        let existing = self.dir.ancestors().find(|path| path.is_dir()).unwrap_or(Path::new("."));
        hidden_folder(existing).map(drop).map_err(|error| Error::write(&self.dir, error))
    }

    /// Lets `fill` write to a hidden folder, then puts what it wrote in place.
    pub fn write(self, cancel: &Cancel, fill: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
        let failed = |error| Error::write(&self.dir, error);
        // A folder that exists is filled and not renamed: it may be a mount point, a link, or
        // somebody's working directory.
        let home = match (&self.replaced, self.dir.parent()) {
            (None, Some(parent)) if parent.as_os_str().is_empty() => Path::new("."),
            (None, Some(parent)) => parent,
            _ => &self.dir,
        };
        let stage = fs::create_dir_all(home).and_then(|()| hidden_folder(home)).map_err(failed)?;
        fill(stage.path()).map_err(|error| match error {
            Error::Write { source, .. } => failed(source),
            other => other,
        })?;
        if cancel.is_cancelled() {
            return Err(Error::Cancelled);
        }
        match &self.replaced {
            None => fs::rename(stage.path(), &self.dir),
            Some(replaced) => swap(stage.path(), &self.dir, replaced),
        }
        .map_err(failed)
    }
}

fn hidden_folder(home: &Path) -> io::Result<TempDir> {
    tempfile::Builder::new().prefix(&format!("{HIDDEN_PREFIX}partial-")).tempdir_in(home)
}

/// A folder's entries, without what a killed run left behind.
fn entries(dir: &Path) -> io::Result<Vec<OsString>> {
    let mut names =
        fs::read_dir(dir)?.map(|entry| Ok(entry?.file_name())).collect::<io::Result<Vec<_>>>()?;
    names.retain(|name| !name.to_string_lossy().starts_with(HIDDEN_PREFIX));
    Ok(names)
}

/// A run that is killed within [`swap`] leaves the records in hidden folders.
fn records_of_broken_swap(dir: &Path) -> Vec<serde_json::Value> {
    let all = fs::read_dir(dir).into_iter().flatten().flatten();
    let hidden = all.filter(|entry| entry.file_name().to_string_lossy().starts_with(HIDDEN_PREFIX));
    hidden.filter_map(|entry| read_json(&entry.path()).ok()).collect()
}

/// Moves old entries out and new ones in, or on failure moves everything back. `result.json` leaves
/// first and arrives last, so that a mixture is never taken for a result.
fn swap(stage: &Path, dir: &Path, replaced: &[OsString]) -> io::Result<()> {
    let mut new = entries(stage)?;
    let mut old = entries(dir)?;
    old.retain(|name| replaced.contains(name) || new.contains(name));
    old.sort_by_key(|name| name != RECORD_FILE);
    new.sort_by_key(|name| name == RECORD_FILE);

    let mut attic = hidden_folder(dir)?;
    let leaving = old.iter().map(|name| (dir.join(name), attic.path().join(name)));
    let moves: Vec<_> =
        leaving.chain(new.iter().map(|name| (stage.join(name), dir.join(name)))).collect();
    for (done, (from, to)) in moves.iter().enumerate() {
        if let Err(error) = fs::rename(from, to) {
            let undone = moves[..done].iter().rev().try_for_each(|(from, to)| fs::rename(to, from));
            attic.disable_cleanup(undone.is_err());
            return Err(error);
        }
    }
    Ok(())
}
