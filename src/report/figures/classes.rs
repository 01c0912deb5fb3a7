//! Class against class: confusions, pairwise scores and time courses.

use ndarray::{ArrayView2, Axis};

use super::curves::{Curves, Line};
use super::patterns::{at_peak, time_axis};
use super::{Drawing, Figure};
use crate::report::draw::{
    Anchor, AxisScale, Canvas, Colour, ColourScale, Image, Plot, Rect, Style, TICK_SIZE, Text,
    colour_bar,
};
use crate::report::probe::{Probe, ProbeValues, Stops};
use crate::report::scores::Scores;

pub(super) fn figures(scores: &Scores) -> Vec<Figure> {
    let classes = &scores.record.classes;
    let table = |name: &str| {
        let array = scores.contents.array(name).filter(|array| !array.is_empty())?;
        let (table, place) = at_peak(scores, array.view())?;
        (table.dim() == (classes.len(), classes.len())).then(|| (table.to_owned(), place))
    };
    let confusion = table("confusion").map(|(counts, place)| {
        let shares = &counts / &counts.sum_axis(Axis(1)).insert_axis(Axis(1));
        let colours = ColourScale::rising([0.0, 1.0]);
        let drawing = draw(
            classes,
            ["True class", "Predicted class"],
            shares.view(),
            colours,
            "Share of the true class",
            true,
        );
        drawing.figure(
            "confusion",
            format!("Confusion matrix{place}"),
            &["Held-out predictions; each row sums to 1.".to_owned()],
        )
    });
    let pairwise = table("pairwise").map(|(mut pairs, place)| {
        pairs.diag_mut().fill(f64::NAN);
        let colours = ColourScale::diverging(0.5, pairs.iter().copied());
        let drawing = draw(classes, ["Class", "Class"], pairs.view(), colours, &scores.label, true);
        drawing.figure(
            "pairwise",
            format!("Each pair of classes{place}"),
            &["White is 0.5, chance for two classes.".to_owned()],
        )
    });
    confusion.into_iter().chain(pairwise).chain(ems_courses(scores)).collect()
}

/// Each class's mean of the held-out trials, as effect-matched filters see them.
fn ems_courses(scores: &Scores) -> Option<Figure> {
    let (courses, labels) = (scores.contents.array("ems")?, scores.contents.array("labels")?);
    let times: Vec<f64> = scores.contents.array("times")?.iter().copied().collect();
    let axis = time_axis(times);
    if axis.fault().is_some() || axis.len() < 2 || courses.shape() != [labels.len(), axis.len()] {
        return None;
    }
    let line = |(class, name): (usize, &String)| {
        let (mut sums, mut count) = (vec![0.0; axis.len()], 0.0);
        for (course, &label) in courses.outer_iter().zip(labels.iter()) {
            if label == class as f64 && course.iter().all(|value| value.is_finite()) {
                sums.iter_mut().zip(course.iter()).for_each(|(sum, value)| *sum += value);
                count += 1.0;
            }
        }
        Line {
            name: name.clone(),
            values: sums.iter().map(|sum| sum / count).collect(),
            ..Line::default()
        }
    };
    let lines = scores.record.classes.iter().enumerate().map(line).collect();
    let drawing = Curves::new(&axis, "Filter output (a.u.)", lines, None).draw();
    Some(drawing.figure(
        "ems",
        "Effect-matched time courses",
        &["Each class's mean over held-out trials.".to_owned()],
    ))
}

/// A square table in colour, first row at the top. Its numbers are written only where they fit.
pub(super) fn draw(
    names: &[String],
    [down, across]: [&str; 2],
    table: ArrayView2<f64>,
    colours: ColourScale,
    label: &str,
    with_numbers: bool,
) -> Drawing {
    let n = names.len();
    let side = (n as f64 * 44.0).clamp(220.0, 420.0);
    let (x, y) =
        (AxisScale::names(names, side, across), AxisScale::names(names, side, down).reversed());
    let area = Rect::new(y.margin_beside(), 14.0, side, side);
    let mut canvas = Canvas::new(area.right() + 100.0, area.bottom() + x.margin_below(side));
    let plot = Plot { area, x, y };
    let values: Vec<f64> = table.iter().copied().collect();
    canvas.image(Image {
        area,
        columns: n,
        pixels: values.iter().map(|&value| colours.colour(value)).collect(),
        disc: false,
    });
    if with_numbers && side / n as f64 >= 34.0 {
        for ((row, column), &value) in table.indexed_iter().filter(|(_, value)| !value.is_nan()) {
            let text = Text::new(
                format!("{value:.2}"),
                plot.point(column as f64, row as f64),
                TICK_SIZE,
                Anchor::Middle,
            );
            canvas.text(text.colour(colours.colour(value).contrasting()));
        }
    }
    canvas.rect(area, Style::stroke(Colour::INK, 1.0));
    plot.draw_axes(&mut canvas);
    colour_bar(&mut canvas, Rect::new(area.right() + 14.0, area.top, 14.0, side), &colours, label);

    let stops =
        |side: &str, place: &dyn Fn(f64) -> f64| {
            Stops::new(names.iter().enumerate().map(|(index, name)| {
                (place(index as f64), format!("{} {name}", side.to_lowercase()))
            }))
        };
    let (columns, rows) = (stops(across, &|x| plot.x_at(x)), stops(down, &|y| plot.y_at(y)));
    Drawing {
        canvas,
        probes: vec![Probe::cells(
            &plot,
            columns,
            Some(rows),
            vec![ProbeValues::new(label, &values)],
        )],
    }
}
