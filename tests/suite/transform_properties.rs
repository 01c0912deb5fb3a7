//! What holds for the transforms whatever the data, and what they refuse.

use chronodec::transform::{
    Anova, Csp, Ems, Ica, Output, Pca, Psd, Shrinkage, Spoc, Tangent, Transform, Xdawn,
};
use chronodec::{Channel, ChannelKind, Epochs, Labels};
use ndarray::{Array1, Array2, Array3, Axis, array, s};
use proptest::prelude::*;

use crate::transform_peers::{assert_within, average_reference, classes, data, target};

fn in_units(data: &Array3<f64>, units: [f64; 6]) -> Array3<f64> {
    data * &Array1::from_iter(units).insert_axis(Axis(1))
}

/// The features of every step whose result has no unit.
fn unitless_features(epochs: &Epochs) -> Vec<Vec<f64>> {
    let (two, auto) = (classes(2, 21), Shrinkage::LedoitWolf);
    let tangent = Tangent::default().shrinkage(auto).fit_transform(epochs).unwrap();
    let features = [
        Csp::new(3).shrinkage(auto).fit_transform(epochs, &two).unwrap(),
        Csp::new(3).shrinkage(0.1).fit_transform(epochs, &classes(3, 21)).unwrap(),
        Spoc::new(3).shrinkage(0.1).fit_transform(epochs, &target(21)).unwrap(),
        Xdawn::new(2).shrinkage(0.1).fit_transform(epochs, &two).unwrap().into_dyn(),
        Ems::default().fit_transform(epochs, &two).unwrap().into_dyn(),
        tangent.into_dyn(),
    ];
    features.iter().map(|array| array.iter().copied().collect()).collect()
}

#[test]
fn the_units_of_mixed_sensors_change_nothing() {
    let kinds = [ChannelKind::Mag, ChannelKind::Eeg].map(|kind| [kind; 3]).concat();
    let channels =
        || kinds.iter().enumerate().map(|(row, &kind)| Channel::new(format!("c{row}"), kind));
    for data in [data(), average_reference(&data())] {
        let plain =
            unitless_features(&Epochs::new(data.clone()).with_channels(channels()).unwrap());
        let bare = Epochs::new(in_units(&data, [1e-14, 1e-14, 1e-14, 1e-6, 1e-6, 1e-6]));
        for epochs in [bare.clone().with_channels(channels()).unwrap(), bare] {
            for (ours, plain) in unitless_features(&epochs).iter().zip(&plain) {
                assert_within(1e-6, ours, plain);
            }
        }
    }
}

#[test]
fn rank_is_found_through_single_precision_and_flat_or_repeated_channels() {
    let rank = |data: &Array3<f64>| {
        Csp::new(2).fit(&data.mapv(|v| v as f32), &classes(2, 21)).unwrap().rank()
    };
    let mut data = data() * 1.1e-13;
    assert_eq!((rank(&data), rank(&average_reference(&data))), (6, 5));
    data.slice_mut(s![.., 0, ..]).fill(0.0);
    assert_eq!(rank(&data), 5);
    assert_eq!(rank(&data.select(Axis(1), &[0, 1, 2, 3, 3, 3])), 3);
    assert_eq!(Csp::new(2).rank(4).fit(&data, &classes(2, 21)).unwrap().rank(), 4);
}

#[test]
fn all_components_lead_back_to_the_sensors() {
    let data = average_reference(&data());
    for labels in [classes(2, 21), classes(3, 21)] {
        let fitted = Csp::new(5).output(Output::TimeCourses).fit(&data, &labels).unwrap();
        let courses = fitted.transform(&data).unwrap();
        assert_within(1e-10, &fitted.inverse_transform(courses.view()).unwrap(), &data);
        let peak = |pattern: ndarray::ArrayView1<f64>| {
            pattern.fold(0.0, |a: f64, &b| if b.abs() > a.abs() { b } else { a })
        };
        assert!(fitted.patterns().outer_iter().all(|pattern| peak(pattern) > 0.0));
        let weighted = fitted.inverse_transform(Array2::ones((1, 5)).into_dyn().view()).unwrap();
        assert_within(0.0, &weighted, fitted.patterns().t());
    }
    // Each of the two classes has a full set of components.
    let xdawn = Xdawn::new(5).fit(&data, &classes(2, 21)).unwrap();
    let back = xdawn.inverse_transform(xdawn.transform(&data).unwrap().view()).unwrap();
    assert_within(1e-10, &back, &(&data * 2.0));

    let ems = Ems::default().fit(&data, &classes(2, 21)).unwrap();
    let courses = ems.transform(&data).unwrap();
    assert_within(
        1e-10,
        &ems.transform(&ems.inverse_transform(courses.view()).unwrap()).unwrap(),
        &courses,
    );

    let features = data.slice(s![.., .., 0]);
    for fitted in [Pca::default().fit(features).unwrap(), Ica::default().fit(features).unwrap()] {
        let sources = fitted.transform(features).unwrap();
        assert_eq!(sources.ncols(), 5);
        assert_within(1e-8, &fitted.inverse_transform(sources.view()).unwrap(), features);
    }
}

#[test]
fn a_trial_does_not_shape_its_own_ems_filter() {
    let (data, labels) = (data(), classes(2, 21));
    let held_out = |data: &Array3<f64>| {
        Ems::default().cross_validate(data, &labels, (0..21).map(|t| t % 3)).unwrap()
    };
    let mut louder = data.clone();
    louder.slice_mut(s![4, .., ..]).mapv_inplace(|value| 100.0 * value);
    assert_within(1e-12, held_out(&louder).row(4), &(&held_out(&data).row(4) * 100.0));
}

