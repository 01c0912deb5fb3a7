use ndarray::{Array1, Array2, Array3, Axis, s};
use serde_json::Value;

use super::{BandPass, Chain, ChainContext, FittedChain, Scale, Transform};
use crate::Result;
use crate::data::{Channel, ChannelKind, Samples, Targets};

const N_TRIALS: usize = 21;
const N_TRAIN: usize = 19;
const WIDTH: usize = 24;

/// Every kind of step, in the ways they combine.
const PIPELINES: [&str; 17] = [
    "band:16-20 csp:2",
    "pca:4",
    "ica:3",
    "anova:9 pca:3",
    "pca:0.9 anova:2",
    "csp:3",
    "csp:2,output=zscore,shrinkage=auto anova:1",
    "csp:3,output=time pca:4",
    "csp:3,output=time tangent,shrinkage=oas",
    "spoc:2",
    "spoc:2,output=time,demean=true",
    "xdawn:2 anova:7",
    "xdawn:1 psd,method=welch",
    "ems",
    "psd:8-20,log=true anova:5",
    "tangent",
    "tangent,rank=3 pca:2",
];

fn peers(path: &str) -> Array1<f64> {
    let text =
        std::fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/transform/peers.json"));
    let peers: Value = serde_json::from_slice(&text.unwrap()).unwrap();
    let numbers = peers.pointer(path).and_then(Value::as_array).unwrap();
    numbers.iter().map(|number| number.as_f64().unwrap()).collect()
}

fn data() -> Array3<f64> {
    peers("/data").into_shape_with_order((N_TRIALS, 6, 32)).unwrap()
}

fn chain(
    scale: Scale,
    steps: &str,
    samples: &Samples,
    width: usize,
    n_classes: usize,
) -> Result<Chain> {
    let transforms: Vec<Transform> =
        steps.split_whitespace().map(|step| step.parse().unwrap()).collect();
    let kind = |row| if row < 2 { ChannelKind::Mag } else { ChannelKind::Eeg };
    let channels: Vec<Channel> = (0..6).map(|row| Channel::new("", kind(row))).collect();
    let (sfreq, n_train_times) = (Some(64.0), samples.n_times());
    let context = ChainContext {
        samples: Some(samples),
        channels: &channels,
        sfreq,
        n_train_times,
        width,
        n_classes,
        seed: 0,
    };
    Chain::new(scale, &transforms, &context)
}

struct Fit {
    chain: Chain,
    fitted: FittedChain,
    /// As the fit returned them.
    training: Array2<f64>,
    /// All trials, through a window of their own.
    applied: Array2<f64>,
}

fn fit(scale: Scale, steps: &str, data: &Array3<f64>, width: usize) -> Result<Fit> {
    let targets = if steps.contains("spoc") {
        Targets::Continuous(peers("/target").slice(s![..N_TRAIN]).to_vec())
    } else {
        Targets::Classes { ids: (0..N_TRAIN as u32).map(|trial| trial % 2).collect(), n_classes: 2 }
    };
    let (samples, channels) = (Samples::from(data), Vec::from_iter(0..6));
    let chain = chain(scale, steps, &samples, width, targets.n_classes())?;
    // Rows differ from trial numbers, as they do in the windows of test trials.
    let window = chain.window(&samples, &channels, 0, &Vec::from_iter((0..N_TRIALS).rev()))?;
    let train: Vec<usize> = (0..N_TRAIN).map(|trial| N_TRIALS - 1 - trial).collect();
    let (fitted, training) =
        chain.fit(&chain.fit_prefix(&window, &train)?, &window, &train, &targets)?;
    let all = Vec::from_iter(0..N_TRIALS);
    let applied = fitted.apply(&chain.window(&samples, &channels, 0, &all)?, &all)?;
    Ok(Fit { chain, fitted, training, applied })
}

#[track_caller]
fn assert_small<'a>(differences: impl IntoIterator<Item = &'a f64>, tolerance: f64, steps: &str) {
    assert!(differences.into_iter().all(|difference| difference.abs() < tolerance), "{steps}");
}

