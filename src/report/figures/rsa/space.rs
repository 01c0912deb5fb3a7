//! The conditions as points in a plane, by MDS and by t-SNE.

use ndarray::{ArrayView2, Axis, Ix2, Ix3};

use crate::report::draw::{
    Anchor, Canvas, Colour, Outline, Point, Rect, Style, TICK_SIZE, Text, shorten, text_width,
};
use crate::report::figures::{Drawing, Figure};
use crate::report::probe::Probe;
use crate::report::scores::Scores;

const AREA: [f64; 2] = [480.0, 380.0];
const MARGIN: f64 = 14.0;
/// Beyond this many conditions, names are shown only under the pointer.
const MAX_NAMED: usize = 40;
const NAME_WIDTH: f64 = 90.0;

pub(super) fn figures(scores: &Scores, place: &str) -> Vec<Figure> {
    let names = &scores.record.classes;
    let (colours, coloured_by) = colours(scores);
    let figure = |(name, method, reading): (&str, &str, &str)| {
        let points = scores.contents.array(name)?.into_dimensionality::<Ix2>().ok()?;
        let caption =
            [reading.to_owned(), coloured_by.clone(), "The axes mean nothing.".to_owned()];
        let title = format!("Conditions by {method}{place}");
        let fits = points.dim() == (names.len(), 2);
        fits.then(|| draw(points.view(), names, &colours).figure(name, title, &caption))
    };
    let maps = [
        ("mds", "multidimensional scaling", "Distances in the map approximate the RDM's."),
        ("tsne", "t-SNE", "Neighbours are kept, but gaps and sizes of clusters are not."),
    ];
    maps.into_iter().filter_map(figure).collect()
}

/// Each condition's colour, from the first model that has a few categories, and a note on that.
pub(super) fn colours(scores: &Scores) -> (Vec<Colour>, String) {
    let n = scores.record.classes.len();
    let of_model = |(model, name): (ArrayView2<f64>, &String)| {
        let first_alike = |a: usize| (0..a).find(|&b| model[[a, b]] == 0.0).unwrap_or(a);
        let leaders: Vec<usize> = (0..n).filter(|&a| first_alike(a) == a).collect();
        let colour = |a: usize| Some(Colour::series(leaders.binary_search(&first_alike(a)).ok()?));
        let colours = (0..n).map(colour).collect::<Option<Vec<_>>>()?;
        (2..=Colour::N_SERIES.min(n / 2))
            .contains(&leaders.len())
            .then(|| (colours, format!("Colours are the categories of the model {name}.")))
    };
    let categorical = || {
        let models = scores.contents.array("model_rdms")?.into_dimensionality::<Ix3>().ok()?;
        let named = models.axis_iter(Axis(0)).zip(&scores.record.axes.first()?.labels);
        named.filter(|(model, _)| model.dim() == (n, n)).find_map(of_model)
    };
    categorical().unwrap_or_else(|| (vec![Colour::series(0); n], String::new()))
}

fn draw(points: ArrayView2<f64>, names: &[String], colours: &[Colour]) -> Drawing {
    let [(left, right), (bottom, top)] = [0, 1].map(|axis| {
        let widen = |(low, high): (f64, f64), &x: &f64| (low.min(x), high.max(x));
        points.column(axis).fold((f64::INFINITY, f64::NEG_INFINITY), widen)
    });
    // One scale for both axes keeps the distances.
    let scale = (AREA[0] / (right - left)).min(AREA[1] / (top - bottom));
    let frame = Rect::new(2.0, 2.0, AREA[0] + 2.0 * NAME_WIDTH - 24.0, AREA[1] + 4.0 * MARGIN);
    let [x, y] = frame.centre();
    let place = |point: ndarray::ArrayView1<f64>| {
        [
            x + scale * (point[0] - (left + right) / 2.0),
            y - scale * (point[1] - (bottom + top) / 2.0),
        ]
    };
    let places: Vec<Point> = points.outer_iter().map(place).collect();
    let mut canvas = Canvas::new(frame.right() + 2.0, frame.bottom() + 2.0);
    canvas.rect(frame, Style::stroke(Colour::PALE, 1.0));
    for (&at, &colour) in places.iter().zip(colours) {
        canvas.paint(
            Outline::default().circle(at, 4.5),
            Style::fill(colour).edged(Colour::WHITE, 0.8),
        );
    }
    if names.len() <= MAX_NAMED {
        write_names(&mut canvas, &places, names, frame);
    }
    Drawing { canvas, probes: vec![Probe::spots(places.into_iter().zip(names.iter().cloned()))] }
}

/// Puts each name on a side of its point that is free, or leaves it out.
fn write_names(canvas: &mut Canvas, places: &[Point], names: &[String], frame: Rect) {
    let around = |[x, y]: Point, width: f64, height: f64| {
        Rect::new(x - width / 2.0, y - height / 2.0, width, height)
    };
    let mut taken: Vec<Rect> = places.iter().map(|&at| around(at, 8.0, 8.0)).collect();
    for (&[x, y], name) in places.iter().zip(names) {
        let text = shorten(name, TICK_SIZE, NAME_WIDTH);
        let width = text_width(&text, TICK_SIZE);
        let aside = width / 2.0 + 7.0;
        let sides = [[x + aside, y], [x - aside, y], [x, y - 12.0], [x, y + 12.0]];
        let is_free = |area: &Rect| {
            let meets = |other: &Rect| {
                area.left < other.right()
                    && other.left < area.right()
                    && area.top < other.bottom()
                    && other.top < area.bottom()
            };
            area.left > frame.left && area.right() < frame.right() && !taken.iter().any(meets)
        };
        if let Some(area) = sides.map(|at| around(at, width, TICK_SIZE)).into_iter().find(is_free) {
            canvas.text(Text::new(text, area.centre(), TICK_SIZE, Anchor::Middle));
            taken.push(area);
        }
    }
}
