//! The name of an option, as each front end spells it.

use std::fmt::{Display, Formatter};
use std::sync::{PoisonError, RwLock};

/// The way in that the program uses. A process has one, so no reader or check needs to be told.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrontEnd {
    /// The builders of this crate.
    Rust,
    /// The `chronodec` command and its config files.
    Command,
    /// The Python package.
    Python,
}

static CURRENT: RwLock<FrontEnd> = RwLock::new(FrontEnd::Rust);

impl FrontEnd {
    /// Makes all later messages spell options this way.
    pub fn select(self) {
        *CURRENT.write().unwrap_or_else(PoisonError::into_inner) = self;
    }

    pub(crate) fn current() -> Self {
        *CURRENT.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether an option that has no effect is refused. Rust programs derive one decoder from
    /// another, and a builder cannot unset an option, so there it is passed over.
    pub(crate) fn refuses_unused_options() -> bool {
        Self::current() != Self::Rust
    }
}

/// Displays as `--window-samples`, `window_samples=` or `.window_samples()`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Key {
    flag: &'static str,
    /// None if Python has no such option.
    keyword: Option<&'static str>,
    method: &'static str,
}

impl Key {
    pub const fn new(name: &'static str) -> Self {
        Self { flag: name, keyword: Some(name), method: name }
    }

    pub const fn flag(self, flag: &'static str) -> Self {
        Self { flag, ..self }
    }

    pub const fn keyword(self, keyword: &'static str) -> Self {
        Self { keyword: Some(keyword), ..self }
    }

    pub const fn method(self, method: &'static str) -> Self {
        Self { method, ..self }
    }

    pub const fn not_in_python(self) -> Self {
        Self { keyword: None, ..self }
    }

    /// The flag without its dashes.
    pub fn long(self) -> String {
        self.flag.replace('_', "-")
    }

    pub fn python_name(self) -> Option<&'static str> {
        self.keyword
    }

    /// The option with a word or a number as its value, such as `--tail less`.
    pub fn set_to(self, value: impl Display) -> String {
        self.spelled(FrontEnd::current(), Some(&value.to_string()))
    }

    /// The option with the name of a column as its value.
    pub fn set_to_column(self, name: &str) -> String {
        match FrontEnd::current() {
            FrontEnd::Command => format!("--{} {}", self.long(), shell_word(name)),
            FrontEnd::Python => format!("{}={name:?}", self.keyword.unwrap_or(self.flag)),
            FrontEnd::Rust => format!(".{}(epochs.groups({name:?})?)", self.method),
        }
    }

    fn spelled(self, front_end: FrontEnd, value: Option<&str>) -> String {
        let flag = format!("--{} {}", self.long(), value.unwrap_or_default()).trim_end().to_owned();
        let word = value.filter(|value| value.starts_with(char::is_alphabetic));
        let value = value.unwrap_or_default();
        match (front_end, self.keyword, word) {
            (FrontEnd::Command, ..) => flag,
            (FrontEnd::Python, None, _) => format!("the command's {flag}"),
            (FrontEnd::Python, Some(keyword), Some(word)) => format!("{keyword}={word:?}"),
            (FrontEnd::Python, Some(keyword), None) => format!("{keyword}={value}"),
            (FrontEnd::Rust, _, Some(word)) => format!(".{}({})", self.method, variant_name(word)),
            (FrontEnd::Rust, _, None) => format!(".{}({value})", self.method),
        }
    }
}

/// `partial-spearman` as `PartialSpearman`.
fn variant_name(word: &str) -> String {
    let capitalised = |part: &str| {
        let mut letters = part.chars();
        String::from_iter(
            letters.next().map(|first| first.to_ascii_uppercase()).into_iter().chain(letters),
        )
    };
    word.split('-').map(capitalised).collect()
}

impl Display for Key {
    fn fmt(&self, formatter: &mut Formatter) -> std::fmt::Result {
        formatter.pad(&self.spelled(FrontEnd::current(), None))
    }
}

pub(crate) fn shell_word(word: &str) -> String {
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "-_./,:=+@%".contains(letter);
    if !word.is_empty() && word.chars().all(is_plain) {
        word.to_owned()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_front_end_has_its_own_spelling() {
        let spellings = |key: Key, value| {
            [FrontEnd::Command, FrontEnd::Python, FrontEnd::Rust].map(|own| key.spelled(own, value))
        };
        let null = Key::new("keep_null").flag("save-null");
        assert_eq!(spellings(null, None), ["--save-null", "keep_null=", ".keep_null()"]);
        assert_eq!(
            spellings(Key::new("compare").method("comparison"), Some("partial-spearman")),
            [
                "--compare partial-spearman",
                "compare=\"partial-spearman\"",
                ".comparison(PartialSpearman)"
            ]
        );
        assert_eq!(spellings(Key::new("unit").not_in_python(), None)[1], "the command's --unit");
    }
}
