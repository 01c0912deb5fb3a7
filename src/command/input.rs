//! The options that say what to read, which trials to use and how to preprocess them.

use std::path::{Path, PathBuf};

use crate::{ChannelKind, Epochs, Loader, Power, Preprocessing, Reader, Result};
use clap::ArgAction::Set;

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
    /// Unit of a bare array, a CSV recording, or a file that states none, such as uV or fT
    #[arg(long)]
    unit: Option<String>,
    /// Code page of text that is not Unicode [default: windows-1252]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// Where the events come from: any channel or column, a file of events, or "annotations"
    #[arg(long, value_name = "SOURCE")]
    events: Option<String>,
    /// The bits of the trigger channel that make up a code, such as 255 or 0xff
    #[arg(long, value_name = "BITS", value_parser = parse_mask)]
    trigger_mask: Option<u64>,
    /// Set the types of channels, such as EXG1=eog ACC1=eeg
    #[arg(long, value_name = "NAME=TYPE", num_args = 1.., value_parser = parse_channel_type)]
    channel_types: Vec<(String, ChannelKind)>,
    /// Keep the epochs that EEGLAB or ERPLAB has marked as rejected
    #[arg(long)]
    keep_rejected: bool,
    /// Sheet to read from a workbook [default: the first that is not empty]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// Cut trials that have different time axes to the window they share
    #[arg(long)]
    common_window: bool,
}

fn parse_mask(text: &str) -> Result<u64, &'static str> {
    let prefixed = [("0x", 16), ("0b", 2)]
        .into_iter()
        .find_map(|(prefix, base)| Some((text.strip_prefix(prefix)?, base)));
    let (digits, base) = prefixed.unwrap_or((text, 10));
    u64::from_str_radix(digits, base)
        .ok()
        .filter(|&mask| mask > 0)
        .ok_or("expected a number above 0, such as 255, 0xff or 0b1111")
}

fn parse_channel_type(text: &str) -> Result<(String, ChannelKind), &'static str> {
    match text.rsplit_once('=').map(|(name, word)| (name, ChannelKind::named(word))) {
        Some((name, kinds)) if kinds.len() == 1 => Ok((name.to_owned(), kinds[0])),
        _ => Err("expected a name, = and one of eeg, mag, grad, eog, ecg, stim, misc and unknown"),
    }
}

/// Applies a builder's method if its option was given.
fn with<B, T>(builder: B, value: Option<T>, method: impl FnOnce(B, T) -> B) -> B {
    match value {
        Some(value) => method(builder, value),
        None => builder,
    }
}

impl ReadOptions {
    /// For files beside the data, to which only the encoding and the sheet apply.
    pub fn text_reader(&self) -> Reader {
        with(
            with(Reader::new(), self.encoding.as_ref(), Reader::encoding),
            self.sheet.as_ref(),
            Reader::sheet,
        )
    }

    pub fn reader(&self) -> Reader {
        let mut reader =
            self.text_reader().common_window(self.common_window).keep_rejected(self.keep_rejected);
        reader = with(reader, self.sfreq, Reader::sfreq);
        reader = with(reader, self.tmin, Reader::tmin);
        reader = with(reader, self.axes.as_ref(), Reader::axes);
        reader = with(reader, self.variable.as_ref(), Reader::variable);
        reader = with(reader, self.unit.as_ref(), Reader::unit);
        reader = with(reader, self.trigger_mask, Reader::trigger_mask);
        reader = self
            .channel_types
            .iter()
            .fold(reader, |reader, (name, kind)| reader.channel_type(name, *kind));
        with(reader, self.events.as_ref(), Reader::events)
    }
}

/// Everything between the input files and labelled epochs.
///
/// For a second data set, clone it and change the public fields.
#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Labels and trials")]
pub struct InputOptions {
    /// Set by the commands that check at their end that no input has changed.
    #[arg(skip)]
    pub may_map: bool,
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
    inputs.iter().flat_map(|input| crate::command::config::expand_wildcards(input)).collect()
}

