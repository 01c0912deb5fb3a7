//! Tells formats apart by their content, and hands each file to its reader.

use std::path::Path;

use super::binary::bytes::Bytes;
use super::containers::{mat, npy, workbook};
use super::context::ReadContext;
use super::formats::{
    arrays, bids, brainvision, bundle, cosmo, edf, eeglab, fieldtrip, fif, signal_table,
    through_mne,
};
use super::parsed::Parsed;
use super::{Reader, channel_types, events, text};
use crate::data::{Contents, names};
use crate::error::{refuse, require};
use crate::options::input_keys::{
    EVENTS, KEEP_REJECTED, LABELS, RESAMPLE, SFREQ, TMIN, VARIABLE, WINDOW,
};
use crate::{Epochs, Error, Result};

/// Reads a file of epochs in any supported format, with default settings.
///
/// See [`Reader`] for settings and continuous recordings, and [`Loader`](crate::Loader) for labels,
/// preprocessing and several files.
pub fn read_epochs(path: impl AsRef<Path>) -> Result<Epochs> {
    match Reader::new().read(&path)? {
        Contents::Epochs(epochs) => Ok(epochs),
        Contents::Continuous(_) => Err(Error::file(
            path.as_ref(),
            "this is a continuous recording; cut it into epochs with a Loader that has a window",
        )),
    }
}

impl Reader {
    /// Reads one file, with the files that belong to it. The format is told from the content.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Contents> {
        let mut contents = self.read_with_rejected(path.as_ref())?;
        if let Contents::Epochs(epochs) = &mut contents {
            let rejected = std::mem::take(&mut epochs.provenance.rejected);
            epochs.drop_trials(&rejected);
        }
        Ok(contents)
    }

    /// Leaves the epochs that are marked as rejected in, as a label file has rows for them.
    pub(crate) fn read_with_rejected(&self, path: &Path) -> Result<Contents> {
        let mut context = ReadContext::new(self);
        let read =
            read_any(path, &mut context).and_then(|parsed| settle(parsed, path, &mut context));
        let mut contents =
            read.and_then(|contents| self.check(contents)).map_err(|error| error.in_file(path))?;
        let samples = contents.samples();
        (samples.sources, samples.warnings) = context.finish(path)?;
        Ok(contents)
    }

    /// Whether the events come from a file of their own, which suits one recording only.
    pub(crate) fn has_event_file(&self) -> bool {
        self.events.as_ref().is_some_and(|source| Path::new(source).is_file())
    }

    /// A text file in any encoding, and warnings about it. The command reads its configs with this.
    #[doc(hidden)]
    pub fn read_text(&self, path: &Path) -> Result<(String, Vec<String>)> {
        let mut context = ReadContext::new(self);
        let text = context.open(path).and_then(|bytes| context.text(&bytes));
        Ok((text.map_err(|error| error.in_file(path))?, context.finish(path)?.1))
    }

    fn check(&self, mut contents: Contents) -> Result<Contents> {
        let samples = contents.samples();
        let (n_trials, n_channels, n_times) = samples.data.dim();
        require!(
            !samples.data.is_empty(),
            "there is no data: {n_trials} trials × {n_channels} channels × {n_times} times"
        );
        if let (Some(given), Some(own)) = (self.sfreq, samples.sfreq) {
            require!(
                (given / own - 1.0).abs() < 1e-4,
                "the file is sampled at {own} Hz, not {given} Hz; drop {SFREQ}, or use {RESAMPLE}"
            );
        }
        if let (Some(given), Some(sfreq)) = (self.tmin, samples.sfreq) {
            let own = samples.times[0];
            require!(
                (given - own).abs() * sfreq < 0.5,
                "the file starts at {own} s, not {given} s; drop {TMIN}, or use {WINDOW}"
            );
        }
        Ok(contents)
    }
}

/// What is the same for every format: sidecars, channel types, events and rejected epochs.
fn settle(mut parsed: Parsed, path: &Path, context: &mut ReadContext) -> Result<Contents> {
    let sidecar_events = bids::apply_sidecars(&mut parsed, path, context)?;
    channel_types::settle(parsed.samples(), context)?;
    let mut epochs = match parsed {
        Parsed::Continuous(annotated) => {
            return Ok(events::settle(
                annotated,
                sidecar_events,
                (fif::MAGIC, fif::read_events),
                context,
            )?
            .into());
        }
        Parsed::Epochs(epochs) => epochs,
    };
    require!(
        !context.options.has_event_file(),
        "the file holds epochs, which {EVENTS} cannot cut anew; give their labels with {LABELS}"
    );
    let (rejected, n_trials) = (&mut epochs.provenance.rejected, epochs.data.dim().0);
    if context.options.keep_rejected {
        rejected.clear();
    } else if !rejected.is_empty() {
        require!(
            rejected.len() < n_trials,
            "every epoch is marked as rejected; {KEEP_REJECTED} keeps them"
        );
        context.warn(format!("left out {} of {n_trials} epochs that are marked as rejected; {KEEP_REJECTED} keeps them", rejected.len()));
    }
    Ok(epochs.into())
}

