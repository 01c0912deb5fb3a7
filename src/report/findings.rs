//! What a result shows, in a few lines: for the terminal and the top of the page.

use super::scores::{Scores, is_comparison};
use super::words::{
    claim_text, counted, grouped, listed, number, p_value, round_number, uncapitalised,
};
use crate::spec::{GroupSpec, InferenceSpec, LabelTestSpec};
use crate::stats::{ALPHA, AxisKind, ScoreAxis, View};
use crate::store::{Record, ResultKind};
use crate::{Claim, Estimate, Latency};

const MAX_LISTED: usize = 8;

pub(super) fn title(record: &Record) -> String {
    let subject = match record.classes.as_slice() {
        [] => String::new(),
        [first, second] => format!("{first} against {second}"),
        classes if classes.len() <= 5 => listed(classes),
        classes => format!("{} classes", classes.len()),
    };
    let participants = || counted(record.details.participants.len(), "participant");
    match record.kind {
        ResultKind::Decode if subject.is_empty() => "Decoding a continuous target".to_owned(),
        ResultKind::Decode => format!("Decoding {subject}"),
        ResultKind::Rsa => "Representational similarity".to_owned(),
        ResultKind::Group if is_comparison(record) => format!("A against B, in {}", participants()),
        ResultKind::Group if subject.is_empty() => format!("Group of {}", participants()),
        ResultKind::Group => format!("Group of {}: {subject}", participants()),
    }
}

pub(super) fn lines(scores: &Scores) -> Vec<String> {
    let mut lines = peaks(scores);
    lines.extend(significance(scores));
    lines.extend(claim(scores.record));
    if scores.corrected.as_ref().is_some_and(|corrected| corrected.p.iter().any(|&p| p <= ALPHA)) {
        lines.extend(latencies(scores.record));
    }
    if let Some(largest) =
        scores.map("bf10").and_then(|factors| factors.into_iter().reduce(f64::max))
    {
        lines.push(format!("Largest Bayes factor: BF10 = {}", number(largest)));
    }
    if let Some(bounds) = scores.map("prevalence") {
        let best = bounds.into_iter().fold(0.0, f64::max);
        lines.push(format!(
            "Largest lower bound on the prevalence: {:.0}% of the population",
            (100.0 * best).floor()
        ));
    }
    lines
}

fn peaks(scores: &Scores) -> Vec<String> {
    let all = &scores.whole;
    let peak = |view: &View| view.through(view.peak(&scores.strength), &[]);
    let describe = |cell: View| format!("{}{}", number(scores.values[cell.cells[0]]), cell.place());
    let best = |view: &View| match view.axes.is_empty() {
        true => format!("{} {}", scores.label, describe(peak(view))),
        false => format!("Peak {} {}", uncapitalised(&scores.label), describe(peak(view))),
    };
    if all.find(AxisKind::Model) == Some(0) {
        let line = |(model, name)| {
            format!(
                "{name}: {}",
                uncapitalised(&best(&View { fixed: Vec::new(), ..all.at(0, model) }))
            )
        };
        return all.axes[0].labels.iter().enumerate().take(2 * MAX_LISTED).map(line).collect();
    }
    let chance = scores.record.chance.filter(|_| !is_comparison(scores.record));
    let chance =
        chance.map(|chance| format!(" (chance {})", round_number(chance))).unwrap_or_default();

    let mut lines = vec![best(all) + &chance];
    lines.extend(
        all.diagonal().map(|diagonal| format!("On the diagonal: {}", describe(peak(&diagonal)))),
    );
    lines
}

/// What a test of generalization or cross-decoding against permuted labels has asked.
fn claim(record: &Record) -> Option<String> {
    let claim = record.claim()?;
    let stricter = match claim {
        Claim::SharedCode => String::new(),
        _ if record.kind == ResultKind::Group => {
            format!(". For a shared code, use {}", GroupSpec::test.set_to("t"))
        }
        _ => format!(
            ". For a shared code, use {}, or a t-test across participants",
            LabelTestSpec::claim.set_to(Claim::SharedCode)
        ),
    };
    Some(format!("Claim tested: {}{stricter}", claim_text(claim)))
}

