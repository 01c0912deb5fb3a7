//! What the models draw on: patterns and sensitivity over the scalp, for each kind of sensor.

use ndarray::{Array3, ArrayViewD, Axis, Ix2};

use super::Figure;
use super::heatmap::Heatmap;
use super::layout::SensorMap;
use super::scalp::{Head, Merge, ScalpMaps, kinds, snapshots};
use crate::data::StepKind;
use crate::report::draw::ColourScale;
use crate::report::scores::Scores;
use crate::stats::{AxisKind, ScoreAxis, unravel};
use crate::{Channel, ChannelKind, Transform};

const MAX_CLASSES: usize = 8;
const MAX_COMPONENTS: usize = 6;

/// An array over channels, and how it is shown.
struct Quantity {
    array: &'static str,
    title: &'static str,
    label: &'static str,
    is_signed: bool,
    caption: &'static str,
}

const QUANTITIES: [Quantity; 4] = [
    Quantity {
        array: "patterns",
        title: "Activation patterns",
        label: "Pattern",
        is_signed: true,
        caption: "The signal that goes with one unit of the model's output, from a fit to \
                  all trials. That unit differs between times: compare the maps' shapes, not their sizes.",
    },
    Quantity {
        array: "filter_patterns",
        title: "Patterns of the spatial filters",
        label: "Pattern (a.u.)",
        is_signed: true,
        caption: "Each component is scaled to its own largest value, and its sign is arbitrary.",
    },
    Quantity {
        array: "sensitivity",
        title: "Sensitivity",
        label: "Sensitivity",
        is_signed: false,
        caption: "The mean squared slope of the model's output along each feature.",
    },
    Quantity {
        array: "sensitivity_effect",
        title: "Sensitivity effect size",
        label: "Effect size",
        is_signed: false,
        caption: "Sensitivity over its spread between split halves.",
    },
];

/// EMS has a filter for each time, where the others have components.
const EMS: Quantity = Quantity {
    array: "filter_patterns",
    title: "Effect-matched spatial filters",
    label: "Filter (a.u.)",
    is_signed: true,
    caption: "The first class's mean minus the second's, at each time.",
};

/// Classes × channels × entries of `along`, which are times or components.
struct ChannelMaps {
    values: Array3<f64>,
    along: ScoreAxis,
    peak: usize,
}

pub(super) fn figures(scores: &Scores) -> Vec<Figure> {
    let mut figures = Vec::new();
    for quantity in &QUANTITIES {
        let Some(array) = scores.contents.array(quantity.array).filter(|array| !array.is_empty())
        else {
            continue;
        };
        let mut steps = scores.record.settings.analysis.transforms.iter().flatten();
        let uses_ems = steps.any(|step| matches!(step.transform, Transform::Ems(_)));
        let (quantity, maps) = match quantity.array {
            "filter_patterns" if uses_ems => (&EMS, ems_filters(scores, array.view())),
            "filter_patterns" => (quantity, components(scores, array.view())),
            _ => (quantity, over_time(scores, array.view(), quantity.is_signed)),
        };
        let Some(maps) = maps.filter(|maps| maps.values.dim().1 == scores.record.channels.len())
        else {
            continue;
        };
        for (kind, file, name) in kinds(&scores.record.channels) {
            figures.extend(draw(scores, quantity, &maps, kind, file, name));
        }
    }
    figures
}

/// The part of an array of slices × a × b that belongs to the best slice, and where that is.
pub(super) fn at_peak<'a>(
    scores: &Scores,
    array: ArrayViewD<'a, f64>,
) -> Option<(ndarray::ArrayView2<'a, f64>, String)> {
    let n_leading = array.ndim().checked_sub(2)?;
    let diagonal = scores.whole.diagonal().filter(|_| n_leading < scores.whole.axes.len());
    let view = diagonal.unwrap_or_else(|| scores.whole.clone());
    let peak = view.peak(&scores.strength);
    let leading = view.axes.get(..n_leading)?;
    if !leading.iter().map(ScoreAxis::len).eq(array.shape()[..n_leading].iter().copied()) {
        return None;
    }
    let indices = unravel(&view.axes, peak);
    let part = indices[..n_leading]
        .iter()
        .fold(array, |array, &index| array.index_axis_move(Axis(0), index));
    let kept: Vec<usize> = (n_leading..view.axes.len()).collect();
    Some((part.into_dimensionality::<Ix2>().ok()?, view.through(peak, &kept).place()))
}

