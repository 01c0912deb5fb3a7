//! Python's keyword arguments as the library's builders.

use std::path::PathBuf;
use std::time::Duration;

use chronodec::{
    Across, Cv, Decoder, Device, Error, Lda, Logistic, Model, Neighbours, Result, Ridge, Svm,
    Transform, binding,
};
use clap::ValueEnum;
use pyo3::prelude::*;

fn unknown<T>(what: &str, given: &str, choices: &str) -> Result<T> {
    Err(Error::Input(format!("unknown {what} {given:?}: use {choices}")))
}

pub fn choice<T: ValueEnum>(what: &str, word: &str) -> Result<T> {
    T::from_str(word, false).or_else(|_| {
        let values = T::value_variants().iter().filter_map(T::to_possible_value);
        unknown(what, word, &Vec::from_iter(values.map(|v| v.get_name().to_owned())).join(", "))
    })
}

/// Applies a builder method if there is a value for it.
pub fn with<B, T>(builder: B, value: Option<T>, set: impl FnOnce(B, T) -> B) -> B {
    match value {
        Some(value) => set(builder, value),
        None => builder,
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct ModelSettings {
    name: String,
    shrinkage: Option<Vec<f64>>,
    c: Option<Vec<f64>>,
    gamma: Option<Vec<f64>>,
    alpha: Option<Vec<f64>>,
    bias: f64,
    balanced: bool,
}

impl ModelSettings {
    pub fn build(self) -> Result<Model> {
        let Self { name, shrinkage, c, gamma, alpha, bias, balanced } = self;
        Ok(match name.as_str() {
            "lda" => with(Lda::default().balanced(balanced), shrinkage, Lda::tune_shrinkage).into(),
            "logistic" => with(Logistic::default().balanced(balanced), c, Logistic::tune_c).into(),
            "svm" => with(Svm::linear().balanced(balanced), c, Svm::tune_c).into(),
            "rbf-svm" => {
                with(with(Svm::rbf().balanced(balanced), c, Svm::tune_c), gamma, Svm::tune_gamma)
                    .into()
            }
            "ridge" => with(Ridge::default().balanced(balanced), alpha, Ridge::tune_alpha).into(),
            "class-lda" => binding::class_lda(),
            "truncated-lda" => binding::truncated_lda(),
            "liblinear" => {
                binding::liblinear(c.into_iter().flatten().next().unwrap_or(1.0), bias, balanced)
            }
            other => unknown("model", other, "lda, logistic, svm, rbf-svm or ridge")?,
        })
    }
}

#[derive(FromPyObject)]
enum Scheme {
    Folds(usize),
    Named(String),
    Given(Vec<i64>),
    Splits(Vec<(Vec<usize>, Vec<usize>)>),
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Design {
    scheme: Scheme,
    groups: Option<Vec<String>>,
    label_blind: bool,
    repeats: usize,
    pseudo: usize,
    undersample: bool,
}

impl Design {
    pub fn build(self) -> Result<Cv> {
        let cv = match self.scheme {
            Scheme::Folds(count) if self.label_blind => Cv::label_blind(count),
            Scheme::Folds(count) => Cv::stratified(count),
            Scheme::Named(name) => match (name.as_str(), &self.groups) {
                ("loo", _) => Cv::leave_one_out(),
                ("groups", Some(groups)) => Cv::leave_one_group_out(groups),
                _ => unknown(
                    "cv",
                    &name,
                    "a number of folds, \"loo\", \"groups\" together with groups=, each trial's fold, or a splitter",
                )?,
            },
            Scheme::Given(folds) => Cv::given(folds),
            Scheme::Splits(splits) => binding::splits(splits),
        };
        let cv = with(cv, self.groups, Cv::groups);
        Ok(cv.repeats(self.repeats).pseudo_trials(self.pseudo).undersample(self.undersample))
    }
}

#[derive(FromPyObject)]
enum Near {
    Nearest(usize),
    Within(f64),
    Pairs(Vec<(String, String)>),
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    model: ModelSettings,
    design: Design,
    metric: Option<String>,
    scale: Option<String>,
    transforms: Vec<String>,
    across: Vec<String>,
    window_samples: usize,
    step: usize,
    neighbours: Option<Near>,
    frequency_radius: usize,
    generalize: bool,
    permutations: usize,
    seed: u64,
    cluster_threshold: Option<f64>,
    tfce: bool,
    keep_null: bool,
    patterns: bool,
    sensitivity: Option<usize>,
    confusion: bool,
    decisions: bool,
    device: String,
    precision: String,
    half_precision: bool,
    memory: Option<usize>,
    shard: Option<(usize, usize)>,
    /// The folder, and the least seconds between checkpoints.
    checkpoint: Option<(PathBuf, f64)>,
}

fn device(name: &str) -> Result<Device> {
    Ok(match name {
        "auto" => Device::Auto,
        "cpu" => Device::Cpu,
        "gpu" => Device::Gpu,
        "reference" => Device::Reference,
        other => unknown("device", other, "auto, cpu, gpu or reference")?,
    })
}

impl Settings {
    pub fn build(self) -> Result<Decoder> {
        let axis = |name: &String| match name.as_str() {
            "time" => Ok(Across::Time),
            "channel" => Ok(Across::Channel),
            "frequency" => Ok(Across::Frequency),
            other => unknown("axis", other, "time, channel or frequency"),
        };
        let neighbours = self.neighbours.map(|near| match near {
            Near::Nearest(count) => Neighbours::nearest(count),
            Near::Within(metres) => Neighbours::within(metres),
            Near::Pairs(pairs) => Neighbours::pairs(pairs),
        });
        let mut decoder = Decoder::new(self.model.build()?)
            .cv(self.design.build()?)
            .scale(self.scale.map(|name| name.parse()).transpose()?.unwrap_or_default())
            .across(self.across.iter().map(axis).collect::<Result<Vec<_>>>()?)
            .window(self.window_samples, self.step)
            .neighbours(neighbours.unwrap_or_default())
            .frequency_radius(self.frequency_radius)
            .generalize(self.generalize)
            .permutations(self.permutations)
            .seed(self.seed)
            .tfce(self.tfce)
            .keep_null(self.keep_null)
            .patterns(self.patterns)
            .confusion(self.confusion)
            .decisions(self.decisions)
            .precision(self.precision.parse()?)
            .half_precision(self.half_precision)
            .device(device(&self.device)?);
        for transform in &self.transforms {
            decoder = decoder.transform(transform.parse::<Transform>()?);
        }
        decoder = with(decoder, self.metric.map(|name| name.parse()).transpose()?, Decoder::metric);
        decoder = with(decoder, self.cluster_threshold, Decoder::cluster_threshold);
        decoder = with(decoder, self.sensitivity, Decoder::sensitivity);
        decoder = with(decoder, self.shard, |decoder, (i, n)| decoder.shard(i, n));
        decoder = with(decoder, self.checkpoint, |decoder, (folder, seconds)| {
            decoder.checkpoint(folder, Duration::from_secs_f64(seconds))
        });
        Ok(with(decoder, self.memory, Decoder::memory))
    }
}
