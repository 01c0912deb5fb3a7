//! What spatial filters add to a result: their patterns, and EMS's held-out time courses.

use ndarray::{Array2, Array3, s};

use crate::data::reshaped;
use crate::decoder::Decoding;
use crate::decoder::analysis::Analysis;
use crate::engine::FittedPipeline;
use crate::plan::{Fold, FoldLayout};
use crate::{Result, Transform};

impl Analysis<'_> {
    /// From the pipeline of each slice. Channels outside a slice are zero.
    pub fn add_filter_patterns(&self, pipelines: &[FittedPipeline], result: &mut Decoding) {
        let each = pipelines.iter().map(|pipeline| pipeline.chain.filter_patterns());
        let Some(each) = each.collect::<Option<Vec<Array2<f64>>>>() else { return };
        let last = [each[0].nrows(), self.input.channels.len()];
        let mut all = Array3::zeros((each.len(), last[0], last[1]));
        for (slice, patterns) in each.iter().enumerate() {
            for (&row, values) in self.slicing.slices.get(slice).0.iter().zip(patterns.columns()) {
                all.slice_mut(s![slice, .., row]).assign(&values);
            }
        }
        result.add("filter_patterns", reshaped(all, &[&self.slicing.slice_shape(), &last]));
    }

    pub fn add_ems(&self, layout: &FoldLayout, result: &mut Decoding) -> Result<()> {
        if !self.spec.pipeline.transforms.iter().any(|step| matches!(step, Transform::Ems(_))) {
            return Ok(());
        }
        if self.input.train_times != self.input.test_times {
            let warning = "There are no EMS time courses, as the two time axes differ.";
            result.record.warnings.push(warning.into());
            return Ok(());
        }
        let trials = |rows: &[usize]| match &layout.averages {
            Some(averages) => rows.iter().flat_map(|&row| averages[row].clone()).collect(),
            None => rows.to_vec(),
        };
        let of_trials = |fold: &Fold| (trials(&fold.train), trials(&fold.test));
        let folds: Vec<_> =
            layout.splits.iter().flat_map(|split| &split.folds).map(of_trials).collect();
        let courses =
            self.chain.ems_courses(&self.input.samples, self.targets(), &folds, &self.control())?;
        result.add("ems", courses.into_dyn());
        Ok(())
    }
}
