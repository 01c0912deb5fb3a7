//! Models, metrics, designs and awkward data.

use ndarray::s;

use super::*;
use crate::{Logistic, Ridge, Svm};

const CLASS_METRICS: [Metric; 3] = [Metric::Auc, Metric::Accuracy, Metric::BalancedAccuracy];

fn check_each_solver(case: &Case) {
    case.check_on_device(DIRECT);
    case.model(Ridge::default()).check_on_device(DIRECT);
    case.model(Logistic::default()).check_on_device(ITERATIVE);
}

#[test]
fn lda_logistic_and_ridge_match_the_reference_under_every_class_metric() {
    needs_adapter!();
    for n_classes in [2, 3, 5] {
        for metric in CLASS_METRICS {
            check_each_solver(&Case::new([83, 13, 5], n_classes).metric(metric));
        }
    }
}

#[test]
fn settings_and_class_weights_match_the_reference() {
    needs_adapter!();
    for n_classes in [2, 3] {
        let mut case = Case::new([95, 7, 6], n_classes).metric(Metric::BalancedAccuracy);
        case.labels = Labels::classes((0..95).map(|trial| (trial % 7).min(n_classes - 1)));
        for shrinkage in [0.001, 0.3, 1.0] {
            case.model(Lda::default().shrinkage(shrinkage)).check_on_device(DIRECT);
        }
        case.model(Lda::default().balanced(true)).check_on_device(DIRECT);
        case.model(Ridge::default().alpha(300.0)).check_on_device(DIRECT);
        for c in [1e-4, 0.05, 100.0] {
            case.model(Logistic::default().c(c)).check_on_device(ITERATIVE);
            case.model(Logistic::default().c(c).balanced(true)).check_on_device(ITERATIVE);
        }
    }
}

#[test]
fn ridge_regression_matches_the_reference_under_every_metric() {
    needs_adapter!();
    let case = Case::new([61, 9, 5], 0).model(Ridge::default());
    for metric in [Metric::R2, Metric::Correlation, Metric::MeanAbsoluteError] {
        case.metric(metric).check_on_device(DIRECT);
        Case { cv: Cv::leave_one_out(), ..case.metric(metric) }.check_on_device(DIRECT);
        Case { scale: Scale::Robust, ..case.metric(metric) }.check(&GPU, DIRECT);
    }
}

#[test]
fn a_full_meg_array_with_fewer_trials_than_channels_matches_the_reference() {
    needs_adapter!();
    let sets = LabelSets { n_pilots: 0, n_nulls: 8, n_skipped: 0 };
    check_each_solver(&Case { sets, ..Case::new([96, 306, 2], 2) });
}

#[test]
fn every_small_number_of_channels_works() {
    needs_adapter!();
    for n_channels in 1..=5 {
        check_each_solver(&Case::new([70, n_channels, 4], 2));
    }
}

#[test]
fn flat_duplicated_and_dependent_channels_and_a_flat_time_point_work() {
    needs_adapter!();
    let mut case = Case::new([75, 12, 5], 2);
    let first = case.data.slice(s![.., 0, ..]).to_owned();
    case.data.slice_mut(s![.., 1, ..]).fill(7.0);
    case.data.slice_mut(s![.., 2, ..]).assign(&first);
    let average = case.data.mean_axis(Axis(1)).unwrap();
    case.data.slice_mut(s![.., 11, ..]).assign(&average);
    case.data.slice_mut(s![.., .., 0]).fill(0.0);
    check_each_solver(&case);
    check_each_solver(&case.metric(Metric::Accuracy));
}

#[test]
fn units_do_not_matter() {
    needs_adapter!();
    for unit in [1e-13, 1e6] {
        let mut case = Case::new([60, 10, 4], 2);
        case.data.slice_mut(s![.., ..7, ..]).mapv_inplace(|value| value * unit);
        check_each_solver(&case);
    }
}

#[test]
fn channel_groups_and_time_windows_match_the_reference() {
    needs_adapter!();
    let case = Case::new([66, 8, 7], 3);
    let groups = vec![vec![5], vec![0, 1, 2, 3, 4, 7], vec![6, 2]];
    for generalize in [false, true] {
        let (train_starts, test_starts) = (vec![0, 2, 4], vec![1, 0, 3]);
        let slices =
            Slices { groups: groups.clone(), width: 3, train_starts, test_starts, generalize };
        let case = Case { slices, ..case.clone() };
        check_each_solver(&case);
        Case { scale: Scale::MinMax, ..case }.check(&GPU, DIRECT);
    }
}

