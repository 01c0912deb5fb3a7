//! What folds, permutations, slices and patterns must be, whatever the data.

use std::sync::{Arc, Mutex};

use chronodec::{
    Across, Cancel, Channel, ChannelKind, Cross, Cv, Decoder, Decoding, Device, Epochs, Error,
    Labels, Lda, Metric, Neighbours, Scale, Simulation, Svm,
};
use ndarray::{Array1, Array3, Axis, s};

use crate::bounds::{DIRECT, assert_cpu_matches_reference};

fn lda() -> Decoder {
    Decoder::new(Lda::default()).device(Device::Cpu)
}

fn simulate(seed: u64) -> Epochs {
    Simulation::new(61, 6, 10).seed(seed).epochs().unwrap()
}

fn with_data(epochs: &Epochs, data: Array3<f64>) -> Epochs {
    let timed = Epochs::new(data).with_times(epochs.sfreq().unwrap(), epochs.times()[0]).unwrap();
    timed
        .with_channels(epochs.channels().to_vec())
        .unwrap()
        .with_labels(epochs.labels().unwrap())
        .unwrap()
}

fn message(result: chronodec::Result<Decoding>) -> String {
    let error = result.unwrap_err();
    assert!(error.is_bad_input());
    error.to_string()
}

#[test]
fn permuted_labels_keep_the_class_counts_of_each_fold_and_group() {
    let (epochs, groups): (_, Vec<usize>) =
        (simulate(0), (0..61).map(|trial| trial / 21).collect());
    let result = lda()
        .cv(Cv::stratified(4).groups(&groups))
        .permutations(30)
        .keep_null(true)
        .run(&epochs)
        .unwrap();
    let observed =
        Array1::from_iter(epochs.labels().unwrap().class_ids().iter().map(|&id| f64::from(id)));
    for permuted in result.permutations().unwrap().outer_iter() {
        let mut surplus = [[0.0; 3]; 4];
        for trial in 0..61 {
            surplus[result.folds()[[0, trial]] as usize][groups[trial]] +=
                permuted[trial] - observed[trial];
        }
        assert_eq!(surplus, [[0.0; 3]; 4]);
        assert_ne!(permuted, observed);
    }
}

#[test]
fn a_null_map_is_the_analysis_run_on_that_permutation() {
    let epochs = simulate(1);
    let designs = [
        Cv::label_blind(3).repeats(2),
        Cv::stratified(3).repeats(2),
        Cv::stratified(3).pseudo_trials(3).undersample(true),
    ];
    for cv in designs {
        let decoder = lda().cv(cv).generalize(true).permutations(3).keep_null(true);
        let result = decoder.run(&epochs).unwrap();
        let labels = Labels::classes(result.permutations().unwrap().row(2));
        let again = decoder.run_array(&epochs, &labels).unwrap();
        let null = result.null().unwrap().index_axis(Axis(0), 2).mapv(f64::from);
        assert!((null - again.scores()).iter().all(|difference| difference.abs() < 1e-7));
    }
}

#[test]
fn p_values_follow_from_the_saved_null_with_ties_counted() {
    let decoder = lda().metric(Metric::Accuracy).permutations(300).keep_null(true);
    let result = decoder.run(&Simulation::new(30, 3, 10).effect(0.0).epochs().unwrap()).unwrap();
    let null = result.null().unwrap().mapv(f64::from);
    for (cell, &score) in result.scores().iter().enumerate() {
        let column = null.index_axis(Axis(1), cell);
        assert!(column.iter().any(|value| (value - score).abs() < 1e-6), "the test needs ties");
        for tolerance in [0.0, 1e-6] {
            let reached = column.iter().filter(|&&value| value >= score - tolerance).count();
            assert_eq!(result.p_uncorrected().unwrap()[cell], (1 + reached) as f64 / 301.0);
        }
    }
}

#[test]
fn a_test_trial_has_no_bearing_on_the_other_decisions_of_its_fold() {
    let epochs = simulate(2);
    let mut data = epochs.data().to_owned();
    data.slice_mut(s![0, .., ..]).mapv_inplace(|value| value * -50.0);
    let changed = with_data(&epochs, data);
    let tuned = Decoder::new(Lda::default().tune_shrinkage([0.0, 0.5, 1.0]));
    let scales = [Scale::ZScore, Scale::MinMax, Scale::Robust, Scale::Channel, Scale::Type];
    for decoder in scales.map(|scale| lda().scale(scale)).into_iter().chain([tuned]) {
        let [before, after] =
            [&epochs, &changed].map(|epochs| decoder.clone().decisions(true).run(epochs).unwrap());
        let moved = (&before.decisions().unwrap() - &after.decisions().unwrap()).abs();
        for (trial, moved) in moved.outer_iter().enumerate().skip(1) {
            let shares_fold = before.folds()[[0, trial]] == before.folds()[[0, 0]];
            assert_eq!(moved.iter().all(|&distance| distance < 1e-3), shares_fold, "trial {trial}");
        }
    }
}

