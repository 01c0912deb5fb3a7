//! CoSMoMVPA's data sets: samples × features, where each feature has a channel, a time and perhaps
//! a frequency. Values stay in the unit that they were saved in.

use super::arrays::with_times;
use super::{sensors, units};
use crate::data::{cell, names, zeros};
use crate::error::{refuse, require};
use crate::io::containers::mat::{Structs, Value};
use crate::io::context::ReadContext;
use crate::io::parsed::Parsed;
use crate::{Channel, ChannelKind, Epochs, Result};

pub(crate) fn is_dataset(fields: &Structs) -> bool {
    fields.has("samples") && fields.has("sa")
}

/// One dimension of the features.
struct FeatureAxis {
    /// Those that some feature has, in the order of the data set's list.
    values: Vec<String>,
    /// Each feature's place among them.
    place_of: Vec<usize>,
}

pub(crate) fn read(fields: &Structs, context: &mut ReadContext) -> Result<Parsed> {
    let samples = fields.get("samples")?.into_array("the field samples")?;
    let &[n_trials, n_features] = samples.shape() else {
        refuse!("the samples have shape {:?}, not samples × features", samples.shape())
    };
    let [channels, frequencies, times] = feature_axes(fields, n_features)?;
    let numbered = || FeatureAxis {
        values: (0..n_features).map(|row| row.to_string()).collect(),
        place_of: (0..n_features).collect(),
    };
    let channels = channels.or_else(|| (times.is_none() && frequencies.is_none()).then(numbered));
    let axes = [&channels, &frequencies, &times];
    let [n_channels, n_frequencies, n_times] =
        axes.map(|axis| axis.as_ref().map_or(1, |axis| axis.values.len()));
    let place =
        |feature: usize| axes.map(|axis| axis.as_ref().map_or(0, |axis| axis.place_of[feature]));
    require!(
        crate::io::binary::bytes::product([n_channels, n_frequencies, n_times])
            == n_features as u64
            && std::collections::HashSet::<_>::from_iter((0..n_features).map(place)).len()
                == n_features,
        "the {n_features} features do not hold each of {n_channels} channels once at each of {n_times} times; \
         save the data set before its features are sliced unevenly"
    );
    let (mut data, scale) = (
        zeros((n_trials, n_channels * n_frequencies, n_times))?,
        units::given(context.options)?.unwrap_or(1.0),
    );
    for (mut out, trial) in data.outer_iter_mut().zip(samples.outer_iter()) {
        for (feature, value) in trial.iter().enumerate() {
            let [channel, frequency, time] = place(feature);
            out[[channel * n_frequencies + frequency, time]] = value * scale;
        }
    }
    let row = |row: usize| {
        let name = channels.as_ref().map_or("0", |axis| &axis.values[row / n_frequencies]);
        let frequency =
            frequencies.as_ref().and_then(|axis| cell::number(&axis.values[row % n_frequencies]));
        Channel { frequency, ..Channel::new(name, ChannelKind::Unknown) }
    };
    let epochs = Epochs::new(data).with_channels((0..n_channels * n_frequencies).map(row))?;
    let mut epochs = with_times(epochs, context.options, timing(times.as_ref(), context)?)?;
    sensors::recognise_eeg(&mut epochs, context.options);
    for (name, node) in fields.structs("sa")?.first() {
        let cells = node.load()?.to_cells()?;
        if cells.len() == n_trials {
            epochs.trials.set(name, cells);
        } else if matches!(node.load()?, Value::Numbers(array) if array.shape[0] == n_trials) {
            let width = (cells.len() / n_trials).min(crate::io::text::MAX_COLUMNS);
            let column = |at: usize| cells.iter().skip(at).step_by(cells.len() / n_trials).cloned();
            (0..width).for_each(|at| epochs.trials.set(&format!("{name}{}", at + 1), column(at)));
        }
    }
    if let (Some(targets), None) = (epochs.trials.get("targets"), epochs.trials.get("event")) {
        epochs.trials.columns.insert(0, ("event".into(), targets.to_vec()));
    }
    Ok(epochs.into())
}

/// The channels, the frequencies and the times.
fn feature_axes(fields: &Structs, n_features: usize) -> Result<[Option<FeatureAxis>; 3]> {
    let (dimensions, attributes) = (fields.structs("a")?.structs("fdim")?, fields.structs("fa")?);
    let lists =
        if let Value::Cells(lists) = dimensions.get("values")? { lists } else { Vec::new() };
    let mut axes = [None, None, None];
    for (label, list) in dimensions.get("labels")?.to_cells()?.into_iter().flatten().zip(lists) {
        let Some(role) = ["chan", "freq", "time"].iter().position(|&known| known == label) else {
            refuse!(
                "the features run over {}, and only chan, freq and time are read",
                names::list([label.as_str()])
            );
        };
        let all = list.load()?.to_cells()?;
        let numbers = attributes.get(&label)?.into_array(&format!("fa.{label}"))?;
        let numbers = Vec::from_iter(numbers.iter().map(|&number| number as usize));
        let mut used = numbers.clone();
        used.sort_unstable();
        used.dedup();
        let values: Option<Vec<String>> =
            used.iter().map(|number| all.get(number.checked_sub(1)?)?.clone()).collect();
        let Some(values) = values.filter(|_| numbers.len() == n_features) else {
            refuse!("fa.{label} does not fit the features and a.fdim.values")
        };
        axes[role] = Some(FeatureAxis {
            values,
            place_of: numbers
                .iter()
                .map(|number| used.partition_point(|other| other < number))
                .collect(),
        });
    }
    Ok(axes)
}

/// The sampling rate and the first time.
fn timing(
    times: Option<&FeatureAxis>,
    context: &ReadContext,
) -> Result<(Option<f64>, Option<f64>)> {
    let times = Vec::from_iter(
        times.iter().flat_map(|axis| &axis.values).filter_map(|text| cell::number(text)),
    );
    let [first, .., last] = times[..] else { return Ok((None, None)) };
    let step = (last - first) / (times.len() - 1) as f64;
    let is_even = times.windows(2).all(|pair| (pair[1] - pair[0] - step).abs() < 0.1 * step);
    require!(
        is_even || context.options.sfreq.is_some(),
        "the times are uneven; save the data set before its times are sliced"
    );
    Ok((Some((1e6 / step).round() / 1e6), Some(first)))
}
