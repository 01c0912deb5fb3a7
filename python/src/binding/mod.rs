pub mod data;
pub mod decode;
pub mod group;
pub mod parts;
pub mod rsa;
mod runner;
mod settings;

use chronodec::{Error, Result};

/// Reads what the Python half has written as JSON.
fn from_json<T: serde::de::DeserializeOwned>(what: &str, text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|error| Error::Input(format!("bad {what}: {error}")))
}
