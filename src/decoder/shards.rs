//! Joins the results of an analysis's shards.

use ndarray::{Array2, Axis, Ix2, s};

use crate::data::reshaped;
use crate::error::{refuse, require};
use crate::spec::{LabelTestSpec, Shard, ShardSpec};
use crate::stats::{Counts, P_MAPS, raise_p, reassess_clusters};
use crate::store::record::{Details, NullName, ShardLabel};
use crate::store::{Record, ResultData, ResultKind, difference_in_settings};
use crate::{AxisKind, Claim, Error, Precision, Result, ScoreAxis};

/// The array in which a shard with several nulls keeps the counts of its design's own null, and
/// then those of each null that its record lists.
pub(super) const NULL_COUNTS: &str = "counts";

/// Joins the results of every shard of one analysis. Each comes with a name for messages, and
/// `load` gives the one at a place in that list.
pub(crate) fn merge<'a>(
    shards: &[(String, &Record)],
    load: impl Fn(usize) -> Result<ResultData<'a>>,
) -> Result<ResultData<'a>> {
    let order = order_of(shards)?;
    let mut whole = load(order[0])?;
    let mut record = whole.record.clone();
    let nulls = agree_on_nulls(&mut record, shards)?;
    let mut counts = counts_of(&whole, &shards[order[0]].0, &nulls)?;
    whole.record = record;
    whole.arrays.retain(|(name, _)| name != NULL_COUNTS);
    for &place in &order[1..] {
        let (name, mut part) = (&shards[place].0, load(place)?);
        let own = counts_of(&part, name, &nulls)?;
        require!(own.reached.dim() == counts.reached.dim(), "{name} is damaged: it lacks p-values");
        counts.add(&own);
        for array in ["null", "permutations"] {
            let is_joined = whole.append(array, &mut part);
            require!(is_joined, "{name} is damaged: its {array} do not match the other shards'");
        }
    }
    let (p, shape) = (largest_p(&counts, &widths(&whole.record, &nulls)), whole.record.shape());
    for (name, map) in P_MAPS.iter().zip(p.outer_iter()) {
        whole.add(name, reshaped(map.to_owned(), &[&shape]));
    }
    reassess_clusters(&mut whole.record.clusters, &shape, p.view())?;
    whole.record.permutations = counts.n_permutations;
    describe_whole(&mut whole.record, shards);
    let baseline = super::checks::baseline_warning(&whole);
    whole.record.warnings.extend(baseline);
    Ok(whole)
}

/// The nulls that all shards have. If one has a single null, so has the whole.
fn agree_on_nulls(whole: &mut Record, shards: &[(String, &Record)]) -> Result<Vec<NullName>> {
    let records = || shards.iter().map(|(_, record)| *record);
    let Some(single) = records().find(|record| record.details.nulls.is_empty()) else {
        if let Some((name, other)) =
            shards.iter().find(|(_, other)| other.details.nulls != whole.details.nulls)
        {
            let word = |record: &Record| record.claim().map_or("", Claim::word);
            refuse!(
                "{name} tests the claim {}, and another shard {}: run all with one {}",
                word(other),
                word(whole),
                LabelTestSpec::claim
            );
        }
        return Ok(whole.details.nulls.clone());
    };
    // Clusters have been cut where there are several nulls.
    (whole.clusters, whole.cluster_threshold) = (single.clusters.clone(), single.cluster_threshold);
    let is_as_asked = |record: &Record| {
        record.details.nulls.is_empty()
            && (record.details.claim.is_some() || record.claim() != Some(Claim::EitherTime))
    };
    if !records().all(is_as_asked) || records().any(Record::keeps_older_rule) {
        whole.set_claim(None, Vec::new());
    }
    Ok(Vec::new())
}

/// The cells of the scores, and then those that each null has a p-value for.
fn widths(record: &Record, nulls: &[NullName]) -> Vec<usize> {
    let n_cells = record.shape().iter().product::<usize>();
    let n_tests =
        record.axes.iter().find(|axis| axis.kind == AxisKind::TestTime).map_or(1, ScoreAxis::len);
    let width =
        |&null: &NullName| if null == NullName::Sliding { n_cells / n_tests } else { n_cells };
    [n_cells].into_iter().chain(nulls.iter().map(width)).collect()
}

/// Kinds × cells, from counts that lie side by side in these widths.
fn largest_p(counts: &Counts, widths: &[usize]) -> Array2<f64> {
    let (all, mut first) = (counts.p(), widths[0]);
    if widths.len() == 1 {
        return all;
    }
    let mut p = Array2::zeros((all.nrows(), first));
    for width in &widths[1..] {
        for (mut p, other) in
            p.outer_iter_mut().zip(all.slice(s![.., first..first + width]).outer_iter())
        {
            raise_p(p.as_slice_mut().expect("rows are contiguous"), &other.to_vec());
        }
        first += width;
    }
    p
}

/// Those of the design's own null, and then of these `nulls`.
fn counts_of(shard: &ResultData, name: &str, nulls: &[NullName]) -> Result<Counts> {
    let mut p = Array2::zeros((0, shard.record.shape().iter().product()));
    for map in P_MAPS.iter().map_while(|name| shard.map(name)) {
        p.push(Axis(0), map.flatten().view()).expect("a map has one value per cell");
    }
    let mut counts = Counts::of_p(p.view(), shard.record.permutations);
    if !shard.record.details.nulls.is_empty() {
        let n_columns = |nulls| widths(&shard.record, nulls).iter().sum();
        let saved =
            shard.array(NULL_COUNTS).and_then(|array| array.into_dimensionality::<Ix2>().ok());
        let Some(saved) = saved
            .filter(|saved| saved.dim() == (p.nrows(), n_columns(&shard.record.details.nulls)))
        else {
            refuse!("{name} is damaged: it lacks its {NULL_COUNTS}. Run that shard again");
        };
        counts.reached = saved.slice(s![.., ..n_columns(nulls)]).mapv(|count| count as i64);
    }
    let n_kinds = P_MAPS.len()
        - usize::from(!shard.record.settings.analysis.test.as_ref().is_some_and(|test| test.tfce));
    require!(
        p.nrows() == n_kinds && counts.are_possible(),
        "{name} is damaged: it lacks p-values. Run that shard again"
    );
    Ok(counts)
}

/// The places of shard 1, 2, …, unless one is foreign, repeated or missing.
pub(crate) fn order_of(shards: &[(String, &Record)]) -> Result<Vec<usize>> {
    let label = |(name, record): &(String, &Record)| {
        let label = record.details.shard.clone();
        let n_all = record.settings.analysis.test.as_ref().map_or(0, |test| test.permutations);
        let is_sound = |ShardLabel { shard, .. }: &ShardLabel| {
            if record.kind == ResultKind::Rsa {
                return shard.check(shard.count).is_ok();
            }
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
