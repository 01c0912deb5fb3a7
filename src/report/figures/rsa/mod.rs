//! What a result with RDMs has: the matrices, and maps and a tree of the conditions.

mod matrices;
mod space;
mod tree;

use super::Figure;
use crate::report::scores::Scores;
use crate::stats::{ScoreAxis, View};
use crate::store::record::RdmDetails;

pub(super) fn figures(scores: &Scores) -> Vec<Figure> {
    let (record, n) = (scores.record, scores.record.classes.len());
    let Some(RdmDetails { rdm_axes: axes, shown_rdm, .. }) = &record.details.rdms else {
        return Vec::new();
    };
    let shape: Vec<usize> = axes.iter().map(ScoreAxis::len).chain([n, n]).collect();
    let rdms = scores.contents.array("rdms").filter(|rdms| rdms.shape() == shape);
    let Some(rdms) = rdms.filter(|rdms| !rdms.is_empty()) else { return Vec::new() };
    let (all, shown) = (View::whole(axes), *shown_rdm);
    if shown >= all.cells.len() || axes.iter().any(|axis| axis.fault().is_some()) {
        return Vec::new();
    }
    let place = all.through(shown, &[]).place();
    let mut figures = matrices::lags(scores, &all, shown);
    figures.push(matrices::data(scores, rdms.view(), &all, shown));
    figures.extend(matrices::models(scores));
    figures.extend(space::figures(scores, &place));
    figures.extend(tree::figure(scores, &place));
    figures
}
