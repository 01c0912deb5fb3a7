//! The sentences on a decoding analysis and its permutation test.

use serde_json::Value;

use crate::report::words::{counted, listed, plain, round_number, texts, whole};
use crate::store::{Record, ResultData, ResultKind};

pub(super) fn sentences(settings: &Value, record: &Record) -> Vec<String> {
    let who = if record.kind == ResultKind::Group { "For each participant, we" } else { "We" };
    let mut sentences = vec![format!(
        "{who} decoded {}{} with {}, {}.",
        target(record),
        sensors(record),
        model(&settings["model"]),
        slices(settings)
    )];
    if settings["generalize"] == true {
        sentences.push(
            "Each model was also tested at every other time (temporal generalization).".to_owned(),
        );
    }
    sentences.extend(features(settings));
    sentences.extend(validation(&settings["cv"], &settings["cross"]));
    let how = match settings["pooled"] == true {
        true => "computed on the held-out predictions of all folds pooled",
        false if settings["cv"]["scheme"] == "cross" => "computed on the test set",
        false => "computed in each test fold and averaged",
    };
    sentences.push(format!("Performance was measured as {}, {how}.", metric(record)));
    sentences
}

fn target(record: &Record) -> String {
    let named = |(index, class): (usize, &String)| match record.class_counts.get(index) {
        Some(&count) => format!("“{class}” ({})", counted(count, "trial")),
        None => format!("“{class}”"),
    };
    let classes: Vec<String> = record.classes.iter().enumerate().map(named).collect();
    match classes.as_slice() {
        [] => "a continuous target".to_owned(),
        [first, second] => format!("{first} against {second}"),
        classes if classes.len() <= 8 => format!("the classes {}", listed(classes)),
        classes => format!("{} classes", classes.len()),
    }
}

fn sensors(record: &Record) -> String {
    let mut names: Vec<&str> = record.channels.iter().map(|channel| channel.name()).collect();
    names.dedup();
    if names.is_empty() || record.kind == ResultKind::Group {
        String::new()
    } else {
        format!(" from {}", counted(names.len(), "channel"))
    }
}

pub(super) fn model(model: &Value) -> String {
    let name = plain(&model["name"]);
    let family = match name.as_str() {
        "lda" => "linear discriminant analysis",
        "logistic" => "L2-regularised logistic regression",
        "svm" => "a linear support vector machine",
        "rbf-svm" => "a support vector machine with a radial basis function kernel",
        "ridge" => "ridge regression",
        other => other,
    };
    let parameter = |(key, symbol): (&str, &str)| match texts(&model[key]).as_slice() {
        [] => None,
        [auto] if key == "shrinkage" && auto == "auto" => Some("Ledoit-Wolf shrinkage".to_owned()),
        [scale] if key == "gamma" && scale == "scale" => {
            Some("γ = 1 / (features × variance)".to_owned())
        }
        [value] => Some(format!("{symbol} = {value}")),
        values => {
            Some(format!("{symbol} chosen from {} by nested cross-validation", listed(values)))
        }
    };
    let keys = [("shrinkage", "shrinkage"), ("c", "C"), ("gamma", "γ"), ("alpha", "α")];
    let mut details: Vec<String> = keys.into_iter().filter_map(parameter).collect();
    details.extend((model["balanced"] == true).then(|| "classes weighted equally".to_owned()));
    if details.is_empty() {
        family.to_owned()
    } else {
        format!("{family} ({})", details.join("; "))
    }
}

pub(super) fn slices(settings: &Value) -> String {
    let unit = |axis: String| match axis.as_str() {
        "channel" => match plain(&settings["neighbours"]).as_str() {
            "" => "searchlight of a channel and its neighbours".to_owned(),
            rule if rule.starts_with("within") => {
                format!("searchlight of a channel and its neighbours {rule}")
            }
            rule => format!("searchlight of a channel and its {rule} neighbours"),
        },
        "frequency" => match whole(&settings["frequency_radius"]) {
            0 => axis,
            radius => format!("frequency (with {radius} more on either side)"),
        },
        _ => {
            let time = match whole(&settings["window_samples"]) {
                0 | 1 => "time point".to_owned(),
                samples => format!("sliding window of {samples} samples"),
            };
            match whole(&settings["step"]) {
                0 | 1 => time,
                step => format!("{time} (in steps of {step} samples)"),
            }
        }
    };
    match texts(&settings["across"]).into_iter().map(unit).collect::<Vec<_>>() {
        units if units.is_empty() => "using the whole epoch as one set of features".to_owned(),
        units => format!("separately for each {}", listed(&units)),
    }
}

