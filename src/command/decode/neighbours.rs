//! The options that say which channels make a searchlight.

use std::path::{Path, PathBuf};

use crate::command::input::InputOptions;
use crate::spec::SliceSpec;
use crate::{Neighbours, Result};

#[derive(clap::Args)]
#[command(next_help_heading = "Slices")]
pub struct NeighbourSources {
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
}

impl NeighbourSources {
    pub fn fill(&self, spec: &mut SliceSpec, input: &InputOptions) -> Result<()> {
        let neighbours = match (&self.neighbours, self.nearest, self.radius) {
            (Some(path), ..) => read_neighbours(path, input)?,
            (_, Some(count), _) => Neighbours::nearest(count),
            (.., metres) => metres.map(Neighbours::within).unwrap_or_default(),
        };
        spec.neighbours = neighbours.0;
        Ok(())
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
