//! How options are declared, so that each is written down once for all front ends.
//!
//! [`options!`] gives a struct its defaults, its command-line flags, its Python keywords and types,
//! and a [`Key`] for each field, which messages use to name it. The options themselves are in `spec`.

mod choice;
mod declare;
pub(crate) mod input_keys;
mod key;
mod value;

pub(crate) use choice::{choices, serde_as_text};
#[cfg(feature = "cli")]
pub(crate) use declare::default_word;
pub(crate) use declare::{OptionInfo, OptionSet, fill, option_parts, options};
pub use key::FrontEnd;
pub(crate) use key::Key;
#[cfg(feature = "cli")]
pub(crate) use key::shell_word;
pub(crate) use value::{OptionValue, number_in, refuse_value};
