//! The syntax of a transform as text: `NAME[:ARGUMENT][,OPTION=VALUE]...`.

use std::fmt::Display;
use std::str::FromStr;

use crate::error::{refuse, require};
use crate::{Error, Result};

/// The option whose value, a path, runs to the end of the text and so may hold commas.
pub(crate) const LAST_OPTION: &str = "covariance";

/// Text, split into its parts.
pub(crate) struct ParsedText<'a> {
    pub name: &'a str,
    argument: Option<&'a str>,
    options: Vec<(&'a str, &'a str)>,
    /// The options asked for so far.
    known: Vec<&'static str>,
}

impl<'a> ParsedText<'a> {
    pub fn split(text: &'a str) -> Result<Self> {
        let last = text.split_once(&format!(",{LAST_OPTION}="));
        let mut parts = last.map_or(text, |(before, _)| before).split(',').map(str::trim);
        let head = parts.next().unwrap_or_default();
        let (name, argument) = head.split_once(':').map_or((head, None), |(n, a)| (n, Some(a)));
        let mut options = Vec::from_iter(last.map(|(_, path)| (LAST_OPTION, path)));
        for part in parts {
            let Some((key, value)) = part.split_once('=') else {
                refuse!(
                    "{part:?} in {text:?} is not OPTION=VALUE; several transforms are given one \
                     by one"
                );
            };
            require!(options.iter().all(|(k, _)| *k != key), "{text:?} sets {key} twice");
            options.push((key, value));
        }
        Ok(Self { name, argument, options, known: Vec::new() })
    }

    /// What follows the colon. `expected` describes it for the error.
    pub fn argument<T: FromStr>(&mut self, expected: &str) -> Result<Option<T>> {
        self.argument.take().map(|text| parse(self.name, text, expected)).transpose()
    }

    pub fn option<T: FromStr>(&mut self, key: &'static str, expected: &str) -> Result<Option<T>> {
        self.known.push(key);
        let found = self.options.iter().find(|(candidate, _)| *candidate == key);
        found.map(|(_, text)| parse(&format!("{}'s {key}", self.name), text, expected)).transpose()
    }

    /// One of `words`, by default the first.
    pub fn choice<T: Copy>(&mut self, key: &'static str, words: &[(T, &str)]) -> Result<T> {
        let Some(given) = self.option::<String>(key, "a word")? else { return Ok(words[0].0) };
        let Some((choice, _)) = words.iter().find(|(_, word)| *word == given) else {
            let words: Vec<&str> = words.iter().map(|(_, word)| *word).collect();
            refuse!("{}'s {key} takes {}, not {given:?}", self.name, words.join(" or "));
        };
        Ok(*choice)
    }

    pub fn into_parts(self) -> (Option<String>, Vec<(String, String)>) {
        let options = self.options.iter().map(|&(key, value)| (key.to_owned(), value.to_owned()));
        (self.argument.map(str::to_owned), options.collect())
    }

    /// Refuses whatever was not asked for.
    pub fn finish(self) -> Result<()> {
        let name = self.name;
        require!(self.argument.is_none(), "{name} takes nothing after a colon");
        match self.options.iter().find(|(key, _)| !self.known.contains(key)) {
            Some((key, _)) if self.known.is_empty() => {
                refuse!("{name} has no option {key:?}, nor any other")
            }
            Some((key, _)) => {
                refuse!("{name} has no option {key:?}: use {}", self.known.join(", "))
            }
            None => Ok(()),
        }
    }
}

fn parse<T: FromStr>(what: &str, text: &str, expected: &str) -> Result<T> {
    text.parse().map_err(|_| Error::Input(format!("{what} takes {expected}, not {text:?}")))
}

/// Text, being put together.
pub(crate) struct TransformText(pub String);

impl TransformText {
    pub fn argument(self, argument: Option<impl Display>) -> Self {
        argument.map(|argument| Self(format!("{}:{argument}", self.0))).unwrap_or(self)
    }

    pub fn option(self, key: &str, value: Option<impl Display>) -> Self {
        value.map(|value| Self(format!("{},{key}={value}", self.0))).unwrap_or(self)
    }

    /// Leaves out the first of `words`, which is the default.
    pub fn choice<T: PartialEq>(self, key: &str, choice: T, words: &[(T, &str)]) -> Self {
        self.option(
            key,
            words[1..].iter().find(|(other, _)| *other == choice).map(|(_, word)| word),
        )
    }
}
