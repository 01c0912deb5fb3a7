//! Whether results can be tested together.

use std::collections::BTreeSet;

use crate::error::refuse;
use crate::store::record::{AnalysisSettings, SchemeName, ScoreName};
use crate::store::{Record, difference_in_axes, difference_in_settings};
use crate::{ChannelKind, Result};

/// Refuses those who differ from the largest set of participants that agree.
pub(super) fn require_agreement(
    names: &[String],
    records: &[&Record],
    difference: fn(&Record, &Record) -> Option<String>,
    way_out: &str,
) -> Result<()> {
    let agreeing = |one: usize| {
        records.iter().filter(|other| difference(other, records[one]).is_none()).count()
    };
    if agreeing(0) == records.len() {
        return Ok(());
    }
    let usual = (0..records.len()).rev().max_by_key(|&one| agreeing(one)).unwrap_or(0);
    let odd = names.iter().zip(records).filter_map(|(name, record)| {
        Some(format!("\n  {name}: {}", difference(record, records[usual])?))
    });
    refuse!("not every participant matches {}:{}\n{way_out}", names[usual], odd.collect::<String>())
}

/// How the scores of `ours` are of another kind or shape than those of `theirs`.
pub(super) fn difference_in_scores(ours: &Record, theirs: &Record) -> Option<String> {
    if ours.metric != theirs.metric && ![ours.metric, theirs.metric].contains(&ScoreName::Unknown) {
        return Some(format!("the metric is {}, not {}", ours.metric, theirs.metric));
    }
    difference_in_axes(ours, theirs)
}

/// How `ours` was analysed otherwise than `theirs`.
pub(super) fn difference_in_analysis(ours: &Record, theirs: &Record) -> Option<String> {
    let (mut our_classes, mut their_classes) = (ours.classes.clone(), theirs.classes.clone());
    our_classes.sort();
    their_classes.sort();
    if our_classes != their_classes {
        return Some(format!(
            "the classes are {}, not {}",
            ours.classes.join(", "),
            theirs.classes.join(", ")
        ));
    }
    let kinds = |record: &Record| {
        record.channels.iter().map(|channel| channel.kind).collect::<BTreeSet<_>>()
    };
    // Channels that one result took for EEG by their names may be of unknown type in another.
    let are_electrodes =
        |record| kinds(record).is_subset(&[ChannelKind::Eeg, ChannelKind::Unknown].into());
    let has_guess = [ours, theirs].iter().any(|record| {
        record.details.guessed_types.values().any(|guess| guess.kind == ChannelKind::Eeg)
    });
    if kinds(ours) != kinds(theirs)
        && !(has_guess && are_electrodes(ours) && are_electrodes(theirs))
    {
        return Some(
            format!("the channel types are {:?}, not {:?}", kinds(ours), kinds(theirs))
                .to_lowercase(),
        );
    }
    if ours.history != theirs.history {
        let steps = |record: &Record| {
            let steps = Vec::from_iter(record.history.iter().map(ToString::to_string));
            if steps.is_empty() { "none".to_owned() } else { steps.join(", ") }
        };
        return Some(format!("the preprocessing is “{}”, not “{}”", steps(ours), steps(theirs)));
    }
    difference_in_settings(&shared_settings(ours), &shared_settings(theirs))
}

/// The settings that participants must have in common.
pub(super) fn shared_settings(record: &Record) -> AnalysisSettings {
    // A participant's own test does not change what their scores mean.
    let mut settings =
        AnalysisSettings { test: None, shuffle: None, ..record.settings.analysis.clone() };
    if let Some(cv) = &mut settings.cv {
        match cv.scheme {
            // Crossed columns need not fill every combination of their parts.
            _ if cv.keep_together > 1 => cv.folds = None,
            SchemeName::Stratified
            | SchemeName::Blind
            | SchemeName::Contiguous
            | SchemeName::Splits => {}
            // These take their number of folds from the data.
            SchemeName::LeaveOneOut
            | SchemeName::Groups
            | SchemeName::Given
            | SchemeName::Cross => cv.folds = None,
        }
    }
    if let Some(Some(cross)) = &mut settings.cross {
        (cross.n_train, cross.n_shared) = (None, None);
    }
    settings
}
