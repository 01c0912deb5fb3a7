//! Files of named arrays: `.npz`, and `.mat` without a toolbox's structure.

use std::collections::HashSet;

use zip::{CompressionMethod, ZipArchive};

use super::arrays::{Axes, with_times};
use crate::data::{cell, names};
use crate::error::{refuse, require};
use crate::io::binary::bytes::Bytes;
use crate::io::binary::inflate::Budget;
use crate::io::containers::mat::{self, Structs, Value};
use crate::io::containers::npy;
use crate::io::containers::stored::{Dtype, UnreadArray};
use crate::io::context::ReadContext;
use crate::io::parsed::Parsed;
use crate::options::input_keys::{AXES, SFREQ, TMIN, VARIABLE};
use crate::{Channel, ChannelKind, Error, Result, Table};

pub(crate) const ZIP_MAGIC: &[u8] = b"PK\x03\x04";

const DATA_NAMES: [&str; 2] = ["x", "data"];
const EVENT_NAMES: [&str; 4] = ["event", "y", "labels", "label"];
const TIME_NAMES: [&str; 3] = ["times", "time", "t"];
const RATE_NAMES: [&str; 4] = ["sfreq", "fs", "srate", "fsample"];
const CHANNEL_NAMES: [&str; 3] = ["ch_names", "channels", "channel_names"];

pub(crate) enum Variable {
    Array(UnreadArray),
    /// A MATLAB cell or character array.
    List(Vec<Option<String>>),
    /// Why it cannot be used.
    Unreadable(String),
}

type Bundle = [(String, Variable)];

impl Variable {
    /// The cells of a vector that has one of these lengths.
    fn cells(&self, lengths: &[usize]) -> Result<Option<Vec<Option<String>>>> {
        Ok(match self {
            Self::Array(a) if a.is_vector() && lengths.contains(&a.len()) => Some(a.cells()?),
            Self::List(cells) if lengths.contains(&cells.len()) => Some(cells.clone()),
            _ => None,
        })
    }
}

pub(crate) fn of_npz(bytes: &Bytes) -> Result<Vec<(String, Variable)>> {
    let damaged = |error| Error::Input(format!("the archive is cut off or damaged ({error})"));
    let mut archive = ZipArchive::new(bytes.stream(0)).map_err(damaged)?;
    let (mut variables, mut budget) = (Vec::new(), Budget::for_file(bytes.len()));
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(damaged)?;
        let name = String::from_utf8_lossy(entry.name_raw());
        let Some(name) = name.strip_suffix(".npy").map(names::tidy) else { continue };
        let array = match (entry.compression(), entry.data_start()) {
            (CompressionMethod::Stored, Some(start)) => npy::open(bytes.clone(), start),
            _ => npy::open(budget.read_all(entry)?.into(), 0),
        };
        let unreadable = |error: Error| Variable::Unreadable(error.to_string());
        variables.push((name, array.map_or_else(unreadable, Variable::Array)));
    }
    require!(!variables.is_empty(), "this is an archive without NumPy arrays; unpack it");
    Ok(variables)
}

/// The variables, and the fields of those that are structs.
pub(crate) fn of_mat(variables: &Structs) -> Result<Vec<(String, Variable)>> {
    let mut nodes: Vec<_> =
        variables.first().map(|(name, n)| (name.to_owned(), n.clone())).collect();
    for (parent, fields) in mat::structures(variables)? {
        nodes.retain(|(name, _)| *name != parent);
        nodes.extend(fields.first().map(|(name, node)| (format!("{parent}.{name}"), node.clone())));
    }
    let (objects, mut bundle) = (mat::Objects::of(variables), Vec::new());
    for (name, node) in nodes.into_iter().filter(|(name, _)| !name.is_empty()) {
        let value = node.load()?;
        let variable = match value {
            Value::Numbers(array) => Variable::Array(array),
            Value::Other(kind) => Variable::Unreadable(format!("it is {kind}")),
            Value::Structs(_) => Variable::Unreadable("it is a struct".into()),
            Value::Object(_) => match objects.table(&value) {
                Ok(columns) => {
                    bundle.extend(
                        columns.into_iter().map(|(column, cells)| (column, Variable::List(cells))),
                    );
                    continue;
                }
                Err(_) => objects
                    .cells(&value)
                    .map_or_else(|why| Variable::Unreadable(why.to_string()), Variable::List),
            },
            value => Variable::List(value.to_cells()?),
        };
        bundle.push((name, variable));
    }
    Ok(bundle)
}

