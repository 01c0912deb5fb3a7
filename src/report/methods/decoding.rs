//! The sentences on a decoding analysis and its permutation test.

use super::features::features;
use crate::Across;
use crate::model::Parameter;
use crate::report::words::{counted, listed, round_number, with_details};
use crate::spec::ParameterValue;
use crate::store::record::{
    AnalysisSettings, CrossSettings, FoldSettings, ModelSettings, NeighbourSetting, SchemeName,
    SliceSettings,
};
use crate::store::{Record, ResultData, ResultKind};

pub(super) fn sentences(record: &Record) -> Vec<String> {
    let settings = &record.settings.analysis;
    let AnalysisSettings {
        model: Some(fitted),
        slices: Some(sliced),
        cv: Some(cv),
        metric: Some(metric),
        ..
    } = settings
    else {
        return Vec::new();
    };
    let who = if record.kind == ResultKind::Group { "For each participant, we" } else { "We" };
    let mut sentences = vec![format!(
        "{who} decoded {}{} with {}, {}.",
        target(record),
        sensors(record),
        model(fitted),
        slices(sliced)
    )];
    if sliced.generalize {
        sentences.push(
            "Each model was also tested at every other time (temporal generalization).".to_owned(),
        );
    }
    sentences.extend(features(settings));
    sentences.extend(validation("Models were evaluated", cv, settings.cross()));
    let how = match settings.pooled {
        Some(true) => "computed on the held-out predictions of all folds pooled",
        _ if cv.scheme == SchemeName::Cross => "computed on the test set",
        _ => "computed in each test fold and averaged",
    };
    sentences.push(format!(
        "Performance was measured as {}, {how}.",
        metric.names(record.classes.len()).1
    ));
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

pub(super) fn model(model: &ModelSettings) -> String {
    let parameter = |&parameter: &Parameter| {
        let symbol = match parameter {
            Parameter::Shrinkage => "shrinkage",
            Parameter::Cost => "C",
            Parameter::Gamma => "γ",
            Parameter::Alpha => "α",
        };
        match model.values(parameter) {
            [ParameterValue::Auto] => "Ledoit-Wolf shrinkage".to_owned(),
            [ParameterValue::Scale] => "γ = 1 / (features × variance)".to_owned(),
            [value] => format!("{symbol} = {value}"),
            values => {
                let values = Vec::from_iter(values.iter().map(ToString::to_string));
                format!("{symbol} chosen from {} by nested cross-validation", listed(&values))
            }
        }
    };
    let traits = model.name.traits();
    let mut details: Vec<String> = traits.parameters.iter().map(parameter).collect();
    details.extend(model.balanced.then(|| "classes weighted equally".to_owned()));
    with_details(traits.description, &details, "; ")
}

pub(super) fn slices(settings: &SliceSettings) -> String {
    let unit = |axis: &Across| match axis {
        Across::Channel => match settings.neighbours {
            None => "searchlight of a channel and its neighbours".to_owned(),
            Some(rule @ NeighbourSetting::Within(_)) => {
                format!("searchlight of a channel and its neighbours {rule}")
            }
            Some(rule) => format!("searchlight of a channel and its {rule} neighbours"),
        },
        Across::Frequency => match settings.frequency_radius {
            0 => "frequency".to_owned(),
            radius => format!("frequency (with {radius} more on either side)"),
        },
        Across::Time => {
            let time = match settings.window_samples {
                0 | 1 => "time point".to_owned(),
                samples if settings.causal => format!("trailing window of {samples} samples"),
                samples => format!("sliding window of {samples} samples"),
            };
            match settings.step {
                0 | 1 => time,
                step => format!("{time} (in steps of {step} samples)"),
            }
        }
    };
    match settings.across.iter().map(unit).collect::<Vec<_>>() {
        units if units.is_empty() => "using the whole epoch as one set of features".to_owned(),
        units => format!("separately for each {}", listed(&units)),
    }
}

/// `opening` is the first sentence's subject and verb.
pub(super) fn validation(
    opening: &str,
    cv: &FoldSettings,
    cross: Option<&CrossSettings>,
) -> Vec<String> {
    let folds = cv.folds.map(|count| format!("{count}-fold ")).unwrap_or_default();
    let scheme = match cv.scheme {
        SchemeName::Stratified => format!("stratified {folds}cross-validation"),
        SchemeName::Blind => {
            format!("{folds}cross-validation with folds drawn without regard to the labels")
        }
        SchemeName::Contiguous => {
            format!("{folds}cross-validation with folds of neighbouring trials")
        }
        SchemeName::LeaveOneOut if cv.keep_together > 0 => {
            "leave-one-unit-out cross-validation".to_owned()
        }
        SchemeName::LeaveOneOut => "leave-one-trial-out cross-validation".to_owned(),
        SchemeName::Groups => {
            "cross-validation that left out the trials of one group at a time".to_owned()
        }
        SchemeName::Given => format!("{folds}cross-validation with predefined folds"),
        SchemeName::Splits => "predefined splits into training and test trials".to_owned(),
        SchemeName::Cross => "training on one data set and testing on another".to_owned(),
    };
    let repeats = match cv.repeats {
        0 | 1 => String::new(),
        count => format!(", repeated {count} times"),
    };
    let mut sentences = vec![format!("{opening} by {scheme}{repeats}.")];
    if cv.keep_together > 0 {
        let kinds = if cv.keep_together > 1 {
            format!(", for {} kinds of unit at once", cv.keep_together)
        } else {
            String::new()
        };
        sentences.push(format!(
            "No model was tested on trials of a unit that it had been trained on{kinds}."
        ));
    }
    if cross.is_some() && cv.scheme != SchemeName::Cross {
        sentences.push("They were trained on one data set and tested on another, with the trials that both share held out together.".to_owned());
    }
    if cross.is_some_and(|cross| cross.both_ways) {
        sentences.push(
            "Training and testing were done in both directions, and the scores averaged."
                .to_owned(),
        );
    }
    if cv.undersample {
        sentences.push(
            "Larger classes were undersampled at random to the size of the smallest.".to_owned(),
        );
    }
    if cv.pseudo > 1 {
        sentences.push(format!(
            "Trials of one class were averaged in sets of {} into pseudo-trials.",
            cv.pseudo
        ));
    }
    sentences
}

pub(super) fn permutation_test(contents: &ResultData) -> Vec<String> {
    let record = &contents.record;
    if record.permutations == 0 {
        return Vec::new();
    }
    let AnalysisSettings { shuffle, test, .. } = &record.settings.analysis;
    let shuffle = shuffle.map(|how| format!(" {how}")).unwrap_or_default();
    let seed = test.as_ref().map(|test| format!(" (seed {})", test.seed)).unwrap_or_default();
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
