//! Numbers and names as they are written in a paper.

use crate::Claim;

pub(super) fn capitalised(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// A label in the middle of a sentence. Abbreviations and people keep their capital.
pub(super) fn uncapitalised(label: &str) -> String {
    let is_word = label.chars().nth(1).is_some_and(char::is_lowercase) && !label.contains("'s ");
    let mut letters = label.chars();
    if is_word {
        letters.next().into_iter().flat_map(char::to_lowercase).chain(letters).collect()
    } else {
        label.to_owned()
    }
}

/// Three decimals, or three significant digits for the very small and the very large.
pub(super) fn number(value: f64) -> String {
    let size = value.abs();
    if size == 0.0 || (1e-3..1e5).contains(&size) {
        format!("{value:.3}")
    } else {
        format!("{value:.2e}")
    }
}

/// As [`number`], without trailing zeros.
pub(super) fn round_number(value: f64) -> String {
    match number(value) {
        text if text.contains('e') => text,
        text => text.trim_end_matches('0').trim_end_matches('.').to_owned(),
    }
}

/// Two significant digits, and at least three decimals.
pub(super) fn p_value(p: f64) -> String {
    match p {
        0.01.. => format!("{p:.3}"),
        0.000995.. => format!("{p:.4}"),
        0.000095.. => format!("{p:.5}"),
        _ => format!("{p:.1e}"),
    }
}

/// "a", "a and b", "a, b and c".
pub(super) fn listed(items: &[String]) -> String {
    match items {
        [] => String::new(),
        [only] => only.clone(),
        [most @ .., last] => format!("{} and {last}", most.join(", ")),
    }
}

/// "37,249".
pub(super) fn grouped(count: usize) -> String {
    let mut digits = count.to_string();
    for position in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(position, ',');
    }
    digits
}

/// "1 cluster", "1,000 permutations".
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}

/// "name (a, b)", or the name alone.
pub(super) fn with_details(name: &str, details: &[String], separator: &str) -> String {
    if details.is_empty() {
        name.to_owned()
    } else {
        format!("{name} ({})", details.join(separator))
    }
}

pub(super) fn claim_text(claim: Claim) -> &'static str {
    match claim {
        Claim::TrainingTime => {
            "the training time holds information, and its models score above chance in testing"
        }
        Claim::SharedCode => "training and testing share a code",
        Claim::EitherTime => "the training time or the testing time holds information",
    }
}
