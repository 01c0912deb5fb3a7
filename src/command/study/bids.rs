//! The recordings of one task in a BIDS data set.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::data::names;

const DATA_TYPES: [&str; 4] = ["eeg", "meg", "ieeg", "nirs"];
const SUFFIXES: [&str; 6] = ["eeg", "meg", "ieeg", "nirs", "epo", "raw"];
const EXTENSIONS: [&str; 11] =
    ["edf", "bdf", "vhdr", "set", "fif", "fif.gz", "ds", "con", "sqd", "snirf", "mefd"];
/// Files that differ only in other entities are forms of one recording, which must not be joined.
const OTHER_TRIALS: [&str; 4] = ["sub-", "ses-", "task-", "run-"];

struct BidsFile {
    path: PathBuf,
    /// Its entities, its suffix and its extension.
    parts: Vec<String>,
}

impl BidsFile {
    fn new(path: PathBuf) -> Option<Self> {
        let (stem, extension) = path.file_name()?.to_str()?.split_once('.')?;
        let mut parts = Vec::from_iter(stem.split('_').map(str::to_owned));
        let is_later_split = |part: &String| {
            part.strip_prefix("split-").is_some_and(|number| number.parse() != Ok(1))
        };
        let is_recording = SUFFIXES.contains(&parts.last()?.as_str())
            && EXTENSIONS.contains(&extension)
            && !parts.iter().any(is_later_split);
        parts.retain(|part| !part.starts_with("split-"));
        parts.push(extension.to_owned());
        (is_recording && parts[0].starts_with("sub-")).then_some(Self { path, parts })
    }

    fn task(&self) -> Option<&str> {
        self.parts.iter().find_map(|part| part.strip_prefix("task-"))
    }

    fn form(&self) -> String {
        let own = self
            .parts
            .iter()
            .filter(|part| !OTHER_TRIALS.iter().any(|start| part.starts_with(start)));
        Vec::from_iter(own.map(String::as_str)).join(" ")
    }
}

fn children(folder: &Path, is_wanted: impl Fn(&str) -> bool) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let wanted = entries.filter(|entry| entry.file_name().to_str().is_some_and(&is_wanted));
    BTreeSet::from_iter(wanted.map(|entry| entry.path())).into_iter().collect()
}

/// Each participant's runs and sessions. A file's name must have all of the `entities`.
pub fn find(
    root: &Path,
    task: Option<&str>,
    entities: &[String],
) -> Result<BTreeMap<String, Vec<PathBuf>>, String> {
    let participants = children(root, |name| name.starts_with("sub-"));
    let sessions =
        participants.iter().flat_map(|folder| children(folder, |name| name.starts_with("ses-")));
    let folders = sessions
        .chain(participants.iter().cloned())
        .flat_map(|folder| children(&folder, |name| DATA_TYPES.contains(&name)));
    let mut files = Vec::from_iter(
        folders.flat_map(|folder| children(&folder, |_| true)).filter_map(BidsFile::new),
    );
    let tasks = BTreeSet::from_iter(files.iter().filter_map(|file| file.task().map(str::to_owned)));
    let listed = || names::list(tasks.iter().map(String::as_str));
    match task.map(|task| task.trim_start_matches("task-")) {
        _ if files.is_empty() => {
            return Err(format!(
                "{} is no BIDS root: it has no recordings in sub-*/eeg or the like",
                root.display()
            ));
        }
        Some(task) if tasks.contains(task) => files.retain(|file| file.task() == Some(task)),
        Some(task) => return Err(format!("there is no task {task:?}; there are: {}", listed())),
        None if tasks.len() > 1 => return Err(format!("name one task among {}", listed())),
        None => {}
    }
    files.retain(|file| entities.iter().all(|entity| file.parts.contains(entity)));
    if files.is_empty() {
        return Err(format!(
            "no recording has all of the entities {}",
            names::list(entities.iter().map(String::as_str))
        ));
    }
    // A derivative beside its source is used only if it is asked for.
    let is_derived = |file: &BidsFile| {
        file.parts.iter().any(|part| part.starts_with("desc-") || part.starts_with("proc-"))
    };
    if !files.iter().all(is_derived) {
        files.retain(|file| !is_derived(file));
    }
    let mut found: BTreeMap<String, Vec<&BidsFile>> = BTreeMap::new();
    files.iter().for_each(|file| found.entry(file.parts[0].clone()).or_default().push(file));
    for (name, own) in &found {
        let forms = BTreeSet::from_iter(own.iter().map(|file| file.form()));
        if forms.len() > 1 {
            let forms = names::list(forms.iter().map(String::as_str));
            return Err(format!(
                "{name} has recordings in several forms, {forms}: choose one, as in entities = [\"desc-clean\", \"epo\"]"
            ));
        }
    }
    Ok(found
        .into_iter()
        .map(|(name, own)| (name, own.iter().map(|file| file.path.clone()).collect()))
        .collect())
}
