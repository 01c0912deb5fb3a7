//! The transforms on their own, against what tests/fixtures/transform/make.py got from the peers.

use std::sync::LazyLock;

use chronodec::Labels;
use chronodec::transform::{
    Anova, BandPass, Csp, Ems, Ica, Pca, Psd, Transform, Xdawn, XdawnFilters,
};
use ndarray::{Array, Array1, Array2, Array3, ArrayView2, ArrayView3, Axis, Dimension, array, s};
use serde_json::Value;

use crate::support::fixture;

const N_TRAIN: usize = 19;
const SFREQ: f64 = 64.0;

static PEERS: LazyLock<Value> = LazyLock::new(|| {
    serde_json::from_slice(&std::fs::read(fixture("transform/peers.json")).unwrap()).unwrap()
});

fn numbers(value: &Value) -> Array1<f64> {
    value.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

/// 21 trials × 6 channels × 32 times.
pub fn data() -> Array3<f64> {
    numbers(&PEERS["data"]).into_shape_with_order((21, 6, 32)).unwrap()
}

pub fn average_reference(data: &Array3<f64>) -> Array3<f64> {
    data - data.mean_axis(Axis(1)).unwrap().insert_axis(Axis(1))
}

pub fn classes(n_classes: usize, n_trials: usize) -> Labels {
    Labels::classes((0..n_trials).map(|trial| trial % n_classes))
}

pub fn target(n_trials: usize) -> Labels {
    Labels::continuous(numbers(&PEERS["target"]).into_iter().take(n_trials))
}

/// Calls `check` with the training trials, the test trials and the peers' results.
fn for_each_rank(check: impl Fn(ArrayView3<f64>, ArrayView3<f64>, &Value)) {
    for (name, data) in [("full rank", data()), ("average reference", average_reference(&data()))] {
        let (train, test) = data.view().split_at(Axis(0), N_TRAIN);
        check(train, test, &PEERS[name]);
    }
}

fn cases<'a>(peers: &'a Value, name: &str) -> Vec<(Transform, &'a Value)> {
    let named = peers.as_object().unwrap().iter().filter(|(text, _)| text.starts_with(name));
    let cases: Vec<_> = named.map(|(text, case)| (text.parse().unwrap(), case)).collect();
    assert!(cases.len() >= 3);
    cases
}

/// Relative to the largest expected value.
#[track_caller]
pub fn assert_within<'a, 'b>(
    tolerance: f64,
    ours: impl IntoIterator<Item = &'a f64>,
    theirs: impl IntoIterator<Item = &'b f64>,
) {
    let (ours, theirs) = (Vec::from_iter(ours), Vec::from_iter(theirs));
    let size = theirs.iter().fold(0.0, |size, value| value.abs().max(size));
    assert_eq!(ours.len(), theirs.len());
    let close = ours.iter().zip(&theirs).all(|(a, b)| (*a - *b).abs() <= tolerance * size);
    assert!(close && size > 0.0, "{ours:?}\nis not\n{theirs:?}");
}

/// The fixture holds 8 digits.
#[track_caller]
fn assert_matches<'a>(ours: impl IntoIterator<Item = &'a f64>, theirs: &Value) {
    assert_within(2e-7, ours, &numbers(theirs));
}

/// What gives each of our rows the sign of the peer's.
fn signs(ours: ArrayView2<f64>, theirs: &Value) -> Array2<f64> {
    let theirs = numbers(theirs).into_shape_with_order(ours.dim()).unwrap();
    (theirs * ours).sum_axis(Axis(1)).signum().insert_axis(Axis(1))
}

fn flat<D: Dimension>(array: Array<f64, D>) -> Array1<f64> {
    array.iter().copied().collect()
}