#[test]
fn every_option_survives_the_trip_through_text() {
    for text in [
        "band:0.5-30",
        "csp:4",
        "csp:6,shrinkage=0.1,rank=20,output=zscore,demean=true,order=alternate",
        "spoc:2,shrinkage=auto,output=time",
        "xdawn:3,shrinkage=oas,covariance=[[1.0, 2.5e-27], [2.5e-27, 1.0]]",
        "ems",
        "psd",
        "psd:8-30,bandwidth=2.5,log=true",
        "psd:0.5-inf,method=welch,segment=64,overlap=32",
        "tangent,shrinkage=auto,rank=8",
        "pca",
        "pca:20",
        "pca:0.95",
        "ica:5,seed=3",
        "anova:100",
    ] {
        assert_eq!(text.parse::<Transform>().unwrap().to_string(), text);
    }
    assert_eq!("csp,order=mutual-info".parse::<Transform>().unwrap(), Csp::default().into());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(0), ..ProptestConfig::default() })]

    #[test]
    fn text_is_refused_or_reads_back_the_same(
        text in "(csp|spoc|xdawn|ems|psd|band|tangent|pca|ica|anova)(:[0-9.e-]{0,4})?(,(shrinkage|rank|seed|log|segment|é)=?(auto|true|[0-9.-]{0,3})){0,2}"
    ) {
        if let Ok(transform) = text.parse::<Transform>() {
            prop_assert_eq!(transform.to_string().parse::<Transform>().unwrap(), transform);
        }
    }
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: chronodec::Result<T>, words: &str) {
    let error = result.unwrap_err();
    assert!(error.is_bad_input() && error.to_string().contains(words), "{error}");
}

#[test]
fn bad_text_is_refused_by_name() {
    for (text, words) in [
        ("cps", "unknown transform \"cps\""),
        ("csp:four", "csp takes a whole number"),
        ("csp:4,reg=0.1", "use shrinkage, rank, output, demean, order"),
        ("csp,order=best", "mutual-info or alternate"),
        ("csp,rank=3,rank=4", "sets rank twice"),
        ("csp,pca", "one by one"),
        ("ems:2", "nothing after a colon"),
        ("psd:8", "such as 8-30"),
        ("xdawn,covariance=[[1, 2]]", "channels × channels"),
        ("xdawn,covariance=missing.npy", "missing.npy"),
    ] {
        assert_refused(text.parse::<Transform>(), words);
    }
}

#[test]
fn bad_input_is_refused_by_name() {
    let (data, two) = (data(), classes(2, 21));
    let features = data.slice(s![.., .., 0]);
    assert_refused(Csp::new(2).fit(&data, &classes(2, 20)), "21 trials but 20 labels");
    assert_refused(Csp::new(2).fit(&data, &classes(1, 21)), "the same label");
    assert_refused(Csp::new(0).fit(&data, &two), "keeps nothing");
    assert_refused(Csp::new(6).fit(&average_reference(&data), &two), "5 independent channels");
    assert_refused(Csp::new(2).fit(&(&data * 0.0), &two), "0 independent channels");
    assert_refused(Csp::new(2).fit(&(&data * f64::NAN), &two), "NaN");
    assert_refused(Csp::new(2).shrinkage(f64::NAN).fit(&data, &two), "from 0 to 1");
    assert_refused(Csp::new(2).fit(data.slice(s![.., ..0, ..]), &two), "empty");
    assert_refused(Spoc::new(2).fit(&data, &Labels::continuous([f64::NAN; 21])), "NaN");
    assert_refused(Tangent::default().fit(data.slice(s![.., .., ..4])), "shrinkage=auto");
    assert_refused(
        Ems::default().cross_validate(&data, &two, (0..21).map(|t| t % 2)),
        "every trial of a class",
    );
    assert_refused(Ems::default().cross_validate(&data, &two, 0..), "one fold for each");
    assert_refused(Xdawn::new(1).signal_covariance(array![[1.0]]).fit(&data, &two), "1 × 1");
    assert_refused(
        Xdawn::new(1).signal_covariance(Array2::ones((6, 6))).fit(&data, &two),
        "positive definite",
    );
    assert_refused(Psd::multitaper().range(40.0, 50.0).transform(&data, 64.0), "up to 32 Hz");
    assert_refused(Psd::multitaper().bandwidth(1.0).transform(&data, 64.0), "from 2 to under 64");
    assert_refused(Psd::welch().overlap(32).transform(&data, 64.0), "less than its segment");
    assert_refused(Psd::welch().transform(&data, 0.0), "must be positive");
    assert_refused(Pca::new(7).fit(features), "6 features");
    assert_refused(Pca::explaining(1.5).fit(features), "between 0 and 1");
    assert_refused(Anova::new(7).fit(features, &two), "6 features");
    assert_refused(Pca::new(2).fit(features).unwrap().transform(features.t()), "takes 6 columns");

    let named = |names: [&str; 6]| {
        Epochs::new(data.clone())
            .with_channels(names.map(|name| Channel::new(name, ChannelKind::Eeg)))
            .unwrap()
    };
    let fitted = Csp::new(2).fit(&named(["a", "b", "c", "d", "e", "f"]), &two).unwrap();
    assert_refused(fitted.transform(&named(["b", "a", "c", "d", "e", "f"])), "\"a\" in the fit");
    assert_refused(fitted.transform(data.slice(s![.., ..5, ..])), "the trials have 5");
}
