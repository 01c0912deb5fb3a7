use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use chronodec::{Decoder, Lda, SaveOptions, SavedResult};

use super::{analyses, assert_same_result, decode, epochs};
use crate::support::{refused, succeeds};

fn merge(shards: &[&PathBuf], out: &Path) -> Vec<OsString> {
    let words = [OsString::from("merge"), "--out".into(), out.into()];
    words.into_iter().chain(shards.iter().map(OsString::from)).collect()
}

#[test]
fn merged_shards_equal_the_unsplit_result_bit_for_bit() {
    let epochs = epochs();
    for (name, decoder) in analyses() {
        let (dir, decoder) = (tempfile::tempdir().unwrap(), decoder.permutations(61));
        let at = |folder: &str| dir.path().join(folder);
        decoder.run(&epochs).unwrap().save(at("whole")).unwrap();
        let shards = [3, 1, 2].map(|number| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(number).build().unwrap();
            let shard = pool.install(|| decoder.clone().shard(number, 3).run(&epochs)).unwrap();
            shard.save(at(&number.to_string())).unwrap();
            at(&number.to_string())
        });
        SavedResult::merge(&shards, at("merged"), &SaveOptions::new()).unwrap();
        assert_same_result(&at("merged"), &at("whole"), name);
    }
}

#[test]
fn shards_of_one_permutation_merge_into_the_commands_whole_result() {
    let dir = tempfile::tempdir().unwrap();
    let at = |folder: &str| dir.path().join(folder);
    let options = "--target value --model ridge --metric mae --permutations 2 --save-null --cluster-threshold 9";
    succeeds(decode(&at("whole"), options));
    for number in ["1", "2"] {
        succeeds(decode(&at(number), &format!("{options} --shard {number}/2")));
    }
    succeeds(merge(&[&at("2"), &at("1")], &at("merged")));
    assert_same_result(&at("merged"), &at("whole"), "");
}

#[test]
fn a_missing_repeated_or_foreign_shard_is_named() {
    let dir = tempfile::tempdir().unwrap();
    let run = |folder: &str, options: &str| {
        let out = dir.path().join(folder);
        succeeds(decode(&out, &format!("--target three --permutations 9 {options}")));
        out
    };
    let [a, b, c] = [1, 2, 3].map(|n| run(&format!("part-{n}"), &format!("--shard {n}/3")));
    let out = dir.path().join("out");
    let cases = [
        (run("twin", "--shard 2/3"), "twin are both shard 2 of 3"),
        (run("seed", "--shard 3/3 --seed 1"), "the setting seed is 1, not 0"),
        (run("data", "--shard 3/3 --baseline 0 1"), "its data, preprocessing, labels or folds"),
        (run("null", "--shard 3/3 --save-null"), "only one of them has saved its null"),
        (run("count", "--shard 3/4"), "count is shard 3 of 4, not one of 3"),
        (run("whole", ""), "whole is not a shard"),
    ];
    for (odd, cause) in &cases {
        let message = refused(merge(&[&a, &b, odd], &out));
        assert!(message.contains(cause) && message.contains(odd.to_str().unwrap()), "{message}");
    }
    assert!(refused(merge(&[&a, &c], &out)).contains("shard 2 of 3 is missing"));
    assert!(refused(merge(&[&b], &out)).contains("shards 1, 3 of 3 are missing"));
    let group = [OsString::from("group"), (&a).into(), (&b).into(), "--out".into(), (&out).into()];
    assert!(refused(group).contains("part-1 is one shard"));

    let elsewhere = run("reference", "--shard 3/3 --device reference");
    let mixed =
        SavedResult::merge(&[&a, &b, &elsewhere], dir.path().join("mixed"), &SaveOptions::new());
    assert!(mixed.unwrap().warnings().concat().contains("different engines"));
    fs::remove_file(c.join("p_max.npy")).unwrap();
    assert!(refused(merge(&[&a, &b, &c], &out)).contains("lacks p_max.npy"));
    assert!(!out.exists());
}

#[test]
fn impossible_shards_are_refused() {
    let decoder = Decoder::new(Lda::default()).permutations(3);
    for (number, count, cause) in
        [(0, 2, "from 1"), (3, 2, "from 1"), (0, 0, "from 1"), (1, 4, "too few")]
    {
        let error = decoder.clone().shard(number, count).run(&epochs()).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
    let out = Path::new("never-written");
    assert!(
        refused(decode(out, "--permutations 5 --shard 0/2"))
            .contains("--shard takes a part from 1")
    );
    assert!(refused(decode(out, "--shard 1/2")).contains("--permutations"));
}
