//! `chronodec study`

use std::fs;

use super::command::{Lab, assert_mentions};

const STUDY: &str = r#"
participants = "data/sub-*.npy"

[decode]
labels = "labels.csv"
sfreq = 100

[group]
correction = "max"
"#;

/// The folders that a run of the study did not skip.
#[track_caller]
fn rerun(lab: &Lab) -> Vec<&'static str> {
    let log = lab.run("study study.toml", 0);
    assert_mentions(&log, &["Group of "]);
    let ran =
        |name: &&str| log.lines().any(|line| line.starts_with(name) && !line.ends_with("skipped"));
    ["sub-1", "sub-2", "sub-3", "sub-4", "group"].into_iter().filter(ran).collect()
}

#[test]
fn a_study_runs_again_only_what_has_changed() {
    let lab = Lab::with_participants(3);
    lab.write("study.toml", STUDY);
    assert_eq!(rerun(&lab), ["sub-1", "sub-2", "sub-3", "group"]);
    assert!(lab.path("results/group/p_max.npy").exists());
    assert_eq!(rerun(&lab), [""; 0]);

    lab.record(2, 99);
    lab.record(4, 4);
    assert_eq!(rerun(&lab), ["sub-2", "sub-4", "group"]);
    fs::remove_file(lab.path("results/sub-3/scores.npy")).unwrap();
    assert_eq!(rerun(&lab), ["sub-3", "group"]);
    lab.write("study.toml", &format!("exclude = \"sub-4\"\n{STUDY}"));
    assert_eq!(rerun(&lab), ["group"]);
    assert!(!lab.read("results/group/result.json").contains("sub-4"));

    lab.write("labels.csv", &format!("label\n{}", "right\nleft\n".repeat(12)));
    assert_eq!(rerun(&lab), ["sub-1", "sub-2", "sub-3", "group"]);
    lab.write("study.toml", &STUDY.replace("sfreq = 100", "sfreq = 100\ncv = 4"));
    assert_eq!(rerun(&lab).len(), 5);
}

#[test]
fn a_participant_who_fails_is_named_and_holds_up_only_the_group() {
    let lab = Lab::with_participants(3);
    lab.write("study.toml", &STUDY.replace("labels.csv", "{participant}.csv"));
    let give_labels = |name: &str| lab.write(name, &lab.read("labels.csv"));
    ["sub-1.csv", "sub-3.csv"].into_iter().for_each(give_labels);
    assert_mentions(
        &lab.run("study study.toml", 2),
        &["1 of 3 participants failed", "\n  sub-2: ", "sub-2.csv"],
    );
    assert!(!lab.path("results/group").exists());
    give_labels("sub-2.csv");
    assert_eq!(rerun(&lab), ["sub-2", "group"]);
}

#[test]
fn a_slip_anywhere_in_the_file_is_found_before_anything_runs() {
    let lab = Lab::with_participants(2);
    let slips = [
        ("sub-*", "pilot-*", "no file matches"),
        ("participants", "subjects", "no key \"subjects\""),
        ("sfreq", "sfrq", "did you mean \"sfreq\""),
        ("\"max\"", "\"maxx\"", "maxx"),
        ("\"max\"", "\"max\"\npermutations = 0", "permutations"),
        ("[decode]", "exclude = [\"sub-9\"]\n[decode]", "sub-9"),
    ];
    for (right, wrong, cause) in slips {
        lab.write("study.toml", &STUDY.replace(right, wrong));
        assert_mentions(&lab.run("study study.toml", 2), &["study.toml", cause]);
        assert!(!lab.path("results").exists());
    }
}

#[test]
fn a_result_that_the_study_did_not_make_is_replaced_only_by_force() {
    let lab = Lab::with_participants(2);
    lab.write("study.toml", STUDY);
    lab.run("decode data/sub-1.npy --labels labels.csv --generalize --out results/sub-1", 0);
    assert_mentions(&lab.run("study study.toml", 2), &["sub-1 already holds a result", "--force"]);
    assert!(lab.path("results/sub-1/figures/matrix.png").exists());
    lab.run("study study.toml --force", 0);
    assert!(!lab.path("results/sub-1/figures/matrix.png").exists());
}
