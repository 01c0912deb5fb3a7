//! The formats that only MNE-Python reads. It saves them as FIF in a temporary folder.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::OnceLock;

use super::fif;
use crate::error::refuse;
use crate::io::context::ReadContext;
use crate::io::parsed::Parsed;
use crate::{ChannelKind, Error, Result};

const SCRIPT: &str = include_str!("through_mne.py");
/// The script's exit status where MNE cannot be imported.
const NO_MNE: i32 = 3;

static OWN_PYTHON: OnceLock<PathBuf> = OnceLock::new();

/// Names the interpreter that the Python package runs in.
pub fn set_python(executable: PathBuf) {
    OWN_PYTHON.get_or_init(|| executable);
}

/// The format that a file or folder has by its name, or by its first bytes.
pub(crate) fn format_of(path: &Path, head: &[u8]) -> Option<&'static str> {
    let name = path.file_name()?.to_string_lossy().to_lowercase();
    let has = |extension: &str| path.with_extension(extension).exists();
    Some(match name.rsplit_once('.').map_or("", |(_, extension)| extension) {
        _ if name.starts_with("c,rf") || name.starts_with("e,rf") => "4D/BTi",
        "ds" | "meg4" | "res4" => "CTF",
        "sqd" | "con" => "KIT",
        "mff" | "raw" => "EGI",
        "cnt" if head.starts_with(b"RIFF") || head.starts_with(b"RF64") => "ANT Neuro CNT",
        "cnt" => "Neuroscan CNT",
        "cdt" | "dap" | "rs3" | "cef" | "dpa" | "dpo" => "Curry",
        "dat" if has("dap") => "Curry",
        "dat" if head.starts_with(b"BCI2000V") || head.starts_with(b"HeaderLen") => "BCI2000",
        "nxe" => "Eximia",
        "gdf" => "GDF",
        "snirf" => "SNIRF",
        "hdr" => "NIRx",
        "eeg" if head.starts_with(b"EEG-1") || head.starts_with(b"QI-403A") => "Nihon Kohden",
        "lay" => "Persyst",
        "nedf" => "Neuroelectrics NEDF",
        "ns3" => "Blackrock NSx",
        "mefd" => "MEF",
        "data" if has("head") => "Nicolet",
        "bin" => "Artemis 123 or FIL OPM",
        "asc" if head.starts_with(b"**") => "EyeLink",
        "" if files_in(path)
            .iter()
            .any(|file| file.extension().is_some_and(|end| end == "wl1")) =>
        {
            "NIRx"
        }
        _ => return None,
    })
}

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let entries =
        std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut files = Vec::from_iter(entries.filter(|path| path.is_file()));
    files.sort();
    files
}

pub(crate) fn read(path: &Path, format: &str, context: &mut ReadContext) -> Result<Parsed> {
    // A CTF recording is its whole folder.
    let is_part = format == "CTF" && path.is_file();
    let absolute = std::path::absolute(path).map_err(|error| Error::file(path, error))?;
    let source = absolute.parent().filter(|_| is_part).unwrap_or(&absolute);
    let folder = tempfile::tempdir().map_err(|error| Error::write(&std::env::temp_dir(), error))?;
    let converted = folder.path().join("converted_raw.fif");
    convert(source, &converted, format)?;
    let mut parsed = fif::read(&converted, context.open(&converted)?, context)?;
    // Where a format states no types, MNE takes every channel for EEG.
    let channels = &parsed.samples().channels;
    context.typed_rows.retain(|&row| channels[row].kind != ChannelKind::Eeg);
    context.forget_sources();
    for file in if source.is_dir() { files_in(source) } else { vec![source.to_owned()] } {
        context.open_as_is(&file)?;
    }
    Ok(parsed)
}

fn convert(source: &Path, target: &Path, format: &str) -> Result<()> {
    let chosen =
        std::env::var_os("CHRONODEC_PYTHON").or_else(|| OWN_PYTHON.get().map(OsString::from));
    for python in
        chosen.map_or_else(|| vec!["python3".into(), "python".into()], |python| vec![python])
    {
        let run = Command::new(python)
            .args(["-c", SCRIPT])
            .args([source, target])
            .stdin(Stdio::null())
            .output();
        match run {
            Ok(output) if output.status.success() => return Ok(()),
            Ok(output) if output.status.code() != Some(NO_MNE) => {
                let cause = String::from_utf8_lossy(&output.stderr);
                let cause = String::from_iter(
                    Vec::from_iter(cause.split_whitespace()).join(" ").chars().take(600),
                );
                refuse!(
                    "this seems to be {format} data, but MNE-Python could not read it: {cause}"
                );
            }
            _ => {}
        }
    }
    refuse!(
        "this is {format} data, which chronodec reads through MNE-Python. Get it with: python3 -m \
         pip install mne (or name a Python that has it in CHRONODEC_PYTHON)"
    )
}
