//! A generalization matrix is significant only where the training time holds information.

use std::time::Duration;

use chronodec::{
    Cancel, Claim, Correction, Cross, Decoder, Decoding, Device, Epochs, Group, GroupTest, Lda,
    SaveOptions, SavedResult, Simulation, Statistic,
};
use ndarray::{ArrayViewD, s};
use rayon::prelude::*;

/// The first times hold noise alone, and the rest one strong pattern.
const N_SILENT: usize = 6;

fn late_effect(seed: u64) -> Epochs {
    let noise = Simulation::new(60, 6, 2 * N_SILENT).effect(0.0).seed(seed).epochs().unwrap();
    let (mut data, labels) = (noise.data().to_owned(), noise.labels().unwrap());
    let size = 2.5 * data.std(0.0);
    for ((trial, _), value) in data.slice_mut(s![.., 0, N_SILENT..]).indexed_iter_mut() {
        *value += size * f64::from(labels.class_ids()[trial]);
    }
    Epochs::new(data).with_labels(labels).unwrap()
}

fn decoder(seed: u64) -> Decoder {
    let decoder = Decoder::new(Lda::default()).generalize(true).device(Device::Cpu);
    decoder.permutations(39).tfce(true).keep_null(true).seed(seed)
}

fn p_maps(result: &Decoding) -> [ArrayViewD<'_, f64>; 4] {
    [result.p_uncorrected(), result.p_max(), result.p_cluster(), result.p_tfce()]
        .map(Option::unwrap)
}

/// The share of significant cells among those trained on noise and tested on the effect, whether
/// any cell that was trained on noise is significant, and the share among the real ones.
fn findings(p: &ArrayViewD<f64>) -> [f64; 3] {
    let found = p.mapv(|p| f64::from(p <= 0.05));
    let (silent, loud) = (..N_SILENT, N_SILENT..);
    [
        found.slice(s![silent, loud.clone()]).mean().unwrap(),
        found.slice(s![silent, ..]).sum().min(1.0),
        found.slice(s![loud.clone(), loud]).mean().unwrap(),
    ]
}

fn mean_of(runs: impl Iterator<Item = [f64; 3]> + Clone) -> [f64; 3] {
    [0, 1, 2].map(|k| runs.clone().map(|run| run[k]).sum::<f64>() / runs.clone().count() as f64)
}

#[test]
fn models_trained_on_noise_are_not_significant_and_real_cells_are() {
    for claim in [Claim::TrainingTime, Claim::EitherTime] {
        let run = |seed| decoder(seed).claim(claim).run(&late_effect(seed)).unwrap();
        let results: Vec<Decoding> = (0..300).into_par_iter().map(run).collect();
        for (kind, name) in ["uncorrected", "max", "cluster", "tfce"].into_iter().enumerate() {
            let [cells, any, power] = mean_of(results.iter().map(|r| findings(&p_maps(r)[kind])));
            println!("{claim} {name}: cells {cells:.3}, any {any:.3}, power {power:.2}");
            let rate = if kind == 0 { cells } else { any };
            // Three standard errors of 5% over these runs are 3.8%.
            assert_eq!(rate < 0.088, claim == Claim::TrainingTime, "{claim} {name}: {rate}");
            assert!(power > 0.9, "{claim} {name}: {power}");
        }
    }
}

#[test]
fn each_p_is_the_larger_of_its_own_and_that_of_the_sliding_test() {
    let epochs = late_effect(1);
    let [gated, own, sliding] =
        [decoder(1), decoder(1).claim(Claim::EitherTime), decoder(1).generalize(false)]
            .map(|decoder| decoder.device(Device::Reference).run(&epochs).unwrap());
    for ((gated, own), sliding) in p_maps(&gated).iter().zip(p_maps(&own)).zip(p_maps(&sliding)) {
        for (cell, p) in gated.indexed_iter() {
            assert_eq!(*p, own[&cell].max(sliding[cell[0]]));
        }
    }
    let p = gated.p_cluster().unwrap();
    let significant = gated.clusters().iter().filter(|cluster| cluster.p() <= 0.05);
    let n_cells: usize = significant.map(|cluster| cluster.n_cells()).sum();
    assert!(n_cells > 0 && n_cells == p.iter().filter(|&&p| p <= 0.05).count());
}

