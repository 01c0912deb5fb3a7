//! What the axes of a map of scores stand for.

use serde::{Deserialize, Serialize};

/// What an axis of the scores runs over.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum AxisKind {
    /// The time at which a model is both trained and tested.
    Time,
    /// The training time of a generalization matrix.
    TrainTime,
    /// The testing time of a generalization matrix.
    TestTime,
    /// The centre of a searchlight.
    Channel,
    /// The frequency of time-frequency power.
    Frequency,
    /// The models of a representational similarity analysis.
    Model,
    /// How long after a model's time the data's time is.
    Lag,
    /// The time of a model that varies in time.
    ModelTime,
}

impl AxisKind {
    /// The name in `result.json` and `scores.csv`, such as `train_time`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Time => "time",
            Self::TrainTime => "train_time",
            Self::TestTime => "test_time",
            Self::Channel => "channel",
            Self::Frequency => "frequency",
            Self::Model => "model",
            Self::Lag => "lag",
            Self::ModelTime => "model_time",
        }
    }

    /// The name in a sentence, such as "training time".
    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::TrainTime => "training time",
            Self::TestTime => "testing time",
            Self::ModelTime => "model time",
            other => other.name(),
        }
    }

    pub(crate) fn is_time(self) -> bool {
        matches!(self, Self::Time | Self::TrainTime | Self::TestTime | Self::Lag)
    }
}

/// One axis of a map of scores: its coordinates, and which of its entries are neighbours.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ScoreAxis {
    #[serde(rename = "name")]
    pub(crate) kind: AxisKind,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub(crate) unit: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) values: Vec<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) labels: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) neighbours: Vec<Vec<usize>>,
}

impl ScoreAxis {
    /// Rising times or frequencies, each the neighbour of the next. `unit` is `s`, `samples` or `Hz`.
    pub fn line(kind: AxisKind, unit: &str, values: Vec<f64>) -> Self {
        Self { kind, unit: unit.to_owned(), values, labels: Vec::new(), neighbours: Vec::new() }
    }

    /// Named entries, such as models or channels, none of which is the neighbour of another.
    pub fn named(kind: AxisKind, labels: Vec<String>) -> Self {
        Self { kind, unit: String::new(), values: Vec::new(), labels, neighbours: Vec::new() }
    }

    /// Gives each named entry its neighbours' indices. A link holds both ways, even if listed once.
    pub fn with_neighbours(self, neighbours: Vec<Vec<usize>>) -> Self {
        Self { neighbours, ..self }
    }

    /// What the axis runs over.
    pub fn kind(&self) -> AxisKind {
        self.kind
    }

    /// The unit of [`values`](Self::values); empty for a named axis.
    pub fn unit(&self) -> &str {
        &self.unit
    }

    /// The times or frequencies; empty for a named axis.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The names; empty for times and frequencies.
    pub fn labels(&self) -> &[String] {
        &self.labels
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        if self.is_line() { self.values.len() } else { self.labels.len() }
    }

    /// Whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// An entry as text for people: `0.331 s` or `Cz`. Empty beyond the last entry.
    pub(crate) fn describe(&self, index: usize) -> String {
        match self.values.get(index) {
            Some(&value) => format!("{} {}", self.number(value), self.unit).trim_end().to_owned(),
            None => self.labels.get(index).cloned().unwrap_or_default(),
        }
    }

    /// A coordinate with as many decimals as tell it from its neighbours, and no trailing zeros.
    pub(crate) fn number(&self, value: f64) -> String {
        let step = self.values.windows(2).next().map_or(1.0, |pair| pair[1] - pair[0]);
        let decimals = (-step.log10()).ceil().clamp(3.0, 9.0) as usize;
        let text = format!("{value:.decimals$}");
        match text.trim_end_matches('0').trim_end_matches('.') {
            "-0" => "0".to_owned(),
            text => text.to_owned(),
        }
    }

    pub(crate) fn is_line(&self) -> bool {
        self.labels.is_empty()
    }

    /// Why the axis cannot be used, if it cannot. Axes also come from files and from callers.
    pub(crate) fn fault(&self) -> Option<String> {
        let (name, len) = (self.kind.name(), self.len());
        let rises = self.values.iter().all(|value| value.is_finite())
            && self.values.windows(2).all(|pair| pair[0] < pair[1]);
        let links_fit = self.neighbours.is_empty()
            || (self.neighbours.len() == self.labels.len()
                && self.neighbours.iter().flatten().all(|&other| other < len));
        if len == 0 {
            Some(format!("the {name} axis is empty"))
        } else if !self.is_line() && !self.values.is_empty() {
            Some(format!("the {name} axis has both values and labels"))
        } else if !rises {
            Some(format!("the values of the {name} axis must be finite and rising"))
        } else if !links_fit {
            Some(format!(
                "the {name} axis needs {len} lists of neighbours, with indices below {len}"
            ))
        } else {
            None
        }
    }
}