#[test]
fn csp_and_spoc_match_mne() {
    for_each_rank(|train, test, peers| {
        for (transform, case) in [cases(peers, "csp"), cases(peers, "spoc")].concat() {
            let fitted = match transform {
                Transform::Csp(csp) => csp.fit(train, &classes(2, N_TRAIN)).unwrap(),
                Transform::Spoc(spoc) => spoc.fit(train, &target(N_TRAIN)).unwrap(),
                other => panic!("{other}"),
            };
            let signs = signs(fitted.filters(), &case["filters"]);
            assert_matches(&(&fitted.filters() * &signs), &case["filters"]);
            assert_matches(&(&fitted.patterns() * &signs), &case["patterns"]);
            assert_matches(fitted.eigenvalues(), &case["eigenvalues"]);
            assert_matches(fitted.power_mean(), &case["mean"]);
            assert_matches(fitted.power_std(), &case["std"]);
            assert_matches(&fitted.transform(test).unwrap(), &case["features"]);
        }
    });
}

#[test]
fn csp_of_three_classes_matches_mne() {
    for_each_rank(|train, test, peers| {
        let fitted = Csp::new(3).fit(train, &classes(3, N_TRAIN)).unwrap();
        // Below full rank MNE starts from another basis, and both stop short of the optimum.
        let tolerance = if fitted.rank() == 6 { 2e-7 } else { 2e-3 };
        let case = &peers["three classes"];
        let signs = signs(fitted.filters(), &case["filters"]);
        assert_within(tolerance, &(&fitted.filters() * &signs), &numbers(&case["filters"]));
        assert_within(tolerance, &(&fitted.patterns() * &signs), &numbers(&case["patterns"]));
        assert_within(tolerance, &fitted.transform(test).unwrap(), &numbers(&case["features"]));
    });
}

#[test]
fn xdawn_matches_mne() {
    for_each_rank(|train, test, peers| {
        let compare = |fitted: XdawnFilters, case: &Value| {
            let signs = signs(fitted.filters(), &case["filters"]);
            assert_matches(&(&fitted.filters() * &signs), &case["filters"]);
            assert_matches(&(&fitted.patterns() * &signs), &case["patterns"]);
            assert_matches(fitted.eigenvalues(), &case["eigenvalues"]);
            let courses = fitted.transform(test).unwrap() * &signs;
            assert_matches(courses.slice(s![.., .., ..2]), &case["features"]);
        };
        for (transform, case) in cases(peers, "xdawn") {
            let Transform::Xdawn(xdawn) = transform else { panic!("{transform}") };
            compare(xdawn.fit(train, &classes(2, N_TRAIN)).unwrap(), case);
        }
        let given = Xdawn::new(2).signal_covariance(Array2::eye(6) + 0.5);
        compare(given.fit(train, &classes(2, N_TRAIN)).unwrap(), &peers["given covariance"]);
    });
}

#[test]
fn ems_matches_mne() {
    for_each_rank(|train, test, peers| {
        let fitted = Ems::default().fit(train, &classes(2, N_TRAIN)).unwrap();
        assert_matches(fitted.filters().slice(s![..2, ..]), &peers["ems"]["filters"]);
        assert_matches(&fitted.transform(test).unwrap(), &peers["ems"]["features"]);
    });
    let data = data();
    let courses =
        Ems::default().cross_validate(data.slice(s![..20, .., ..]), &classes(2, 20), 0..20);
    assert_matches(courses.unwrap().slice(s![.., ..3]), &PEERS["held-out ems"]);
}

#[test]
fn the_tangent_space_matches_pyriemann() {
    for_each_rank(|train, test, peers| {
        for (transform, case) in cases(peers, "tangent") {
            let Transform::Tangent(tangent) = transform else { panic!("{transform}") };
            let fitted = tangent.fit(train).unwrap();
            let ours = fitted.transform(test).unwrap();
            if fitted.rank() == 6 {
                assert_matches(&ours, &case["features"]);
            }
            // The choice of a basis rotates the features, and keeps their inner products.
            let theirs = numbers(&case["features"]).into_shape_with_order(ours.dim()).unwrap();
            assert_within(2e-7, &ours.dot(&ours.t()), &theirs.dot(&theirs.t()));
        }
    });
}

