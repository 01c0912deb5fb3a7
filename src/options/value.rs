//! The values of options as Python gives them, written as JSON.

use serde_json::Value;

use super::Key;
use crate::Result;
use crate::error::refuse;

pub(crate) trait OptionValue: Sized {
    /// Its annotation in Python. Empty for what only the package itself sets.
    fn python_type() -> String;

    fn from_json(key: Key, value: &Value) -> Result<Self>;
}

pub(crate) fn refuse_value<T>(key: Key, expected: &str, value: &Value) -> Result<T> {
    let shown = if value.is_null() { "None".to_owned() } else { value.to_string() };
    let shown: String = shown.chars().take(80).collect();
    refuse!("{key} takes {expected}, not {shown}")
}

/// JSON has no infinity or NaN, so those come as text.
pub(crate) fn number_in(value: &Value) -> Option<f64> {
    let written = || value.as_str()?.parse().ok().filter(|number: &f64| !number.is_finite());
    value.as_f64().or_else(|| value.as_bool().map(f64::from)).or_else(written)
}

impl OptionValue for bool {
    fn python_type() -> String {
        "bool".into()
    }

    fn from_json(key: Key, value: &Value) -> Result<Self> {
        value.as_bool().map_or_else(|| refuse_value(key, "True or False", value), Ok)
    }
}

impl OptionValue for u64 {
    fn python_type() -> String {
        "int".into()
    }

    fn from_json(key: Key, value: &Value) -> Result<Self> {
        let is_whole = |number: &f64| number.fract() == 0.0 && (0.0..9e15).contains(number);
        let whole = value.as_u64().or_else(|| Some(number_in(value).filter(is_whole)? as u64));
        whole.map_or_else(|| refuse_value(key, "a whole number from 0", value), Ok)
    }
}

impl OptionValue for usize {
    fn python_type() -> String {
        u64::python_type()
    }

    fn from_json(key: Key, value: &Value) -> Result<Self> {
        Ok(u64::from_json(key, value)?.try_into().unwrap_or(Self::MAX))
    }
}

impl OptionValue for f64 {
    fn python_type() -> String {
        "float".into()
    }

    fn from_json(key: Key, value: &Value) -> Result<Self> {
        number_in(value).map_or_else(|| refuse_value(key, "a number", value), Ok)
    }
}

impl OptionValue for String {
    fn python_type() -> String {
        "str".into()
    }

    fn from_json(key: Key, value: &Value) -> Result<Self> {
        value.as_str().map_or_else(|| refuse_value(key, "text", value), |text| Ok(text.to_owned()))
    }
}

impl<T: OptionValue> OptionValue for Option<T> {
    fn python_type() -> String {
        match T::python_type() {
            own if own.is_empty() || own.ends_with("None") => own,
            own => own + " | None",
        }
    }

    fn from_json(key: Key, value: &Value) -> Result<Self> {
        (!value.is_null()).then(|| T::from_json(key, value)).transpose()
    }
}

/// A single value stands for a list of one, and None for an empty list.
impl<T: OptionValue> OptionValue for Vec<T> {
    fn python_type() -> String {
        format!("{0} | Sequence[{0}] | None", T::python_type())
    }

    fn from_json(key: Key, value: &Value) -> Result<Self> {
        match value {
            Value::Null => Ok(Self::new()),
            Value::Array(items) => {
                let lists = items.iter().map(|item| match item {
                    Value::Array(_) => Self::from_json(key, item),
                    _ => Ok(vec![T::from_json(key, item)?]),
                });
                Ok(lists.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
            }
            single => Ok(vec![T::from_json(key, single)?]),
        }
    }
}
