//! The sentences on a representational similarity analysis.

use serde_json::Value;

use super::decoding::{features, model, slices, validation};
use crate::report::words::{counted, listed, plain, texts};
use crate::store::{Record, ResultKind};

const MAX_NAMED_MODELS: usize = 12;

pub(super) fn sentences(settings: &Value, record: &Record) -> Vec<String> {
    let who = if record.kind == ResultKind::Group { "For each participant, we" } else { "We" };
    let conditions = counted(record.classes.len(), "condition");
    let subject = format!("representational dissimilarity matrices (RDMs) of {conditions}");
    let mut sentences = vec![match distance(settings) {
        Some(distance) => format!("{who} computed {subject} as {distance}, {}.", slices(settings)),
        None => format!("{who} used existing {subject}."),
    }];
    match (settings["distance"].as_str(), settings["scale"].as_str()) {
        (Some("decoding"), _) => sentences.extend(features(settings)),
        (_, None | Some("none")) => {}
        (_, Some(scale)) => {
            sentences.push(format!("Features were scaled on all trials ({scale})."))
        }
    }
    if let Some(noise @ ("training" | "all")) = settings["noise"].as_str() {
        let trials = if noise == "all" { "all trials" } else { "each fold's training trials" };
        sentences.push(format!(
            "The noise covariance was estimated from the residuals of {trials} and shrunk towards its diagonal (Schäfer and Strimmer 2005)."
        ));
    }
    if settings["cv"].is_object() {
        // Here, models are RDMs.
        let reworded = |text: String| text.replace("Models were evaluated", "RDMs were estimated");
        sentences.extend(validation(&settings["cv"], &Value::Null).into_iter().map(reworded));
    }
    if settings["generalize"] == true {
        sentences.push("There was an RDM for every pair of times, with one condition at the first time against the other at the second, averaged over both assignments.".to_owned());
    }
    if let Some(how) = settings["normalize"].as_str() {
        sentences.push(format!("Each RDM was normalized ({how})."));
    }
    sentences.extend(comparison(settings));
    sentences
}

fn distance(settings: &Value) -> Option<String> {
    let is_plain = settings["noise"] == "identity";
    Some(match settings["distance"].as_str()? {
        "correlation" => "1 minus the correlation between the condition means".to_owned(),
        "mahalanobis" if !is_plain => {
            "the Mahalanobis distance between the condition means".to_owned()
        }
        "crossnobis" => format!(
            "the cross-validated squared {} distance per feature",
            if is_plain { "Euclidean" } else { "Mahalanobis" }
        ),
        "decoding" => format!(
            "the {} of decoding each pair with {}",
            plain(&settings["metric"]).replace("auc", "AUC").replace('-', " "),
            model(&settings["model"])
        ),
        _ => "the Euclidean distance between the condition means".to_owned(),
    })
}

fn comparison(settings: &Value) -> Option<String> {
    let how = match settings["compare"].as_str()? {
        "spearman" => "Spearman's correlation",
        "pearson" => "Pearson's correlation",
        "kendall" => "Kendall's tau-a",
        "partial" => "partial correlation, given the other models",
        "partial-spearman" => "partial rank correlation, given the other models",
        _ => "the standardized weights of one multiple regression",
    };
    let models: Vec<String> = texts(&settings["models"]).iter().map(|x| format!("“{x}”")).collect();
    let others = match models.len() {
        0 => "the RDM of every other time".to_owned(),
        1 => format!("the model {}", models[0]),
        2..=MAX_NAMED_MODELS => format!("the models {}", listed(&models)),
        count => counted(count, "model"),
    };
    let lags = match settings["max_lag"].is_null() {
        true => "",
        false => {
            " Every time of a model was compared with every time of the data, and the scores were averaged at each lag; at a positive lag the data follow the model."
        }
    };
    Some(format!("Each RDM was compared with {others} by {how}.{lags}"))
}
