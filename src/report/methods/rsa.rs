//! The sentences on a representational similarity analysis.

use super::decoding::{model, slices, validation};
use super::features::features;
use crate::Scale;
use crate::report::words::{counted, listed, uncapitalised};
use crate::spec::{Distance, Noise};
use crate::store::record::{AnalysisSettings, ComparisonSettings};
use crate::store::{Record, ResultKind};

const MAX_NAMED_MODELS: usize = 12;

pub(super) fn sentences(record: &Record) -> Vec<String> {
    let settings = &record.settings.analysis;
    let who = if record.kind == ResultKind::Group { "For each participant, we" } else { "We" };
    let conditions = counted(record.classes.len(), "condition");
    let subject = format!("representational dissimilarity matrices (RDMs) of {conditions}");
    let mut sentences = vec![match distance(settings).zip(settings.slices.as_ref()) {
        Some((distance, sliced)) => {
            format!("{who} computed {subject} as {distance}, {}.", slices(sliced))
        }
        None => format!("{who} used existing {subject}."),
    }];
    match (settings.distance, settings.scale) {
        (Some(Distance::Decoding), _) => sentences.extend(features(settings)),
        (_, None | Some(Scale::None)) => {}
        (_, Some(scale)) => {
            sentences.push(format!("Features were scaled on all trials ({scale})."))
        }
    }
    let noise_trials = settings.noise.and_then(|noise| match noise {
        Noise::All => Some("all trials"),
        Noise::Training => Some("each fold's training trials"),
        Noise::Identity => None,
    });
    if let Some(trials) = noise_trials {
        sentences.push(format!(
            "The noise covariance was estimated from the residuals of {trials} and shrunk towards its diagonal (Schäfer and Strimmer 2005)."
        ));
    }
    sentences.extend(settings.cv.iter().flat_map(|cv| validation("RDMs were estimated", cv, None)));
    if settings.generalizes() {
        sentences.push("There was an RDM for every pair of times, with one condition at the first time against the other at the second, averaged over both assignments.".to_owned());
    }
    sentences.extend(settings.normalize.map(|how| format!("Each RDM was normalized ({how}).")));
    sentences.extend(settings.comparison.as_ref().and_then(comparison));
    if record.details.split_halves {
        sentences.push("The two times' RDMs came from different halves of the trials, so that they shared no noise, and both assignments were averaged.".to_owned());
    }
    if record.details.centred_times {
        sentences.push("The mean response of all conditions was taken off each time.".to_owned());
    }
    sentences
}

fn distance(settings: &AnalysisSettings) -> Option<String> {
    let metric = if settings.noise == Some(Noise::Identity) { "Euclidean" } else { "Mahalanobis" };
    Some(match settings.distance? {
        Distance::Correlation => "1 minus the correlation between the condition means".to_owned(),
        Distance::Euclidean => "the Euclidean distance between the condition means".to_owned(),
        Distance::Mahalanobis => format!("the {metric} distance between the condition means"),
        Distance::Crossnobis => {
            format!("the cross-validated squared {metric} distance per feature")
        }
        Distance::Decoding => format!(
            "the {} of decoding each pair with {}",
            uncapitalised(settings.metric?.names(2).0),
            model(settings.model.as_ref()?)
        ),
    })
}

fn comparison(settings: &ComparisonSettings) -> Option<String> {
    let how = settings.compare?.names().1;
    let models: Vec<String> = settings.models.iter().map(|name| format!("“{name}”")).collect();
    let others = match models.len() {
        0 => "the RDM of every other time".to_owned(),
        1 => format!("the model {}", models[0]),
        2..=MAX_NAMED_MODELS => format!("the models {}", listed(&models)),
        count => counted(count, "model"),
    };
    let lags = match settings.max_lag {
        None => "",
        Some(_) => {
            " Every time of a model was compared with every time of the data, and the scores were averaged at each lag; at a positive lag the data follow the model."
        }
    };
    Some(format!("Each RDM was compared with {others} by {how}.{lags}"))
}
