//! From patterns of files to named participants.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use glob::Pattern;

use crate::command::config::expand_wildcards;

/// In a pattern it matches the participant's name, and in an option it is replaced by it.
pub const PLACEHOLDER: &str = "{participant}";

/// Each participant's files, by name.
pub fn find(folder: &Path, patterns: &[String]) -> Result<BTreeMap<String, Vec<PathBuf>>, String> {
    if patterns.is_empty() {
        return Err(
            "name the participants' files, as in: participants = \"data/sub-*-epo.fif\"; or a BIDS root, as in: bids = \"data\"".into()
        );
    }
    let mut found: BTreeMap<String, Vec<PathBuf>> = BTreeMap::new();
    for pattern in patterns {
        let mut files = expand_wildcards(&folder.join(pattern.replace(PLACEHOLDER, "*")));
        files.retain(|file| file.exists());
        if files.is_empty() {
            return Err(format!("no file matches {}", folder.join(pattern).display()));
        }
        for file in files {
            let name = name_of(Path::new(pattern), &file)
                .filter(|name| ![super::GROUP, "", ".", ".."].contains(&name.as_str()));
            let name = name.ok_or_else(|| format!("{} gives its participant no usable name: mark the name in the pattern with {PLACEHOLDER}", file.display()))?;
            let own = found.entry(name).or_default();
            if !own.contains(&file) {
                own.push(file);
            }
        }
    }
    Ok(found)
}

pub fn without(
    mut found: BTreeMap<String, Vec<PathBuf>>,
    excluded: &[String],
) -> Result<BTreeMap<String, Vec<PathBuf>>, String> {
    if let Some(unknown) = excluded.iter().find(|name| !found.contains_key(*name)) {
        let names: Vec<&str> = found.keys().map(String::as_str).collect();
        return Err(format!(
            "{unknown:?} is excluded, but the participants are {}",
            names.join(", ")
        ));
    }
    found.retain(|name, _| !excluded.contains(name));
    match found.len() {
        0 | 1 => Err(format!("a study needs at least 2 participants, and has {}", found.len())),
        _ => Ok(found),
    }
}

/// What the placeholder matched; else the first part of the path that has a wildcard, or the file,
/// without its extension and `-epo`.
fn name_of(pattern: &Path, file: &Path) -> Option<String> {
    let parts = |path: &Path| -> Vec<String> {
        path.iter().rev().map(|part| part.to_string_lossy().into_owned()).collect()
    };
    let pairs: Vec<(String, String)> = parts(pattern).into_iter().zip(parts(file)).collect();
    if let Some((pattern, part)) = pairs.iter().rfind(|(pattern, _)| pattern.contains(PLACEHOLDER))
    {
        let bounds: Vec<usize> =
            part.char_indices().map(|(at, _)| at).chain([part.len()]).collect();
        let mut pieces = bounds.iter().flat_map(|&from| {
            bounds.iter().filter(move |&&to| to > from).map(move |&to| &part[from..to])
        });
        let fits = |name: &&str| {
            Pattern::new(&pattern.replace(PLACEHOLDER, &Pattern::escape(name)))
                .is_ok_and(|pattern| pattern.matches(part))
        };
        return pieces.find(fits).map(str::to_owned);
    }
    let wild = pairs.iter().rposition(|(pattern, part)| pattern != part).unwrap_or(0);
    let part = &pairs.get(wild)?.1;
    if wild > 0 {
        return Some(part.clone());
    }
    let stem = Path::new(part.trim_end_matches(".gz")).file_stem()?.to_str()?;
    Some(stem.trim_end_matches("-epo").trim_end_matches("_epo").to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_come_from_the_placeholder_or_the_first_wildcard() {
        let name =
            |pattern: &str, file: &str| name_of(Path::new(pattern), Path::new(file)).unwrap();
        assert_eq!(name("data/sub-*-epo.fif", "/study/data/sub-01-epo.fif"), "sub-01");
        assert_eq!(name("sub-*/eeg/run-*.edf", "/study/sub-1.5/eeg/run-2.edf"), "sub-1.5");
        assert_eq!(name("{participant}_run-*.edf", "/study/张三_run-2.edf"), "张三");
        assert_eq!(name("../S{participant}R*.edf", "/study/../S012R04.edf"), "012");
        assert_eq!(name("data/ann.set", "/study/data/ann.set"), "ann");
    }
}
