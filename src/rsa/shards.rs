//! Splits pairwise decoding by time, and joins the parts.

use std::ops::Range;

use ndarray::{Array1, ArrayD, Axis, Ix2};

use super::{Overview, Rdms, RsaResult};
use crate::decoder::shards::order_of;
use crate::error::{refuse, require};
use crate::spec::Shard;
use crate::store::{Record, ResultData};
use crate::{Result, ScoreAxis};

/// The engine fits up to this many neighbouring times at once, so shards end at its multiples.
const TIMES_AT_ONCE: [usize; 3] = [16, 8, 1];

pub(super) fn own_windows(shard: Shard, n_windows: usize) -> Result<Range<usize>> {
    require!(
        shard.count <= n_windows,
        "shards split the times, and {n_windows} are too few for {}: use fewer shards",
        shard.count
    );
    shard.check(n_windows)?;
    let unit = TIMES_AT_ONCE
        .into_iter()
        .find(|unit| n_windows.div_ceil(*unit) >= shard.count)
        .unwrap_or(1);
    let units = shard.range(n_windows.div_ceil(unit));
    Ok(units.start * unit..n_windows.min(units.end * unit))
}

/// As [`merge`](crate::decoder::shards::merge), for results that each hold the RDMs of some times.
pub(crate) fn merge<'a>(
    shards: &[(String, &Record)],
    load: impl Fn(usize) -> Result<ResultData<'a>>,
) -> Result<RsaResult> {
    let mut whole: Option<RsaResult> = None;
    for place in order_of(shards)? {
        let (name, part) = (&shards[place].0, load(place)?);
        let (Some(about), Some(squares), Some(scores)) =
            (&part.record.details.rdms, part.array("rdms"), part.array("scores"))
        else {
            refuse!("{name} is damaged: it lacks its RDMs. Run that shard again");
        };
        let rdms = Rdms::new(squares.view(), about.rdm_axes.clone())?
            .with_conditions(&part.record.classes)?;
        let Some(RsaResult { record, overview, scores: all, .. }) = &mut whole else {
            whole = Some(first_part(&part, rdms, scores.to_owned()));
            continue;
        };
        let is_joined = overview.rdms.values.append(Axis(0), rdms.values.view()).is_ok()
            && all.append(Axis(0), scores.view()).is_ok();
        require!(is_joined, "{name} is damaged: its RDMs do not match the other shards'");
        let extend = |axes: &mut [ScoreAxis]| {
            axes.iter_mut()
                .zip(rdms.axes())
                .take(1)
                .for_each(|(axis, own)| axis.values.extend(&own.values))
        };
        extend(&mut record.axes);
        extend(&mut overview.rdms.record.axes);
        record.timings.rdms = record.timings.rdms.zip(part.record.timings.rdms).map(|(a, b)| a + b);
        let counts =
            [&*record, &part.record].map(|record| record.details.unconverged_fits.unwrap_or(0));
        record.set_unconverged(counts[0].saturating_add(counts[1]));
    }
    let Some(whole) = whole else { refuse!("there are no shards to merge") };
    Ok(whole)
}

fn first_part(part: &ResultData, mut rdms: Rdms, scores: ArrayD<f64>) -> RsaResult {
    let mut record = part.record.clone();
    rdms.record.chance = record.details.rdms.as_ref().and_then(|about| about.rdm_chance);
    record.set_shard(None);
    let whole_numbers = |name: &str| Some(part.array(name)?.mapv(|number| number as i64));
    let by_repeat = |folds: ArrayD<i64>| {
        if folds.ndim() == 1 { folds.insert_axis(Axis(0)) } else { folds }
            .into_dimensionality::<Ix2>()
            .ok()
    };
    RsaResult {
        record,
        overview: Overview { rdms, ceiling: None, models: None },
        scores,
        significance: None,
        null: None,
        participant_scores: None,
        lag_matrix: None,
        labels: whole_numbers("labels").map(Array1::from_iter),
        folds: whole_numbers("folds").and_then(by_repeat),
    }
}