#[test]
fn tests_on_the_participants_nulls_are_gated_too() {
    let group = |number: u64| {
        let run = |seed| decoder(seed).tfce(false).run(&late_effect(seed)).unwrap();
        Group::from_decodings(&Vec::from_iter((6 * number..6 * number + 6).map(run))).unwrap()
    };
    let groups: Vec<Group> = (0..100).into_par_iter().map(group).collect();
    let stelzer = GroupTest::new().statistic(Statistic::Stelzer);
    let tests = [
        ("stelzer, cluster", stelzer.clone()),
        ("stelzer, max", stelzer.clone().correction(Correction::Max)),
        ("stelzer, tfce", stelzer.clone().correction(Correction::Tfce)),
        ("prevalence", GroupTest::new().statistic(Statistic::Prevalence)),
        ("either time", stelzer.claim(Claim::EitherTime)),
    ];
    for (name, test) in tests {
        let test = test.permutations(199).bootstrap(0);
        let results =
            Vec::from_iter(groups.iter().map(|group| test.against_chance(group).unwrap()));
        let [cells, ..] = mean_of(results.iter().map(|result| findings(&result.p_uncorrected())));
        let [_, any, power] = mean_of(results.iter().map(|result| findings(&result.p_corrected())));
        println!("{name}: cells {cells:.3}, any {any:.3}, power {power:.2}");
        // Three standard errors of 5% over these groups are 6.5%.
        assert_eq!(cells.max(any) < 0.115, name != "either time", "{name}: {cells} {any}");
        assert!(power > 0.9, "{name}: {power}");
    }
}

#[test]
fn a_shard_or_a_checkpoint_without_the_sliding_test_gives_the_weaker_claim_with_a_warning() {
    let (epochs, dir) = (late_effect(2), tempfile::tempdir().unwrap());
    let (gated, at) = (decoder(2), |name: &str| dir.path().join(name));
    let ungated = gated.clone().claim(Claim::EitherTime);
    gated.clone().shard(1, 2).run(&epochs).unwrap().save(at("1")).unwrap();
    ungated.clone().shard(2, 2).run(&epochs).unwrap().save(at("2")).unwrap();
    let merged = SavedResult::merge(&[at("1"), at("2")], at("whole"), &SaveOptions::new()).unwrap();
    let expected = ungated.run(&epochs).unwrap();
    assert_eq!(merged.array("p_max").unwrap(), expected.p_max().unwrap());
    assert_eq!(merged.clusters(), expected.clusters());
    assert!(merged.warnings().concat().contains("testing time alone"));

    let saving = |decoder: Decoder| {
        decoder.device(Device::Reference).checkpoint(at("state"), Duration::ZERO)
    };
    let cancel = Cancel::new();
    let stopped = saving(ungated.clone()).cancel(cancel.clone()).on_progress(move |progress| {
        if progress.fraction() > 0.6 {
            cancel.cancel();
        }
    });
    assert!(stopped.run(&epochs).is_err());
    let (resumed, expected) = (
        saving(gated).run(&epochs).unwrap(),
        ungated.device(Device::Reference).run(&epochs).unwrap(),
    );
    assert_eq!(p_maps(&resumed), p_maps(&expected));
    assert!(resumed.warnings().concat().contains("testing time alone"));
}

#[test]
fn shards_of_every_claim_merge_into_the_unsplit_result() {
    let (train, test) = (late_effect(3), late_effect(4));
    let crosses = [
        None,
        Some(Cross::new(&train, &test)),
        Some(Cross::new(&train, &train)),
        Some(Cross::new(&train, &test).both_ways(true)),
    ];
    for cross in crosses {
        for claim in [Claim::TrainingTime, Claim::SharedCode, Claim::EitherTime] {
            let (decoder, dir) = (decoder(3).claim(claim), tempfile::tempdir().unwrap());
            let run = |decoder: &Decoder| {
                cross
                    .as_ref()
                    .map_or_else(|| decoder.run(&train), |cross| decoder.run_cross(cross))
                    .unwrap()
            };
            let folders = [1, 2].map(|number| {
                let folder = dir.path().join(number.to_string());
                run(&decoder.clone().shard(number, 2)).save(&folder).unwrap();
                folder
            });
            let merged =
                SavedResult::merge(&folders, dir.path().join("whole"), &SaveOptions::new())
                    .unwrap();
            let expected = run(&decoder);
            for (name, p) in
                ["p_uncorrected", "p_max", "p_cluster", "p_tfce"].into_iter().zip(p_maps(&expected))
            {
                assert_eq!(merged.array(name).unwrap(), p, "{claim} {name}");
            }
            assert_eq!(
                (merged.clusters(), merged.warnings()),
                (expected.clusters(), expected.warnings())
            );
        }
    }
}

#[test]
fn a_run_with_several_nulls_resumes_from_any_of_them() {
    let (epochs, decoder) =
        (late_effect(5), decoder(5).claim(Claim::SharedCode).device(Device::Reference));
    let expected = decoder.run(&epochs).unwrap();
    for stop_at in [0.3, 0.8] {
        let (dir, cancel) = (tempfile::tempdir().unwrap(), Cancel::new());
        let saving = decoder.clone().checkpoint(dir.path(), Duration::ZERO);
        let stopped = saving.clone().cancel(cancel.clone()).on_progress(move |progress| {
            if progress.fraction() > stop_at {
                cancel.cancel();
            }
        });
        assert!(stopped.run(&epochs).is_err());
        let checked = saving.on_progress(move |done| {
            assert!(done.fraction() < 0.99 || done.resumed() > stop_at / 4.0)
        });
        let resumed = checked.run(&epochs).unwrap();
        assert_eq!(
            (p_maps(&resumed), resumed.warnings()),
            (p_maps(&expected), expected.warnings())
        );
    }
}
