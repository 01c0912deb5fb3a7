//! Each transform to and from text. An option at its default is left out.

pub(crate) mod syntax;

use std::fmt::{Display, Formatter};
use std::str::FromStr;
use std::sync::Arc;

use ndarray::{Array2, Ix2};

use super::features::pca::Keep;
use super::spatial::power::PowerSettings;
use super::spatial::subspace::CovarianceEstimate;
use super::spatial::xdawn::GivenCovariance;
use super::{
    Anova, BandPass, ComponentOrder, Csp, Ems, Ica, Output, Pca, Psd, Shrinkage, Spoc, Tangent,
    Transform, Xdawn,
};
use crate::error::refuse;
use crate::options::{Key, OptionValue, serde_as_text};
use crate::{Error, Result};
use syntax::{LAST_OPTION, ParsedText, TransformText};

const COUNT: &str = "a whole number";
const RANGE: &str = "frequencies in hertz, such as 8-30";

/// The words for a choice, with the default first.
const FLAG: [(bool, &str); 2] = [(false, "false"), (true, "true")];
const WELCH: [(bool, &str); 2] = [(false, "multitaper"), (true, "welch")];
const ORDERS: [(ComponentOrder, &str); 2] =
    [(ComponentOrder::MutualInformation, "mutual-info"), (ComponentOrder::Alternate, "alternate")];
const OUTPUTS: [(Output, &str); 3] =
    [(Output::LogPower, "log"), (Output::ZScoredPower, "zscore"), (Output::TimeCourses, "time")];

impl FromStr for Transform {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut parsed = ParsedText::split(text)?;
        let transform = match parsed.name {
            "band" => match parsed.argument(RANGE)? {
                Some(Hertz(low, high)) => BandPass::new(low, high).into(),
                None => refuse!("band needs its edges in hertz, as in band:8-30"),
            },
            "csp" => {
                Csp { power: read_power(&mut parsed)?, order: parsed.choice("order", &ORDERS)? }
                    .into()
            }
            "spoc" => Spoc { power: read_power(&mut parsed)? }.into(),
            "xdawn" => {
                let plain = parsed.argument(COUNT)?.map(Xdawn::new).unwrap_or_default();
                let estimate = read_estimate(&mut parsed)?;
                let given = parsed.option::<String>(LAST_OPTION, "a file")?;
                Xdawn {
                    estimate,
                    given: given.as_deref().map(read_covariance).transpose()?,
                    ..plain
                }
                .into()
            }
            "ems" => Ems::default().into(),
            "psd" => Self::Psd(Psd {
                range: parsed.argument(RANGE)?.map(|Hertz(low, high)| (low, high)),
                welch: parsed.choice("method", &WELCH)?,
                bandwidth: parsed.option("bandwidth", "a number of hertz")?,
                segment: parsed.option("segment", COUNT)?,
                overlap: parsed.option("overlap", COUNT)?,
                log: parsed.choice("log", &FLAG)?,
            }),
            "tangent" => Tangent { estimate: read_estimate(&mut parsed)? }.into(),
            "pca" => {
                let keep = parsed.argument("a number of components, or a share of the variance")?;
                Pca { keep: keep.unwrap_or_default() }.into()
            }
            "ica" => {
                Ica { n_components: parsed.argument(COUNT)?, seed: parsed.option("seed", COUNT)? }
                    .into()
            }
            "anova" => parsed.argument(COUNT)?.map(Anova::new).unwrap_or_default().into(),
            name => refuse!(
                "unknown transform {name:?}: use band, csp, spoc, xdawn, ems, psd, tangent, pca, \
                 ica or anova"
            ),
        };
        parsed.finish()?;
        Ok(transform)
    }
}

