//! The model and its parameters.

use std::str::FromStr;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::error::require;
use crate::model::{Estimator, ModelKind, ModelName, Parameter, SklearnModel};
use crate::options::{FrontEnd, Key, OptionValue, number_in, options, refuse_value};
use crate::{Error, Result};

options! {
    /// With several values for a parameter, each training fold chooses among them.
    struct ModelSpec, "Model (a comma list of values is tuned within each training fold)" {
        /// The classifier, or ridge for a continuous target too
        model: ModelName = ModelName::Lda, [];
        /// LDA's shrinkage, from 0 to 1 [default: auto, by Ledoit-Wolf]
        shrinkage: Option<Vec<ParameterValue>> = None,
            [value_name = "auto|X", allow_hyphen_values = true, value_delimiter = ','];
        /// Inverse penalty of logistic regression and SVMs [default: 1]
        cost: Option<Vec<ParameterValue>> = None,
            [short = 'C', value_name = "X", allow_hyphen_values = true, value_delimiter = ','],
            spelled(keyword = "C", method = "c");
        /// Width of the RBF kernel [default: scale]
        gamma: Option<Vec<ParameterValue>> = None,
            [value_name = "scale|X", allow_hyphen_values = true, value_delimiter = ','];
        /// Penalty of ridge [default: 1]
        alpha: Option<Vec<ParameterValue>> = None,
            [value_name = "X", allow_hyphen_values = true, value_delimiter = ','];
        /// Give every class the same weight, whatever its size
        balanced: bool = false, [];
    }
    from_data {
        /// Takes the place of the model, for the stand-ins of MNE's estimators
        sklearn_model: Option<SklearnModel>;
    }
}

/// A number, or the word for a value that is estimated from the training trials.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum ParameterValue {
    Auto,
    Scale,
    #[serde(untagged)]
    Number(f64),
}

impl ParameterValue {
    fn number(self) -> Option<f64> {
        match self {
            Self::Number(number) => Some(number),
            Self::Auto | Self::Scale => None,
        }
    }
}

impl std::fmt::Display for ParameterValue {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Auto => formatter.pad("auto"),
            Self::Scale => formatter.pad("scale"),
            Self::Number(number) => number.fmt(formatter),
        }
    }
}

impl FromStr for ParameterValue {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim() {
            "auto" => Ok(Self::Auto),
            "scale" => Ok(Self::Scale),
            text => text.parse().map(Self::Number).map_err(|_| {
                Error::Input("give numbers, or `auto` for shrinkage and `scale` for gamma".into())
            }),
        }
    }
}

impl OptionValue for ParameterValue {
    fn python_type() -> String {
        r#"float | Literal["auto", "scale"]"#.into()
    }

    fn from_json(key: Key, value: &Value) -> Result<Self> {
        let parsed = number_in(value).map(Self::Number).or_else(|| value.as_str()?.parse().ok());
        parsed.map_or_else(|| refuse_value(key, "a number, or a list of them to tune", value), Ok)
    }
}

const PARAMETERS: [Parameter; 4] =
    [Parameter::Shrinkage, Parameter::Cost, Parameter::Gamma, Parameter::Alpha];

impl ModelSpec {
    /// A parameter's option, what was given for it, and its default.
    fn option(&self, parameter: Parameter) -> (Key, Option<&[ParameterValue]>, ParameterValue) {
        match parameter {
            Parameter::Shrinkage => {
                (Self::shrinkage, self.shrinkage.as_deref(), ParameterValue::Auto)
            }
            Parameter::Cost => (Self::cost, self.cost.as_deref(), ParameterValue::Number(1.0)),
            Parameter::Gamma => (Self::gamma, self.gamma.as_deref(), ParameterValue::Scale),
            Parameter::Alpha => (Self::alpha, self.alpha.as_deref(), ParameterValue::Number(1.0)),
        }
    }

    /// What was given, or else the default.
    pub fn values(&self, parameter: Parameter) -> Vec<ParameterValue> {
        let (_, given, default) = self.option(parameter);
        given.map_or(vec![default], <[_]>::to_vec)
    }

    /// Each combination of the parameters' values, the last parameter changing fastest.
    pub fn grid(&self) -> Vec<Vec<Option<f64>>> {
        self.model.traits().parameters.iter().fold(vec![Vec::new()], |grid, &parameter| {
            let values = self.values(parameter);
            let extended = |point: &Vec<Option<f64>>| {
                Vec::from_iter(values.iter().map(|value| [point, &[value.number()][..]].concat()))
            };
            grid.iter().flat_map(extended).collect()
        })
    }

    /// One for each point of the [`grid`](Self::grid). The options must have been checked.
    pub fn candidates(&self) -> Vec<Estimator> {
        let estimator = |values: &Vec<Option<f64>>| Estimator {
            kind: self
                .sklearn_model
                .map_or_else(|| ModelKind::new(self.model, values), ModelKind::Sklearn),
            balanced: self.balanced,
        };
        self.grid().iter().map(estimator).collect()
    }

    /// Whether it asks for anything but the default model.
    pub fn is_chosen(&self) -> bool {
        self.grid() != Self::default().grid()
            || self.model != Self::default().model
            || self.balanced
    }

    pub fn check(&self) -> Result<()> {
        for parameter in PARAMETERS {
            let (key, Some(values), default) = self.option(parameter) else { continue };
            if values == [default] && default.number().is_none() {
                continue;
            }
            let has_it = |model: &&ModelName| model.traits().parameters.contains(&parameter);
            let owners = Vec::from_iter(ModelName::ALL.iter().filter(has_it).map(|m| m.word()));
            require!(
                has_it(&&self.model),
                "{key} has no effect on this model: it belongs to {}",
                match FrontEnd::current() {
                    FrontEnd::Command => Self::model.set_to(owners.join(" or ")),
                    FrontEnd::Python | FrontEnd::Rust => owners.join(" or "),
                }
            );
            require!(!values.is_empty(), "{key} has an empty list of values to tune over");
            for value in values {
                let word =
                    default.number().map_or(format!("`{default}` alone, or "), |_| String::new());
                let Some(x) = value.number() else {
                    crate::error::refuse!("{key} takes {word}numbers, not `{value}`");
                };
                match parameter {
                    Parameter::Shrinkage => {
                        require!((0.0..=1.0).contains(&x), "{key} must be from 0 to 1, not {x}")
                    }
                    Parameter::Cost | Parameter::Gamma | Parameter::Alpha => {
                        require!(x > 0.0 && x.is_finite(), "{key} must be positive, not {x}");
                    }
                }
            }
        }
        Ok(())
    }

    /// `n_classes` is zero for a continuous target.
    pub fn check_target(&self, n_classes: usize) -> Result<()> {
        require!(
            n_classes > 0 || self.model.traits().fits_continuous_targets,
            "{} needs classes, but the target is continuous (it has non-integer numbers): use the \
             ridge model",
            self.model
        );
        require!(n_classes > 0 || !self.balanced, "a continuous target has no classes to balance");
        Ok(())
    }
}