#[test]
fn scalers_match_scikit_learn_and_mne_in_any_unit() {
    for scale in [Scale::ZScore, Scale::MinMax, Scale::Robust, Scale::Channel, Scale::Type] {
        for unit in [1.0, 1e-15] {
            let applied = fit(scale, "", &(data() * unit), 2).unwrap().applied;
            let ours = Array1::from_iter(applied.slice_move(s![N_TRAIN.., ..]).iter().copied());
            assert_small(&(ours - peers(&format!("/scalers/{scale}"))), 1e-7, &scale.to_string());
        }
    }
}

#[test]
fn a_fit_returns_what_it_gives_when_applied() {
    for steps in PIPELINES {
        let Fit { training, applied, .. } = fit(Scale::ZScore, steps, &data(), WIDTH).unwrap();
        assert!(training.std(0.0) > 0.1, "{steps}");
        assert_small(&(training - applied.slice(s![..N_TRAIN, ..])), 1e-9, steps);
    }
}

#[test]
fn test_trials_leave_no_trace_in_a_fit() {
    let mut other = data();
    other.slice_mut(s![N_TRAIN.., ..3, ..]).mapv_inplace(|value| 50.0 * value + 9.0);
    let scalers =
        [Scale::MinMax, Scale::Robust, Scale::Channel, Scale::Type].map(|scale| (scale, "pca:4"));
    for (scale, steps) in PIPELINES.map(|steps| (Scale::ZScore, steps)).into_iter().chain(scalers) {
        let training = |data| fit(scale, steps, data, WIDTH).unwrap().training;
        assert_eq!(training(&data()), training(&other), "{steps}");
    }
}

#[test]
fn weights_pulled_back_give_the_same_outputs_from_the_samples() {
    let (data, mut n_affine) = (data() + 40.0, 0);
    let x = Samples::from(&data).features(
        &Vec::from_iter(0..6),
        0..WIDTH,
        &Vec::from_iter(0..N_TRIALS),
    );
    for steps in PIPELINES {
        let Fit { chain, fitted, applied, .. } = fit(Scale::Robust, steps, &data, WIDTH).unwrap();
        let weights =
            Array2::from_shape_fn((applied.ncols(), 2), |(i, j)| ((3 * i + j) as f64).cos());
        let pulled = fitted.pull_back(weights.view());
        assert_eq!(pulled.is_some(), chain.is_affine(), "{steps}");
        if let Some((raw, shift)) = pulled {
            assert_small(&(x.dot(&raw) + shift - applied.dot(&weights)), 1e-9, steps);
            n_affine += 1;
        }
    }
    assert_eq!(n_affine, 8);
}

#[test]
fn training_trials_of_low_rank_give_finite_features() {
    for n_live in [0, 1, 4] {
        let mut data = data();
        data.slice_mut(s![..N_TRAIN, n_live.., ..]).fill(0.0);
        for steps in PIPELINES {
            let Fit { fitted, applied, .. } = fit(Scale::ZScore, steps, &data, WIDTH).unwrap();
            assert!(
                applied.ncols() > 0 && applied.iter().all(|value| value.is_finite()),
                "{steps}"
            );
            assert!(fitted.filter_patterns().iter().flatten().all(|value| value.is_finite()));
        }
    }
}