impl Transform {
    /// The word that its text starts with, such as `csp`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::BandPass(_) => "band",
            Self::Csp(_) => "csp",
            Self::Spoc(_) => "spoc",
            Self::Xdawn(_) => "xdawn",
            Self::Ems(_) => "ems",
            Self::Psd(_) => "psd",
            Self::Tangent(_) => "tangent",
            Self::Pca(_) => "pca",
            Self::Ica(_) => "ica",
            Self::Anova(_) => "anova",
        }
    }

    /// The one setting that the text does not spell out.
    pub(crate) fn given_covariance(&self) -> Option<&Array2<f64>> {
        let Self::Xdawn(Xdawn { given: Some(given), .. }) = self else { return None };
        Some(&given.matrix)
    }
}

impl Display for Transform {
    fn fmt(&self, formatter: &mut Formatter) -> std::fmt::Result {
        let text = TransformText(self.name().into());
        let text = match self {
            Self::BandPass(band) => text.argument(Some(Hertz(band.low, band.high))),
            Self::Csp(csp) => write_power(text, &csp.power).choice("order", csp.order, &ORDERS),
            Self::Spoc(spoc) => write_power(text, &spoc.power),
            Self::Xdawn(xdawn) => {
                write_estimate(text.argument(Some(xdawn.n_components)), &xdawn.estimate)
                    .option(LAST_OPTION, xdawn.given.as_ref().map(write_covariance))
            }
            Self::Ems(_) => text,
            Self::Psd(psd) => text
                .argument(psd.range.map(|(low, high)| Hertz(low, high)))
                .choice("method", psd.welch, &WELCH)
                .option("bandwidth", psd.bandwidth)
                .option("segment", psd.segment)
                .option("overlap", psd.overlap)
                .choice("log", psd.log, &FLAG),
            Self::Tangent(tangent) => write_estimate(text, &tangent.estimate),
            Self::Pca(pca) => match pca.keep {
                Keep::All => text,
                Keep::Count(count) => text.argument(Some(count)),
                Keep::Variance(share) => text.argument(Some(format!("{share:?}"))),
            },
            Self::Ica(ica) => text.argument(ica.n_components).option("seed", ica.seed),
            Self::Anova(anova) => text.argument(Some(anova.n_features)),
        };
        formatter.pad(&text.0)
    }
}

fn read_estimate(parsed: &mut ParsedText) -> Result<CovarianceEstimate> {
    let shrinkage = parsed.option("shrinkage", "a number from 0 to 1, auto or oas")?;
    Ok(CovarianceEstimate {
        shrinkage: shrinkage.unwrap_or_default(),
        rank: parsed.option("rank", COUNT)?,
    })
}

fn write_estimate(text: TransformText, estimate: &CovarianceEstimate) -> TransformText {
    let shrinkage = Some(estimate.shrinkage).filter(|&shrinkage| shrinkage != Shrinkage::default());
    text.option("shrinkage", shrinkage).option("rank", estimate.rank)
}

fn read_power(parsed: &mut ParsedText) -> Result<PowerSettings> {
    Ok(PowerSettings {
        n_components: parsed.argument(COUNT)?.unwrap_or(PowerSettings::DEFAULT_COMPONENTS),
        estimate: read_estimate(parsed)?,
        output: parsed.choice("output", &OUTPUTS)?,
        demean: parsed.choice("demean", &FLAG)?,
    })
}

fn write_power(text: TransformText, power: &PowerSettings) -> TransformText {
    write_estimate(text.argument(Some(power.n_components)), &power.estimate)
        .choice("output", power.output, &OUTPUTS)
        .choice("demean", power.demean, &FLAG)
}

