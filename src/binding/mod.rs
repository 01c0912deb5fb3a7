//! What the Python package needs beyond the public API.
//!
//! The package is built from the same commit as this crate, so nothing here is promised to last.

mod slices;

use std::path::Path;

use ndarray::Array3;
pub use slices::{Linear, auc, fit_linear};

use crate::data::Targets;
use crate::error::require;
use crate::model::ModelKind;
use crate::rsa::RsaResult;
use crate::store::ResultData;
pub use crate::store::StoredArray;
use crate::{
    Cv, Decoding, Epochs, Error, GroupResult, Labels, Model, Result, Samples, SaveOptions,
};

/// scikit-learn's LDA with `shrinkage="auto"`.
pub fn class_lda() -> Model {
    Model::of([ModelKind::ClassLda { flat: 1.0 }].into_iter(), false)
}

/// scikit-learn's LDA with `solver="svd"`.
pub fn truncated_lda() -> Model {
    Model::of([ModelKind::TruncatedLda].into_iter(), false)
}

/// scikit-learn's logistic regression with `solver="liblinear"` and `intercept_scaling=bias`.
pub fn liblinear(c: f64, bias: f64, balanced: bool) -> Model {
    Model::of([ModelKind::Liblinear { c, bias }].into_iter(), balanced)
}

/// The training and the test trials of each split, as a scikit-learn splitter yields them.
pub fn splits(splits: Vec<(Vec<usize>, Vec<usize>)>) -> Cv {
    Cv::splits(splits)
}

/// Each trial's place in `classes`, or without classes, a continuous target.
pub fn labels(values: Vec<f64>, classes: Vec<String>) -> Result<Labels> {
    let n_classes = classes.len();
    if n_classes == 0 {
        return Ok(Labels::continuous(values));
    }
    let ids: Vec<u32> = values.into_iter().map(|id| id as u32).collect();
    require!(ids.iter().all(|&id| (id as usize) < n_classes), "a label names no class");
    Ok(Labels { targets: Targets::Classes { ids, n_classes }, class_names: classes })
}

/// Epochs that describe samples which lie elsewhere, and hold none.
pub struct Header(Epochs);

impl Header {
    /// `describe` adds the channels, the columns and the first sample's time.
    pub fn new(samples: &Samples, describe: impl FnOnce(Epochs) -> Result<Epochs>) -> Result<Self> {
        let first_samples = Array3::zeros((samples.n_trials(), samples.n_channels(), 1));
        let mut epochs = describe(Epochs::new(first_samples))?;
        // Times are set as for any epochs, from a stand-in of the right length.
        let mut clock = Epochs::new(Array3::zeros((0, 0, samples.n_times())));
        if let Some(sfreq) = epochs.sfreq {
            clock = clock.with_times(sfreq, epochs.times[0])?;
        }
        epochs.times = clock.times;
        Ok(Self(epochs))
    }

    /// The samples that it was made for, with their names and times.
    pub fn describe<'a>(&'a self, samples: Samples<'a>) -> Samples<'a> {
        samples.described_by(&self.0)
    }
}

/// What a result folder holds, short of the report.
pub struct Parts<'a>(ResultData<'a>);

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
        crate::report::save(self.0, dir, options)
    }

    /// The summary that the command prints, and the report's first figure as SVG.
    pub fn preview(&self) -> (String, Option<String>) {
        crate::report::preview(&self.0)
    }
}
