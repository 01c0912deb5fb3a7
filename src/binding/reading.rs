//! A file for `chronodec.decode`, with the options that say how to read it.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;

use crate::error::require;
use crate::options::input_keys::{CHANNEL_TYPES, WINDOW};
use crate::{ChannelKind, Contents, Epochs, Error, Preprocessing, Reader, Result};

#[derive(Default, Deserialize)]
#[serde(default)]
struct FileOptions {
    window: Option<(f64, f64)>,
    events: Option<String>,
    trigger_mask: Option<u64>,
    keep_rejected: bool,
    channel_types: BTreeMap<String, String>,
    classes: Vec<String>,
}

/// All channels and trials. `options` is a JSON object. With the epochs come the guessed types, and
/// for each longer list of trials that they were taken from, its length and their places in it.
pub fn read(path: &Path, options: &str) -> Result<(Epochs, [serde_json::Value; 2])> {
    let options: FileOptions = serde_json::from_str(options)
        .map_err(|error| Error::Input(format!("an option of reading is not valid: {error}")))?;
    let mut reader = Reader::new().keep_rejected(options.keep_rejected);
    reader.classes = options.classes;
    reader = options.events.into_iter().fold(reader, Reader::events);
    reader = options.trigger_mask.into_iter().fold(reader, Reader::trigger_mask);
    for (name, word) in options.channel_types {
        let kinds = ChannelKind::named(&word);
        require!(
            kinds.len() == 1,
            "{CHANNEL_TYPES} takes eeg, mag, grad, eog, ecg, stim, misc or unknown, not {word:?}"
        );
        reader = reader.channel_type(name, kinds[0]);
    }
    let epochs = match (reader.read(path)?, options.window) {
        (Contents::Epochs(epochs), None) => epochs,
        (_, None) => {
            return Err(Error::file(
                path,
                format!(
                    "this is a continuous recording: give {WINDOW}(start, end), in seconds around each event"
                ),
            ));
        }
        (contents, Some((start, end))) => Preprocessing::new()
            .channels(["all"])
            .window(start, end)
            .apply(contents)
            .map_err(|error| error.in_file(path))?,
    };
    let guessed = serde_json::json!(epochs.provenance.guessed_types);
    let mut lists = vec![(epochs.n_input_trials, epochs.origin.clone())];
    for list in &epochs.provenance.presented {
        lists.push((list.count, epochs.origin.iter().map(|&trial| list.rows[trial]).collect()));
    }
    lists.reverse();
    Ok((epochs, [guessed, serde_json::json!(lists)]))
}
