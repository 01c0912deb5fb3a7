//! Epochs as plain arrays and tables.

use std::path::Path;

use ndarray::ArrayView1;
use serde_json::json;

use super::record::{FORMAT_VERSION, PROGRAM, RECORD_FILE};
use super::{Destination, SaveOptions, write_file};
use crate::io::containers::npy;
use crate::io::text::csv;
use crate::{Channel, Epochs, Result};

impl Epochs {
    /// Writes `X.npy` (trials × channels × times), `times.npy`, `trials.csv`, `channels.csv` and a
    /// `result.json` that says how they were made. The folder appears whole or not at all.
    pub fn export(&self, dir: impl AsRef<Path>, options: &SaveOptions) -> Result<()> {
        Destination::inspect(dir.as_ref(), options.force)?.write(&options.cancel, |dir| {
            npy::write(&dir.join("X.npy"), self.data().into_dyn())?;
            npy::write(&dir.join("times.npy"), ArrayView1::from(&self.times).into_dyn())?;
            self.write_trials(&dir.join("trials.csv"))?;
            let header = ["name", "type", "bad", "x", "y", "z", "frequency"];
            csv::write(&dir.join("channels.csv"), header, self.channels.iter().map(channel_row))?;
            let mut files = vec!["X.npy", "times.npy", "trials.csv", "channels.csv", RECORD_FILE];
            if let Some(config) = &options.config {
                write_file(&dir.join("config.toml"), config)?;
                files.push("config.toml");
            }
            let record = json!({
                "format_version": FORMAT_VERSION,
                "program": PROGRAM,
                "version": env!("CARGO_PKG_VERSION"),
                "kind": "convert",
                "command": options.command,
                "inputs": self.sources,
                "sfreq": self.sfreq,
                "tmin": self.times.first(),
                "preprocessing": self.history,
                "guessed_types": self.provenance.guessed_types,
                "warnings": self.warnings,
                "files": files,
            });
            write_file(&dir.join(RECORD_FILE), format!("{record:#}\n"))
        })
    }

    fn write_trials(&self, path: &Path) -> Result<()> {
        let (mut table, n_trials) = (self.trials.clone(), self.origin.len());
        if table.get("event").is_none() {
            table.columns.insert(0, ("event".into(), vec![None; n_trials]));
        }
        // Tags may have pooled several events into one class.
        if let Some(labels) = self.labels.as_ref().filter(|labels| !labels.class_names.is_empty()) {
            let name = |&id: &u32| Some(labels.class_names[id as usize].clone());
            if table.get("class").is_none() {
                table.set("class", labels.class_ids().iter().map(name));
            }
        }
        table.set("input_trial", self.origin.iter().map(|trial| Some(trial.to_string())));
        let row = |trial: usize| {
            table.columns.iter().map(move |(_, cells)| cells[trial].as_deref().unwrap_or_default())
        };
        csv::write(path, table.names(), (0..n_trials).map(row))
    }
}

fn channel_row(channel: &Channel) -> [String; 7] {
    let number = |value: Option<f64>| value.map(|value| value.to_string()).unwrap_or_default();
    let [x, y, z] = [0, 1, 2].map(|axis| number(channel.position.map(|position| position[axis])));
    let bad = if channel.bad { "True" } else { "False" };
    [
        channel.name.clone(),
        channel.kind.name().into(),
        bad.into(),
        x,
        y,
        z,
        number(channel.frequency),
    ]
}