fn latencies(record: &Record) -> Vec<String> {
    let Some(axis) = record.axes.last() else { return Vec::new() };
    let interval = |estimate: Estimate| {
        let [value, low, high] = [estimate.value(), estimate.interval()[0], estimate.interval()[1]]
            .map(|time| axis.number(time));
        format!("{value} {} (95% CI {low} to {high})", axis.unit)
    };
    let line = |latency: &Latency| {
        let model = latency.model().map(|model| format!(" of {model}")).unwrap_or_default();
        let onset = latency.onset().map(|onset| format!("; half-peak onset {}", interval(onset)));
        format!("Peak latency{model} {}{}", interval(latency.peak()), onset.unwrap_or_default())
    };
    record.details.latencies.iter().flatten().take(MAX_LISTED).map(line).collect()
}

fn significance(scores: &Scores) -> Vec<String> {
    let record = scores.record;
    let Some(corrected) = &scores.corrected else {
        return vec![format!(
            "Not tested against chance: add {}",
            InferenceSpec::permutations.set_to(1000)
        )];
    };
    let basis = match (record.permutations, record.details.exact) {
        (0, _) => String::new(),
        (count, Some(true)) => format!(" (exact, all {})", counted(count + 1, "arrangement")),
        (count, _) => format!(" ({})", counted(count, "permutation")),
    };
    if record.axes.is_empty() {
        let own = scores.map("p_uncorrected").filter(|_| record.kind != ResultKind::Group);
        return vec![format!("p = {}{basis}", p_value(own.as_ref().unwrap_or(&corrected.p)[0]))];
    }
    let mut lines = match corrected.name {
        "cluster" => clusters(record, &basis),
        name => vec![cells(&record.axes, &corrected.p, name) + &basis],
    };
    if corrected.name == "cluster" {
        let others = [("p_max", "max. statistic"), ("p_tfce", "TFCE")].into_iter();
        lines.extend(
            others.filter_map(|(array, name)| Some(cells(&record.axes, &scores.map(array)?, name))),
        );
    }
    lines
}

fn clusters(record: &Record, basis: &str) -> Vec<String> {
    let significant: Vec<_> = record.clusters.iter().filter(|cluster| cluster.p <= ALPHA).collect();
    let mut lines = vec![match (significant.len(), record.clusters.first()) {
        (0, None) => {
            format!("No significant cluster: nothing passes the cluster-forming threshold{basis}")
        }
        (0, Some(best)) => {
            format!("No significant cluster{basis}; the strongest has p = {}", p_value(best.p))
        }
        (count, _) => {
            format!("{}{basis}; extents are approximate:", counted(count, "significant cluster"))
        }
    }];
    for cluster in significant.iter().take(MAX_LISTED) {
        let sign = if cluster.mass < 0.0 { ", negative" } else { "" };
        lines.push(format!(
            "  p = {}{sign}: {}",
            p_value(cluster.p),
            cluster.describe(&record.axes)
        ));
    }
    if significant.len() > MAX_LISTED {
        lines.push(format!("  and {} more, in result.json", significant.len() - MAX_LISTED));
    }
    lines
}

/// For a correction that does hold cell by cell.
fn cells(axes: &[ScoreAxis], p: &[f64], correction: &str) -> String {
    let count = p.iter().filter(|&&p| p <= ALPHA).count();
    let noun = if let [axis] = axes {
        if axis.kind.is_time() { "time point" } else { "cell" }
    } else {
        "cell"
    };
    let smallest = p_value(p.iter().copied().fold(1.0, f64::min));
    format!(
        "{} of {} significant by {correction}, smallest p = {smallest}",
        counted(count, noun),
        grouped(p.len())
    )
}
