//! Structs of options.

use serde_json::{Map, Value};

use crate::Result;
use crate::error::{refuse, require};

/// What Python's types say about an option.
pub(crate) struct OptionInfo {
    pub keyword: &'static str,
    pub help: &'static str,
    pub python_type: String,
    pub default: Value,
}

pub(crate) trait OptionSet {
    /// Each option, with its present value as the default.
    fn describe(&self) -> Vec<OptionInfo>;

    /// False if no option has this Python keyword.
    fn set(&mut self, keyword: &str, value: &Value) -> Result<bool>;
}

/// Gives each entry of a JSON object to the set that has its keyword.
pub(crate) fn fill(json: &str, sets: &mut [&mut dyn OptionSet]) -> Result<()> {
    let Ok(given) = serde_json::from_str::<Map<String, Value>>(json) else {
        refuse!("the options must be numbers, text, or lists of those");
    };
    for (keyword, value) in &given {
        let mut is_known = false;
        for set in sets.iter_mut() {
            is_known |= set.set(keyword, value)?;
        }
        require!(is_known, "unknown option {keyword:?}");
    }
    Ok(())
}

/// A default as it would be typed on the command line. A flag or an absent value has none.
#[cfg(feature = "cli")]
pub(crate) fn default_word(
    default: impl serde::Serialize,
) -> clap::builder::Resettable<clap::builder::OsStr> {
    fn word(value: &Value) -> Option<String> {
        match value {
            Value::String(text) => Some(text.clone()),
            Value::Number(number) => number.as_f64().map(|number| number.to_string()),
            Value::Array(items) => word(items.first()?),
            _ => None,
        }
    }
    word(&serde_json::json!(default)).map(Into::into).into()
}

/// Declares a struct of options, under a heading of the command's help:
///
/// ```text
/// /// Its help, for the command and for Python
/// field: Type = default, [what clap must know beyond the flag], spelled(flag = "other-name");
/// ```
///
/// The fields under `from_data` have no flag, as the command fills them from files and columns.
/// `Struct::field` is the field's [`Key`](super::Key).
macro_rules! options {
    (
        $(#[doc = $doc:literal])+
        struct $name:ident, $heading:literal {
            $(
                $(#[doc = $help:literal])+
                $field:ident: $type:ty = $default:expr, [$($clap:tt)*]
                $(, spelled($($front_end:ident = $spelling:literal),+))?;
            )+
        }
        $(from_data {
            $(
                $(#[doc = $data_help:literal])+
                $data_field:ident: $data_type:ty;
            )+
        })?
    ) => {
        $(#[doc = $doc])+
        #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
        #[serde(default, deny_unknown_fields)]
        #[cfg_attr(feature = "cli", derive(clap::Args))]
        #[cfg_attr(feature = "cli", command(about = None, long_about = None, next_help_heading = $heading))]
        pub(crate) struct $name {
            $(
                $(#[doc = $help])+
                #[cfg_attr(feature = "cli", arg(
                    long = $name::$field.long(),
                    default_value = $crate::options::default_word($name::default().$field),
                    $($clap)*
                ))]
                pub $field: $type,
            )+
            $($(
                $(#[doc = $data_help])+
                #[cfg_attr(feature = "cli", arg(skip))]
                pub $data_field: $data_type,
            )+)?
        }

        impl Default for $name {
            fn default() -> Self {
                Self { $($field: $default,)+ $($($data_field: None,)+)? }
            }
        }

        #[allow(non_upper_case_globals)]
        impl $name {
            $(
                pub const $field: $crate::options::Key =
                    $crate::options::Key::new(stringify!($field))$($(.$front_end($spelling))+)?;
            )+
            $($(
                pub const $data_field: $crate::options::Key =
                    $crate::options::Key::new(stringify!($data_field));
            )+)?
        }

        $crate::options::options! {
            @python $name
            $($field: $type, concat!($($help),+);)+
            $($($data_field: $data_type, concat!($($data_help),+);)+)?
        }
    };
    (@python $name:ident $($field:ident: $type:ty, $help:expr;)+) => {
        impl $crate::options::OptionSet for $name {
            fn describe(&self) -> Vec<$crate::options::OptionInfo> {
                vec![$($crate::options::OptionInfo {
                    keyword: Self::$field.python_name().unwrap_or_default(),
                    help: $help,
                    python_type: <$type as $crate::options::OptionValue>::python_type(),
                    default: serde_json::json!(self.$field),
                }),+]
            }

            fn set(&mut self, keyword: &str, value: &serde_json::Value) -> $crate::Result<bool> {
                $(if Self::$field.python_name() == Some(keyword) {
                    self.$field = $crate::options::OptionValue::from_json(Self::$field, value)?;
                    return Ok(true);
                })+
                Ok(false)
            }
        }
    };
}

/// Declares a struct whose fields are structs of options.
macro_rules! option_parts {
    ($(#[doc = $doc:literal])+ struct $name:ident { $($field:ident: $type:ty,)+ }) => {
        $(#[doc = $doc])+
        #[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
        #[serde(default, deny_unknown_fields)]
        #[cfg_attr(feature = "cli", derive(clap::Args), command(about = None, long_about = None))]
        pub(crate) struct $name {
            $(#[cfg_attr(feature = "cli", command(flatten))] pub $field: $type,)+
        }

        impl $crate::options::OptionSet for $name {
            fn describe(&self) -> Vec<$crate::options::OptionInfo> {
                [$($crate::options::OptionSet::describe(&self.$field)),+].into_iter().flatten().collect()
            }

            fn set(&mut self, keyword: &str, value: &serde_json::Value) -> $crate::Result<bool> {
                Ok($($crate::options::OptionSet::set(&mut self.$field, keyword, value)?)||+)
            }
        }
    };
}

pub(crate) use {option_parts, options};
