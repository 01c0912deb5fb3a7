//! The header and marker files: sections of `key=value` lines.

use std::collections::HashMap;

use crate::Result;
use crate::error::refuse;
use crate::io::binary::bytes::Bytes;
use crate::io::text;

/// Values by section and key, both in lower case.
pub(crate) struct Ini(HashMap<(String, String), String>);

impl Ini {
    /// Text that is not Unicode is in the recording computer's code page, which the file never names.
    pub fn parse(bytes: &Bytes, code_page: Option<&str>) -> Result<Self> {
        let raw = bytes.read(0, bytes.len())?;
        let text = text::decode(&raw, code_page, &mut Vec::new())?;
        let (mut values, mut section) = (HashMap::new(), String::new());
        for line in text.lines().map(str::trim).filter(|line| !line.starts_with(';')) {
            if let Some(name) = line.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
                section = name.chars().take(64).collect::<String>().to_lowercase();
            } else if let Some((key, value)) = line.split_once('=') {
                values
                    .insert((section.clone(), key.trim().to_lowercase()), value.trim().to_owned());
            }
        }
        Ok(Self(values))
    }

    pub fn get(&self, section: &str, key: &str) -> Option<&str> {
        self.0.get(&(section.to_lowercase(), key.to_lowercase())).map(String::as_str)
    }

    pub fn is(&self, section: &str, key: &str, value: &str) -> bool {
        self.get(section, key).is_some_and(|own| own.eq_ignore_ascii_case(value))
    }

    pub fn required(&self, section: &str, key: &str) -> Result<&str> {
        match self.get(section, key) {
            Some(value) => Ok(value),
            None => refuse!("the header is cut off or damaged: [{section}] lacks {key}"),
        }
    }

    /// A whole number; zero if it is absent.
    pub fn count(&self, section: &str, key: &str) -> Result<usize> {
        match self.get(section, key).filter(|value| !value.is_empty()).unwrap_or("0").parse() {
            Ok(count) => Ok(count),
            Err(_) => refuse!("the header is damaged: {key} is not a whole number"),
        }
    }

    /// The values of the keys `<prefix>1`, `<prefix>2`, … in the order of their numbers.
    pub fn numbered(&self, section: &str, prefix: &str) -> Vec<&str> {
        let own = self.0.iter().filter(|((own, _), _)| own.eq_ignore_ascii_case(section));
        let mut values: Vec<(u64, &str)> = own
            .filter_map(|((_, key), value)| {
                Some((key.strip_prefix(prefix)?.parse().ok()?, &**value))
            })
            .collect();
        values.sort_unstable();
        values.into_iter().map(|(_, value)| value).collect()
    }
}

/// The first `N` fields of a value. A comma within a field is written as `\1`.
pub(crate) fn fields<const N: usize>(value: &str) -> [String; N] {
    let mut fields = value.split(',');
    std::array::from_fn(|_| fields.next().unwrap_or_default().replace(r"\1", ","))
}