#[test]
fn pseudo_trials_stay_within_a_fold_and_a_class_and_are_redrawn() {
    let epochs = simulate(3);
    let result = lda()
        .cv(Cv::stratified(3).pseudo_trials(4).repeats(2))
        .decisions(true)
        .run(&epochs)
        .unwrap();
    let (decisions, labels) = (result.decisions().unwrap(), epochs.labels().unwrap());
    let partners = |repeat: usize, trial: usize| -> Vec<usize> {
        (0..61)
            .filter(|&other| decisions[[repeat, other, 0]] == decisions[[repeat, trial, 0]])
            .collect()
    };
    for (repeat, trial) in
        ndarray::indices((2, 61)).into_iter().filter(|&(r, t)| !decisions[[r, t, 0]].is_nan())
    {
        assert_eq!(partners(repeat, trial).len(), 4);
        for other in partners(repeat, trial) {
            assert_eq!(result.folds()[[repeat, other]], result.folds()[[repeat, trial]]);
            assert_eq!(labels.class_ids()[other], labels.class_ids()[trial]);
        }
    }
    assert!((0..61).any(|trial| partners(0, trial) != partners(1, trial)));
}

#[test]
fn cross_decoding_matches_channels_by_name_and_takes_another_time_axis() {
    let all = Simulation::new(120, 6, 10).epochs().unwrap();
    let labels = all.labels().unwrap();
    let part = |trials: std::ops::Range<usize>, step: isize, first_time: usize| {
        let channels: Vec<Channel> =
            Array1::from(all.channels().to_vec()).slice(s![..;step]).to_vec();
        let epochs =
            Epochs::new(all.data().slice(s![trials.clone(), ..;step, first_time..]).to_owned());
        let epochs = epochs
            .with_times(10.0, all.times()[first_time])
            .unwrap()
            .with_channels(channels)
            .unwrap();
        epochs.with_labels(Labels::classes(&labels.class_ids()[trials])).unwrap()
    };
    let (train, test) = (part(0..60, 1, 0), part(60..120, -1, 3));
    let decoder = lda().generalize(true);
    let result = decoder.run_cross(&Cross::new(&train, &test)).unwrap();
    let expected = decoder.fit(&train).unwrap().score(&test, &test.labels().unwrap()).unwrap();
    assert_eq!(result.scores().shape(), [10, 7]);
    assert!((&result.scores() - &expected).abs().mean().unwrap() < 2e-4);
    assert!(result.scores()[[4, 1]] > 0.85);
    let sliding = lda().run_cross(&Cross::new(&train, &test)).unwrap();
    assert_eq!(sliding.scores(), result.scores().slice(s![3.., ..]).diag().into_dyn());
}

#[test]
fn trials_in_both_sets_are_kept_apart() {
    // With more channels than trials, a model that had seen a test trial would get it right.
    let noise = Simulation::new(40, 80, 4).effect(0.0).epochs().unwrap();
    let rescaled = with_data(&noise, &noise.data() * 1.001).with_column("id", 0..40).unwrap();
    let (copy, noise) =
        (with_data(&noise, noise.data().to_owned()), noise.with_column("id", 0..40).unwrap());
    for cross in [Cross::new(&noise, &copy), Cross::new(&noise, &rescaled).match_trials("id")] {
        let result = lda().run_cross(&cross).unwrap();
        assert!(result.warnings().concat().contains("40 trials are in both sets"));
        assert!(result.scores().mean().unwrap() < 0.65);
    }
}

