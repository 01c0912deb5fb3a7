//! A result as Python holds it: the text of `result.json`, and arrays.

use std::path::Path;

use crate::error::require;
use crate::rsa::RsaResult;
use crate::store::{ResultData, StoredArray};
use crate::{Decoding, Error, GroupResult, Result, SaveOptions, SavedResult};

/// What a result folder holds, short of the report.
pub struct Parts<'a>(pub(super) ResultData<'a>);

impl<'a> From<&'a Decoding> for Parts<'a> {
    fn from(result: &'a Decoding) -> Self {
        Self(result.contents())
    }
}

impl<'a> TryFrom<&'a GroupResult> for Parts<'a> {
    type Error = Error;

    fn try_from(result: &'a GroupResult) -> Result<Self> {
        result.contents().map(Self)
    }
}

impl<'a> TryFrom<&'a RsaResult> for Parts<'a> {
    type Error = Error;

    fn try_from(result: &'a RsaResult) -> Result<Self> {
        result.contents().map(Self)
    }
}

impl<'a> Parts<'a> {
    /// All of a result folder, with its record as it was written.
    pub fn load(dir: &Path) -> Result<(String, Self)> {
        let saved = SavedResult::open(dir)?;
        saved.check_whole()?;
        Ok((saved.json.to_string(), Self(saved.contents(|_| true)?)))
    }

    /// The reverse of [`split`](Self::split).
    pub fn join(record: &str, arrays: Vec<(String, StoredArray<'a>)>) -> Result<Self> {
        let record = serde_json::from_str(record)
            .map_err(|error| Error::Input(format!("the result is damaged: {error}")))?;
        let contents = ResultData { record, arrays };
        let main = contents.record.main_array();
        require!(contents.map(main).is_some(), "the result's {main} do not fit its axes");
        Ok(Self(contents))
    }

    /// `result.json`, and the arrays by name.
    pub fn split(self) -> (String, Vec<(String, StoredArray<'a>)>) {
        let ResultData { record, arrays } = self.0;
        (serde_json::to_string(&record).expect("a record has text keys only"), arrays)
    }

    /// Joins all shards of one analysis.
    pub fn merge(shards: &[Self]) -> Result<Self> {
        let names = (1..).map(|number| format!("result {number}"));
        let named = Vec::from_iter(names.zip(shards.iter().map(|shard| &shard.0.record)));
        crate::decoder::shards::merge(&named, |place| Ok(shards[place].0.clone())).map(Self)
    }

    /// Writes the folder, with its report.
    pub fn save(self, dir: &Path, options: &SaveOptions) -> Result<()> {
        crate::saving::save(self.0, dir, options)
    }

    /// The summary that the command prints, and the report's first figure as SVG.
    pub fn preview(&self) -> (String, Option<String>) {
        crate::report::preview(&self.0)
    }
}
