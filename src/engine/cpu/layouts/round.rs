//! The splits of one repeat of one layout, which divide the same rows.

use std::borrow::Cow;
use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use rayon::prelude::*;

use crate::engine::cpu::kernel::n_lanes;
use crate::engine::cpu::scorer::{LabelTable, Scorer};
use crate::engine::{Batch, Layout};
use crate::plan::{Fold, Split};

/// The part of a round that layouts with the same folds and labels share, as pairs of conditions do.
pub(super) struct RoundPlan<'a> {
    /// Those that are scored, with their places in the layout.
    pub splits: Vec<(usize, &'a Split, Scorer)>,
    /// The layout's rows that it divides.
    rows: Vec<usize>,
    /// For each of those rows, as the scorers hold it.
    pub labels: Vec<f32>,
}

pub(super) struct Round<'a> {
    pub layout: usize,
    pub plan: Arc<RoundPlan<'a>>,
    /// The trials behind the rows, unless they are the trials themselves.
    pub averages: Option<Vec<&'a [usize]>>,
}

impl<'a> RoundPlan<'a> {
    fn all_of(batch: &Batch, layout: &Layout<'a>) -> Vec<Arc<Self>> {
        let batch = &Batch { targets: layout.targets, ..*batch };
        let table = LabelTable::new(batch, std::slice::from_ref(layout.targets));
        let columns = vec![0; n_lanes()];
        let mut plans: Vec<Self> = Vec::new();
        for (place, split) in layout.splits.iter().enumerate() {
            let scorer = Scorer::new(batch, &table, &split.folds, &columns);
            if !scorer.is_scored(0) {
                continue;
            }
            // Splits that are given one by one are each called a repeat, also those of leave-one-out.
            let is_lone_trial = layout.averages.is_none() && scorer.n_trials() == 1;
            match plans
                .last_mut()
                .filter(|last| is_lone_trial || last.splits[0].1.repeat == split.repeat)
            {
                Some(last) => last.splits.push((place, split, scorer)),
                None => plans.push(Self {
                    splits: vec![(place, split, scorer)],
                    rows: (0..layout.targets.len()).collect(),
                    labels: Vec::new(),
                }),
            }
        }
        for plan in &mut plans {
            if layout.averages.is_some() {
                let used = plan.folds().flat_map(|fold| fold.train.iter().chain(&fold.test));
                plan.rows = BTreeSet::from_iter(used.copied()).into_iter().collect();
            }
            plan.labels = plan.rows.iter().map(|&row| table.chunks[0].row(row)[0]).collect();
        }
        plans.into_iter().map(Arc::new).collect()
    }

    pub fn folds(&self) -> impl Iterator<Item = &'a Fold> {
        self.splits.iter().flat_map(|(_, split, _)| &split.folds)
    }

    /// Some of the layout's rows, numbered among the round's.
    pub fn own(&self, rows: &'a [usize]) -> Cow<'a, [usize]> {
        if self.rows.last() == Some(&(self.rows.len() - 1)) {
            return rows.into();
        }
        rows.iter().map(|row| self.rows.partition_point(|other| other < row)).collect()
    }
}

impl<'a> Round<'a> {
    pub fn all_of(batch: &Batch, layouts: &[Layout<'a>]) -> Vec<Self> {
        let key = |layout: &Layout| {
            (layout.splits.as_ptr().addr(), std::ptr::from_ref(layout.targets).addr())
        };
        let distinct =
            HashMap::<_, _>::from_iter(layouts.iter().map(|layout| (key(layout), layout)));
        let plans: HashMap<_, _> = distinct
            .into_par_iter()
            .map(|(key, layout)| (key, RoundPlan::all_of(batch, layout)))
            .collect();
        let mut rounds = Vec::new();
        for (number, layout) in layouts.iter().enumerate() {
            for plan in &plans[&key(layout)] {
                let averages = layout
                    .averages
                    .map(|averages| plan.rows.iter().map(|&row| &averages[row][..]).collect());
                rounds.push(Self { layout: number, plan: plan.clone(), averages });
            }
        }
        rounds
    }
}
