//! What EEGLAB and ERPLAB know about each epoch: its time-locking event, its bins, and its marks.

use std::collections::BTreeSet;

use crate::data::{Presented, cell};
use crate::io::containers::mat::Structs;
use crate::io::context::ReadContext;
use crate::{Epochs, Result, Table};

/// The fields of `EEG.reject` that mark whole epochs, with `ica` before them too.
const MARKS: [&str; 7] =
    ["rejmanual", "rejthresh", "rejconst", "rejjp", "rejkurt", "rejfreq", "rejglobal"];
/// Events this near to each other, in samples, are at one time.
const SAME_TIME: f64 = 0.5;

type Cells = Vec<Option<String>>;

/// Each event's ERPLAB bins as tags, such as `1/3`. One in no bin has −1.
pub(super) fn bins(events: &Structs) -> Result<Cells> {
    let of_event = |node: &crate::io::containers::mat::Node| {
        let numbers = Vec::from_iter(
            node.load()?.to_cells()?.into_iter().flatten().filter(|bin| bin != "-1"),
        );
        Ok(cell::of_text(&numbers.join("/")))
    };
    events.nodes("bini").iter().map(of_event).collect()
}

pub(super) fn describe(
    epochs: &mut Epochs,
    set: &Structs,
    events: &Structs,
    fields: &Table,
    context: &mut ReadContext,
) -> Result<()> {
    let (types, within) = (events.column("type")?, events_within(epochs, events)?);
    let locking = time_locking(&within, &types, fields, epochs.times.len() as f64, context);
    let column = |cells: &[Option<String>]| -> Cells {
        locking.iter().map(|rows| rows.iter().find_map(|&row| cells[row].clone())).collect()
    };
    let tags = |rows: &mut dyn Iterator<Item = usize>| {
        cell::of_text(&Vec::from_iter(rows.filter_map(|row| types[row].as_deref())).join("/"))
    };
    let table = &mut epochs.trials;
    if fields.get("type").is_some() {
        table.set("event", locking.iter().map(|rows| tags(&mut rows.iter().copied())));
    }
    for (name, cells) in &fields.columns {
        table.set(if name == "event" { "metadata_event" } else { name }, column(cells));
    }
    if within.iter().any(|events| events.len() > 1) {
        table.set(
            "all_events",
            within.iter().map(|events| tags(&mut events.iter().map(|event| event.1))),
        );
    }
    name_bins(table, set)?;
    epochs.provenance.presented.extend(presented(table, set)?);
    epochs.provenance.rejected = rejected(table, set, locking.len())?;
    Ok(())
}

/// For each epoch, its events' distances from time zero in samples, and their rows.
fn events_within(epochs: &Epochs, events: &Structs) -> Result<Vec<Vec<(f64, usize)>>> {
    let (n_trials, _, n_times) = epochs.data.dim();
    let (zero, numbers) =
        (-epochs.times[0] * epochs.sfreq.unwrap_or(1.0), events.numbers("epoch")?);
    // EEGLAB counts epochs from 1, and some exporters from 0.
    let first = if numbers.contains(&Some(0.0)) && !numbers.contains(&Some(n_trials as f64)) {
        0.0
    } else {
        1.0
    };
    let mut within = vec![Vec::new(); n_trials];
    for (row, (latency, epoch)) in events.numbers("latency")?.into_iter().zip(numbers).enumerate() {
        let sample = latency.map(|latency| latency - 1.0);
        let trial =
            epoch.map(|epoch| epoch - first).or(sample.map(|at| (at / n_times as f64).floor()));
        if let Some(trial) = trial.filter(|trial| (0.0..n_trials as f64).contains(trial)) {
            let distance = sample.map_or(0.0, |at| (at - trial * n_times as f64 - zero).abs());
            within[trial as usize].push((distance, row));
        }
    }
    Ok(within)
}

