//! From a TOML table to the words of a command line.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use crate::{Error, Result};
use clap::{Arg, ArgAction, Command};
use toml::Value;

use super::{is_path, key_of};

/// The words that say what `table` says, inputs first. Paths are relative to the folder of `file`.
pub fn to_words(command: &Command, table: &toml::Table, file: &Path) -> Result<Vec<OsString>> {
    let fault = |message: String| Error::Input(format!("{}: {message}", file.display()));
    let file = std::path::absolute(file).map_err(|error| fault(error.to_string()))?;
    let folder = file.parent().unwrap_or(&file);
    let mut command = command.clone();
    command.build();
    let (mut inputs, mut options) = (Vec::new(), Vec::new());
    for (key, value) in table {
        let arg = find(&command, key).ok_or_else(|| fault(unknown(&command, key)))?;
        let words = words_of(arg, value, folder).map_err(|why| fault(format!("{key} {why}")))?;
        if arg.is_positional() { &mut inputs } else { &mut options }.extend(words);
    }
    inputs.extend(options);
    Ok(inputs)
}

fn settable(command: &Command) -> impl Iterator<Item = &Arg> {
    command.get_arguments().filter(|arg| !["config", "help"].contains(&arg.get_id().as_str()))
}

pub(super) fn find<'a>(command: &'a Command, key: &str) -> Option<&'a Arg> {
    settable(command).find(|arg| {
        key_of(arg).replace('_', "-") == key.replace('_', "-")
            || arg.get_short().is_some_and(|short| key.chars().eq([short]))
            || arg.is_positional() && ["input", "inputs"].contains(&key)
    })
}

fn unknown(command: &Command, key: &str) -> String {
    let keys: Vec<String> = settable(command).map(key_of).collect();
    let likeness = |own: &&String| strsim::jaro_winkler(&own.to_lowercase(), &key.to_lowercase());
    let nearest = keys.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    let hint = nearest.filter(|own| likeness(own) > 0.6);
    let hint = hint.map(|own| format!(" (did you mean {own:?}?)")).unwrap_or_default();
    format!("there is no option {key:?}{hint}; there are: {}", keys.join(", "))
}

fn words_of(arg: &Arg, value: &Value, folder: &Path) -> Result<Vec<OsString>, String> {
    let dashes = if arg.get_long().is_some() { "--" } else { "-" };
    let flag = OsString::from(format!("{dashes}{}", key_of(arg)));
    let counts = arg.get_num_args().unwrap_or_default();
    match (value, counts.min_values(), counts.max_values()) {
        (Value::Boolean(on), 0, _) => return Ok(Vec::from_iter(on.then_some(flag))),
        (_, _, 0) => return Err("must be true or false".into()),
        _ => {}
    }
    let mut values = Vec::new();
    for item in value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice) {
        let text = match item {
            Value::String(text) => text.clone(),
            Value::Float(number) => number.to_string(),
            Value::Array(_) | Value::Table(_) => return Err("must be a value or a list".into()),
            other => other.to_string(),
        };
        match is_path(arg) {
            true if counts.max_values() > 1 || arg.is_positional() => {
                values.extend(expand_wildcards(&folder.join(text)).into_iter().map(OsString::from));
            }
            true => values.push(folder.join(text).into()),
            false if may_be_path(arg) && folder.join(&text).is_file() => {
                values.push(folder.join(text).into())
            }
            false => values.push(text.into()),
        }
    }
    let attached = |value: OsString| OsString::from_iter([flag.clone(), "=".into(), value]);
    let repeats = matches!(arg.get_action(), ArgAction::Append);
    if arg.is_positional() || values.is_empty() {
        Ok(values)
    } else if counts.min_values() <= 1 && (repeats || values.len() == 1) {
        Ok(values.into_iter().map(attached).collect())
    } else if counts.max_values() == 1 && !is_path(arg) {
        // An option that takes one value takes a list with commas, as in `-C 0.1,1`.
        Ok(vec![attached(values.join(",".as_ref()))])
    } else if (counts.min_values()..=counts.max_values()).contains(&values.len()) {
        Ok([flag].into_iter().chain(values).collect())
    } else {
        Err(format!("has {} values but takes {counts}", values.len()))
    }
}

/// Whether the option takes a name, or the path of a file that exists.
pub(super) fn may_be_path(arg: &Arg) -> bool {
    arg.get_id() == "events"
}

/// The files that a pattern such as `run-*.edf` matches, sorted; the path itself if there are none.
pub fn expand_wildcards(path: &Path) -> Vec<PathBuf> {
    let Some(folder) = path.ancestors().find(|part| part.exists() || part.as_os_str().is_empty())
    else {
        return vec![path.to_owned()];
    };
    // Brackets in the name of a folder that exists are not a pattern.
    let escaped = PathBuf::from(glob::Pattern::escape(&folder.to_string_lossy()));
    let pattern = escaped.join(path.strip_prefix(folder).unwrap_or(path));
    let found = glob::glob(&pattern.to_string_lossy()).into_iter().flatten().flatten();
    let found: Vec<PathBuf> = found.collect();
    if folder == path || found.is_empty() { vec![path.to_owned()] } else { found }
}
