//! The dendrogram of the conditions.

use ndarray::{ArrayView2, Ix2};

use crate::report::draw::{AxisScale, Canvas, Colour, Outline, Plot, Rect, Style};
use crate::report::figures::{Drawing, Figure};
use crate::report::probe::Probe;
use crate::report::scores::Scores;

const HEIGHT: f64 = 260.0;

pub(super) fn figure(scores: &Scores, place: &str) -> Option<Figure> {
    let (names, n) = (&scores.record.classes, scores.record.classes.len());
    let merges = scores.contents.array("linkage")?.into_dimensionality::<Ix2>().ok()?;
    let leaves = leaves(merges.view(), n)?;
    let ordered: Vec<String> = leaves.iter().map(|&leaf| names[leaf].clone()).collect();
    let width = (n as f64 * 12.6).clamp(380.0, 1200.0);
    let heights = merges.column(2).to_vec();
    let y = AxisScale::padded(heights.iter().copied().chain([0.0]), 0.03, 6, "Mean distance");
    let (x, area) =
        (AxisScale::names(&ordered, width, ""), Rect::new(y.margin_beside(), 14.0, width, HEIGHT));
    let mut canvas = Canvas::new(area.right() + 18.0, area.bottom() + x.margin_below(width) - 16.0);
    let plot = Plot { area, x, y };

    let mut nodes = vec![[0.0; 2]; n];
    leaves.iter().enumerate().for_each(|(at, &leaf)| nodes[leaf] = plot.point(at as f64, 0.0));
    let mut branches = Outline::default();
    for (merge, height) in merges.outer_iter().zip(heights) {
        let ([a, b], top) = ([0, 1].map(|side| nodes[merge[side] as usize]), plot.y_at(height));
        branches = branches.line([a, [a[0], top], [b[0], top], b]);
        nodes.push([(a[0] + b[0]) / 2.0, top]);
    }
    canvas.paint(branches, Style::stroke(Colour::INK, 1.0));
    let (colours, coloured_by) = super::space::colours(scores);
    for (&at, colour) in nodes.iter().zip(colours) {
        canvas.paint(
            Outline::default().circle(at, (0.4 * width / n as f64).min(4.0)),
            Style::fill(colour),
        );
    }
    plot.draw_axes(&mut canvas);
    let probes = vec![Probe::spots(nodes.into_iter().zip(names.iter().cloned()))];
    let caption = ["Clusters are joined by average linkage.".to_owned(), coloured_by];
    Some(Drawing { canvas, probes }.figure("dendrogram", format!("Dendrogram{place}"), &caption))
}

/// The conditions from left to right; None unless the merges make one tree of them all.
fn leaves(merges: ArrayView2<f64>, n: usize) -> Option<Vec<usize>> {
    let mut clusters: Vec<Option<Vec<usize>>> = (0..n).map(|leaf| Some(vec![leaf])).collect();
    (merges.dim() == (n - 1, 4)).then_some(())?;
    for merge in merges.outer_iter() {
        let mut take = |side: usize| clusters.get_mut(merge[side] as usize)?.take();
        let joined = [take(0)?, take(1)?].concat();
        clusters.push(Some(joined));
    }
    clusters.pop()?
}