#[test]
fn a_band_step_gives_the_slices_of_filtered_trials() {
    let data = data().into_shape_with_order((7, 6, 96)).unwrap();
    let windows = [(0, 1), (3, 16), (50, 2), (95, 1), (0, 96), (38, 20), (70, 26)];
    // The filters are shorter than a trial, longer, and more than twice as long.
    for (low, (start, width)) in
        [12.0, 2.0, 0.5].into_iter().flat_map(|low| windows.map(|w| (low, w)))
    {
        let filtered = BandPass::new(low, 20.0).transform(&data, 64.0).unwrap();
        let features = |steps: &str, data: &Array3<f64>| {
            let (samples, trials) = (Samples::from(data), [5, 0, 2, 3]);
            let chain = chain(Scale::Channel, steps, &samples, width, 2).unwrap();
            let window = chain.window(&samples, &[4, 1], start, &trials).unwrap();
            let (rows, unused) = ([0, 1, 2, 3], Targets::Continuous(Vec::new()));
            chain
                .fit(&chain.fit_prefix(&window, &rows).unwrap(), &window, &rows, &unused)
                .unwrap()
                .1
        };
        assert_small(
            &(features(&format!("band:{low}-20"), &data) - features("", &filtered)),
            1e-12,
            "band",
        );
    }
}

#[test]
fn a_flat_trial_has_a_finite_log_power() {
    let mut data = data();
    data.index_axis_mut(Axis(0), N_TRAIN).fill(0.0);
    for steps in ["csp", "psd,log=true"] {
        assert!(fit(Scale::ZScore, steps, &data, WIDTH).unwrap().applied.sum().is_finite());
    }
}

#[test]
fn the_riemannian_mean_can_be_cancelled() {
    let (data, cancel, trials) = (data(), crate::Cancel::new(), Vec::from_iter(0..N_TRIALS));
    let samples = Samples::from(&data);
    let chain = chain(Scale::ZScore, "tangent", &samples, WIDTH, 2).unwrap().stopped_by(&cancel);
    let window = chain.window(&samples, &[0, 1], 0, &trials).unwrap();
    cancel.cancel();
    assert!(matches!(chain.fit_prefix(&window, &trials), Err(crate::Error::Cancelled)));
}

#[test]
fn the_thread_count_changes_nothing() {
    for steps in ["csp", "tangent", "psd"] {
        let [one, three] = [1, 3].map(|n_threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(n_threads).build().unwrap();
            pool.install(|| fit(Scale::ZScore, steps, &data(), WIDTH).unwrap().applied)
        });
        assert_eq!(one, three);
    }
}

#[test]
fn what_makes_no_sense_is_refused_by_name() {
    let data = data();
    for (scale, steps, width, n_classes, words) in [
        (Scale::ZScore, "csp", 32, 0, "use spoc"),
        (Scale::ZScore, "spoc", 32, 2, "use csp"),
        (Scale::ZScore, "xdawn", 32, 0, "needs classes"),
        (Scale::ZScore, "ems", 1, 3, "two classes, not 3"),
        (Scale::ZScore, "csp,order=alternate", 32, 3, "two classes, not 3"),
        (Scale::ZScore, "csp", 1, 2, "--across none"),
        (Scale::ZScore, "psd", 1, 2, "--across none"),
        (Scale::ZScore, "tangent", 1, 2, "--across none"),
        (Scale::ZScore, "psd", 8, 2, "too few"),
        (Scale::ZScore, "csp:7", 32, 2, "the 6 channels"),
        (Scale::ZScore, "csp:4,rank=3", 32, 2, "rank of at least 4"),
        (Scale::ZScore, "csp:2 pca:3", 32, 2, "the 2 features"),
        (Scale::ZScore, "ica:22", 32, 2, "the 21 trials"),
        (Scale::ZScore, "pca:3 anova:4", 32, 2, "the 3 features"),
        (Scale::ZScore, "pca:3 csp", 32, 2, "csp cannot follow pca"),
        (Scale::ZScore, "csp xdawn", 32, 2, "choose one"),
        (Scale::ZScore, "csp psd", 32, 2, "output=time"),
        (Scale::ZScore, "band:8-40", 1, 2, "half the sampling rate"),
        (Scale::ZScore, "csp band:16-20", 32, 2, "band cannot follow csp"),
        (Scale::Channel, "csp", 32, 2, "which csp replaces"),
        (Scale::Type, "psd", 32, 2, "which psd replaces"),
    ] {
        let error = chain(scale, steps, &(&data).into(), width, n_classes).unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains(words), "{steps}: {error}");
    }
}
