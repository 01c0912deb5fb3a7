//! The figures of the scores themselves, chosen by their axes.

use super::curves::{Curves, Line};
use super::heatmap::Heatmap;
use super::layout::SensorMap;
use super::scalp::{Head, Merge, ScalpMaps, kinds, snapshots};
use super::{Figure, points};
use crate::Channel;
use crate::report::draw::ColourScale;
use crate::report::probe::RowPicker;
use crate::report::scores::Scores;
use crate::report::words::{capitalised, counted};
use crate::stats::{ALPHA, AxisKind, View, unravel};

/// More models than this are drawn as a map and not as curves, or only the first are drawn.
const MAX_MODELS: usize = 12;

pub(super) fn figures(scores: &Scores) -> Vec<Figure> {
    let mut view = scores.whole.clone();
    while let Some(single) = view.axes.iter().position(|axis| axis.is_line() && axis.len() == 1) {
        view = view.at(single, 0);
    }
    let mut figures = match view.find(AxisKind::Model) {
        Some(0) => {
            let best = unravel(&view.axes, view.peak(&scores.strength))[0];
            searchlights(scores, &view.at(0, best))
        }
        _ => searchlights(scores, &view),
    };
    let n_axes = view.axes.len();
    match view.axes.as_slice() {
        [axis] if axis.is_line() => figures.push(curve(scores, &view, "curve", "")),
        [] | [_] => figures.push(single_scores(scores, &view)),
        [models, along]
            if models.kind == AxisKind::Model && along.is_line() && models.len() <= MAX_MODELS =>
        {
            figures.push(model_curves(scores, &view));
        }
        [models, _, _] if models.kind == AxisKind::Model => {
            let each =
                (0..models.len().min(MAX_MODELS)).map(|model| (model + 1, view.at(0, model)));
            figures
                .extend(each.map(|(number, view)| map(scores, &view, &format!("model-{number}"))));
        }
        [.., last] => {
            let view = view.through(view.peak(&scores.strength), &[n_axes - 2, n_axes - 1]);
            let is_matrix =
                last.kind == AxisKind::TestTime && view.axes[0].kind == AxisKind::TrainTime;
            figures.extend(view.diagonal().map(|diagonal| {
                curve(scores, &diagonal, "curve", ", trained and tested at the same time")
            }));
            figures.push(map(scores, &view, if is_matrix { "matrix" } else { "map" }));
            figures.extend(is_matrix.then(|| row(scores, &view)));
        }
    }
    figures
}

fn explain(scores: &Scores, mark: &str, view: &View) -> String {
    scores.corrected.as_ref().map(|corrected| corrected.explain(mark, view)).unwrap_or_default()
}

fn line(scores: &Scores, view: &View, name: &str) -> Line {
    Line {
        name: name.to_owned(),
        values: view.take(&scores.values),
        band: scores.band(view),
        corrected: scores.corrected.as_ref().map(|corrected| corrected.part(view)),
    }
}

fn curves<'a>(scores: &'a Scores, view: &'a View, lines: Vec<Line>) -> Curves<'a> {
    let level = scores.record.chance.map(|chance| (chance, scores.chance_name()));
    Curves::new(&view.axes[view.axes.len() - 1], &scores.label, lines, level)
}

fn curve(scores: &Scores, view: &View, name: &str, remark: &str) -> Figure {
    let line = line(scores, view, "Mean");
    let folds = line.band.as_ref().is_some_and(|band| band.name.contains("folds"));
    let caveat = if folds {
        "Folds share training trials, so the band shows their spread and is no test."
    } else {
        ""
    };
    let title =
        format!("{} over {}{}{remark}", scores.label, view.axes[0].kind.noun(), view.place());
    curves(scores, view, vec![line]).draw().figure(
        name,
        title,
        &[explain(scores, "Bars", view), caveat.to_owned()],
    )
}

fn model_curves(scores: &Scores, view: &View) -> Figure {
    let models = view.axes[0].labels.iter().enumerate();
    let lines = models.map(|(model, name)| line(scores, &view.at(0, model), name)).collect();
    let ceiling = scores.noise_ceiling(view.axes[1].len());
    let title = format!("{} of each model over {}", scores.label, view.axes[1].kind.noun());
    Curves { backdrop: ceiling, ..curves(scores, view, lines) }.draw().figure(
        "curve",
        title,
        &[explain(scores, "Bars", view)],
    )
}