/// For times that the scores do not run over. Whole numbers are those of samples.
pub(super) fn time_axis(times: Vec<f64>) -> ScoreAxis {
    let unit = if times.iter().all(|time| time.fract() == 0.0) { "samples" } else { "s" };
    ScoreAxis::line(AxisKind::Time, unit, times)
}

/// Takes slices × samples of a slice × channels.
fn ems_filters(scores: &Scores, array: ArrayViewD<f64>) -> Option<ChannelMaps> {
    let filters = match array.ndim() {
        2 => array.to_owned(),
        3 => array.mean_axis(Axis(1))?,
        _ => return None,
    };
    over_time(scores, filters.t(), false)
}

fn components(scores: &Scores, array: ArrayViewD<f64>) -> Option<ChannelMaps> {
    let mut values = at_peak(scores, array)?.0.to_owned();
    for mut component in values.outer_iter_mut() {
        component /=
            component.iter().fold(f64::MIN_POSITIVE, |largest, value| largest.max(value.abs()));
    }
    let names = (1..=values.nrows()).map(|number| format!("Component {number}")).collect();
    let along = ScoreAxis::named(AxisKind::Model, names);
    Some(ChannelMaps { values: values.reversed_axes().insert_axis(Axis(0)), along, peak: 0 })
}

fn over_time(scores: &Scores, array: ArrayViewD<f64>, by_class: bool) -> Option<ChannelMaps> {
    let by_class = by_class && scores.record.classes.len() > 2 && array.ndim() > 2;
    let array = if by_class { array } else { array.insert_axis(Axis(0)) };
    // A sliding window has a map for each of its samples.
    let values = if array.ndim() == 4 { array.mean_axis(Axis(3))? } else { array.to_owned() };
    let values: Array3<f64> = values.into_dimensionality().ok()?;
    let n_times = values.dim().2;
    let view = scores.whole.diagonal().unwrap_or_else(|| scores.whole.clone());
    let (along, peak) =
        match view.axes.iter().position(|axis| axis.kind.is_time() && axis.len() == n_times) {
            Some(time) => {
                (view.axes[time].clone(), unravel(&view.axes, view.peak(&scores.strength))[time])
            }
            None => {
                let times =
                    scores.contents.array("times").filter(|times| times.shape() == [n_times]);
                let times: Vec<f64> = times.map_or_else(
                    || (0..n_times).map(|time| time as f64).collect(),
                    |times| times.iter().copied().collect(),
                );

                let power: Vec<f64> = values
                    .axis_iter(Axis(2))
                    .map(|at| at.iter().map(|value| value * value).sum())
                    .collect();
                (time_axis(times), (0..n_times).max_by(|&a, &b| power[a].total_cmp(&power[b]))?)
            }
        };
    along.fault().is_none().then_some(ChannelMaps {
        values,
        along: ScoreAxis { kind: AxisKind::Time, ..along },
        peak,
    })
}

/// The rows of one kind of sensor; for time-frequency power, at the frequency with the largest values.
fn rows_of(
    channels: &[Channel],
    kind: ChannelKind,
    values: &Array3<f64>,
) -> (Vec<usize>, Option<f64>) {
    let of_kind = (0..channels.len()).filter(|&row| channels[row].kind == kind);
    let size =
        |row: usize| values.index_axis(Axis(1), row).iter().map(|value| value * value).sum::<f64>();
    let largest = of_kind.clone().map(|row| (size(row), row)).max_by(|a, b| a.0.total_cmp(&b.0));
    let frequency = largest.and_then(|(_, row)| channels[row].frequency);
    (of_kind.filter(|&row| channels[row].frequency == frequency).collect(), frequency)
}