/// The path of a `.npy` file, or the matrix itself as a list of rows.
fn read_covariance(text: &str) -> Result<GivenCovariance> {
    let (matrix, path) = if text.starts_with("[[") {
        let rows: Vec<Vec<f64>> = serde_json::from_str(text).unwrap_or_default();
        let square = !rows.is_empty() && rows.iter().all(|row| row.len() == rows.len());
        (square.then(|| Array2::from_shape_fn((rows.len(), rows.len()), |(i, j)| rows[i][j])), None)
    } else {
        // Absolute, so that the recorded settings work from any folder.
        let path = std::path::absolute(text).unwrap_or_else(|_| text.into());
        (crate::io::containers::npy::read(&path)?.into_dimensionality::<Ix2>().ok(), Some(path))
    };
    match matrix {
        Some(matrix) => Ok(GivenCovariance { matrix: Arc::new(matrix), path }),
        None => refuse!("xdawn's covariance must be a matrix of channels × channels"),
    }
}

fn write_covariance(given: &GivenCovariance) -> String {
    match &given.path {
        Some(path) => path.display().to_string(),
        None => format!("{:?}", Vec::from_iter(given.matrix.outer_iter().map(|row| row.to_vec()))),
    }
}

/// `LOW-HIGH`.
struct Hertz(f64, f64);

impl FromStr for Hertz {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let edges = |(low, high): (&str, &str)| Some(Self(low.parse().ok()?, high.parse().ok()?));
        text.split_once('-').and_then(edges).ok_or(())
    }
}

impl Display for Hertz {
    fn fmt(&self, formatter: &mut Formatter) -> std::fmt::Result {
        write!(formatter, "{}-{}", self.0, self.1)
    }
}

impl FromStr for Keep {
    type Err = std::num::ParseFloatError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.parse().map(Self::Count).or_else(|_| text.parse().map(Self::Variance))
    }
}

impl FromStr for Shrinkage {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match (text, text.parse()) {
            ("auto", _) => Ok(Self::LedoitWolf),
            ("oas", _) => Ok(Self::Oas),
            (_, Ok(share)) => Ok(Self::Fixed(share)),
            _ => refuse!("shrinkage is a number from 0 to 1, auto or oas, not {text:?}"),
        }
    }
}

impl Display for Shrinkage {
    fn fmt(&self, formatter: &mut Formatter) -> std::fmt::Result {
        match self {
            Self::Fixed(share) => share.fmt(formatter),
            Self::LedoitWolf => formatter.pad("auto"),
            Self::Oas => formatter.pad("oas"),
        }
    }
}

serde_as_text!(Transform);

impl OptionValue for Transform {
    fn python_type() -> String {
        String::python_type()
    }

    fn from_json(key: Key, value: &serde_json::Value) -> Result<Self> {
        String::from_json(key, value)?.parse()
    }
}

/// A transform in a result. Reading it opens no file, as the one that it names may be gone.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct RecordedTransform {
    /// Without a given covariance.
    pub transform: Transform,
    covariance: Option<String>,
}

impl RecordedTransform {
    pub fn of(transform: &Transform) -> Self {
        match transform {
            Transform::Xdawn(xdawn) => Self {
                transform: Xdawn { given: None, ..xdawn.clone() }.into(),
                covariance: xdawn.given.as_ref().map(write_covariance),
            },
            other => Self { transform: other.clone(), covariance: None },
        }
    }

    /// What follows the colon, and each option with its value.
    pub fn parts(&self) -> (Option<String>, Vec<(String, String)>) {
        let text = self.to_string();
        ParsedText::split(&text).map(ParsedText::into_parts).unwrap_or_default()
    }
}

impl FromStr for RecordedTransform {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parts = text.split_once(&format!(",{LAST_OPTION}="));
        let transform = parts.map_or(text, |(before, _)| before).parse()?;
        Ok(Self { transform, covariance: parts.map(|(_, covariance)| covariance.to_owned()) })
    }
}

impl Display for RecordedTransform {
    fn fmt(&self, formatter: &mut Formatter) -> std::fmt::Result {
        let text = TransformText(self.transform.to_string());
        formatter.pad(&text.option(LAST_OPTION, self.covariance.as_ref()).0)
    }
}

serde_as_text!(RecordedTransform);