#[test]
fn spectra_match_mne() {
    let (data, peers) = (data(), &PEERS["spectra"]);
    for (transform, case) in cases(peers, "psd") {
        let Transform::Psd(psd) = transform else { panic!("{transform}") };
        assert_matches(&psd.transform(data.slice(s![..1, ..2, ..]), SFREQ).unwrap(), case);
    }
    let odd = Psd::multitaper().transform(data.slice(s![..1, ..2, ..31]), SFREQ);
    assert_matches(&odd.unwrap(), &peers["odd"]);
    let long = data.into_shape_with_order((1, 1, 21 * 6 * 32)).unwrap();
    let narrow = Psd::multitaper().range(10.0, 10.2);
    assert_matches(&narrow.transform(&long, SFREQ).unwrap(), &peers["long"]);
    assert_eq!(Psd::welch().range(7.0, 12.0).frequencies(32, SFREQ).unwrap(), [8.0, 10.0, 12.0]);
}

#[test]
fn the_band_pass_matches_mne() {
    let data = data().into_shape_with_order((7, 6, 96)).unwrap();
    let filtered = BandPass::new(12.0, 20.0).transform(&data, SFREQ).unwrap();
    assert_matches(filtered.slice(s![0, 0, ..]), &PEERS["band"]);
}

#[test]
fn pca_matches_scikit_learn_in_sign_too() {
    let data = data();
    for (shape, features) in
        [("tall", data.slice(s![.., .., 0])), ("wide", data.slice(s![.., 0, ..]))]
    {
        let (train, test) = features.split_at(Axis(0), N_TRAIN);
        for (name, pca) in [("pca", Pca::new(4)), ("pca share", Pca::explaining(0.8))] {
            let ours = pca.fit(train).unwrap().transform(test).unwrap();
            assert_matches(&ours, &PEERS["reductions"][format!("{name} {shape}")]);
        }
    }
}

#[test]
fn anova_matches_scikit_learn() {
    let data = data();
    for (name, channel, labels) in
        [("f_classif", 2, classes(3, 21)), ("f_regression", 3, target(21))]
    {
        let features = &data.slice(s![.., channel, ..]) + 1e6;
        let fitted = Anova::new(5).fit(features.view(), &labels).unwrap();
        let theirs = &PEERS["reductions"][name];
        assert_matches(fitted.statistics(), theirs);
        let theirs = numbers(theirs);
        let is_top = |&feature: &usize| theirs.iter().filter(|&&f| f > theirs[feature]).count() < 5;
        assert_eq!(fitted.selected(), Vec::from_iter((0..32).filter(is_top)));
    }
}

#[test]
fn ica_finds_scikit_learns_components_from_any_seed() {
    let data = data();
    let sources = [0, 3, 5].map(|channel| flat(data.slice(s![.., channel, ..]).powi(3)));
    let sources = ndarray::stack(Axis(1), &sources.each_ref().map(|source| source.view())).unwrap();
    let mixed = sources.dot(&array![[3.0, 1.0, 0.0], [1.0, 2.0, 1.0], [0.0, -1.0, 1.0]].t());
    let theirs = numbers(&PEERS["reductions"]["ica"]).into_shape_with_order((3, 3)).unwrap();
    let fit = |seed| Ica::new(3).seed(seed).fit(mixed.view()).unwrap();
    for fitted in (0..4).map(fit) {
        assert!(fitted.converged());
        // Their filters on our patterns are a signed permutation, to the stopping rule's 1e-4.
        let overlap = theirs.dot(&fitted.patterns().t()).abs();
        let peaks = overlap.map_axis(Axis(0), |column| column.fold(0.0, |a, &b| b.max(a)));
        assert_within(2e-4, &peaks, &[1.0; 3]);
        assert_within(0.03, fitted.filters(), fit(0).filters());
    }
    assert_eq!(fit(1).filters(), fit(1).filters());
    assert_ne!(fit(1).filters(), fit(2).filters());
}