impl InputOptions {
    pub fn loader(&self) -> Loader {
        let mut reader = self.read.reader();
        reader.may_map = self.may_map;
        let mut loader = Loader::new()
            .reader(reader)
            .preprocessing(self.steps.preprocessing())
            .classes(&self.classes)
            .continuous(self.continuous);
        loader = with(loader, self.labels.as_ref(), Loader::label_file);
        loader = with(loader, self.target.as_ref(), Loader::target);
        self.select.iter().fold(loader, Loader::select)
    }

    /// Whether nothing is asked for but reading.
    pub fn only_read(&self) -> bool {
        self.labels.is_none()
            && self.target.is_none()
            && self.classes.is_empty()
            && self.select.is_empty()
            && self.steps == PreprocessOptions::default()
    }

    pub fn is_causal(&self) -> bool {
        self.steps.causal
    }

    /// The joined inputs, with labels set where there are any, and channels picked.
    pub fn load(&self, inputs: &[PathBuf]) -> Result<Epochs> {
        self.loader().load(&expand(inputs))
    }

    /// The test fold of each trial of `epochs`, from 0. For groups, see [`Epochs::groups`].
    pub fn folds(&self, path: &Path, epochs: &Epochs) -> Result<Vec<usize>> {
        self.loader().read_folds(path, epochs)
    }
}

#[derive(clap::Args, Clone, Debug, Default, PartialEq)]
#[command(next_help_heading = "Preprocessing")]
struct PreprocessOptions {
    /// Channels by name or type (eeg, meg, mag, grad, eog, all) [default: good MEG and EEG]
    #[arg(long, value_name = "NAME", num_args = 1..)]
    channels: Vec<String>,
    /// Crop epochs, or cut them around the events of a continuous recording (seconds)
    #[arg(long, num_args = 2, value_names = ["START", "END"], action = Set, allow_hyphen_values = true)]
    window: Vec<f64>,
    /// Subtract each trial's mean over this span (seconds)
    #[arg(long, num_args = 2, value_names = ["START", "END"], action = Set, allow_hyphen_values = true)]
    baseline: Vec<f64>,
    /// Re-reference the EEG to the mean of these channels, or to "average"
    #[arg(long, value_name = "NAME", num_args = 1..)]
    reference: Vec<String>,
    /// Band-pass filter (Hz), zero-phase unless --causal
    #[arg(long, num_args = 2, value_names = ["LO", "HI"], action = Set, allow_negative_numbers = true)]
    band: Vec<f64>,
    /// High-pass filter
    #[arg(long, value_name = "HZ", conflicts_with = "band")]
    highpass: Option<f64>,
    /// Low-pass filter
    #[arg(long, value_name = "HZ", conflicts_with = "band")]
    lowpass: Option<f64>,
    /// Let filters, smoothing, resampling and windows look back only, so that no effect moves earlier
    #[arg(long)]
    causal: bool,
    /// Remove these frequencies, such as 50 100
    #[arg(long, value_name = "HZ", num_args = 1.., value_delimiter = ',')]
    notch: Vec<f64>,
    /// Regress out these channels [default: all EOG channels]
    #[arg(long, value_name = "NAME", num_args = 0.., default_missing_value = "eog")]
    regress_eog: Vec<String>,
    /// Drop trials that span more from peak to peak: 150uV, or eeg=150e-6 mag=4e-12
    #[arg(long, value_name = "LIMIT", num_args = 1.., value_parser = parse_limit)]
    reject: Vec<(Option<ChannelKind>, f64)>,
    /// Decode power in --band, or at each of --freqs
    #[arg(long, value_name = "METHOD")]
    power: Option<PowerMethod>,
    /// Frequencies of the wavelets, as values or START:STOP:STEP; for hilbert, the bands' edges
    #[arg(long, value_name = "HZ", num_args = 1.., value_delimiter = ',', requires = "power", value_parser = parse_frequencies)]
    freqs: Vec<Frequencies>,
    /// Cycles of every wavelet [default: half its frequency]
    #[arg(long, value_name = "N", requires = "power")]
    cycles: Option<f64>,
    /// Give each channel one filtered copy for each band, such as 8-12 12-16, for --across frequency
    #[arg(long, value_name = "LO-HI", num_args = 1.., value_delimiter = ',', conflicts_with = "power", value_parser = parse_band)]
    bands: Vec<(f64, f64)>,
    /// Smooth by a moving average of this width
    #[arg(long, value_name = "S")]
    smooth: Option<f64>,
    /// Change the sampling rate
    #[arg(long, value_name = "HZ")]
    resample: Option<f64>,
    /// Average each run of N samples
    #[arg(long, value_name = "N")]
    downsample: Option<usize>,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq)]
