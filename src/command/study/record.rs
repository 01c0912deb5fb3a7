//! `study.json`: which result folders a study made, and from what.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use crate::io::checksum::hex;
use crate::{Error, Result, SaveOptions};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use sha2::{Digest, Sha256};

const FILE: &str = "study.json";
const FORMAT_VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
pub struct StudyRecord {
    format_version: u32,
    /// Each folder's fingerprint, which is empty until it is done.
    folders: BTreeMap<String, String>,
    #[serde(skip)]
    out: PathBuf,
}

impl StudyRecord {
    pub fn open(out: &Path) -> Result<Self> {
        let path = out.join(FILE);
        let Ok(bytes) = fs::read(&path) else {
            return Ok(Self {
                format_version: FORMAT_VERSION,
                folders: BTreeMap::new(),
                out: out.to_owned(),
            });
        };
        match serde_json::from_slice::<Self>(&bytes) {
            Ok(ledger) if ledger.format_version == FORMAT_VERSION => {
                Ok(Self { out: out.to_owned(), ..ledger })
            }
            _ => Err(Error::Input(format!(
                "{} is not a record that this chronodec reads: remove it and use --force, or choose another `out`",
                path.display()
            ))),
        }
    }

    pub fn is_done(&self, name: &str, recipe: &str) -> bool {
        self.folders
            .get(name)
            .is_some_and(|noted| self.fingerprint(name, recipe).as_ref() == Some(noted))
    }

    /// Makes the folder the study's own. One that it did not make is given up only by force.
    pub fn claim(&mut self, name: &str, force: bool) -> Result<()> {
        let is_ours = self.folders.contains_key(name);
        SaveOptions::new().force(force || is_ours).check(self.out.join(name))?;
        self.note(name, String::new())
    }

    pub fn finish(&mut self, name: &str, recipe: &str) -> Result<()> {
        self.note(name, self.fingerprint(name, recipe).unwrap_or_default())
    }

    /// None unless the result is whole, and every file that it was read from is as it was then.
    fn fingerprint(&self, name: &str, recipe: &str) -> Option<String> {
        let dir = self.out.join(name);
        let bytes = fs::read(dir.join("result.json")).ok()?;
        let record: Value = serde_json::from_slice(&bytes).ok()?;
        let is_whole = record["files"]
            .as_array()?
            .iter()
            .all(|file| file.as_str().is_some_and(|file| dir.join(file).exists()));
        let is_as_read = |input: &Value| {
            input["path"]
                .as_str()
                .and_then(|path| checksum(Path::new(path)))
                .is_some_and(|now| input["sha256"] == now)
        };
        (is_whole && record["inputs"].as_array()?.iter().all(is_as_read))
            .then(|| hex(Sha256::new().chain_update(recipe).chain_update(bytes)))
    }

    fn note(&mut self, name: &str, fingerprint: String) -> Result<()> {
        self.folders.insert(name.to_owned(), fingerprint);
        let (path, draft) = (self.out.join(FILE), self.out.join(".study.json.partial"));
        let write = || -> io::Result<()> {
            fs::create_dir_all(&self.out)?;
            writeln!(File::create(&draft)?, "{}", serde_json::to_string_pretty(self)?)?;
            fs::rename(&draft, &path)
        };
        write().map_err(|error| Error::write(&path, error))
    }
}

/// What a result depends on: the version, the command, and the files and results that it names.
pub fn recipe(command: &str, words: &[OsString]) -> String {
    let contents = |word: &OsString| {
        let attached = word
            .to_str()
            .filter(|word| word.starts_with('-'))
            .and_then(|word| word.split_once('='));
        let path = attached.map_or(Path::new(word), |(_, value)| Path::new(value));
        // Paths were made absolute, so any other word is a name or a number.
        path.is_absolute().then(|| {
            checksum(&if path.is_dir() { path.join("result.json") } else { path.to_owned() })
        })?
    };
    format!(
        "{} {command} {}",
        env!("CARGO_PKG_VERSION"),
        words.iter().filter_map(contents).collect::<String>()
    )
}

fn checksum(path: &Path) -> Option<String> {
    let (mut file, mut hasher, mut buffer) =
        (File::open(path).ok()?, Sha256::new(), vec![0; 1 << 18]);
    loop {
        match file.read(&mut buffer).ok()? {
            0 => return Some(hex(hasher)),
            filled => hasher.update(&buffer[..filled]),
        }
    }
}
