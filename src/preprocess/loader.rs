//! From files to labelled, preprocessed epochs.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use ndarray::Array3;

use super::Preprocessing;
use super::settings::{strs, texts};
use crate::data::{Presented, Provenance, Source, cell, names};
use crate::error::{refuse, require};
use crate::io::{ROW_NAMES, TrialTable, UNNAMED_COLUMN};
use crate::options::input_keys::{EVENTS, TARGET};
use crate::{Contents, Epochs, Error, Reader, Recording, Result, Table};

/// Values held between listing the trials of all files and preprocessing them (2 GiB). Files beyond
/// it are read twice, so that a long session need not fit in memory before it is cut.
const MAX_HELD_VALUES: usize = 1 << 28;

/// Reads files, labels and selects their trials, preprocesses each file and joins them.
///
/// ```no_run
/// use chronodec::{Loader, Preprocessing};
///
/// let epochs = Loader::new()
///     .classes(["T1", "T2"])
///     .preprocessing(Preprocessing::new().window(-0.2, 1.0).band(0.5, 20.0))
///     .load(&["run-1.edf", "run-2.edf"])?;
/// # Ok::<(), chronodec::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Loader {
    reader: Reader,
    preprocessing: Preprocessing,
    label_file: Option<PathBuf>,
    target: Option<String>,
    classes: Vec<String>,
    conditions: Vec<String>,
    continuous: bool,
    keep_unlabelled: bool,
}

/// A file whose trials have been listed.
struct Listed<'a> {
    path: &'a Path,
    held: Option<Contents>,
    rows: std::ops::Range<usize>,
    sources: Vec<Source>,
    provenance: Provenance,
    warnings: Vec<String>,
}

impl Loader {
    /// Labels the trials by their events, and keeps the good MEG and EEG channels.
    pub fn new() -> Self {
        Self::default()
    }

    /// How the files are read.
    pub fn reader(self, reader: Reader) -> Self {
        Self { reader, ..self }
    }

    /// What is done to each file.
    pub fn preprocessing(self, preprocessing: Preprocessing) -> Self {
        Self { preprocessing, ..self }
    }

    /// Adds the columns of a table or array with one row for each trial or event of the inputs.
    pub fn label_file(self, path: impl Into<PathBuf>) -> Self {
        Self { label_file: Some(path.into()), ..self }
    }

    /// The column that holds the labels.
    pub fn target(self, column: impl Into<String>) -> Self {
        Self { target: Some(column.into()), ..self }
    }

    /// The classes to keep, as in [`Epochs::label_by`].
    pub fn classes<T: ToString>(self, classes: impl IntoIterator<Item = T>) -> Self {
        Self { classes: texts(classes), ..self }
    }

    /// Adds a condition that trials must meet, as in [`Epochs::select`].
    pub fn select(mut self, condition: impl Into<String>) -> Self {
        self.conditions.push(condition.into());
        self
    }

    /// Takes the labels as a continuous target even if they are all integers.
    pub fn continuous(self, continuous: bool) -> Self {
        Self { continuous, ..self }
    }

    /// Sets no labels, and so drops no trial for lack of one, unless a target or classes are named.
    /// A continuous recording then needs no window either, and becomes one long trial.
    #[doc(hidden)]
    pub fn keep_unlabelled(self, keep_unlabelled: bool) -> Self {
        Self { keep_unlabelled, ..self }
    }

    /// Loads the files in order. If there are several, column `file` tells their trials apart.
    pub fn load(&self, paths: &[impl AsRef<Path>]) -> Result<Epochs> {
        let paths: Vec<&Path> = paths.iter().map(AsRef::as_ref).collect();
        let (files, table, bads) = self.list(&paths)?;
        let Some(last) = files.last() else { refuse!("no input file was given") };
        // Trials are chosen on epochs without samples, before any is cut or filtered.
        let blank = Epochs::new(Array3::zeros((last.rows.end, 0, 0)));
        let explain = |error| match error {
            // What was not read may be what is missing.
            Error::Input(cause) => Error::Input(
                files
                    .iter()
                    .flat_map(|file| &file.warnings)
                    .fold(cause, |text, warning| format!("{text}\n  {warning}")),
            ),
            other => other,
        };
        let mut chosen = self.choose(Epochs { trials: table, ..blank }, &files).map_err(explain)?;
        let (mut whole, mut survivors) = (None::<Epochs>, Vec::new());
        for file in files {
            let first = chosen.origin.partition_point(|&row| row < file.rows.start);
            let rows = chosen.origin[first..].iter().take_while(|&&row| row < file.rows.end);
            let rows: Vec<usize> = rows.map(|row| row - file.rows.start).collect();
            let mut contents = file.held.map_or_else(|| self.read(file.path), Ok)?;
            for channel in &mut contents.samples().channels {
                channel.bad |= bads.contains(&channel.name);
            }
            match &mut contents {
                Contents::Epochs(epochs) => epochs.keep_trials(&rows),
                Contents::Continuous(recording) => recording.keep_events(&rows),
            }
            let is_cut = matches!(contents, Contents::Epochs(_));
            let name_file = |error: Error| error.in_file(file.path);
            let mut part = self.preprocessing.apply(contents).map_err(name_file)?;
            let place =
                |&row: &usize| if is_cut { rows.partition_point(|&r| r < row) } else { row };
            survivors.extend(part.origin.iter().map(|row| first + place(row)));
            if paths.len() > 1 {
                let name = format!("{}: ", file.path.file_name().unwrap_or_default().display());
                let unnamed = part.warnings.iter_mut().filter(|text| !text.starts_with(&name));
                unnamed.for_each(|text| text.insert_str(0, &name));
            }
            match &mut whole {
                Some(whole) => whole.append(part).map_err(name_file)?,
                None => whole = Some(part),
            }
        }
        let mut whole = whole.expect("there is at least one file");
        require!(!survivors.is_empty(), "no trial is left: {}", whole.warnings.join("; "));
        chosen.keep_trials(&survivors);
        if let Some(labels) = &chosen.labels {
            let mut counts = labels.class_names.iter().zip(labels.targets.class_counts());
            if let Some((class, _)) = counts.find(|(_, count)| *count == 0) {
                whole.warnings.push(format!("no trial of class {class:?} is left"));
            }
        }
        whole.sources.extend(chosen.sources);
        whole.warnings.extend(chosen.warnings);
        let Epochs { trials, labels, origin, n_input_trials, .. } = chosen;
        Ok(Epochs { trials, labels, origin, n_input_trials, ..whole })
    }

