//! Faults of design that are too weak to see in one participant, but add up in a group.

use crate::spec::{Distance, FoldSpec, GroupSpec, RdmSpec};
use crate::store::Record;
use crate::store::record::DesignChecks;

/// What the pooled z-score must pass.
const RARE_Z: f64 = 3.1;

pub(super) fn warnings(names: &[String], records: &[&Record]) -> Vec<String> {
    // Participants who saw the same sequence add no evidence that it is not a random one.
    let is_found = |check: fn(&DesignChecks) -> Option<f64>, counts_equals_once: bool| {
        let mut all = Vec::from_iter(
            records.iter().filter_map(|record| check(&record.details.design_checks)),
        );
        let mean = all.iter().sum::<f64>() / all.len() as f64;
        if counts_equals_once {
            all.sort_unstable_by(f64::total_cmp);
            all.dedup_by(|a, b| (*a - *b).abs() < 1e-9);
        }
        mean * (all.len() as f64).sqrt() > RARE_Z
    };
    let mut warnings = Vec::new();
    let bias = "which puts scores above chance without an effect";
    if is_found(|checks| checks.run_shares, false) {
        warnings.push(format!(
            "across participants, the labels are confounded with the runs, {bias}. Leave whole runs out in each: use {} with {}",
            FoldSpec::cv.set_to("groups"),
            FoldSpec::groups
        ));
    }
    if is_found(|checks| checks.repeats, true) {
        warnings.push(format!(
            "across participants, labels tend to repeat from trial to trial, {bias}. Analyse each with {}",
            FoldSpec::contiguous
        ));
    }
    if is_found(|checks| checks.alternation, true) {
        warnings.push(format!(
            "across participants, the transitions between labels avoid repeats, {bias} if epochs hold a \
             response to the trial before. Decode each with the previous label as {}, and use {}",
            FoldSpec::groups,
            GroupSpec::test.set_to("stelzer")
        ));
    }
    if is_found(|checks| checks.trial_counts, true) {
        warnings.push(format!(
            "across participants, a model resembles the unequal trial counts of the conditions, {bias}. Use {}",
            RdmSpec::distance.set_to("crossnobis")
        ));
    }
    for (name, record) in names.iter().zip(records) {
        let analysis = &record.settings.analysis;
        let is_uncentred = analysis.distance == Some(Distance::Crossnobis)
            && analysis.generalizes()
            && !record.details.centred_times;
        let shares_noise = analysis.comparison.as_ref().is_some_and(|how| how.between_times)
            && !record.details.split_halves;
        let cause = match (is_uncentred, shares_noise) {
            (true, _) => "crossnobis between times with the mean response left in",
            (_, true) => "compared times on the same trials, whose noise they share",
            _ => continue,
        };
        warnings
            .push(format!("{name} has {cause}, {bias}: run that analysis again with the defaults"));
    }
    warnings
}
