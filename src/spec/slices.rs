//! Which features each model sees.

use std::fmt::{Display, Formatter};
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::data::names;
use crate::error::require;
use crate::options::{
    FrontEnd, Key, OptionValue, choices, number_in, options, refuse_value, serde_as_text,
};
use crate::{Error, Result};

options! {
    /// How the epoch is cut into slices, each of which has models of its own.
    struct SliceSpec, "Slices" {
        /// What the slices run over: any of time, channel and frequency; none makes the whole
        /// epoch one vector
        across: Vec<AxisChoice> = vec![AxisChoice(Some(Across::Time))],
            [value_name = "AXES", value_delimiter = ','];
        /// Test each training time at every time
        generalize: bool = false, [];
        /// Consecutive time points in a slice
        window_samples: usize = 1, [value_name = "N"], spelled(method = "window");
        /// Time points from one slice to the next
        step: usize = 1, [value_name = "N"], spelled(method = "window");
        /// Frequencies on either side that join each one
        frequency_radius: usize = 0, [value_name = "N"];
    }
    from_data {
        /// A searchlight's channels: a number of nearest ones, a radius in metres, or pairs of
        /// names [default: the adjacent sensors]
        neighbours: Option<NeighbourRule>;
        /// Give a window the time of its last sample, so that it cannot move an effect earlier
        causal: Option<bool>;
    }
}

impl SliceSpec {
    pub fn runs_over(&self, axis: Across) -> bool {
        self.across.contains(&AxisChoice(Some(axis)))
    }

    pub fn check(&self) -> Result<()> {
        let (across, window, step) = (Self::across, Self::window_samples, Self::step);
        if self.runs_over(Across::Time) {
            require!(self.window_samples >= 1, "{window} must be at least 1 sample");
            require!(self.step >= 1, "{step} must step by at least 1 sample");
        } else {
            require!(
                !self.generalize,
                "generalization needs slices that run over time: add time to {across}"
            );
            require!(
                (self.window_samples, self.step) == (1, 1),
                "time windows need slices that run over time: add time to {across}"
            );
        }
        if let Some(NeighbourRule::Within(metres)) =
            self.neighbours.as_ref().filter(|_| self.runs_over(Across::Channel))
        {
            require!(*metres >= 0.0, "the searchlight's radius cannot be {metres} m");
        }
        require!(
            self.across.len() == 1
                || !self.across.contains(&AxisChoice(None))
                || FrontEnd::current() != FrontEnd::Command,
            "{} cannot be combined with an axis",
            across.set_to("none")
        );
        if FrontEnd::refuses_unused_options() {
            require!(
                self.neighbours.is_none() || self.runs_over(Across::Channel),
                "neighbours need a searchlight: add channel to {across}"
            );
            require!(
                self.frequency_radius == 0 || self.runs_over(Across::Frequency),
                "{} needs frequency in {across}",
                Self::frequency_radius
            );
        }
        Ok(())
    }
}

choices! {
    /// An axis that slices run over.
    #[non_exhaustive]
    pub enum Across {
        /// One slice for each time point or window.
        Time = "time",
        /// A searchlight: each channel with its neighbours.
        Channel = "channel",
        /// One slice for each frequency of time-frequency data.
        Frequency = "frequency",
    }
}

/// An axis, or the word `none`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct AxisChoice(pub Option<Across>);

impl Display for AxisChoice {
    fn fmt(&self, formatter: &mut Formatter) -> std::fmt::Result {
        formatter.pad(self.0.map_or("none", Across::word))
    }
}

impl FromStr for AxisChoice {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        (text != "none").then(|| text.parse()).transpose().map(Self)
    }
}

serde_as_text!(AxisChoice);

#[cfg(feature = "cli")]
impl clap::ValueEnum for AxisChoice {
    fn value_variants<'a>() -> &'a [Self] {
        static ALL: std::sync::LazyLock<Vec<AxisChoice>> = std::sync::LazyLock::new(|| {
            Across::ALL.iter().copied().map(Some).chain([None]).map(AxisChoice).collect()
        });
        &ALL
    }

    fn to_possible_value(&self) -> Option<clap::builder::PossibleValue> {
        Some(self.to_string().into())
    }
}

impl OptionValue for AxisChoice {
    fn python_type() -> String {
        // Callers have passed any `str`, which a `Literal` would turn into a type error.
        String::python_type()
    }

    fn from_json(key: Key, value: &Value) -> Result<Self> {
        (value != "none").then(|| Across::from_json(key, value)).transpose().map(Self)
    }
}

/// The channels that join each one in a searchlight. The default is the first ring of sensors
/// around it, from their positions.
#[derive(Clone, Debug, Default)]
pub struct Neighbours(pub(crate) Option<NeighbourRule>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum NeighbourRule {
    Nearest(usize),
    Within(f64),
    Named(Vec<(String, String)>),
}

impl Neighbours {
    /// The `count` nearest other sensors. With 0, each channel is decoded alone.
    pub fn nearest(count: usize) -> Self {
        Self(Some(NeighbourRule::Nearest(count)))
    }

    /// The sensors within this many metres.
    pub fn within(metres: f64) -> Self {
        Self(Some(NeighbourRule::Within(metres)))
    }

    /// Pairs of channel names, each of which holds both ways. Channels that the data lacks are
    /// passed over.
    pub fn pairs<S: AsRef<str>>(pairs: impl IntoIterator<Item = (S, S)>) -> Self {
        Self(Some(NeighbourRule::named(pairs)))
    }
}

impl OptionValue for NeighbourRule {
    fn python_type() -> String {
        "int | float | Sequence[tuple[str, str]]".into()
    }

    fn from_json(key: Key, value: &Value) -> Result<Self> {
        match (Self::deserialize(value).ok(), number_in(value)) {
            (Some(Self::Named(pairs)), _) => Ok(Self::named(pairs)),
            (Some(rule), _) => Ok(rule),
            (None, Some(metres)) => Ok(Self::Within(metres)),
            (None, None) => {
                refuse_value(key, "a count, a radius in metres, or pairs of names", value)
            }
        }
    }
}

impl NeighbourRule {
    fn named<S: AsRef<str>>(pairs: impl IntoIterator<Item = (S, S)>) -> Self {
        let tidy = |name: S| names::tidy(name.as_ref());
        Self::Named(pairs.into_iter().map(|(a, b)| (tidy(a), tidy(b))).collect())
    }
}