    /// Reads each trial's test fold, numbered from 0 in sorted order.
    ///
    /// The file has one entry for each trial of the input, or one for each trial of `epochs`.
    pub fn read_folds(&self, path: impl AsRef<Path>, epochs: &Epochs) -> Result<Vec<usize>> {
        let (path, counts) = (path.as_ref(), [epochs.n_input_trials, epochs.origin.len()]);
        let mut table = self.reader.read_trial_table(path, "folds", &counts, Some("fold"))?.table;
        if table.n_rows() != epochs.origin.len() {
            table = table.select(&epochs.origin);
        }
        let folds = || {
            let column = main_column(&table, &["fold"], "call the one with the folds \"fold\"")?;
            let numbers = table.column(&column)?.iter().flatten().filter_map(|c| cell::number(c));
            if let Some(odd) = numbers.into_iter().find(|fold| *fold < 0.0 || fold.fract() != 0.0) {
                refuse!("{odd} is not a fold: give every trial a whole number from 0, or a name");
            }
            let blank = Epochs::new(Array3::zeros((epochs.origin.len(), 0, 0)));
            Epochs { trials: table, origin: epochs.origin.clone(), ..blank }.groups(&column)
        };
        folds().map_err(|error| error.in_file(path))
    }

    fn read(&self, path: &Path) -> Result<Contents> {
        let is_whole =
            self.keep_unlabelled && self.classes.is_empty() && self.preprocessing.window.is_none();
        let mut reader = self.reader.clone();
        reader.classes.clone_from(&self.classes);
        Ok(match reader.read_with_rejected(path)? {
            Contents::Continuous(recording) if is_whole => {
                Recording { is_one_trial: true, ..recording.with_events([(0, "recording")]) }.into()
            }
            other => other,
        })
    }

