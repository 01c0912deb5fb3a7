//! Joins the results of an analysis's shards.

use ndarray::{Array2, Axis};

use crate::data::reshaped;
use crate::error::{refuse, require};
use crate::spec::{Shard, ShardSpec};
use crate::stats::{Counts, P_MAPS, reassess_clusters};
use crate::store::record::{Details, ShardLabel};
use crate::store::{Record, ResultData, difference_in_settings};
use crate::{Error, Precision, Result};

/// Joins the results of every shard of one analysis. Each comes with a name for messages, and
/// `load` gives the one at a place in that list.
pub(crate) fn merge<'a>(
    shards: &[(String, &Record)],
    load: impl Fn(usize) -> Result<ResultData<'a>>,
) -> Result<ResultData<'a>> {
    let order = order_of(shards)?;
    let mut whole = load(order[0])?;
    let mut counts = counts_of(&whole, &shards[order[0]].0)?;
    for &place in &order[1..] {
        let (name, mut part) = (&shards[place].0, load(place)?);
        let own = counts_of(&part, name)?;
        require!(own.reached.dim() == counts.reached.dim(), "{name} is damaged: it lacks p-values");
        counts.add(&own);
        for array in ["null", "permutations"] {
            let is_joined = whole.append(array, &mut part);
            require!(is_joined, "{name} is damaged: its {array} do not match the other shards'");
        }
    }
    let (p, shape) = (counts.p(), whole.record.shape());
    for (name, map) in P_MAPS.iter().zip(p.outer_iter()) {
        whole.add(name, reshaped(map.to_owned(), &[&shape]));
    }
    reassess_clusters(&mut whole.record.clusters, &shape, p.view())?;
    whole.record.permutations = counts.n_permutations;
    describe_whole(&mut whole.record, shards);
    Ok(whole)
}

fn counts_of(shard: &ResultData, name: &str) -> Result<Counts> {
    let mut p = Array2::zeros((0, shard.record.shape().iter().product()));
    for map in P_MAPS.iter().map_while(|name| shard.map(name)) {
        p.push(Axis(0), map.flatten().view()).expect("a map has one value per cell");
    }
    let counts = Counts::of_p(p.view(), shard.record.permutations);
    let n_kinds = P_MAPS.len()
        - usize::from(!shard.record.settings.analysis.test.as_ref().is_some_and(|test| test.tfce));
    require!(
        p.nrows() == n_kinds && counts.are_possible(),
        "{name} is damaged: it lacks p-values. Run that shard again"
    );
    Ok(counts)
}

/// The places of shard 1, 2, …, unless one is foreign, repeated or missing.
fn order_of(shards: &[(String, &Record)]) -> Result<Vec<usize>> {
    let label = |(name, record): &(String, &Record)| {
        let label = record.details.shard.clone();
        let n_all = record.settings.analysis.test.as_ref().map_or(0, |test| test.permutations);
        let is_sound = |ShardLabel { shard, .. }: &ShardLabel| {
            shard.check(n_all).is_ok() && shard.range(n_all).len() == record.permutations
        };
        label.filter(is_sound).ok_or_else(|| {
            Error::Input(format!(
                "{name} is not a shard: it was not decoded with {}",
                ShardSpec::shard
            ))
        })
    };
    let labels: Vec<ShardLabel> = shards.iter().map(label).collect::<Result<_>>()?;
    let key = |place: usize| (&labels[place].analysis, labels[place].shard.count);
    let n_alike = |&one: &usize| (0..labels.len()).filter(|&other| key(other) == key(one)).count();
    let Some(usual) = (0..labels.len()).rev().max_by_key(n_alike) else {
        refuse!("there are no shards to merge");
    };
    let count = labels[usual].shard.count;
    let mut faults = Vec::new();
    let mut places = std::collections::BTreeMap::new();
    for (place, (name, record)) in shards.iter().enumerate() {
        let Shard { number, count: own_count } = labels[place].shard;
        if key(place).0 != key(usual).0 {
            let difference = difference(record, shards[usual].1);
            faults.push(format!(
                "{name} is of another analysis than {}: {difference}",
                shards[usual].0
            ));
        } else if own_count != count {
            faults.push(format!("{name} is shard {number} of {own_count}, not one of {count}"));
        } else if let Some(twin) = places.insert(number, place) {
            faults
                .push(format!("{} and {name} are both shard {number} of {count}", shards[twin].0));
        }
    }
    let missing = (1..=count).filter(|number| !places.contains_key(number));
    let listed: Vec<String> = missing.take(20).map(|number| number.to_string()).collect();
    match count - places.len() {
        0 => {}
        1 => faults.push(format!("shard {} of {count} is missing", listed[0])),
        n => {
            let more = if n > listed.len() { ", …" } else { "" };
            faults.push(format!("shards {}{more} of {count} are missing", listed.join(", ")));
        }
    }
    require!(
        faults.is_empty(),
        "these shards do not make one analysis:\n  {}\nGive each of its shards once.",
        faults.join("\n  ")
    );
    Ok(places.into_values().collect())
}

fn difference(ours: &Record, theirs: &Record) -> String {
    let keeps_null = |record: &Record| record.files.iter().any(|file| file == "null.npy");
    difference_in_settings(&ours.settings, &theirs.settings).unwrap_or_else(|| {
        match keeps_null(ours) == keeps_null(theirs) {
            true => "its data, preprocessing, labels or folds differ".to_owned(),
            false => "only one of them has saved its null".to_owned(),
        }
    })
}

/// Turns the first shard's record into that of the whole.
fn describe_whole(whole: &mut Record, shards: &[(String, &Record)]) {
    let records = || shards.iter().map(|(_, record)| record);
    whole.set_shard(None);
    let unconverged = records().filter_map(|record| record.details.unconverged_fits);
    whole.set_unconverged(unconverged.fold(0, u64::saturating_add));
    whole.timings.decoding = records().map(|record| record.timings.decoding).sum();
    whole.timings.total = records().map(|record| record.timings.total).sum();
    let engine = |record: &Record| {
        let Details { gpu, precision, .. } = &record.details;
        let half = if gpu.as_ref().is_some_and(|gpu| gpu.half_precision) { ", f16" } else { "" };
        // A record that names no precision was computed before there was a choice.
        let is_plain = precision.as_ref().is_none_or(|used| used.mode == Some(Precision::F32));
        let precision =
            if is_plain && record.device.starts_with("cpu") { ", precision f32" } else { "" };
        format!("{}{half}{precision}, version {}", record.device, record.version)
    };
    let engines = std::collections::BTreeSet::from_iter(records().map(|record| engine(record)));
    if engines.len() > 1 {
        whole.warnings.push(format!(
            "The shards ran on different engines ({}). Each held its permutations against its own \
             observed scores, so p-values may differ from an unsplit run's by rounding.",
            Vec::from_iter(engines).join("; ")
        ));
    }
}