/// Whether a variable, or the field that it is, has one of the `usual` names.
fn is_called(name: &str, usual: &[&str]) -> bool {
    usual.contains(&name.rsplit('.').next().unwrap_or(name).to_lowercase().as_str())
}

fn describe(bundle: &Bundle) -> String {
    let describe = |(name, variable): &(String, Variable)| match variable {
        Variable::Array(array) => format!("{name} {:?}", array.shape),
        Variable::List(cells) => format!("{name} [{}]", cells.len()),
        Variable::Unreadable(why) => format!("{name} ({why})"),
    };
    names::list(bundle.iter().map(describe).collect::<Vec<_>>().iter().map(String::as_str))
}

/// The vectors that have the first of the `lengths` that any has.
pub(crate) fn to_table(bundle: &Bundle, lengths: &[usize]) -> Result<Table> {
    for &len in lengths {
        let table = columns(bundle, len)?;
        if !table.columns.is_empty() {
            return Ok(table);
        }
    }
    refuse!("{} trials, but no vector of that length among {}", lengths[0], describe(bundle))
}

fn columns(bundle: &Bundle, n_trials: usize) -> Result<Table> {
    let mut table = Table::default();
    for (name, variable) in bundle {
        let describes_axis = is_called(name, &TIME_NAMES) || is_called(name, &CHANNEL_NAMES);
        if let Some(cells) = variable.cells(&[n_trials])?.filter(|_| !describes_axis) {
            table.set(name, cells);
        }
    }
    let events =
        EVENT_NAMES.iter().find_map(|usual| table.names().find(|n| is_called(n, &[usual])));
    if let Some(name) = events.filter(|_| table.get("event").is_none()) {
        table.columns.insert(0, ("event".into(), table.column(name)?.to_vec()));
    }
    Ok(table)
}

fn find_data<'a>(bundle: &'a Bundle, context: &ReadContext) -> Result<&'a UnreadArray> {
    if let Some(wanted) = &context.options.variable {
        return match bundle.iter().find(|(name, _)| name == wanted) {
            Some((_, Variable::Array(array))) => Ok(array),
            Some((_, Variable::Unreadable(why))) => refuse!("cannot read {wanted:?}: {why}"),
            Some(_) => refuse!("{wanted:?} is not a numeric array"),
            None => Err(names::unknown("variable", wanted, bundle.iter().map(|(n, _)| n.as_str()))),
        };
    }
    let mut arrays = Vec::new();
    for (name, variable) in bundle {
        if let Variable::Array(array) = variable
            && matches!(array.dtype, Dtype::Number(_))
            && !array.is_vector()
        {
            arrays.push((name, array));
        }
    }
    if arrays.len() > 1 {
        arrays.retain(|(_, array)| Axes::new(&array.shape, context.options).is_ok());
    }
    if arrays.len() > 1 {
        arrays.retain(|(name, _)| is_called(name, &DATA_NAMES));
    }
    match arrays[..] {
        [(_, array)] => Ok(array),
        _ => refuse!(
            "the file holds {}; name an array of trials × channels × times with {VARIABLE}",
            describe(bundle)
        ),
    }
}