/// The steps in the order in which a fold applies them.
pub(super) fn features(settings: &Value) -> Option<String> {
    let (mut before, mut after) = (Vec::new(), Vec::new());
    for transform in texts(&settings["transforms"]) {
        let mut parts = transform.split([':', ',']);
        let name = parts.next().unwrap_or_default();
        let (steps, step, noun) = match name {
            "pca" => (&mut after, "principal component analysis", "components"),
            "ica" => (&mut after, "independent component analysis", "components"),
            "anova" => (&mut after, "selection by ANOVA F value", "features"),
            "band" => (&mut before, "band-pass filtering", ""),
            "csp" => (&mut before, "common spatial patterns", "components"),
            "spoc" => (&mut before, "source power comodulation (SPoC)", "components"),
            "xdawn" => (&mut before, "xDAWN spatial filtering", "components"),
            "ems" => (&mut before, "effect-matched spatial filtering", ""),
            "psd" => (&mut before, "power spectral density", ""),
            "tangent" => {
                (&mut before, "projection of covariances to the Riemannian tangent space", "")
            }
            other => (&mut before, other, ""),
        };
        let detail = |part: &str| match (part.parse::<usize>(), part.parse::<f64>()) {
            (Ok(count), _) if !noun.is_empty() => format!("{count} {noun}"),
            (_, Ok(share)) if name == "pca" => {
                format!("{}% of the variance", round_number(100.0 * share))
            }
            _ if matches!(name, "psd" | "band") && !part.contains('=') => format!("{part} Hz"),
            _ => part.replace('=', " = "),
        };
        let details: Vec<String> = parts.map(detail).collect();
        steps.push(if details.is_empty() {
            step.to_owned()
        } else {
            format!("{step} ({})", details.join(", "))
        });
    }
    let scale = match settings["scale"].as_str() {
        Some("zscore") => Some("z-scoring"),
        Some("minmax") => Some("scaling to the range of each feature"),
        Some("robust") => Some("scaling by median and interquartile range"),
        Some("channel") => Some("standardisation of each channel"),
        Some("type") => Some("scaling of each sensor type"),
        Some("none") | None => None,
        other => other,
    };
    let steps = [before, scale.iter().map(|&step| step.to_owned()).collect(), after].concat();
    (!steps.is_empty()).then(|| {
        format!(
            "Features were prepared by {}, fitted on the training trials only.",
            steps.join(", then ")
        )
    })
}

pub(super) fn validation(cv: &Value, cross: &Value) -> Vec<String> {
    let folds = match whole(&cv["folds"]) {
        0 => String::new(),
        count => format!("{count}-fold "),
    };

    let scheme = match cv["scheme"].as_str() {
        Some("stratified") => format!("stratified {folds}cross-validation"),
        Some("blind") => {
            format!("{folds}cross-validation with folds drawn without regard to the labels")
        }
        Some("loo") => "leave-one-trial-out cross-validation".to_owned(),
        Some("groups") => {
            "cross-validation that left out the trials of one group at a time".to_owned()
        }
        Some("given") => format!("{folds}cross-validation with predefined folds"),
        Some("splits") => "predefined splits into training and test trials".to_owned(),
        Some("cross") => "training on one data set and testing on another".to_owned(),
        _ => return Vec::new(),
    };
    let repeats = match whole(&cv["repeats"]) {
        0 | 1 => String::new(),
        count => format!(", repeated {count} times"),
    };
    let mut sentences = vec![format!("Models were evaluated by {scheme}{repeats}.")];
    if cross.is_object() && cv["scheme"] != "cross" {
        sentences.push("They were trained on one data set and tested on another, with the trials that both share held out together.".to_owned());
    }
    if cross["both_ways"] == true {
        sentences.push(
            "Training and testing were done in both directions, and the scores averaged."
                .to_owned(),
        );
    }
    if cv["undersample"] == true {
        sentences.push(
            "Larger classes were undersampled at random to the size of the smallest.".to_owned(),
        );
    }
    if whole(&cv["pseudo"]) > 1 {
        sentences.push(format!(
            "Trials of one class were averaged in sets of {} into pseudo-trials.",
            cv["pseudo"]
        ));
    }
    sentences
}

fn metric(record: &Record) -> String {
    let name = match record.metric.as_str() {
        "auc" if record.classes.len() > 2 => {
            "the mean one-versus-rest area under the ROC curve (AUC)"
        }
        "auc" => "the area under the ROC curve (AUC)",
        "r2" => "the coefficient of determination (R²)",
        "correlation" => "Pearson's correlation between predictions and targets",
        "mae" => "the mean absolute error",
        other => return other.replace('-', " "),
    };
    name.to_owned()
}

pub(super) fn permutation_test(contents: &ResultData) -> Vec<String> {
    let record = &contents.record;
    if record.permutations == 0 {
        return Vec::new();
    }
    let shuffle =
        record.setting("shuffle").as_str().map(|how| format!(" {how}")).unwrap_or_default();
    let seed =
        record.setting("seed").as_u64().map(|seed| format!(" (seed {seed})")).unwrap_or_default();
    let mut sentences = vec![format!(
        "Significance was assessed with {}{seed}, repeating the whole analysis for each. The labels were shuffled{shuffle}. All p-values are one-sided and count the observed labelling among the permutations.",
        counted(record.permutations, "permutation")
    )];
    if let (Some(threshold), false) = (record.cluster_threshold, record.axes.is_empty()) {
        let side = if record.lower_is_better { "below" } else { "above" };
        sentences.push(format!(
            "To correct for multiple comparisons, neighbouring scores {side} {} formed clusters, and each cluster's mass was compared with the largest of each permutation (α = 0.05). This tests each cluster as a whole, and not its extent.",
            round_number(threshold)
        ));
    }
    if contents.map("p_tfce").is_some() {
        sentences.push(
            "Threshold-free cluster enhancement (E = 0.5, H = 2) was also applied.".to_owned(),
        );
    }
    sentences
}
