//! What the text in a table's cell means.

/// The finite number that a cell spells, if any.
pub(crate) fn number(cell: &str) -> Option<f64> {
    cell.parse().ok().filter(|value: &f64| value.is_finite())
}

/// The shortest text for a number. NaN is a missing cell.
pub(crate) fn of_number(value: f64) -> Option<String> {
    // Adding zero turns −0 into 0.
    (!value.is_nan()).then(|| (value + 0.0).to_string())
}

/// A cell of tidy text. Empty text is a missing cell.
pub(crate) fn of_text(text: &str) -> Option<String> {
    Some(super::names::tidy(text)).filter(|text| !text.is_empty())
}

pub(crate) fn of_bool(value: bool) -> Option<String> {
    Some(if value { "True" } else { "False" }.into())
}

/// Whether two cells spell the same value: `2` and `2.0`, or `true` and `TRUE`.
pub(crate) fn same(a: &str, b: &str) -> bool {
    if let (Ok(a), Ok(b)) = (a.parse::<i128>(), b.parse::<i128>()) {
        return a == b;
    }
    let both = |word: &str| a.eq_ignore_ascii_case(word) && b.eq_ignore_ascii_case(word);
    a == b || both("true") || both("false") || number(a).is_some_and(|a| number(b) == Some(a))
}

/// Whether `wanted` names the cell, as a whole or by some of its `/` tags in any order.
/// Spaces inside a tag do not count, so that `S1` finds BrainVision's `Stimulus/S  1`.
pub(crate) fn has_tags(cell: &str, wanted: &str) -> bool {
    let squeeze = |tag: &str| tag.split_whitespace().collect::<String>();
    wanted.split('/').all(|tag| cell.split('/').any(|own| same(&squeeze(own), &squeeze(tag))))
}