/// The order that the user gives, or else the usual one, unless the vectors of labels, times and
/// channel names fit only another.
fn axes_of(bundle: &Bundle, data: &UnreadArray, context: &mut ReadContext) -> Result<Axes> {
    let stated = Axes::new(&data.shape, context.options)?;
    if context.options.axes.is_some() {
        return Ok(stated);
    }
    let mut lengths = [None; 3];
    for (role, usual) in [&EVENT_NAMES[..], &CHANNEL_NAMES, &TIME_NAMES].into_iter().enumerate() {
        for (_, variable) in bundle.iter().filter(|(name, _)| is_called(name, usual)) {
            // "labels" may name the channels, but only classes repeat.
            let is_fit = |cells: &Vec<_>| {
                role > 0 || 2 * HashSet::<&Option<String>>::from_iter(cells).len() <= cells.len()
            };
            lengths[role] = lengths[role]
                .or(variable.cells(&data.shape)?.filter(is_fit).map(|cells| cells.len()));
        }
    }
    let fits = |axes: &Axes| {
        axes.order()
            .iter()
            .zip(lengths)
            .all(|(&axis, len)| len.is_none_or(|len| data.shape[axis] == len))
    };
    let mut fitting = Vec::from_iter(Axes::all().filter(|(axes, _)| fits(axes)));
    if fits(&stated) || fitting.is_empty() {
        return Ok(stated);
    }
    let orders =
        Vec::from_iter(fitting.iter().map(|(_, words)| format!("{AXES} {words}"))).join(" or ");
    if fitting.len() > 1 {
        context.warn(format!(
            "the other variables do not fit trials × channels × times, but {orders}"
        ));
        return Ok(stated);
    }
    context.warn(format!(
        "took the array as with {orders}, the only order that the other variables fit"
    ));
    Ok(fitting.remove(0).0)
}

pub(crate) fn read(bundle: &Bundle, context: &mut ReadContext) -> Result<Parsed> {
    let (data, options) = (find_data(bundle, context)?, context.options);
    let axes = axes_of(bundle, data, context)?;
    for (name, variable) in bundle {
        let is_usual = [&EVENT_NAMES[..], &CHANNEL_NAMES, &TIME_NAMES]
            .iter()
            .any(|usual| is_called(name, usual));
        if let (Variable::Unreadable(why), true) = (variable, is_usual) {
            context.warn(format!("variable {name:?} was not read: {why}"));
        }
    }
    let mut epochs = axes.to_epochs(data, options)?;
    let (n_trials, n_channels, n_times) = epochs.data.dim();
    let vector = |usual: &[&str], len| {
        let named = bundle.iter().filter(|(name, _)| is_called(name, usual));
        named.filter_map(|(_, variable)| variable.cells(&[len]).transpose()).next().transpose()
    };
    let numbers = |usual: &[&str], len| -> Result<Option<Vec<f64>>> {
        let number = |text: &Option<String>| cell::number(text.as_ref()?);
        Ok(vector(usual, len)?.and_then(|cells| cells.iter().map(number).collect()))
    };
    if let Some(cells) = vector(&CHANNEL_NAMES, n_channels)? {
        let channel =
            |name: Option<_>| Channel::new(name.unwrap_or_default(), ChannelKind::Unknown);
        epochs = epochs.with_channels(cells.into_iter().map(channel))?;
    }
    let mut sfreq = numbers(&RATE_NAMES, 1)?.map(|rate| rate[0]);
    let mut tmin = numbers(&["tmin"], 1)?.map(|tmin| tmin[0]);
    if let Some(times @ [first, .., last]) = numbers(&TIME_NAMES, n_times)?.as_deref() {
        let step = (last - first) / (n_times - 1) as f64;
        let is_even = times.windows(2).all(|pair| (pair[1] - pair[0] - step).abs() < 0.1 * step);
        require!(
            is_even || options.sfreq.is_some(),
            "the times are uneven; give {SFREQ} and {TMIN}"
        );
        let known = options.sfreq.or(sfreq);
        let in_ms = known.map_or(step >= 0.2, |sfreq| step * sfreq > 30.0);
        if in_ms && options.tmin.is_none() {
            context.warn(format!(
                "took the times as milliseconds; if they are not, give {SFREQ} and {TMIN}"
            ));
        }
        let unit = if in_ms { 1e-3 } else { 1.0 };
        // Rounding undoes the error that the division leaves in a whole rate.
        sfreq = known.or(Some((1e6 / (step * unit)).round() / 1e6));
        tmin = Some(first * unit);
    }
    epochs.trials = columns(bundle, n_trials)?;
    Ok(with_times(epochs, options, (sfreq, tmin))?.into())
}
