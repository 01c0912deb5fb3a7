//! `chronodec info`: what a file holds, and what could be decoded.

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::command::input::{InputOptions, expand};
use crate::data::describe_guesses;
use crate::{Channel, Contents, Epochs, Labels, Result, Table};
use serde_json::{Map, Value, json};

const MAX_SHOWN: usize = 12;
/// A column can be decoded as classes if two of them have this many trials: one for each fold.
const MIN_TRIALS: usize = 5;

#[derive(clap::Args)]
pub struct InfoArgs {
    /// A recording in any supported format. With other options: what is left of it after them
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    input: InputOptions,
}

pub fn run(options: &InfoArgs) -> Result<()> {
    let contents = match &expand(&options.inputs)[..] {
        [path] if options.input.only_read() => options.input.read.reader().read(path)?,
        paths => options.input.loader().keep_unlabelled(true).load(paths)?.into(),
    };
    let (signal, table, is_continuous) = match &contents {
        Contents::Epochs(epochs) => (epochs, epochs.trials(), false),
        Contents::Continuous(recording) => (recording.signal(), recording.events(), true),
    };
    signal.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
    let columns = ColumnSummary::all(table)?;
    let events = table.column("event").unwrap_or_default();
    let n_trials = if is_continuous { events.len() } else { signal.data().dim().0 };
    let summary = FileSummary { signal, n_trials, is_continuous, columns };
    let text = if options.json { format!("{:#}\n", summary.json()) } else { summary.text() };
    // A reader that has seen enough, such as `head`, is no failure.
    std::io::Write::write_all(&mut std::io::stdout(), text.as_bytes()).ok();
    Ok(())
}

struct ColumnSummary<'a> {
    name: &'a str,
    counts: Vec<(String, usize)>,
    n_missing: usize,
    /// The least and the greatest, if all values are numbers.
    range: Option<(f64, f64)>,
    has_fractions: bool,
}

fn class_counts(labels: &Labels) -> Vec<(String, usize)> {
    let mut counts: Vec<_> = labels.class_names().iter().map(|name| (name.clone(), 0)).collect();
    labels.class_ids().iter().for_each(|&id| counts[id as usize].1 += 1);
    counts
}

impl<'a> ColumnSummary<'a> {
    fn all(table: &'a Table) -> Result<Vec<Self>> {
        table.names().map(|name| Ok(Self::new(name, table.column(name)?))).collect()
    }

    fn new(name: &'a str, cells: &[Option<String>]) -> Self {
        let present = || cells.iter().flatten();
        let numbers: Vec<f64> =
            present().map(|cell| cell.parse()).collect::<Result<_, _>>().unwrap_or_default();
        let ends = |pick: fn(f64, f64) -> f64| numbers.iter().copied().reduce(pick);
        Self {
            name,
            counts: class_counts(&Labels::classes(present())),
            n_missing: cells.len() - present().count(),
            range: ends(f64::min).zip(ends(f64::max)),
            has_fractions: numbers.iter().any(|number| number.fract() != 0.0),
        }
    }

    /// How the column could be decoded, if at all.
    fn target(&self) -> Option<&'static str> {
        let n_usable = self.counts.iter().filter(|(_, count)| *count >= MIN_TRIALS).count();
        match (n_usable, self.range) {
            (2.., _) if !self.has_fractions => Some("classes"),
            (_, Some(_)) if self.counts.len() > MIN_TRIALS || n_usable > 1 => Some("continuous"),
            _ => None,
        }
    }

    fn values(&self) -> String {
        let values = match self.range {
            Some((low, high)) if self.counts.len() > MAX_SHOWN => {
                format!("{} numbers from {low} to {high}", self.counts.len())
            }
            _ => shorten(self.counts.iter().map(|(name, count)| format!("{name} ({count})"))),
        };
        if self.n_missing == 0 { values } else { format!("{values}; {} missing", self.n_missing) }
    }
}

fn shorten(items: impl Iterator<Item = String>) -> String {
    let mut items: Vec<String> = items.collect();
    if items.len() > MAX_SHOWN {
        let more = format!("and {} more", items.len() - MAX_SHOWN);
        items.splice(MAX_SHOWN.., [more]);
    }
    items.join(", ").replace(char::is_control, " ")
}

