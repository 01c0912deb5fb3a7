//! The one rule for channel types: the user's word, the file's own types, the names, the values.

mod names;
mod values;

use rayon::prelude::*;

pub(crate) use names::{is_scalp_site, kind_of_name};

use super::context::ReadContext;
use crate::data::{Evidence, GuessedType, describe_guesses};
use crate::error::require;
use crate::options::input_keys::CHANNEL_TYPES;
use crate::{Epochs, Result};
use values::{Course, course_of};

pub(super) fn settle(epochs: &mut Epochs, context: &mut ReadContext) -> Result<()> {
    let mut is_open =
        Vec::from_iter((0..epochs.channels.len()).map(|row| !context.typed_rows.contains(&row)));
    for (name, kind) in &context.options.channel_types {
        for row in epochs.find_channels(&[name])? {
            let channel = &mut epochs.channels[row];
            require!(
                channel
                    .name
                    .trim_end_matches('.')
                    .eq_ignore_ascii_case(name.trim().trim_end_matches('.')),
                "{CHANNEL_TYPES} takes the names of channels, and {name:?} is a type"
            );
            (channel.kind, is_open[row]) = (*kind, false);
            epochs.provenance.guessed_types.remove(&channel.name);
        }
    }
    let all = Vec::from_iter(epochs.channels.iter().map(|channel| channel.name.as_str()));
    let mut guesses = Vec::new();
    let mut unnamed = Vec::new();
    for row in (0..all.len()).filter(|&row| is_open[row]) {
        match kind_of_name(all[row], &all) {
            Some(named) => guesses.push((
                row,
                GuessedType { kind: named.kind, by: Evidence::Name },
                named.is_plain,
            )),
            None if epochs.channels[row].kind.is_brain_signal() => unnamed.push(row),
            None => {}
        }
    }
    let courses: Vec<Course> =
        unnamed.par_iter().map(|&row| course_of(&epochs.data, row)).collect();
    // Where no channel is an ordinary signal, the data is of another sort, such as spike counts.
    let has_signals = courses.contains(&Course::Signal) || is_open.contains(&false);
    let odd = unnamed
        .iter()
        .zip(courses)
        .filter(|(_, course)| has_signals && matches!(course, Course::Codes | Course::Ramp));
    guesses.extend(odd.map(|(&row, _)| {
        (row, GuessedType { kind: crate::ChannelKind::Misc, by: Evidence::Values }, false)
    }));

    for (by, cause) in [
        (Evidence::Name, "by their names"),
        (Evidence::Values, "as they hold only a few whole numbers or a ramp"),
    ] {
        let doubtful = guesses.iter().filter(|(row, guess, is_plain)| {
            guess.by == by && !is_plain && !context.is_named_trigger(&epochs.channels[*row].name)
        });
        let doubtful =
            describe_guesses(doubtful.map(|(row, guess, _)| (&epochs.channels[*row].name, guess)));
        if !doubtful.is_empty() {
            context
                .warn(format!("took {doubtful}, {cause}; if that is wrong, give {CHANNEL_TYPES}"));
        }
    }
    for (row, guess, _) in guesses {
        epochs.channels[row].kind = guess.kind;
        epochs.provenance.guessed_types.insert(epochs.channels[row].name.clone(), guess);
    }
    Ok(())
}
