//! Names that users type: matching them, and answering one that matches nothing.

use std::collections::HashSet;

use unicode_normalization::UnicodeNormalization;

use crate::Error;

const MAX_LISTED: usize = 40;

/// Without stray spaces, and with accents composed.
pub(crate) fn tidy(text: &str) -> String {
    let text = text.trim_matches(|c: char| c.is_whitespace() || "\0\u{200b}\u{feff}".contains(c));
    if text.is_ascii() { text.to_owned() } else { text.nfc().collect() }
}

/// Quoted names with commas, cut short if there are many.
pub(crate) fn list<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut names = names.into_iter();
    let quoted: Vec<_> = names.by_ref().take(MAX_LISTED).map(|name| format!("{name:?}")).collect();
    match names.count() {
        0 if quoted.is_empty() => "none".into(),
        0 => quoted.join(", "),
        more => format!("{} and {more} more", quoted.join(", ")),
    }
}

/// Says that there is no `thing` of this name, which is nearest, and which exist.
pub(crate) fn unknown<'a>(
    thing: &str,
    asked: &str,
    existing: impl IntoIterator<Item = &'a str>,
) -> Error {
    let mut seen = HashSet::new();
    let existing: Vec<&str> = existing.into_iter().filter(|name| seen.insert(*name)).collect();
    let likeness = |name: &str| strsim::jaro_winkler(&name.to_lowercase(), &asked.to_lowercase());
    let nearest = existing.iter().rev().map(|name| (likeness(name), name));
    let hint = match nearest.max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((likeness, name)) if likeness > 0.6 => format!(" (did you mean {name:?}?)"),
        _ => String::new(),
    };
    Error::Input(format!("there is no {thing} {asked:?}{hint}; there are: {}", list(existing)))
}

/// Appends `-0`, `-1`, … to names that occur more than once, as MNE does.
pub(crate) fn make_unique<'a>(names: impl IntoIterator<Item = &'a mut String>) {
    let mut names: Vec<_> = names.into_iter().collect();
    names.sort();
    for same in names.chunk_by_mut(|a, b| a == b).filter(|same| same.len() > 1) {
        same.iter_mut().enumerate().for_each(|(copy, name)| name.push_str(&format!("-{copy}")));
    }
}