#[test]
fn a_searchlight_finds_the_channel_and_clusters_over_its_neighbours() {
    let noise = Simulation::new(80, 20, 5).effect(0.0).epochs().unwrap();
    let mut data = noise.data().to_owned();
    for (mut trial, &class) in data.outer_iter_mut().zip(noise.labels().unwrap().class_ids()) {
        trial[[3, 2]] += 5e-5 * f64::from(class);
    }
    let decoder =
        lda().across([Across::Channel, Across::Time]).permutations(100).cluster_threshold(0.8);
    let result = decoder
        .neighbours(Neighbours::pairs([("E4", "E20"), ("E11", "E4")]))
        .run(&with_data(&noise, data))
        .unwrap();
    let found: Vec<_> = result
        .p_cluster()
        .unwrap()
        .indexed_iter()
        .filter(|(_, p)| **p < 0.05)
        .map(|(i, _)| (i[0], i[1]))
        .collect();
    assert_eq!(found, [(3, 2), (10, 2), (19, 2)]);
    assert_eq!(result.clusters().len(), 1);
}

#[test]
fn patterns_recover_a_topography_that_weights_do_not() {
    // Channel 1 holds no signal, only the distractor that a good filter must cancel on channel 0.
    let noise = Simulation::new(400, 1, 300).effect(0.0).epochs().unwrap();
    let (draws, labels) = (noise.data(), noise.labels().unwrap());
    let data = Array3::from_shape_fn((400, 2, 1), |(trial, channel, _)| {
        let signal = if channel == 0 { 2e-5 * f64::from(labels.class_ids()[trial]) } else { 0.0 };
        (signal + 2.0 * draws[[trial, 0, 0]] + 0.2 * draws[[trial, 0, 100 + 100 * channel]])
            * [1.0, 1e-8][channel]
    });
    let result = lda().patterns(true).run_array(&data, &labels).unwrap();
    let (weights, patterns) = (result.weights().unwrap(), result.patterns().unwrap());
    assert!(weights[[0, 0]] > 0.0 && weights[[1, 0]] * 1e-8 / weights[[0, 0]] < -0.8);
    assert!(patterns[[0, 0]] > 0.0 && (patterns[[1, 0]] * 1e8 / patterns[[0, 0]]).abs() < 0.25);
}

#[test]
fn sensitivity_effect_sizes_single_out_the_feature_that_matters() {
    let noise = Simulation::new(160, 4, 3).effect(0.0).epochs().unwrap();
    let mut data = noise.data().to_owned();
    for (mut trial, &class) in data.outer_iter_mut().zip(noise.labels().unwrap().class_ids()) {
        trial[[2, 1]] += 2e-5 * f64::from(class);
    }
    let decoder = Decoder::new(Svm::rbf())
        .across([])
        .cv(Cv::leave_one_group_out((0..160).map(|trial| trial / 20)));
    let result = decoder.sensitivity(20).run(&with_data(&noise, data)).unwrap();
    for map in [result.sensitivity().unwrap(), result.sensitivity_effect().unwrap()] {
        assert!(
            map.indexed_iter()
                .all(|(index, &value)| (index[0], index[1]) == (2, 1) || value < map[[2, 1]] / 1.5),
            "{map}"
        );
    }
}

#[test]
fn what_misleads_gets_a_warning_and_a_clean_design_none() {
    let epochs = simulate(4);
    let warnings =
        |decoder: Decoder, epochs: &Epochs| decoder.run(epochs).unwrap().warnings().concat();
    let labelled = |class_of: fn(usize) -> bool| {
        epochs.clone().with_labels(Labels::classes((0..61).map(class_of))).unwrap()
    };
    assert_eq!(warnings(lda().metric(Metric::Accuracy), &epochs), "");
    assert!(
        warnings(lda().metric(Metric::Accuracy), &labelled(|trial| trial % 4 == 0))
            .contains("unbalanced")
    );
    assert!(
        warnings(Decoder::new(Svm::linear()), &labelled(|trial| trial % 4 == 0))
            .contains("class weights")
    );
    assert!(warnings(lda(), &labelled(|trial| trial / 10 % 2 == 0)).contains("trial order"));
    let by_run = epochs.clone().with_column("run", epochs.labels().unwrap().class_ids()).unwrap();
    assert!(warnings(lda(), &by_run).contains("column \"run\""));
    assert!(warnings(lda().cv(Cv::leave_one_out()), &epochs).contains("pooled"));
}

