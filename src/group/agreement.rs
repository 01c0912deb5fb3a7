//! Whether results can be tested together.

use std::collections::BTreeSet;

use serde_json::{Map, Value};

use crate::Result;
use crate::error::refuse;
use crate::stats::ScoreAxis;
use crate::store::{Record, difference_in_value};

/// Settings that do not change what a participant's scores mean.
const FREE_SETTINGS: [&str; 5] = ["permutations", "seed", "shuffle", "cluster_threshold", "tfce"];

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
    if ours.metric != theirs.metric && !ours.metric.is_empty() && !theirs.metric.is_empty() {
        return Some(format!("the metric is {}, not {}", ours.metric, theirs.metric));
    }
    difference_in_axes(ours, theirs)
}

pub(crate) fn difference_in_axes(ours: &Record, theirs: &Record) -> Option<String> {
    let names =
        |record: &Record| match record.axes.iter().map(|axis| axis.kind.noun()).collect::<Vec<_>>()
        {
            nouns if nouns.is_empty() => "nothing".to_owned(),
            nouns => nouns.join(" × "),
        };
    if names(ours) != names(theirs) {
        return Some(format!("the scores run over {}, not over {}", names(ours), names(theirs)));
    }
    ours.axes.iter().zip(&theirs.axes).find_map(|(ours, theirs)| difference_in_axis(ours, theirs))
}

fn difference_in_axis(ours: &ScoreAxis, theirs: &ScoreAxis) -> Option<String> {
    // Files round their times, to f32 or to some decimals.
    let step =
        theirs.values.windows(2).map(|pair| pair[1] - pair[0]).reduce(f64::min).unwrap_or(1e-3);
    let differs = |&index: &usize| match (ours.values.get(index), theirs.values.get(index)) {
        (Some(a), Some(b)) => (a - b).abs() > 1e-3 * step,
        _ => ours.labels.get(index) != theirs.labels.get(index),
    };
    let span = |axis: &ScoreAxis| {
        format!(
            "{} entries from {} to {}",
            axis.len(),
            axis.describe(0),
            axis.describe(axis.len() - 1)
        )
    };
    let noun = ours.kind.noun();
    if span(ours) != span(theirs)
        && (ours.len() != theirs.len() || ours.unit != theirs.unit || differs(&0))
    {
        return Some(format!("the {noun} axis has {}, not {}", span(ours), span(theirs)));
    }
    let index = (0..ours.len()).find(differs)?;
    let entry = |axis: &ScoreAxis| {
        axis.values
            .get(index)
            .map_or_else(|| axis.describe(index), |value| format!("{value} {}", axis.unit))
    };
    Some(format!(
        "entry {} of the {noun} axis is {}, not {}",
        index + 1,
        entry(ours),
        entry(theirs)
    ))
}

/// How `ours` was analysed otherwise than `theirs`.
pub(super) fn difference_in_settings(ours: &Record, theirs: &Record) -> Option<String> {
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
    if kinds(ours) != kinds(theirs) {
        return Some(
            format!("the channel types are {:?}, not {:?}", kinds(ours), kinds(theirs))
                .to_lowercase(),
        );
    }
    if ours.history != theirs.history {
        let steps = |record: &Record| {
            if record.history.is_empty() { "none".to_owned() } else { record.history.join(", ") }
        };
        return Some(format!("the preprocessing is “{}”, not “{}”", steps(ours), steps(theirs)));
    }
    difference_in_value("", &shared_settings(ours), &shared_settings(theirs))
}

/// The settings that participants must have in common.
pub(super) fn shared_settings(record: &Record) -> Value {
    let mut settings: Map<String, Value> = record.settings.clone();
    settings.retain(|key, _| !FREE_SETTINGS.contains(&key.as_str()));
    // These schemes take their number of folds from the data.
    if let Some(Value::Object(cv)) = settings.get_mut("cv")
        && matches!(
            cv.get("scheme").and_then(Value::as_str),
            Some("loo" | "groups" | "given" | "cross")
        )
    {
        cv.remove("folds");
    }
    if let Some(Value::Object(cross)) = settings.get_mut("cross") {
        cross.retain(|key, _| !key.starts_with("n_"));
    }
    Value::Object(settings)
}