fn single_scores(scores: &Scores, view: &View) -> Figure {
    let each =
        view.axes.first().map(|axis| format!(" of each {}", axis.kind.noun())).unwrap_or_default();
    let title = format!("{}{each}{}", scores.label, view.place());
    points::draw(scores, view).figure("scores", title, &[explain(scores, "Stars", view)])
}

fn map(scores: &Scores, view: &View, name: &str) -> Figure {
    let (rows, columns, values) = (&view.axes[0], &view.axes[1], view.take(&scores.values));
    let heatmap = Heatmap {
        rows,
        columns,
        values: &values,
        label: &scores.label,
        colours: ColourScale::around(scores.record.chance, values.iter().copied()),
        corrected: scores.corrected.as_ref().map(|corrected| corrected.part(view)),
    };
    let title = match rows.kind {
        _ if scores
            .record
            .settings
            .analysis
            .comparison
            .as_ref()
            .is_some_and(|how| how.between_times) =>
        {
            "The RDMs of two times compared".to_owned()
        }
        AxisKind::TrainTime => "Temporal generalization".to_owned(),
        _ => format!("{} by {} and {}", scores.label, rows.kind.noun(), columns.kind.noun()),
    };
    let white =
        scores.record.chance.map(|_| format!("White is {}.", scores.chance_name().to_lowercase()));
    let caption = [white.unwrap_or_default(), explain(scores, "Outlines", view)];
    heatmap.draw().figure(name, title + &view.place(), &caption)
}

/// The row of a generalization matrix that holds its peak. On the page, any row can be picked.
fn row(scores: &Scores, matrix: &View) -> Figure {
    let row = matrix.peak(&scores.strength) / matrix.axes[1].len();
    let (view, all) = (matrix.at(0, row), matrix.take(&scores.values));
    let name = capitalised(&view.fixed[view.fixed.len() - 1]);
    let lines = vec![Line { band: None, ..line(scores, &view, &name) }];
    let (drawing, plot) =
        Curves { also_cover: &all, ..curves(scores, &view, lines) }.draw_with_plot();
    let picker = RowPicker {
        matrix: "matrix".to_owned(),
        row,
        y: [plot.y_at(0.0), plot.y_at(1.0)],
        bars: Curves::bar_height(&plot, 0),
        alpha: ALPHA,
    };
    let caption = ["Click the matrix or move the slider to pick a training time.".to_owned()];
    Figure {
        picker: Some(picker),
        ..drawing.figure("row", "One training time, tested at every time", &caption)
    }
}

/// Scalp maps of a channel axis, one figure for each kind of sensor that has positions.
fn searchlights(scores: &Scores, view: &View) -> Vec<Figure> {
    if view.find(AxisKind::Channel) != Some(0) {
        return Vec::new();
    }
    let named = |name: &String| {
        scores.record.channels.iter().find(|channel| channel.name == *name).cloned()
    };
    let Some(channels) = view.axes[0].labels.iter().map(named).collect::<Option<Vec<Channel>>>()
    else {
        return Vec::new();
    };
    let view = view.diagonal().unwrap_or_else(|| view.clone());
    let view = view.through(view.peak(&scores.strength), &[0, view.axes.len() - 1]);
    let head = |title: String, view: &View| Head {
        title,
        values: view.take(&scores.values),
        significant: scores
            .corrected
            .as_ref()
            .map(|corrected| corrected.significant(view))
            .unwrap_or_default(),
    };
    let heads: Vec<Head> = match view.axes.get(1) {
        Some(along) => {
            let peak = unravel(&view.axes, view.peak(&scores.strength))[1];
            snapshots(along.len(), peak)
                .into_iter()
                .map(|index| head(along.describe(index), &view.at(1, index)))
                .collect()
        }
        None => vec![head(String::new(), &view)],
    };
    let rows = [(String::new(), heads)];
    let figure = |(kind, file, name)| {
        let layout = SensorMap::new(&channels, kind)?;
        let maps = ScalpMaps {
            channels: &channels,
            layout: &layout,
            rows: &rows,
            merge: Merge::Mean,
            centre: scores.record.chance,
            label: &scores.label,
        };
        let seen =
            format!("{}, seen from above with the nose up.", counted(layout.sites.len(), "site"));
        let caption = [seen, explain(scores, "White dots", &view)];
        Some(maps.draw().figure(
            format!("searchlight-{file}"),
            format!("Searchlight over {name}{}", view.place()),
            &caption,
        ))
    };
    kinds(&channels).into_iter().filter_map(figure).collect()
}