struct FileSummary<'a> {
    signal: &'a Epochs,
    /// Events, for a continuous recording.
    n_trials: usize,
    is_continuous: bool,
    columns: Vec<ColumnSummary<'a>>,
}

impl FileSummary<'_> {
    fn kinds(&self) -> BTreeMap<&str, usize> {
        let mut counts = BTreeMap::new();
        self.signal
            .channels()
            .iter()
            .for_each(|c| *counts.entry(c.kind().name()).or_default() += 1);
        counts
    }

    fn bads(&self) -> Vec<&str> {
        self.signal.channels().iter().filter(|c| c.is_bad()).map(Channel::name).collect()
    }

    fn json(&self) -> Value {
        let as_map = |counts: &[(String, usize)]| -> Map<String, Value> {
            counts.iter().map(|(name, count)| (name.clone(), json!(count))).collect()
        };
        let events = self.columns.iter().find(|column| column.name == "event");
        let classes = match self.signal.labels() {
            Ok(labels) => class_counts(&labels),
            Err(_) => events.map(|column| column.counts.clone()).unwrap_or_default(),
        };
        let target =
            |column: &ColumnSummary| Some((column.name.to_owned(), json!(column.target()?)));
        json!({
            "format_version": 1,
            "continuous": self.is_continuous,
            "n_trials": self.n_trials,
            "n_channels": self.signal.channels().len(),
            "n_times": self.signal.times().len(),
            "sfreq": self.signal.sfreq(),
            "tmin": self.signal.times().first(),
            "tmax": self.signal.times().last(),
            "classes": as_map(&classes),
            "columns": self.columns.iter().map(|column| column.name).collect::<Vec<_>>(),
            "decodable": self.columns.iter().filter_map(target).collect::<Map<_, _>>(),
            "channels": self.signal.channels().iter().map(Channel::name).collect::<Vec<_>>(),
            "channel_types": self.kinds(),
            "guessed_types": self.signal.provenance.guessed_types,
            "bad_channels": self.bads(),
            "warnings": self.signal.warnings(),
        })
    }

    fn text(&self) -> String {
        let (times, channels) = (self.signal.times(), self.signal.channels());
        let (first, last) = (times[0], times[times.len() - 1]);
        let mut lines = vec![match self.is_continuous {
            true => {
                format!("Continuous recording with {} events; cut it with --window", self.n_trials)
            }
            false => format!(
                "{} trials × {} channels × {} times",
                self.n_trials,
                channels.len(),
                times.len()
            ),
        }];
        lines.push(match self.signal.sfreq() {
            Some(sfreq) => format!("Times     {first:.3} to {last:.3} s at {} Hz", sfreq as f32),
            None => "Times     sample numbers; give --sfreq and --tmin for seconds".into(),
        });
        let kinds = shorten(self.kinds().iter().map(|(kind, count)| format!("{count} {kind}")));
        lines.push(format!(
            "Channels  {kinds}: {}",
            shorten(channels.iter().map(|c| c.name().into()))
        ));
        if let guesses = describe_guesses(&self.signal.provenance.guessed_types)
            && !guesses.is_empty()
        {
            lines.push(format!("Guessed   {guesses}; --channel-types overrides"));
        }
        if !self.bads().is_empty() {
            lines.push(format!("Bad       {}", shorten(self.bads().into_iter().map(String::from))));
        }
        lines.push(match self.columns.is_empty() {
            true => "Columns   none; give labels with --labels".into(),
            false => "Columns   (those marked * can be decoded with --target)".into(),
        });
        let width = self
            .columns
            .iter()
            .map(|column| column.name.chars().count())
            .max()
            .unwrap_or(0)
            .min(40);
        for column in &self.columns {
            let mark = if column.target().is_some() { '*' } else { ' ' };
            lines.push(format!("  {mark} {:width$}  {}", column.name, column.values()));
        }
        lines.join("\n") + "\n"
    }
}