/// For each epoch, the rows of the events that are nearest to time zero and tell it from the others.
fn time_locking(
    within: &[Vec<(f64, usize)>],
    types: &Cells,
    fields: &Table,
    n_times: f64,
    context: &mut ReadContext,
) -> Vec<Vec<usize>> {
    let name = |row: usize| types[row].as_deref();
    let least = |events: &Vec<(f64, usize)>| {
        events.iter().map(|event| event.0).fold(f64::INFINITY, f64::min)
    };
    let nearest = |events: &Vec<(f64, usize)>| {
        let bound = least(events) + SAME_TIME;
        Vec::from_iter(events.iter().filter(|event| event.0 <= bound).map(|event| event.1))
    };
    let mut locking = Vec::from_iter(within.iter().map(nearest));
    // Some exporters give each epoch its one event, at its time in the continuous recording.
    let has_no_latencies = within.iter().all(|events| events.len() == 1)
        && within.iter().any(|events| least(events) > n_times);
    let n_off = within.iter().filter(|events| !events.is_empty() && least(events) > 1.5).count();
    if n_off > 0 && !has_no_latencies {
        context.warn(format!("{n_off} trials have no event at time zero; took the nearest one"));
    }
    let names_of = |rows: &Vec<usize>| BTreeSet::from_iter(rows.iter().map(|&row| name(row)));
    let in_all = locking.iter().map(names_of).reduce(|all, own| &all & &own).unwrap_or_default();
    let preferences: [&dyn Fn(usize) -> bool; 3] = [
        &|row| !matches!(name(row), None | Some("boundary" | "-99")),
        &|row| fields.get("bini").is_some_and(|bins| bins[row].is_some()),
        &|row| !in_all.contains(&name(row)),
    ];
    let n_several = locking.iter().filter(|rows| names_of(rows).len() > 1).count();
    for rows in &mut locking {
        for is_preferred in preferences {
            if rows.iter().any(|&row| is_preferred(row)) {
                rows.retain(|&row| is_preferred(row));
            }
        }
        rows.sort_by_key(|&row| name(row));
        rows.dedup_by_key(|row| name(*row));
    }
    if n_several > 0 {
        context.warn(format!(
            "{n_several} trials have several events at time zero; column event has those that not all \
             trials have, as tags"
        ));
    }
    locking
}

/// Adds the column `bin`, with the descriptions that ERPLAB has for the numbers in `bini`.
fn name_bins(table: &mut Table, set: &Structs) -> Result<()> {
    let descriptions = set.structs("EVENTLIST")?.structs("bdf")?.column("description")?;
    let Some(bins) = table.get("bini").filter(|_| table.get("bin").is_none()) else {
        return Ok(());
    };
    let name = |number: &str| {
        let described = number
            .parse::<usize>()
            .ok()
            .and_then(|bin| descriptions.get(bin.checked_sub(1)?)?.as_ref());
        described.map_or_else(|| format!("B{number}"), |text| text.replace('/', "-"))
    };
    let named = Vec::from_iter(
        bins.iter().map(|bins| Some(Vec::from_iter(bins.as_ref()?.split('/').map(name)).join("/"))),
    );
    table.set("bin", named);
    Ok(())
}

/// Where the epochs stand among the recording's original events of their types.
fn presented(table: &Table, set: &Structs) -> Result<Option<Presented>> {
    let types = set.structs("urevent")?.column("type")?;
    let row = |text: &Option<String>| {
        text.as_ref()?.parse::<usize>().ok()?.checked_sub(1).filter(|&row| row < types.len())
    };
    let Some(rows) =
        table.get("urevent").and_then(|cells| cells.iter().map(row).collect::<Option<Vec<_>>>())
    else {
        return Ok(None);
    };
    let kinds = BTreeSet::from_iter(rows.iter().map(|&row| &types[row]));
    let all = Vec::from_iter((0..types.len()).filter(|&row| kinds.contains(&types[row])));
    Ok(Presented::new(
        rows.iter().map(|row| all.partition_point(|other| other < row)).collect(),
        all.len(),
    ))
}

fn rejected(table: &Table, set: &Structs, n_trials: usize) -> Result<Vec<usize>> {
    let (reject, mut marked) = (set.structs("reject")?, BTreeSet::new());
    for name in MARKS.iter().flat_map(|name| [(*name).to_owned(), format!("ica{name}")]) {
        let marks = reject.get(&name)?.to_cells()?;
        // Marks of another length are left from before epochs were removed.
        if marks.len() == n_trials {
            marked.extend(
                (0..n_trials).filter(|&trial| {
                    !matches!(marks[trial].as_deref(), None | Some("0" | "False"))
                }),
            );
        }
    }
    // The low byte of ERPLAB's flag holds artefacts, and the high byte the user's own marks.
    if let (Some(flags), Some(_)) = (table.get("flag"), table.get("bini")) {
        let is_flagged = |&trial: &usize| {
            flags[trial]
                .as_ref()
                .and_then(|flag| flag.parse::<u32>().ok())
                .is_some_and(|flag| flag & 0xff != 0)
        };
        marked.extend((0..n_trials).filter(is_flagged));
    }
    Ok(marked.into_iter().collect())
}
