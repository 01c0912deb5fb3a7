//! From parsed options to the config file and the shell command that repeat them.

use std::ffi::OsStr;

use clap::{Arg, ArgMatches, Command};
use toml::Value;

use super::words::may_be_path;
use super::{FORMAT_VERSION, is_given, is_path, key_of};
use crate::options::shell_word;

/// Where the result goes, and in what pieces it is made.
const LEFT_OPEN: [&str; 5] = ["out", "force", "config", "shard", "checkpoint-every"];

/// How to repeat this analysis. Paths are absolute.
#[derive(Clone, Debug)]
pub struct Invocation {
    /// The text of a file for `--config`.
    pub toml: String,
    /// One line for a POSIX shell, to which `--out DIR` must be added.
    pub shell: String,
}

impl Invocation {
    /// `matches` are those of the subcommand `command`.
    pub fn new(command: &Command, matches: &ArgMatches) -> Self {
        let mut command = command.clone();
        command.build();
        let is_kept = |arg: &&Arg| !LEFT_OPEN.contains(&key_of(arg).as_str());
        let mut args: Vec<&Arg> = command.get_arguments().filter(is_kept).collect();
        args.retain(|arg| is_given(arg, matches));
        args.sort_by_key(|arg| !arg.is_positional());
        let mut toml = format!("format_version = {FORMAT_VERSION}\n");
        let mut words = vec!["chronodec".to_owned(), command.get_name().to_owned()];
        for arg in args {
            let key = key_of(arg);
            let flag = format!("{}{key}", if arg.get_long().is_some() { "--" } else { "-" });
            let most = arg.get_num_args().unwrap_or_default().max_values();
            let raw = matches.get_raw(arg.get_id().as_str()).into_iter().flatten();
            let values: Vec<String> = raw.filter(|_| most > 0).map(|raw| spell(arg, raw)).collect();
            let value = match values.as_slice() {
                [] => Value::Boolean(true),
                [only] if most == 1 => typed(only),
                several => Value::Array(several.iter().map(|text| typed(text)).collect()),
            };
            toml += &format!("{key} = {value}\n");
            let is_like_flag =
                |text: &String| text.starts_with('-') && text.parse::<f64>().is_err();
            if arg.is_positional() {
                words.extend(values);
            } else if values.iter().any(is_like_flag) {
                words.extend(values.iter().map(|value| format!("{flag}={value}")));
            } else if let (Some(comma), 1) = (arg.get_value_delimiter(), most) {
                words.extend([flag, values.join(&comma.to_string())]);
            } else if most == 1 && !values.is_empty() {
                words.extend(values.into_iter().flat_map(|value| [flag.clone(), value]));
            } else {
                words.extend([flag].into_iter().chain(values));
            }
        }
        Self {
            toml,
            shell: words.iter().map(|word| shell_word(word)).collect::<Vec<_>>().join(" "),
        }
    }
}

fn spell(arg: &Arg, raw: &OsStr) -> String {
    let absolute = std::path::absolute(raw)
        .ok()
        .filter(|path| is_path(arg) || (may_be_path(arg) && path.is_file()));
    absolute.as_ref().map_or(raw, |path| path.as_os_str()).to_string_lossy().into_owned()
}

/// A number where TOML gives back the same text, so that class `007` stays `007`.
fn typed(text: &str) -> Value {
    match (text.parse::<i64>(), text.parse::<f64>()) {
        (Ok(integer), _) if integer.to_string() == text => integer.into(),
        (_, Ok(number)) if number.is_finite() && number.to_string() == text => number.into(),
        _ => text.into(),
    }
}
