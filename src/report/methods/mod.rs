//! A methods paragraph, written from a result's settings.

mod decoding;
mod features;
mod group;
mod rsa;

use super::words::{claim_text, listed};
use crate::data::describe_guesses;
use crate::store::record::NullName;
use crate::store::{ResultData, ResultKind};

pub(super) fn paragraph(contents: &ResultData) -> String {
    let record = &contents.record;
    let mut sentences = Vec::new();
    let left_out =
        record.details.guessed_types.iter().filter(|(_, guess)| !guess.kind.is_brain_signal());
    if let guesses = describe_guesses(left_out)
        && !guesses.is_empty()
    {
        sentences.push(format!(
            "The types of some channels were told from their names or values: {guesses}."
        ));
    }
    if !record.history.is_empty() {
        let steps = Vec::from_iter(record.history.iter().map(ToString::to_string));
        sentences.push(format!("The data were {}.", listed(&steps)));
    }
    // For a group, what was done with each participant's data.
    match record.details.analysis_kind.unwrap_or(record.kind) {
        ResultKind::Decode => sentences.extend(decoding::sentences(record)),
        ResultKind::Rsa => sentences.extend(rsa::sentences(record)),
        ResultKind::Group => {}
    }
    match &record.settings.group {
        Some(test) => sentences.extend(group::sentences(test, record)),
        None => sentences.extend(decoding::permutation_test(contents)),
    }
    if let nulls @ [_, _, ..] = &record.details.nulls[..] {
        let nulls = Vec::from_iter(nulls.iter().map(|&null| null_text(null).to_owned()));
        sentences.push(format!(
            "Each p-value is the largest of those against {}. Clusters were cut to where all of these tests have one.",
            listed(&nulls)
        ));
    }
    sentences.extend(
        record.claim().map(|claim| format!("The claim tested was that {}.", claim_text(claim))),
    );
    if record.details.precision.as_ref().is_some_and(|used| used.i16_share > Some(0.0)) {
        sentences.push(
            "Models were applied to the test trials in 16-bit integer arithmetic, at the testing \
             times where a check that did not use the labels found it accurate."
                .to_owned(),
        );
    }
    sentences.push(format!("The analysis was run with chronodec {}.", record.version));
    sentences.join(" ")
}

fn null_text(null: NullName) -> &'static str {
    match null {
        NullName::AllLabels => "permutations of all labels",
        NullName::TrainingLabels => "permutations of the training labels alone",
        NullName::TestLabels => "permutations of the test labels alone",
        NullName::Sliding => "the same test of sliding decoding at the training time",
        NullName::Conditions => "permutations of the conditions",
        NullName::TrialLabels => "permutations of the trials' labels",
        NullName::WithinCategories => {
            "permutations of the conditions within the other models' categories"
        }
    }
}
