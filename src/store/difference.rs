//! How two results differ, in words for a refusal.

use serde::Serialize;
use serde_json::{Value, json};

use super::Record;
use crate::stats::ScoreAxis;

/// The first setting that differs, under the name that `result.json` gives it.
pub(crate) fn difference_in_settings<T: Serialize>(ours: &T, theirs: &T) -> Option<String> {
    difference_in_value("", &json!(ours), &json!(theirs))
}

fn difference_in_value(name: &str, ours: &Value, theirs: &Value) -> Option<String> {
    let (Value::Object(our_keys), Value::Object(their_keys)) = (ours, theirs) else {
        return (ours != theirs).then(|| {
            format!("the setting {} is {ours}, not {theirs}", name.trim_start_matches('.'))
        });
    };
    let mut keys = our_keys.keys().chain(their_keys.keys());
    keys.find_map(|key| difference_in_value(&format!("{name}.{key}"), &ours[key], &theirs[key]))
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