fn read_any(path: &Path, context: &mut ReadContext) -> Result<Parsed> {
    if let Some(format) = path.is_dir().then(|| through_mne::format_of(path, &[])).flatten() {
        return through_mne::read(path, format, context);
    }
    let bytes = context.open(path)?;
    let head = bytes.head(4096)?;
    require!(!head.is_empty(), "the file is empty");
    if head.starts_with(fif::MAGIC) || edf::is_edf(&head) || brainvision::is_header(&head) {
        context.refuse_array_options(!edf::is_edf(&head))?;
    }
    if head.starts_with(fif::MAGIC) {
        fif::read(path, bytes, context)
    } else if head.starts_with(npy::MAGIC) {
        arrays::read_npy(bytes, context)
    } else if workbook::is_workbook(&bytes) {
        signal_table::read(&context.text(&bytes)?, context)
    } else if head.starts_with(bundle::ZIP_MAGIC) {
        bundle::read(&bundle::of_npz(&bytes)?, context)
    } else if mat::is_mat(&head) {
        read_mat(path, &mat::open(bytes)?, context)
    } else if edf::is_edf(&head) {
        edf::read(&bytes, context)
    } else if brainvision::is_header(&head) {
        brainvision::read(path, &bytes, context)
    } else {
        read_unmarked(path, &bytes, &head, context)
    }
}

/// A MAT file holds an EEGLAB, FieldTrip or CoSMoMVPA structure, or else plain arrays.
fn read_mat(path: &Path, variables: &mat::Structs, context: &mut ReadContext) -> Result<Parsed> {
    let is_bare = context.options.axes.is_some();
    let is_known = |fields: &mat::Structs| {
        eeglab::is_set(fields)
            || fieldtrip::is_data(fields)
            || (cosmo::is_dataset(fields) && !is_bare)
    };
    let wanted = context.options.variable.as_deref();
    let mut found = mat::structures(variables)?;
    found.retain(|(name, fields)| is_known(fields) && wanted.is_none_or(|wanted| wanted == name));
    let fields = match found.as_slice() {
        _ if is_known(variables) && wanted.is_none() => variables,
        [] => return bundle::read(&bundle::of_mat(variables)?, context),
        [(_, fields)] => fields,
        several => refuse!(
            "the file holds several data sets, as variables or in a cell array: {}; choose one \
             with {VARIABLE}",
            names::list(several.iter().map(|(name, _)| name.as_str()))
        ),
    };
    context.refuse_array_options(eeglab::is_set(fields))?;
    if eeglab::is_set(fields) {
        eeglab::read(path, fields, context)
    } else if fieldtrip::is_data(fields) {
        fieldtrip::read(fields, &mat::Objects::of(variables), context)
    } else {
        cosmo::read(fields, context)
    }
}

/// Without a signature, a file is a table of signals, or the companion of a header.
fn read_unmarked(
    path: &Path,
    bytes: &Bytes,
    head: &[u8],
    context: &mut ReadContext,
) -> Result<Parsed> {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    if ["eeg", "vmrk", "amrk", "dat", "fdt"].contains(&extension.as_str()) {
        let mut headers =
            ["vhdr", "ahdr", "set"].into_iter().map(|header| path.with_extension(header));
        if let Some(header) = headers.find(|header| header.exists()) {
            refuse!("this is only a part of a recording; give {} instead", header.display());
        }
    }
    require!(
        !head.starts_with(b"version https://git-lfs") && !head.starts_with(b"/annex/"),
        "this is only a pointer to the data; fetch it with `git lfs pull` or `datalad get`"
    );
    // A table may have any extension, and only a few of those formats are text.
    let foreign = through_mne::format_of(path, head);
    if let Some(format) = foreign.filter(|_| {
        !text::is_text(head) || !["raw", "bin", "data", "con", "cnt"].contains(&extension.as_str())
    }) {
        return through_mne::read(path, format, context);
    }
    require!(
        text::is_text(head),
        "the format is not known; chronodec reads FIF, EEGLAB, FieldTrip, CoSMoMVPA, BrainVision, \
         EDF, BDF, CSV, .npy, .npz, .mat from version 5 on, and through MNE-Python its other formats"
    );
    let text = context.text(bytes)?;
    signal_table::read(&text, context)
}