#[test]
fn pooled_splits_match_the_reference() {
    needs_adapter!();
    for n_classes in [2, 3] {
        let case = Case { cv: Cv::leave_one_out(), ..Case::new([34, 5, 3], n_classes) };
        check_each_solver(&case);
        case.metric(Metric::Accuracy).check_on_device(DIRECT);
    }
}

#[test]
fn splits_that_lack_a_class_are_left_out_of_the_mean() {
    needs_adapter!();
    let mut case = Case { cv: Cv::label_blind(3).repeats(2), ..Case::new([45, 4, 3], 2) };
    case.labels = Labels::classes((0..45).map(|trial| trial % 15 == 0));
    case.sets.n_nulls = 40;
    assert!(case.run(&Reference).observed.scores.is_any_nan());
    check_each_solver(&case);
    check_each_solver(&case.metric(Metric::BalancedAccuracy));
}

#[test]
fn auc_counts_every_pair_of_thousands_of_test_trials() {
    needs_adapter!();
    let sets = LabelSets { n_pilots: 0, n_nulls: 1, n_skipped: 0 };
    let mut case = Case { cv: Cv::stratified(2), sets, ..Case::new([16_384, 2, 2], 2) };
    case.data.mapv_inplace(f64::round);
    check_each_solver(&case);
}

#[test]
fn the_most_classes_that_lda_takes_on_the_device_match_the_reference() {
    needs_adapter!();
    let sets = LabelSets { n_pilots: 0, n_nulls: 1, n_skipped: 0 };
    check_each_solver(&Case { sets, ..Case::new([330, 20, 2], 32) });
}

#[test]
fn other_linear_pipelines_are_fitted_on_the_host_and_scored_on_the_device() {
    needs_adapter!();
    for n_classes in [2, 4] {
        let case = Case::new([80, 9, 5], n_classes);
        let with = |text: &str| Case { transforms: vec![text.parse().unwrap()], ..case.clone() };
        let cases = [
            case.model(Svm::linear()),
            case.model(Svm::linear()).metric(Metric::Accuracy),
            case.model(Ridge::default().balanced(true)),
            case.model(Ridge::default().tune_alpha([0.1, 1000.0])),
            case.model(Lda::default().shrinkage(0.0)),
            Case { scale: Scale::Robust, ..case.clone() },
            with("pca:4"),
            with("anova:3"),
        ];
        for case in cases {
            assert!(matches!(case.placement(&GPU), Placement::HostFit(_)));
            case.check(&GPU, ITERATIVE);
        }
    }
}

#[test]
fn a_slice_of_tens_of_thousands_of_features_is_scored_in_several_passes() {
    needs_adapter!();
    let slices = Slices::sliding(100, 700, 700);
    let (cv, sets) = (Cv::stratified(2), LabelSets::default());
    let case = Case { slices, cv, sets, ..Case::new([12, 100, 700], 2) };
    assert!(matches!(case.placement(&GPU), Placement::HostFit(_)));
    case.check(&GPU, DIRECT);
}

#[test]
fn slices_that_f32_cannot_solve_are_fitted_again_on_the_host() {
    needs_adapter!();
    let mut case = Case::new([60, 6, 5], 2);
    for (trial, &class) in case.labels.class_ids().iter().enumerate() {
        case.data.slice_mut(s![trial, .., 2]).mapv_inplace(|value| value + 3e3 * f64::from(class));
    }
    let gpu = GPU.share();
    case.check(&gpu, DIRECT);
    assert_eq!(gpu.counters().refitted_slices, 1);
}

#[test]
fn fits_that_do_not_converge_are_counted() {
    needs_adapter!();
    let mut case = Case::new([120, 40, 2], 2).model(Logistic::default().c(1e9));
    case.sets = LabelSets { n_pilots: 0, n_nulls: 9, n_skipped: 0 };
    let run = case.run(&*GPU);
    assert!((1..=10 * 2 * 3).contains(&run.n_unconverged), "{}", run.n_unconverged);
    assert!(!run.maps.is_any_nan());
}

#[test]
fn a_model_that_is_not_linear_has_nothing_for_the_device() {
    needs_adapter!();
    let case = Case::new([30, 3, 2], 2).model(Svm::rbf());
    assert!(matches!(case.placement(&GPU), Placement::Host(_)));
    assert!(matches!(case.try_run(&*GPU, &Control::default()), Err(crate::Error::Device(_))));
    assert!(!case.with_batch(|batch| crate::engine::gpu::pays(batch, usize::MAX / 4)));
}

#[test]
fn only_a_large_job_pays() {
    let case = Case::new([90, 64, 50], 2);
    assert!(!case.with_batch(|batch| crate::engine::gpu::pays(batch, 1)));
    assert!(case.with_batch(|batch| crate::engine::gpu::pays(batch, 100_000_000)));
}
