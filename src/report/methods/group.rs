//! The sentences on a test across participants.

use crate::report::words::{counted, round_number};
use crate::store::Record;
use crate::store::record::{GroupDesign, GroupSettings};
use crate::{Bayes, Correction, Statistic, Tail};

pub(super) fn sentences(settings: &GroupSettings, record: &Record) -> Vec<String> {
    let mut sentences = vec![test(settings, record), correction(settings, record)];
    sentences.extend(settings.bayes.map(|prior| bayes(prior, settings.tail)));
    if record.details.bootstrapped == Some(true) {
        let resamples = counted(settings.bootstrap, "bootstrap resample");
        let has_latencies = record.details.latencies.as_ref().is_some_and(|all| !all.is_empty());
        let latencies =
            "peak latency and its onset (the time at which it rises through half of its peak)";
        let resampled = match (record.details.t_intervals, has_latencies) {
            (true, true) => Some(format!("its {latencies}")),
            (true, false) => None,
            (false, true) => Some(format!("the mean, its {latencies}")),
            (false, false) => Some("the mean".to_owned()),
        };
        if record.details.t_intervals {
            sentences.push(
                "The mean's 95% confidence intervals come from the t distribution.".to_owned(),
            );
        }
        sentences.extend(resampled.map(|what| format!("Percentile 95% confidence intervals for {what} come from {resamples} of the participants.")));
    }
    sentences
}

fn test(settings: &GroupSettings, record: &Record) -> String {
    let everyone = counted(record.details.participants.len(), "participant");
    let sides = match (settings.tail, settings.design == GroupDesign::AgainstChance) {
        (Tail::Both, _) => "two-sided",
        (Tail::Less, true) => "one-sided, below chance",
        (Tail::Greater, true) => "one-sided, above chance",
        (Tail::Less, false) => "one-sided, A < B",
        (Tail::Greater, false) => "one-sided, A > B",
    };
    let what = match settings.design {
        GroupDesign::Paired => format!("Conditions A and B were compared within {everyone}"),
        GroupDesign::Independent => {
            let [a, b] = record.details.group_sizes.unwrap_or_default();
            format!("Group A (n = {a}) was compared with group B (n = {b})")
        }
        GroupDesign::AgainstChance if record.details.own_chance == Some(true) => {
            format!("The scores of {everyone} were compared with each one's own chance level")
        }
        GroupDesign::AgainstChance => format!(
            "The scores of {everyone} were compared with chance ({})",
            round_number(record.chance.unwrap_or(0.0))
        ),
    };
    let how = match (settings.test, settings.design) {
        (Statistic::T, GroupDesign::Paired) => "paired t-tests",
        (Statistic::T, GroupDesign::Independent) if record.details.welch => "Welch's t-tests",
        (Statistic::T, GroupDesign::Independent) => "two-sample t-tests with pooled variance",
        (Statistic::T, GroupDesign::AgainstChance) => "one-sample t-tests",
        (Statistic::Wilcoxon, GroupDesign::Independent) => "Wilcoxon rank-sum tests",
        (Statistic::Wilcoxon, _) => "Wilcoxon signed-rank tests",
        (Statistic::Stelzer, _) => {
            "a bootstrap of the group mean that draws one map from each participant's own permutations, after Stelzer et al. (2013)"
        }
        (Statistic::Prevalence, _) => {
            "prevalence inference with the minimum statistic over each participant's own permutations, after Allefeld et al. (2016)"
        }
    };
    format!("{what} by {how} ({sides}).")
}

fn correction(settings: &GroupSettings, record: &Record) -> String {
    let noun = match (settings.test, settings.design) {
        (Statistic::Stelzer | Statistic::Prevalence, _) => "draw",
        (Statistic::T, _) if record.details.welch => "within-group residual sign flip",
        (Statistic::T | Statistic::Wilcoxon, GroupDesign::Independent) => "relabelling",
        (Statistic::T | Statistic::Wilcoxon, _) => "sign flip",
    };
    let null = match record.details.exact {
        Some(true) => format!(
            "all {} (an exact test)",
            counted(record.permutations + 1, &format!("distinct {noun}"))
        ),
        _ => format!(
            "{} (seed {})",
            counted(record.permutations, &format!("random {noun}")),
            settings.seed
        ),
    };
    let statistic = if settings.test == Statistic::T { "t" } else { "z" };
    let how = match settings.correction {
        Correction::Cluster => format!(
            "a cluster-based permutation test: neighbouring cells with p < {} formed clusters, and each cluster's summed {statistic} was compared with the largest in {null}. This tests each cluster as a whole, and not its extent",
            settings.cluster_p
        ),
        Correction::Tfce => format!(
            "threshold-free cluster enhancement (E = 0.5, H = 2, steps of {}) with {null}",
            settings.tfce_step
        ),
        Correction::Max => format!("the maximum statistic over all cells in {null}"),
        Correction::Fdr => "controlling the false discovery rate (Benjamini-Hochberg)".to_owned(),
        Correction::Bonferroni => "the Bonferroni method".to_owned(),
    };
    format!("Multiple comparisons were corrected at α = 0.05 by {how}.")
}

fn bayes(Bayes { scale, null_interval }: Bayes, tail: Tail) -> String {
    let sides = if tail == Tail::Both { "two-sided" } else { "one-sided" };
    let null = match null_interval {
        Some([low, high]) => format!("a null interval of effect sizes from {low} to {high}"),
        None => "a point null".to_owned(),
    };
    format!(
        "JZS Bayes factors used a {sides} Cauchy prior on the effect size with scale {scale}, against {null}."
    )
}
