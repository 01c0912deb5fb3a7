//! The sentences on a test across participants.

use serde_json::Value;

use crate::report::words::{counted, plain, round_number, texts, whole};
use crate::store::Record;

pub(super) fn sentences(record: &Record) -> Vec<String> {
    let mut sentences = vec![test(record)];
    sentences.extend(correction(record));
    sentences.extend(bayes(record.setting("bayes"), record.setting("tail")));
    if record.extra("bootstrapped") == true {
        let resamples = counted(whole(record.setting("bootstrap")), "bootstrap resample");
        let latencies = match record.extra("latencies").as_array() {
            Some(latencies) if !latencies.is_empty() => {
                ", its peak latency and its onset (the time at which it rises through half of its peak)"
            }
            _ => "",
        };
        sentences.push(format!("Percentile 95% confidence intervals for the mean{latencies} come from {resamples} of the participants."));
    }
    sentences
}

fn test(record: &Record) -> String {
    let everyone = counted(texts(record.extra("participants")).len(), "participant");
    let design = plain(record.setting("design"));
    let sides = match (plain(record.setting("tail")).as_str(), design == "one-sample") {
        ("both", _) => "two-sided",
        ("less", true) => "one-sided, below chance",
        (_, true) => "one-sided, above chance",
        ("less", false) => "one-sided, A < B",
        (_, false) => "one-sided, A > B",
    };
    let sizes = record.extra("group_sizes");
    let what = match design.as_str() {
        "paired" => format!("Conditions A and B were compared within {everyone}"),
        "independent" => {
            format!("Group A (n = {}) was compared with group B (n = {})", sizes[0], sizes[1])
        }
        _ if record.extra("own_chance") == true => {
            format!("The scores of {everyone} were compared with each one's own chance level")
        }
        _ => format!(
            "The scores of {everyone} were compared with chance ({})",
            round_number(record.chance.unwrap_or(0.0))
        ),
    };
    let how = match (plain(record.setting("test")).as_str(), design.as_str()) {
        ("t", "paired") => "paired t-tests",
        ("t", "independent") => "two-sample t-tests with pooled variance",
        ("t", _) => "one-sample t-tests",
        ("wilcoxon", "independent") => "Wilcoxon rank-sum tests",
        ("wilcoxon", _) => "Wilcoxon signed-rank tests",
        ("stelzer", _) => {
            "a bootstrap of the group mean that draws one map from each participant's own permutations, after Stelzer et al. (2013)"
        }
        _ => {
            "prevalence inference with the minimum statistic over each participant's own permutations, after Allefeld et al. (2016)"
        }
    };
    format!("{what} by {how} ({sides}).")
}

fn correction(record: &Record) -> Option<String> {
    let test = plain(record.setting("test"));
    let noun = match (test.as_str(), record.setting("design") == "independent") {
        ("stelzer" | "prevalence", _) => "draw",
        (_, true) => "relabelling",
        (_, false) => "sign flip",
    };
    let null = match record.extra("exact") == true {
        true => format!(
            "all {} (an exact test)",
            counted(record.permutations + 1, &format!("distinct {noun}"))
        ),
        false => format!(
            "{} (seed {})",
            counted(record.permutations, &format!("random {noun}")),
            record.setting("seed")
        ),
    };
    let statistic = if test == "t" { "t" } else { "z" };
    let how = match record.setting("correction").as_str()? {
        "cluster" => format!(
            "a cluster-based permutation test: neighbouring cells with p < {} formed clusters, and each cluster's summed {statistic} was compared with the largest in {null}. This tests each cluster as a whole, and not its extent",
            plain(record.setting("cluster_p"))
        ),
        "tfce" => format!(
            "threshold-free cluster enhancement (E = 0.5, H = 2, steps of {}) with {null}",
            plain(record.setting("tfce_step"))
        ),
        "max" => format!("the maximum statistic over all cells in {null}"),
        "fdr" => "controlling the false discovery rate (Benjamini-Hochberg)".to_owned(),
        _ => "the Bonferroni method".to_owned(),
    };
    Some(format!("Multiple comparisons were corrected at α = 0.05 by {how}."))
}

fn bayes(bayes: &Value, tail: &Value) -> Option<String> {
    let scale = bayes["scale"].as_f64()?;
    let sides = if tail == "both" { "two-sided" } else { "one-sided" };
    let null = match texts(&bayes["null_interval"]).as_slice() {
        [low, high] => format!("a null interval of effect sizes from {low} to {high}"),
        _ => "a point null".to_owned(),
    };
    Some(format!(
        "JZS Bayes factors used a {sides} Cauchy prior on the effect size with scale {scale}, against {null}."
    ))
}
