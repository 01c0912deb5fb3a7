//! A methods paragraph, written from a result's settings.

mod decoding;
mod group;
mod rsa;

use serde_json::Value;

use super::words::listed;
use crate::store::{Record, ResultData, ResultKind};

pub(super) fn paragraph(contents: &ResultData) -> String {
    let record = &contents.record;
    let mut sentences = Vec::new();
    if !record.history.is_empty() {
        sentences.push(format!("The data were {}.", listed(&record.history)));
    }
    if record.kind == ResultKind::Group {
        if let Ok(kind) = serde_json::from_value(record.extra("analysis_kind").clone()) {
            sentences.extend(analysis(kind, record.setting("analysis"), record));
        }
        sentences.extend(group::sentences(record));
    } else {
        sentences.extend(analysis(record.kind, &Value::Object(record.settings.clone()), record));
        sentences.extend(decoding::permutation_test(contents));
    }
    if record.extra("precision")["i16_share"].as_f64().is_some_and(|share| share > 0.0) {
        sentences.push(
            "Models were applied to the test trials in 16-bit integer arithmetic, at the testing \
             times where a check that did not use the labels found it accurate."
                .to_owned(),
        );
    }
    sentences.push(format!("The analysis was run with chronodec {}.", record.version));
    sentences.join(" ")
}

/// What was done with one participant's data. For a group, `record` is the group's.
fn analysis(kind: ResultKind, settings: &Value, record: &Record) -> Vec<String> {
    match kind {
        ResultKind::Decode => decoding::sentences(settings, record),
        ResultKind::Rsa => rsa::sentences(settings, record),
        ResultKind::Group => Vec::new(),
    }
}
