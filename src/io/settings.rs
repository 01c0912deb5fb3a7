//! What the user says about a file that the file does not.

use crate::ChannelKind;

/// Reads recordings. Its settings supply what a file does not say.
#[derive(Clone, Debug, Default)]
pub struct Reader {
    pub(super) sfreq: Option<f64>,
    pub(super) tmin: Option<f64>,
    pub(super) axes: Option<String>,
    pub(super) variable: Option<String>,
    pub(super) unit: Option<String>,
    pub(super) encoding: Option<String>,
    pub(super) events: Option<String>,
    pub(super) common_window: bool,
    pub(super) channel_types: Vec<(String, ChannelKind)>,
    pub(super) trigger_mask: Option<u64>,
    pub(super) keep_rejected: bool,
    pub(super) sheet: Option<String>,
    /// Whether large f32 arrays may stay in their files, which must then be left as they are.
    pub(crate) may_map: bool,
    /// The classes that the caller will ask for, which are conditions whatever they are called.
    pub(crate) classes: Vec<String>,
}

impl Reader {
    /// Default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// The sampling rate of a bare array or a CSV file, in hertz.
    pub fn sfreq(self, hertz: f64) -> Self {
        Self { sfreq: Some(hertz), ..self }
    }

    /// The time of a bare array's first sample, in seconds.
    pub fn tmin(self, seconds: f64) -> Self {
        Self { tmin: Some(seconds), ..self }
    }

    /// The order of a bare array's axes. The default is `trials,channels,times`.
    pub fn axes(self, order: impl Into<String>) -> Self {
        Self { axes: Some(order.into()), ..self }
    }

    /// The variable to read from a `.mat` or `.npz` file that holds several.
    pub fn variable(self, name: impl Into<String>) -> Self {
        Self { variable: Some(name.into()), ..self }
    }

    /// The unit of a bare array or a CSV file, such as `uV` or `fT`.
    pub fn unit(self, unit: impl Into<String>) -> Self {
        Self { unit: Some(unit.into()), ..self }
    }

    /// The code page of text that is not Unicode, such as `windows-1251`.
    pub fn encoding(self, label: impl Into<String>) -> Self {
        Self { encoding: Some(label.into()), ..self }
    }

    /// Where a continuous recording's events come from: any channel or column by its name, a file of
    /// events, or `annotations`. By default, annotations and the trigger channels are both used.
    pub fn events(self, source: impl Into<String>) -> Self {
        Self { events: Some(source.into()), ..self }
    }

    /// The bits of a trigger channel that make up its codes, as `mask` in `mne.find_events`.
    pub fn trigger_mask(self, mask: u64) -> Self {
        Self { trigger_mask: Some(mask), ..self }
    }

    /// Sets a channel's type, in place of the one that the file states or that would be guessed.
    pub fn channel_type(mut self, name: impl Into<String>, kind: ChannelKind) -> Self {
        self.channel_types.push((name.into(), kind));
        self
    }

    /// Keeps the epochs that EEGLAB or ERPLAB has marked as rejected.
    pub fn keep_rejected(self, keep_rejected: bool) -> Self {
        Self { keep_rejected, ..self }
    }

    /// The sheet to read from a workbook. The default is the first that is not empty.
    pub fn sheet(self, name: impl Into<String>) -> Self {
        Self { sheet: Some(name.into()), ..self }
    }

    /// Cuts trials that have different time axes to the window they share.
    pub fn common_window(self, common_window: bool) -> Self {
        Self { common_window, ..self }
    }
}
