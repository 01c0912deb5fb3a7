//! The sentence on what each fold fits before the model.

use crate::report::words::{round_number, with_details};
use crate::store::record::AnalysisSettings;
use crate::transform::RecordedTransform;
use crate::{Scale, Transform};

/// The steps in the order in which a fold applies them.
pub(super) fn features(settings: &AnalysisSettings) -> Option<String> {
    let follows_scaler = |step: &&RecordedTransform| {
        matches!(step.transform, Transform::Pca(_) | Transform::Ica(_) | Transform::Anova(_))
    };
    let (after, before): (Vec<_>, Vec<_>) =
        settings.transforms.iter().flatten().partition(follows_scaler);
    let scaler = settings.scale.and_then(|scale| match scale {
        Scale::ZScore => Some("z-scoring"),
        Scale::MinMax => Some("scaling to the range of each feature"),
        Scale::Robust => Some("scaling by median and interquartile range"),
        Scale::Channel => Some("standardisation of each channel"),
        Scale::Type => Some("scaling of each sensor type"),
        Scale::None => None,
    });
    let steps = before.into_iter().map(step).chain(scaler.map(str::to_owned));
    let steps = Vec::from_iter(steps.chain(after.into_iter().map(step)));
    (!steps.is_empty()).then(|| {
        format!(
            "Features were prepared by {}, fitted on the training trials only.",
            steps.join(", then ")
        )
    })
}

fn step(step: &RecordedTransform) -> String {
    let (name, unit) = match step.transform {
        Transform::Pca(_) => ("principal component analysis", "components"),
        Transform::Ica(_) => ("independent component analysis", "components"),
        Transform::Anova(_) => ("selection by ANOVA F value", "features"),
        Transform::BandPass(_) => ("band-pass filtering", "Hz"),
        Transform::Csp(_) => ("common spatial patterns", "components"),
        Transform::Spoc(_) => ("source power comodulation (SPoC)", "components"),
        Transform::Xdawn(_) => ("xDAWN spatial filtering", "components"),
        Transform::Ems(_) => ("effect-matched spatial filtering", ""),
        Transform::Psd(_) => ("power spectral density", "Hz"),
        Transform::Tangent(_) => ("projection of covariances to the Riemannian tangent space", ""),
    };
    let (argument, options) = step.parts();
    let argument = argument.map(|argument| match argument.parse::<f64>() {
        Ok(share) if argument.parse::<usize>().is_err() => {
            format!("{}% of the variance", round_number(100.0 * share))
        }
        _ => format!("{argument} {unit}"),
    });
    let options = options.iter().map(|(key, value)| format!("{key} = {value}"));
    with_details(name, &Vec::from_iter(argument.into_iter().chain(options)), ", ")
}
