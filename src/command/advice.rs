//! What to tell someone whose run will be long: a design that is as valid, and far faster.

use crate::model::ModelKind;
use crate::spec::{FoldSpec, Folds, ModelSpec, PipelineSpec, RsaSpec};
use crate::{Scale, rsa::Distance};

pub fn faster_design(model: &ModelSpec, folds: &FoldSpec, n_permutations: usize) -> Option<String> {
    let (candidates, is_tested) = (model.candidates(), n_permutations > 0);
    let is_stratified =
        matches!(folds.folds(), Folds::Count(_)) && !folds.label_blind && !folds.contiguous;
    Some(if is_tested && folds.pseudo > 1 {
        format!(
            "Each permutation needs averages and fits of its own. Single trials, without {} and {}, share their fits.",
            FoldSpec::pseudo,
            FoldSpec::repeats
        )
    } else if is_tested && folds.undersample {
        format!(
            "Each permutation draws its own training trials. With {} in place of {}, they share their fits.",
            ModelSpec::balanced,
            FoldSpec::undersample
        )
    } else if is_tested && folds.repeats > 1 && is_stratified {
        format!(
            "Repeated stratified folds are drawn anew for each permutation. With {}, or one repeat, permutations share their fits.",
            FoldSpec::label_blind
        )
    } else if matches!(folds.folds(), Folds::LeaveOneOut) {
        format!(
            "Leave-one-out fits a model for each trial. {} fits ten.",
            FoldSpec::cv.set_to("10")
        )
    } else if candidates.len() > 1 {
        "Tuning fits every value on every inner fold. One value that is fixed beforehand needs one fit a fold.".to_owned()
    } else if is_tested
        && matches!(candidates[0].kind, ModelKind::LinearSvm { .. } | ModelKind::RbfSvm { .. })
    {
        format!(
            "An SVM is solved anew for each permutation. {} shares nearly all of its work.",
            ModelSpec::model.set_to("lda")
        )
    } else {
        return None;
    })
}

pub fn faster_pairs(spec: &RsaSpec) -> Option<String> {
    (spec.rdms.distance == Distance::Decoding && spec.pipeline.scale != Some(Scale::None)).then(|| {
        format!("Each fold of each pair has its own scaler. If all channels are of one type, {} lets the folds share their work.", PipelineSpec::scale.set_to("none"))
    })
}