    /// The files, the table of all their trials, and the channels that are bad in any of them.
    fn list<'a>(&self, paths: &[&'a Path]) -> Result<(Vec<Listed<'a>>, Table, HashSet<String>)> {
        let (mut files, mut table, mut bads) =
            (Vec::<Listed>::new(), Table::default(), HashSet::new());
        require!(
            paths.len() < 2 || !self.reader.has_event_file(),
            "a file of events belongs to one recording: convert each with its own, and join those"
        );
        let file_names: HashSet<_> = paths.iter().map(|path| path.file_name()).collect();
        let (mut n_rows, mut n_held) = (0, 0);
        for &path in paths {
            let mut contents = self.read(path)?;
            let (n_added, own) = contents.trials();
            let mut own = own.clone();
            if paths.len() > 1 {
                let short = path.file_name().filter(|_| file_names.len() == paths.len());
                let name = short.unwrap_or(path.as_os_str()).to_string_lossy();
                if let Some(cells) = own.get("file").map(<[_]>::to_vec) {
                    own.set("metadata_file", cells);
                }
                own.set("file", vec![cell::of_text(&name); n_added]);
            }
            table.append(n_rows, &own, n_added);
            let samples = contents.samples();
            bads.extend(samples.channels.iter().filter(|c| c.bad).map(|c| c.name.clone()));
            let (sources, provenance, warnings) =
                (samples.sources.clone(), samples.provenance.clone(), samples.warnings.clone());
            let within = |a: &[Source], b: &[Source]| {
                a.iter().all(|a| b.iter().any(|b| a.sha256 == b.sha256))
            };
            let overlaps =
                |f: &&Listed| within(&sources, &f.sources) || within(&f.sources, &sources);
            if let Some(twin) = files.iter().find(overlaps) {
                refuse!(
                    "{} and {} hold the same trials, which would be both trained and tested on; \
                     give each recording once, and only the first part of a split file",
                    twin.path.display(),
                    path.display()
                );
            }
            n_held += samples.data.len();
            let held = (paths.len() == 1 || n_held <= MAX_HELD_VALUES).then_some(contents);
            files.push(Listed {
                path,
                held,
                rows: n_rows..n_rows + n_added,
                sources,
                provenance,
                warnings,
            });
            n_rows += n_added;
        }
        if let [path, ..] = paths
            && n_rows == 0
        {
            let message = format!(
                "the recording has no events; name a trigger channel or a file of events with {EVENTS}"
            );
            return Err(Error::file(path, message));
        }
        Ok((files, table, bads))
    }

    /// A row for each trial of the files, from a table that may also have rows for trials that were
    /// dropped before the files were saved, or lack those that they mark as rejected.
    fn read_labels(&self, path: &Path, files: &[Listed]) -> Result<TrialTable> {
        let (n_trials, rejected) = (files.last().map_or(0, |last| last.rows.end), rejected(files));
        let of_kind = |kind: usize| {
            Presented::joined(files.iter().map(|file| {
                let own = &file.provenance.presented;
                let whole =
                    || Presented { rows: (0..file.rows.len()).collect(), count: file.rows.len() };
                own.get(kind).or(own.last()).cloned().unwrap_or_else(whole)
            }))
        };
        let lists = [of_kind(0), of_kind(1)];
        let counts = [n_trials, lists[0].count, lists[1].count, n_trials - rejected.len()];
        let mut file =
            self.reader.read_trial_table(path, "labels", &counts, self.target.as_deref())?;
        let (n_rows, name) = (file.table.n_rows(), path.file_name().unwrap_or_default().display());
        if n_rows == n_trials {
            return Ok(file);
        }
        let rows = match lists.into_iter().find(|list| list.count == n_rows) {
            Some(list) => {
                file.warnings.push(format!(
                    "{name}: has a row for each of {n_rows} presented trials; the {n_trials} epochs that were not dropped took their own rows"
                ));
                list.rows
            }
            // A rejected trial gets its neighbour's row, and is dropped.
            None => (0..n_trials)
                .map(|trial| (trial - rejected.partition_point(|&row| row < trial)).min(n_rows - 1))
                .collect(),
        };
        file.table = file.table.select(&rows);
        Ok(file)
    }

    fn choose(&self, mut trials: Epochs, files: &[Listed]) -> Result<Epochs> {
        let mut target = self.target.clone();
        let is_named = target.is_some() || !self.classes.is_empty() || self.continuous;
        let needs_labels = is_named || !self.keep_unlabelled;
        if let Some(path) = &self.label_file {
            let file = self.read_labels(path, files)?;
            if target.is_none() {
                let usual = ["event", UNNAMED_COLUMN];
                match main_column(
                    &file.table,
                    &usual,
                    &format!("name the one to decode with {TARGET}"),
                ) {
                    Ok(column) => target = Some(column),
                    Err(error) if needs_labels => return Err(error.in_file(path)),
                    Err(_) => {}
                }
            }
            file.table
                .columns
                .into_iter()
                .for_each(|(name, cells)| trials.trials.set(&name, cells));
            (trials.sources, trials.warnings) = (file.sources, file.warnings);
        }
        trials.drop_trials(&rejected(files));
        let has_events = trials.trials.get("event").is_some();
        if !has_events && let Some(column) = &target {
            let cells = trials.trials.column(column)?.to_vec();
            trials.trials.columns.insert(0, ("event".into(), cells));
        }
        for condition in &self.conditions {
            trials = trials.select(condition)?;
        }
        if !has_events && target.is_none() {
            return if is_named { trials.labels().map(|_| trials) } else { Ok(trials) };
        }
        let column = target.as_deref().unwrap_or("event");
        if self.continuous {
            if !self.classes.is_empty() {
                trials = trials.label_by(column, &strs(&self.classes))?;
            }
            trials.label_by_value(column)
        } else if needs_labels {
            trials.label_by(column, &strs(&self.classes))
        } else {
            Ok(trials)
        }
    }
}

/// The rows, among those of all files, that are marked as rejected.
fn rejected(files: &[Listed]) -> Vec<usize> {
    files
        .iter()
        .flat_map(|file| file.provenance.rejected.iter().map(|row| file.rows.start + row))
        .collect()
}

/// A table's only column apart from row names, or else the first that has a `usual` name.
fn main_column(table: &Table, usual: &[&str], advice: &str) -> Result<String> {
    let columns: Vec<&str> = table.names().filter(|&name| name != ROW_NAMES).collect();
    match (columns.as_slice(), usual.iter().find(|name| columns.contains(name))) {
        ([column], _) | (_, Some(column)) => Ok((*column).to_owned()),
        _ => refuse!("the table has the columns {}; {advice}", names::list(table.names())),
    }
}
