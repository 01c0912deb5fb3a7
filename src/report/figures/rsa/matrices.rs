//! RDMs in colour: the data's, the models', and the scores of models that vary in time.

use ndarray::{Array2, ArrayViewD, Axis, s};

use crate::report::draw::{
    Anchor, Canvas, Colour, ColourScale, Image, Rect, Style, TICK_SIZE, Text, shorten,
};
use crate::report::figures::heatmap::Heatmap;
use crate::report::figures::{Drawing, Figure, classes};
use crate::report::probe::{Frames, ProbeValues};
use crate::report::scores::Scores;
use crate::report::words::capitalised;
use crate::spec::Distance;
use crate::stats::{AxisKind, ScoreAxis, View};

/// The dissimilarities that a page carries for its slider, at 5 bytes each.
const MAX_CARRIED: usize = 1_000_000;
const MAX_MODELS: usize = 12;
const PALETTE: usize = 128;

/// `all` is the cells of `rdms`, whose last two axes are the conditions.
pub(super) fn data(scores: &Scores, rdms: ArrayViewD<f64>, all: &View, shown: usize) -> Figure {
    let (names, n) = (&scores.record.classes, scores.record.classes.len());
    let stack = rdms.to_shape((all.cells.len(), n, n)).expect("the shape was checked");
    let course = all.through(shown, &[all.axes.len().saturating_sub(1)]);
    let at = course.cells.iter().position(|&cell| cell == shown).unwrap_or(0);
    let step = (course.cells.len() * n * (n - 1) / 2).div_ceil(MAX_CARRIED).max(1);
    let cells: Vec<usize> = course.cells.iter().copied().skip(at % step).step_by(step).collect();
    let mut values = Vec::new();
    for &cell in &cells {
        (0..n).for_each(|row| values.extend(stack.slice(s![cell, row, row + 1..])));
    }

    let title = |cell: usize| format!("RDM{}", all.through(cell, &[]).place());
    let mut matrix = stack.index_axis(Axis(0), shown).to_owned();
    matrix.diag_mut().fill(f64::NAN);
    let own: Vec<f64> = matrix.iter().copied().collect();
    let colours = ColourScale::rising([central_range(&values), central_range(&own)].concat());
    let drawing =
        classes::draw(names, ["Condition"; 2], matrix.view(), colours, &label(scores), false);
    let frames = (cells.len() > 1).then(|| Frames {
        titles: cells.iter().map(|&cell| title(cell)).collect(),
        first: at / step,
        values: ProbeValues::new("", &values),
        range: colours.range(),
        palette: colours.palette(PALETTE),
        missing: Colour::PALE.rgba(),
    });
    let is_mean = !scores.record.details.participants.is_empty();
    let caption = [
        (is_mean, "The mean over participants."),
        (true, "The diagonal and missing pairs are grey."),
        (frames.is_some(), "Move the slider for the other RDMs, which share these colours."),
    ];
    let caption = caption.map(|(holds, text)| if holds { text.to_owned() } else { String::new() });
    Figure { frames, ..drawing.figure("rdm", title(shown), &caption) }
}

/// From the 1st to the 99th percentile, so that a few outliers do not take all the colours.
fn central_range(values: &[f64]) -> [f64; 2] {
    let mut finite: Vec<f64> = values.iter().copied().filter(|value| value.is_finite()).collect();
    let Some(last) = finite.len().checked_sub(1) else { return [f64::NAN; 2] };
    let mut at = |place: usize| *finite.select_nth_unstable_by(place, f64::total_cmp).1;
    let central = [at(last / 100), at(last - last / 100)];
    if central[0] < central[1] { central } else { [at(0), at(last)] }
}

fn label(scores: &Scores) -> String {
    let settings = &scores.record.settings.analysis;
    let label = match settings.distance {
        _ if settings.normalize.is_some() => "Normalized dissimilarity",
        None => "Dissimilarity",
        Some(Distance::Decoding) => settings.metric.map_or("Score", |metric| metric.names(2).0),
        Some(distance) => return format!("{} distance", capitalised(distance.word())),
    };
    label.to_owned()
}

/// Each model in a small panel.
pub(super) fn models(scores: &Scores) -> Option<Figure> {
    const SIDE: f64 = 136.0;
    const PITCH: [f64; 2] = [SIDE + 22.0, SIDE + 34.0];
    const ACROSS: usize = 4;
    let (names, n) = (&scores.record.axes.first()?.labels, scores.record.classes.len());
    let models =
        scores.contents.array("model_rdms").filter(|x| x.shape() == [names.len(), n, n])?;
    let count = names.len().min(MAX_MODELS);
    let size = [count.min(ACROSS), count.div_ceil(ACROSS)].map(|panels| panels as f64);
    let mut canvas = Canvas::new(size[0] * PITCH[0] + 4.0, size[1] * PITCH[1] + 4.0);
    for (index, (name, model)) in names.iter().zip(models.outer_iter()).take(count).enumerate() {
        let (column, row) = ((index % ACROSS) as f64, (index / ACROSS) as f64);
        let area = Rect::new(12.0 + column * PITCH[0], 26.0 + row * PITCH[1], SIDE, SIDE);
        let mut values: Vec<f64> = model.iter().copied().collect();
        values.iter_mut().step_by(n + 1).for_each(|diagonal| *diagonal = f64::NAN);
        let colours = ColourScale::rising(central_range(&values));
        let pixels = values.iter().map(|&value| colours.colour(value)).collect();
        canvas.image(Image { area, columns: n, pixels, disc: false });
        canvas.rect(area, Style::stroke(Colour::INK, 1.0));
        let (text, above) =
            (shorten(name, TICK_SIZE, SIDE + 16.0), [area.centre()[0], area.top - 11.0]);
        canvas.text(Text::new(text, above, TICK_SIZE, Anchor::Middle));
    }
    let caption = "Each on its own scale, from white for alike to red for unlike, with the conditions in the order of the data's RDM.";
    Some(Drawing { canvas, probes: Vec::new() }.figure(
        "models",
        "Model RDMs",
        &[caption.to_owned()],
    ))
}

/// Each model time against each time of the data.
pub(super) fn lags(scores: &Scores, all: &View, shown: usize) -> Vec<Figure> {
    let (Some(models), Some(times)) = (scores.record.axes.first(), all.axes.last()) else {
        return Vec::new();
    };
    let shape = (models.labels.len(), times.len(), all.cells.len());
    let matrices = scores.contents.array("lag_matrix");
    let Some(Ok(matrices)) = matrices.as_ref().map(|all| all.to_shape(shape)) else {
        return Vec::new();
    };
    let course = all.through(shown, &[all.axes.len() - 1]);
    let model_times = ScoreAxis { kind: AxisKind::ModelTime, ..times.clone() };
    let figure = |(model, name): (usize, &String)| {
        let at = |(row, time): (usize, usize)| matrices[[model, row, course.cells[time]]];
        let values =
            Array2::from_shape_fn((times.len(), times.len()), at).into_raw_vec_and_offset().0;
        let heatmap = Heatmap {
            rows: &model_times,
            columns: times,
            values: &values,
            label: &scores.label,
            colours: ColourScale::diverging(0.0, values.iter().copied()),
            corrected: None,
        };
        let caption = "The score at a lag is the mean of a diagonal. Right of the dashed one, the data follow the model. Grey is not defined.";
        let title = format!("Each time of {name} against each of the data{}", course.place());
        heatmap.draw().figure(format!("lags-{}", model + 1), title, &[caption.to_owned()])
    };
    models.labels.iter().enumerate().take(MAX_MODELS).map(figure).collect()
}