enum PowerMethod {
    Hilbert,
    Morlet,
}

#[derive(Clone, Debug, PartialEq)]
struct Frequencies(Vec<f64>);

fn parse_band(text: &str) -> Result<(f64, f64), &'static str> {
    let edges = |(low, high): (&str, &str)| low.parse().ok().zip(high.parse().ok());
    text.split_once('-').and_then(edges).ok_or("a band is two numbers of hertz, such as 8-12")
}

fn parse_frequencies(text: &str) -> Result<Frequencies, &'static str> {
    match text.split(':').map(str::parse).collect::<Result<Vec<f64>, _>>().as_deref() {
        Ok(&[hertz]) => Ok(Frequencies(vec![hertz])),
        Ok(&[start, stop, step])
            if step > 0.0 && (0.0..1000.0).contains(&((stop - start) / step)) =>
        {
            let steps = 0..=((stop - start) / step + 1e-9) as u32;
            let hertz = |at: u32| ((start + f64::from(at) * step) * 1e9).round() / 1e9;
            Ok(Frequencies(steps.map(hertz).collect()))
        }
        _ => Err("expected a frequency, or a range such as 4:30:2"),
    }
}

fn parse_limit(text: &str) -> Result<(Option<ChannelKind>, f64), String> {
    use ChannelKind::{Ecg, Eeg, Eog, Grad, Mag};
    let (kind, limit) = match text.split_once('=') {
        None => (None, text),
        Some((name, limit)) => match [Eeg, Mag, Grad, Eog, Ecg].iter().find(|k| k.name() == name) {
            Some(&kind) => (Some(kind), limit),
            None => return Err(format!("{name:?} is not one of eeg, mag, grad, eog and ecg")),
        },
    };
    let microvolts = ["uV", "µV", "μV"].iter().find_map(|unit| limit.strip_suffix(unit));
    match microvolts.unwrap_or(limit).trim().parse::<f64>() {
        Ok(limit) => Ok((kind, if microvolts.is_some() { limit / 1e6 } else { limit })),
        Err(_) => Err("expected a limit such as 150uV or eeg=150e-6".into()),
    }
}

impl PreprocessOptions {
    fn preprocessing(&self) -> Preprocessing {
        let pair = |values: &[f64]| <[f64; 2]>::try_from(values).ok();
        let mut steps = Preprocessing::new()
            .channels(&self.channels)
            .reference(&self.reference)
            .causal(self.causal)
            .notch(self.notch.iter().copied())
            .regress_eog(&self.regress_eog);
        steps = with(steps, pair(&self.window), |steps, [start, end]| steps.window(start, end));
        steps = with(steps, pair(&self.baseline), |steps, [start, end]| steps.baseline(start, end));
        steps = with(steps, pair(&self.band), |steps, [low, high]| steps.band(low, high));
        steps = with(steps, self.highpass, Preprocessing::high_pass);
        steps = with(steps, self.lowpass, Preprocessing::low_pass);
        steps = with(steps, self.smooth, Preprocessing::smooth);
        steps = with(steps, self.resample, Preprocessing::resample);
        steps = with(steps, self.downsample, Preprocessing::downsample);
        steps = with(steps, self.power, |steps, method| {
            let power = match method {
                PowerMethod::Hilbert => Power::hilbert(),
                PowerMethod::Morlet => Power::morlet(),
            };
            let power = power.frequencies(self.freqs.iter().flat_map(|range| range.0.clone()));
            steps.power(with(power, self.cycles, Power::cycles))
        });
        steps = steps.bands(self.bands.iter().copied());
        self.reject.iter().fold(steps, |steps, &(kind, limit)| steps.reject(kind, limit))
    }
}
