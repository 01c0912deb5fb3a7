//! The options that say which features each model sees.

use std::path::{Path, PathBuf};

use crate::{Across, Decoder, Error, Neighbours, Result};

use crate::command::input::InputOptions;

#[derive(clap::Args)]
#[command(next_help_heading = "Slices")]
pub struct SliceOptions {
    /// What the slices run over, as a comma list; none makes the whole epoch one vector
    #[arg(long, value_name = "AXES", value_enum, value_delimiter = ',', default_value = "time")]
    across: Vec<AxisName>,
    /// Test each training time at every time
    #[arg(long)]
    generalize: bool,
    /// Consecutive time points in a slice
    #[arg(long, value_name = "N", default_value_t = 1)]
    window_samples: usize,
    /// Time points from one slice to the next
    #[arg(long, value_name = "N", default_value_t = 1)]
    step: usize,
    /// A searchlight's channels from a table: on each row a channel, then its neighbours
    /// [default: the adjacent sensors]
    #[arg(long, value_name = "FILE", group = "searchlight")]
    neighbours: Option<PathBuf>,
    /// A searchlight is a channel and its N nearest
    #[arg(long, value_name = "N", group = "searchlight")]
    nearest: Option<usize>,
    /// A searchlight is the channels within this distance
    #[arg(long, value_name = "METRES", group = "searchlight")]
    radius: Option<f64>,
    /// Frequencies on either side that join each one
    #[arg(long, value_name = "N", default_value_t = 0)]
    frequency_radius: usize,
}

#[derive(clap::ValueEnum, Clone, Copy, PartialEq)]
enum AxisName {
    Time,
    Channel,
    Frequency,
    None,
}

impl SliceOptions {
    pub fn apply(&self, decoder: Decoder, input: &InputOptions) -> Result<Decoder> {
        let has = |axis: AxisName| self.across.contains(&axis);
        let neighbours = match (&self.neighbours, self.nearest, self.radius) {
            (Some(path), ..) => Some(read_neighbours(path, input)?),
            (_, Some(count), _) => Some(Neighbours::nearest(count)),
            (.., metres) => metres.map(Neighbours::within),
        };
        let faults = [
            (
                has(AxisName::None) && self.across.len() > 1,
                "--across none cannot be combined with an axis",
            ),
            (
                neighbours.is_some() && !has(AxisName::Channel),
                "neighbours need a searchlight: add channel to --across",
            ),
            (
                self.frequency_radius > 0 && !has(AxisName::Frequency),
                "--frequency-radius needs frequency in --across",
            ),
        ];
        if let Some((_, message)) = faults.iter().find(|(is_at_fault, _)| *is_at_fault) {
            return Err(Error::Input((*message).to_owned()));
        }
        let axes = [
            (AxisName::Time, Across::Time),
            (AxisName::Channel, Across::Channel),
            (AxisName::Frequency, Across::Frequency),
        ];
        Ok(decoder
            .across(axes.into_iter().filter(|(name, _)| has(*name)).map(|(_, axis)| axis))
            .generalize(self.generalize)
            .window(self.window_samples, self.step)
            .neighbours(neighbours.unwrap_or_default())
            .frequency_radius(self.frequency_radius))
    }
}

/// Titles and headers name no channel, so they are passed over like any other unknown name.
fn read_neighbours(path: &Path, input: &InputOptions) -> Result<Neighbours> {
    let (text, _) = input.read.reader().read_text(path)?;
    let mut pairs = Vec::new();
    for line in text.split(['\r', '\n']) {
        let cells = line.split([',', ';', '\t']).map(|cell| cell.trim().trim_matches('"'));
        let mut names = cells.filter(|name| !name.is_empty());
        if let Some(channel) = names.next() {
            pairs.extend(names.map(|neighbour| (channel, neighbour)));
        }
    }
    Ok(Neighbours::pairs(pairs))
}
