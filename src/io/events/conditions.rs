//! Tells conditions that happen to begin with "bad" or "edge" from MNE's marks of spans and seams.

use std::collections::BTreeSet;

use crate::data::{Event, cell, names};

/// The names that begin like marks, but are conditions. `classes` are those that the user asks for.
pub(super) fn among<'a>(
    events: &'a [Event],
    classes: &[String],
    warnings: &mut Vec<String>,
) -> BTreeSet<&'a str> {
    let all = BTreeSet::from_iter(events.iter().map(|event| event.name.as_str()));
    let after_mark = |name: &'a str| {
        ["bad", "edge"].iter().find_map(|word| {
            name.get(..word.len())?.eq_ignore_ascii_case(word).then(|| &name[word.len()..])
        })
    };
    let durations = |is_wanted: &dyn Fn(&'a str) -> bool| {
        BTreeSet::from_iter(
            events
                .iter()
                .filter(|event| is_wanted(&event.name))
                .map(|event| (event.duration * 1e3).round() as i64),
        )
    };
    let (usual, mut conditions, mut doubtful) =
        (durations(&|name| after_mark(name).is_none()), BTreeSet::new(), Vec::new());
    for (name, rest) in all.iter().filter_map(|&name| Some((name, after_mark(name)?))) {
        // Programs write their marks in capitals, or under a few fixed names.
        let lower = name.to_lowercase();
        let is_written_as_mark = name.starts_with("BAD")
            || name.starts_with("EDGE")
            || ["boundary", "interval", "segment", "blink", "skip"]
                .iter()
                .any(|word| lower.contains(word));
        let is_certain =
            classes.iter().any(|class| cell::has_tags(name, class) && has_mark_word(class))
                || all.iter().any(|other| other.eq_ignore_ascii_case(&format!("good{rest}")))
                || (!is_written_as_mark && rest.starts_with(char::is_lowercase));
        // A mark lasts as long as its artefact, and a condition as long as the others.
        let is_likely = || {
            let own = durations(&|other| other == name);
            !is_written_as_mark
                && own.len() == 1
                && own.is_subset(&usual)
                && events.iter().filter(|event| event.name == name).count() >= 3
        };
        if is_certain || is_likely() {
            conditions.insert(name);
            doubtful.extend((!is_certain).then_some(name));
        }
    }
    if !doubtful.is_empty() {
        warnings.push(format!(
            "took {} as conditions, as they last as long as the other events; a span to avoid begins with BAD",
            names::list(doubtful)
        ));
    }
    conditions
}

fn has_mark_word(class: &str) -> bool {
    ["bad", "edge"].iter().any(|word| class.to_lowercase().contains(word))
}
