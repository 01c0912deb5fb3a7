//! Writes result folders, each with its report.

use std::path::Path;

use crate::decoder::shards;
use crate::report::{FIGURE_FOLDER, PAGE_FILE, summary, write_report};
use crate::rsa::RsaResult;
use crate::store::{Destination, ResultData, ResultKind, write_table};
use crate::{Cancel, Decoding, GroupResult, Result, SaveOptions, SavedResult};

/// Writes a whole result folder.
pub(crate) fn save(mut contents: ResultData, dir: &Path, options: &SaveOptions) -> Result<()> {
    contents.record.command = options.command.clone();
    Destination::inspect(dir, options.force)?.write(&options.cancel, |stage| {
        let write_data = || {
            contents.write_arrays(stage, options)?;
            write_table(&contents, &stage.join("scores.csv"))
        };
        let (data, report) = rayon::join(write_data, || write_report(&contents, stage));
        data.and(report)?;
        contents.write_record(stage)
    })
}

impl SavedResult {
    /// Joins the saved results of all [shards](crate::Decoder::shard) of one analysis, given in
    /// any order, and saves the whole to `dir`.
    ///
    /// If they ran on one engine and instruction set, it equals the result of an unsplit run, bit
    /// for bit. A shard that is missing, repeated or of another analysis is named in the error.
    pub fn merge(
        shards: &[impl AsRef<Path>],
        dir: impl AsRef<Path>,
        options: &SaveOptions,
    ) -> Result<Self> {
        let dir = dir.as_ref();
        options.check(dir)?;
        let shards: Vec<Self> = shards.iter().map(Self::open).collect::<Result<_>>()?;
        shards.iter().try_for_each(Self::check_whole)?;
        let named = Vec::from_iter(shards.iter().map(|s| (s.dir.display().to_string(), &s.record)));
        let load = |place: usize| shards[place].contents(|_| true);
        let is_rsa = shards.first().is_some_and(|first| first.record.kind == ResultKind::Rsa);
        let rdms = is_rsa.then(|| crate::rsa::shards::merge(&named, load)).transpose()?;
        let whole =
            rdms.as_ref().map_or_else(|| shards::merge(&named, load), RsaResult::contents)?;
        // The shards' command and config are those of the whole.
        let own = shards.iter().find(|shard| shard.record.command == whole.record.command);
        let config = own.and_then(|own| std::fs::read_to_string(own.dir.join("config.toml")).ok());
        let options = SaveOptions {
            command: options.command.clone().or_else(|| whole.record.command.clone()),
            config: options.config.clone().or(config),
            ..options.clone()
        };
        save(whole, dir, &options)?;
        Self::open(dir)
    }

    /// Draws `report.html` and the folder `figures` afresh from the saved arrays.
    pub fn redraw(&self) -> Result<()> {
        let contents =
            self.contents(|name| !["null", "permutations", "decisions"].contains(&name))?;
        Destination::within(&self.dir, &[PAGE_FILE, FIGURE_FOLDER])
            .write(&Cancel::new(), |stage| write_report(&contents, stage))
    }

    /// A few lines for a terminal: a small curve, the peak, and what is significant.
    pub fn summary(&self) -> Result<String> {
        let contents =
            self.contents(|name| name.starts_with("p_") || ["bf10", "prevalence"].contains(&name))?;
        Ok(summary(&contents))
    }
}

impl Decoding {
    /// Writes the result folder, with its report, to a new or empty `dir`.
    pub fn save(&self, dir: impl AsRef<Path>) -> Result<()> {
        self.save_with(dir, &SaveOptions::new())
    }

    /// As [`save`](Self::save), with options.
    pub fn save_with(&self, dir: impl AsRef<Path>, options: &SaveOptions) -> Result<()> {
        save(self.contents(), dir.as_ref(), options)
    }
}

impl GroupResult {
    /// Writes the result folder, with its report, to a new or empty `dir`.
    pub fn save(&self, dir: impl AsRef<Path>) -> Result<()> {
        self.save_with(dir, &SaveOptions::new())
    }

    /// As [`save`](Self::save), with options.
    pub fn save_with(&self, dir: impl AsRef<Path>, options: &SaveOptions) -> Result<()> {
        save(self.contents()?, dir.as_ref(), options)
    }
}

impl RsaResult {
    /// Writes the result folder, with its report, to a new or empty `dir`.
    pub fn save(&self, dir: impl AsRef<Path>) -> Result<()> {
        self.save_with(dir, &SaveOptions::new())
    }

    /// As [`save`](Self::save), with options.
    pub fn save_with(&self, dir: impl AsRef<Path>, options: &SaveOptions) -> Result<()> {
        save(self.contents()?, dir.as_ref(), options)
    }
}