/// The factor from SI to the unit that the field plots in, and the label with that unit.
fn unit(scores: &Scores, quantity: &Quantity, channel: &Channel) -> (f64, String) {
    let is_power = channel.frequency.is_some()
        || scores.record.history.iter().any(|step| step.kind == StepKind::ConvertedToPower);
    let (factor, unit) = match channel.kind {
        _ if quantity.array != "patterns" => return (1.0, quantity.label.to_owned()),
        ChannelKind::Eeg | ChannelKind::Eog | ChannelKind::Ecg if !is_power => (1e6, "µV"),
        ChannelKind::Mag if !is_power => (1e15, "fT"),
        ChannelKind::Grad if !is_power => (1e13, "fT/cm"),
        _ => (1.0, "input units"),
    };
    (factor, format!("{} ({unit})", quantity.label))
}

fn draw(
    scores: &Scores,
    quantity: &Quantity,
    maps: &ChannelMaps,
    kind: ChannelKind,
    file: &str,
    name: &str,
) -> Vec<Figure> {
    let (rows, frequency) = rows_of(&scores.record.channels, kind, &maps.values);
    let channels: Vec<Channel> =
        rows.iter().map(|&row| scores.record.channels[row].clone()).collect();
    let Some(first) = channels.first() else { return Vec::new() };
    let (factor, label) = unit(scores, quantity, first);
    let values = maps.values.select(Axis(1), &rows) * factor;
    let classes = &scores.record.classes;
    let class_name = |class: usize| {
        if values.dim().0 > 1 {
            classes.get(class).cloned().unwrap_or_default()
        } else {
            String::new()
        }
    };

    let file = format!("{}-{file}", quantity.array.replace('_', "-"));
    let band = frequency.map(|hertz| format!(" at {hertz:.1} Hz")).unwrap_or_default();
    let title = format!("{}: {name}{band}", quantity.title);
    let mut caption = vec![quantity.caption.to_owned()];
    if let ("patterns", [_, second], 1) = (quantity.array, classes.as_slice(), values.dim().0) {
        caption.push(format!("Positive values go with “{second}”."));
    }
    if values.dim().0 > MAX_CLASSES {
        caption.push(format!("The first {MAX_CLASSES} classes are shown."));
    }
    let centre = quantity.is_signed.then_some(0.0);
    let classes = values.outer_iter().take(MAX_CLASSES).enumerate();

    let Some(layout) = SensorMap::new(&channels, kind) else {
        let names = ScoreAxis::named(
            AxisKind::Channel,
            channels.iter().map(|channel| channel.name.clone()).collect(),
        );
        let figure = |(class, map): (usize, ndarray::ArrayView2<f64>)| {
            let map: Vec<f64> = map.iter().copied().collect();
            let colours = ColourScale::around(centre, map.iter().copied());
            let heatmap = Heatmap {
                rows: &names,
                columns: &maps.along,
                values: &map,
                label: &label,
                colours,
                corrected: None,
            };
            match values.dim().0 {
                1 => heatmap.draw().figure(&file, &title, &caption),
                _ => heatmap.draw().figure(
                    format!("{file}-{}", class + 1),
                    format!("{title}, {}", class_name(class)),
                    &caption,
                ),
            }
        };
        return classes.map(figure).collect();
    };
    let shown = match maps.along.is_line() {
        true => snapshots(maps.along.len(), maps.peak),
        false => (0..maps.along.len().min(MAX_COMPONENTS)).collect(),
    };
    let heads = |map: ndarray::ArrayView2<f64>| -> Vec<Head> {
        let head = |&index: &usize| Head {
            title: maps.along.describe(index),
            values: map.column(index).to_vec(),
            significant: Vec::new(),
        };
        shown.iter().map(head).collect()
    };
    let rows: Vec<_> = classes.map(|(class, map)| (class_name(class), heads(map))).collect();
    let in_pairs =
        quantity.is_signed && kind == ChannelKind::Grad && layout.sites.len() < channels.len();
    if in_pairs {
        caption = vec![
            quantity.caption.to_owned(),
            "Each pair of gradiometers is shown as its root mean square.".to_owned(),
        ];
    }
    let merge = if in_pairs { Merge::RootMeanSquare } else { Merge::Mean };
    let scalp = ScalpMaps {
        channels: &channels,
        layout: &layout,
        rows: &rows,
        merge,
        centre,
        label: &label,
    };
    vec![scalp.draw().figure(file, title, &caption)]
}
