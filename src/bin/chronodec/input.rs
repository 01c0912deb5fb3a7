//! The options that say what to read, which trials to use and how to preprocess them.

use std::path::{Path, PathBuf};

use chronodec::{Epochs, Loader, Preprocessing, Reader, Result};

/// What a file does not say about itself.
#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Reading")]
pub struct ReadOptions {
    /// Sampling rate of a bare array or a CSV recording
    #[arg(long, value_name = "HZ")]
    sfreq: Option<f64>,
    /// Time of a bare array's first sample
    #[arg(long, value_name = "S", allow_hyphen_values = true)]
    tmin: Option<f64>,
    /// Order of a bare array's axes [default: trials,channels,times]
    #[arg(long, value_name = "ORDER")]
    axes: Option<String>,
    /// Variable to read from a .mat or .npz file that holds several
    #[arg(long, value_name = "NAME")]
    variable: Option<String>,
    /// Unit of a bare array or a CSV recording, such as uV or fT
    #[arg(long)]
    unit: Option<String>,
    /// Code page of text that is not Unicode [default: windows-1252]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// Trigger channel or marker column to take events from, or "annotations"
    #[arg(long, value_name = "SOURCE")]
    events: Option<String>,
    /// Cut trials that have different time axes to the window they share
    #[arg(long)]
    common_window: bool,
}

/// Applies a builder's method if its option was given.
fn with<B, T>(builder: B, value: Option<T>, method: impl FnOnce(B, T) -> B) -> B {
    match value {
        Some(value) => method(builder, value),
        None => builder,
    }
}

impl ReadOptions {
    pub fn reader(&self) -> Reader {
        let mut reader = Reader::new().common_window(self.common_window);
        reader = with(reader, self.sfreq, Reader::sfreq);
        reader = with(reader, self.tmin, Reader::tmin);
        reader = with(reader, self.axes.as_ref(), Reader::axes);
        reader = with(reader, self.variable.as_ref(), Reader::variable);
        reader = with(reader, self.unit.as_ref(), Reader::unit);
        reader = with(reader, self.encoding.as_ref(), Reader::encoding);
        with(reader, self.events.as_ref(), Reader::events)
    }
}

/// Everything between the input files and labelled epochs.
///
/// For a second data set, clone it and change the public fields.
#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Labels and trials")]
pub struct InputOptions {
    /// Labels as an array or a table, with one row per trial
    #[arg(long, value_name = "FILE")]
    pub labels: Option<PathBuf>,
    /// Column to decode [default: event, or the label file's only column]
    #[arg(long, value_name = "COLUMN")]
    pub target: Option<String>,
    /// Classes to keep, in order; `left` pools `auditory/left` with `visual/left`
    #[arg(long, value_name = "CLASS", num_args = 1.., allow_negative_numbers = true)]
    pub classes: Vec<String>,
    /// Keep trials that meet a condition: run=3,4 or task!=rest or rt<0.8; may repeat
    #[arg(long, value_name = "CONDITION")]
    pub select: Vec<String>,
    /// Take the labels as a continuous target even if they are integers
    #[arg(long)]
    pub continuous: bool,
    #[command(flatten)]
    pub read: ReadOptions,
    #[command(flatten)]
    steps: PreprocessOptions,
}

/// Wildcards reach us unexpanded on Windows.
pub fn expand(inputs: &[PathBuf]) -> Vec<PathBuf> {
    inputs.iter().flat_map(|input| crate::config::expand_wildcards(input)).collect()
}

impl InputOptions {
    pub fn loader(&self) -> Result<Loader> {
        let mut loader = Loader::new()
            .reader(self.read.reader())
            .preprocessing(self.steps.preprocessing()?)
            .classes(&self.classes)
            .continuous(self.continuous);
        loader = with(loader, self.labels.as_ref(), Loader::label_file);
        loader = with(loader, self.target.as_ref(), Loader::target);
        Ok(self.select.iter().fold(loader, Loader::select))
    }

    /// The joined inputs, with labels set where there are any, and channels picked.
    pub fn load(&self, inputs: &[PathBuf]) -> Result<Epochs> {
        self.loader()?.load(&expand(inputs))
    }

    /// The test fold of each trial of `epochs`, from 0. For groups, see [`Epochs::groups`].
    pub fn folds(&self, path: &Path, epochs: &Epochs) -> Result<Vec<usize>> {
        self.loader()?.read_folds(path, epochs)
    }
}

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Preprocessing")]
struct PreprocessOptions {
    /// Channels by name or type (eeg, meg, mag, grad, eog, all) [default: good MEG and EEG]
    #[arg(long, value_name = "NAME", num_args = 1..)]
    channels: Vec<String>,
}

impl PreprocessOptions {
    fn preprocessing(&self) -> Result<Preprocessing> {
        Ok(Preprocessing::new().channels(&self.channels))
    }
}