#[test]
fn designs_that_cannot_work_are_refused_by_name() {
    let epochs = simulate(5);
    let classes = epochs.labels().unwrap().class_ids().to_vec();
    let nested: Vec<String> =
        classes.iter().enumerate().map(|(trial, class)| format!("{class}{}", trial % 2)).collect();
    let cases = [
        (lda().cv(Cv::leave_one_group_out(&nested)).permutations(10), "no permutation differs"),
        (lda().cv(Cv::leave_one_group_out(&classes)), "no training trial of class"),
        (lda().cv(Cv::given([0; 61])), "0 trials to train on"),
        (lda().cv(Cv::given([0, 1])), "61 trials but 2 folds"),
        (lda().cv(Cv::stratified(1)), "at least 2 folds"),
        (lda().cv(Cv::stratified(5).pseudo_trials(7)), "too few for averages of 7"),
        (lda().cv(Cv::leave_one_out().repeats(2)), "would all be the same"),
        (lda().metric(Metric::R2), "needs a continuous target"),
        (lda().across([]).generalize(true), "run over time"),
        (lda().across([Across::Frequency]), "no frequency axis"),
        (lda().window(11, 1), "does not fit"),
        (lda().sensitivity(1), "for an RBF-SVM"),
        (lda().memory(1 << 20), "memory limit"),
        (Decoder::new(Svm::rbf()).patterns(true), "sensitivity"),
        (Decoder::new(Svm::rbf().c(f64::NAN)), "must be positive"),
        (Decoder::new(Lda::default().shrinkage(1.5)), "from 0 to 1"),
    ];
    for (decoder, cause) in cases {
        let message = message(decoder.run(&epochs));
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn triggers_and_bad_channels_are_not_decoded() {
    let noise = Simulation::new(60, 4, 3).effect(0.0).epochs().unwrap();
    let (mut data, labels) = (noise.data().to_owned(), noise.labels().unwrap());
    data.outer_iter_mut()
        .zip(labels.class_ids())
        .for_each(|(mut trial, &id)| trial.slice_mut(s![2.., ..]).fill(id.into()));
    let eeg = |name: &str| Channel::new(name, ChannelKind::Eeg);
    let channels =
        [eeg("a"), eeg("b"), eeg("c").with_bad(true), Channel::new("STI", ChannelKind::Stim)];
    let result =
        lda().run_array(&Epochs::new(data).with_channels(channels).unwrap(), &labels).unwrap();
    assert!(result.scores().iter().all(|&score| score < 0.75));
}

#[test]
fn progress_rises_to_one_and_a_cancelled_run_stops() {
    for decoder in [lda(), lda().device(Device::Reference), lda().cv(Cv::stratified(3).repeats(2))]
    {
        let seen = Arc::new(Mutex::new(Vec::new()));
        let (decoder, shared) = (decoder.permutations(3), seen.clone());
        decoder
            .clone()
            .on_progress(move |p| shared.lock().unwrap().push(p.fraction()))
            .run(&simulate(6))
            .unwrap();
        let seen = seen.lock().unwrap();
        assert!(seen.is_sorted() && seen[0] < 0.1 && seen[seen.len() - 1] > 0.999);

        let cancel = Cancel::new();
        let decoder = decoder.cancel(cancel.clone()).on_progress(move |_| cancel.cancel());
        assert!(matches!(decoder.run(&simulate(6)), Err(Error::Cancelled)));
    }
}

#[test]
fn tuning_pools_the_inner_folds_where_none_can_be_scored_alone() {
    let labels = Labels::classes((0..61).map(|trial| trial % 2));
    let data = simulate(7).with_labels(labels).unwrap();
    let one_class_each = Cv::leave_one_group_out((0..61).map(|trial| trial % 6));
    let tuned = |values: [f64; 2]| Decoder::new(Lda::default().tune_shrinkage(values));
    let pooled = tuned([0.01, 0.9]).cv(one_class_each.clone());
    // With so few trials each inner fold tests one, for permuted labels too.
    let small = tuned([0.01, 0.9]).cv(Cv::leave_one_out()).generalize(true);
    let few = Simulation::new(18, 6, 8).epochs().unwrap();
    assert_cpu_matches_reference(&small, &few, DIRECT, "pooled");
    // Each value wins somewhere.
    let scores = pooled.run(&data).unwrap().scores().to_owned();
    for value in [0.01, 0.9] {
        let fixed = Decoder::new(Lda::default().shrinkage(value)).cv(one_class_each.clone());
        assert_ne!(fixed.run(&data).unwrap().scores(), scores);
    }
    pooled.fit(&data).unwrap();
    chronodec::rsa::Rsa::from(pooled).run(&data).unwrap();

    let two_of_each =
        tuned([0.01, 0.9]).cv(Cv::leave_one_group_out((0..61).map(|trial| trial % 4)));
    assert!(
        two_of_each.run(&data).unwrap_err().to_string().contains("no inner fold can be scored")
    );
}
