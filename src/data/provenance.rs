//! What reading a file has found out beside its samples, channels and trials.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::ChannelKind;

#[derive(Clone, Debug, Default)]
pub(crate) struct Provenance {
    /// By channel name, the types that the file does not state.
    pub guessed_types: BTreeMap<String, GuessedType>,
    /// The longer lists of trials that these were taken from, which a label file may follow.
    pub presented: Vec<Presented>,
    /// The trials that the file marks as rejected, while they are still there.
    pub rejected: Vec<usize>,
    /// Whether EEG has no stated unit, and looks like microvolts.
    pub seems_microvolts: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct GuessedType {
    #[serde(rename = "type")]
    pub kind: ChannelKind,
    pub by: Evidence,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Evidence {
    Name,
    Values,
}

/// Where the trials stand in a longer list.
#[derive(Clone, Debug)]
pub(crate) struct Presented {
    pub rows: Vec<usize>,
    pub count: usize,
}

impl Presented {
    /// None unless each row is in the list.
    pub fn new(rows: Vec<usize>, count: usize) -> Option<Self> {
        rows.iter().all(|&row| row < count).then_some(Self { rows, count })
    }

    /// Those of several files, one after another.
    pub fn joined(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut whole = Self { rows: Vec::new(), count: 0 };
        for part in parts {
            whole.rows.extend(part.rows.iter().map(|row| whole.count + row));
            whole.count += part.count;
        }
        whole
    }
}

/// Such as `"VEOG" as eog, "COUNTER" and "TIME" as misc`.
pub(crate) fn describe_guesses<'a>(
    guesses: impl IntoIterator<Item = (&'a String, &'a GuessedType)>,
) -> String {
    let mut by_kind = BTreeMap::<ChannelKind, Vec<&str>>::new();
    guesses.into_iter().for_each(|(name, guess)| by_kind.entry(guess.kind).or_default().push(name));
    let part = |(kind, names): (ChannelKind, Vec<&str>)| {
        format!("{} as {}", super::names::list(names), kind.name())
    };
    Vec::from_iter(by_kind.into_iter().map(part)).join("; ")
}
