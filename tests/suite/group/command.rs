//! `chronodec group`, `study` and `report`, on folders that `decode` wrote.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use chronodec::SavedResult;
use ndarray::{Array3, s};
use tempfile::TempDir;

use super::Noise;

const AWKWARD: [&str; 5] = ["<b>bold", "a & \"b\"", "=1+1", "面孔", "</script>"];

/// A folder that commands run in.
pub(super) struct Lab(TempDir);

impl Lab {
    /// With `data/sub-1.npy` and so on: 24 trials × 3 channels × 12 times, and an effect from time 6.
    pub fn with_participants(count: u64) -> Self {
        let lab = Self(TempDir::new().unwrap());
        fs::create_dir(lab.path("data")).unwrap();
        (1..=count).for_each(|number| lab.record(number, number));
        lab.write("labels.csv", &format!("label\n{}", "left\nright\n".repeat(12)));
        lab
    }

    pub fn record(&self, participant: u64, seed: u64) {
        let mut noise = Noise(seed << 32);
        let mut data = Array3::from_shape_simple_fn((24, 3, 12), || noise.normal());
        data.slice_mut(s![..;2, .., 6..]).mapv_inplace(|value| value + 2.0);
        self.save(&format!("data/sub-{participant}.npy"), data.shape(), data.as_slice().unwrap());
    }

    fn save(&self, name: &str, shape: &[usize], values: &[f64]) {
        use npyz::WriterBuilder;
        let shape: Vec<u64> = shape.iter().map(|&len| len as u64).collect();
        let file = fs::File::create(self.path(name)).unwrap();
        let mut writer = npyz::WriteOptions::new()
            .default_dtype()
            .shape(&shape)
            .writer(file)
            .begin_nd()
            .unwrap();
        writer.extend(values.iter().copied()).unwrap();
        writer.finish().unwrap();
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    /// Standard error and output of a command, whose words are split at spaces.
    #[track_caller]
    pub fn run(&self, line: &str, status: i32) -> String {
        let output = Command::new(env!("CARGO_BIN_EXE_chronodec"))
            .args(line.split_whitespace())
            .current_dir(&self.0)
            .output()
            .unwrap();
        let text = String::from_utf8([output.stderr, output.stdout].concat()).unwrap();
        assert_eq!(output.status.code(), Some(status), "{text}");
        text
    }

    fn decode(&self, participant: u64, out: &str, options: &str) {
        self.run(&format!("decode data/sub-{participant}.npy --labels labels.csv --sfreq 100 --out {out} {options}"), 0);
    }
}

#[track_caller]
pub(super) fn assert_mentions(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(part), "no {part:?} in {text}"));
}

fn listing(dir: &Path) -> Vec<String> {
    let mut names: Vec<_> = fs::read_dir(dir)
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[test]
fn result_folders_go_through_every_test_and_can_be_reproduced_and_redrawn() {
    let lab = Lab::with_participants(6);
    (1..=6).for_each(|number| {
        lab.decode(
            number,
            &format!("sub-{number}"),
            &format!("--generalize --permutations 19 --save-null --seed {number}"),
        )
    });
    let summary = lab.run("group sub-* --bayes --out group", 0);
    assert_mentions(
        &summary,
        &[
            "Group of 6 participants: left against right",
            "1 significant cluster (exact, all 64",
            "Peak latency",
        ],
    );
    let group = SavedResult::open(lab.path("group")).unwrap();
    let total = (1..=6)
        .map(|number| {
            SavedResult::open(lab.path(&format!("sub-{number}"))).unwrap().scores().unwrap()
        })
        .reduce(|a, b| a + b);
    assert!(
        (total.unwrap() / 6.0 - group.scores().unwrap()).iter().all(|error| error.abs() < 1e-12)
    );
    assert_eq!(group.array("p_cluster").unwrap()[[8, 9]], 1.0 / 64.0);
    assert!(lab.read("group/scores.csv").starts_with(
        "train_time,test_time,mean,ci_low,ci_high,statistic,p_uncorrected,p_cluster,bf10\n0.0,0.0,"
    ));
    let page = lab.read("group/report.html");
    assert_mentions(
        &page,
        &[
            "For each participant, we decoded",
            "stratified 5-fold",
            "all 64 distinct sign flips",
            "not its extent",
            "chronodec group ",
        ],
    );

    lab.run("group --config group/config.toml --out again", 0);
    assert_eq!(lab.read("again/scores.csv"), lab.read("group/scores.csv"));
    for dir in ["group", "sub-1"] {
        let files = ["report.html", "figures/matrix.svg", "figures/curve.png"]
            .map(|file| lab.path(dir).join(file));
        let before = files.clone().map(|file| fs::read(file).unwrap());
        fs::remove_file(&files[0]).unwrap();
        fs::remove_dir_all(lab.path(dir).join("figures")).unwrap();
        lab.run(&format!("report {dir}"), 0);
        assert!(files.map(|file| fs::read(file).unwrap()) == before, "{dir} was drawn differently");
    }
    for (test, array) in [
        ("wilcoxon --correction tfce", "p_tfce"),
        ("stelzer", "p_cluster"),
        ("prevalence", "p_max"),
    ] {
        lab.run(&format!("group sub-* --test {test} --permutations 500 --force --out group"), 0);
        let p = SavedResult::open(lab.path("group")).unwrap().array(array).unwrap();
        assert!(p[[8, 9]] <= 0.05 && p[[1, 2]] > 0.05, "{test}");
    }
    assert!(
        !lab.path("group/bf10.npy").exists() && lab.path("group/figures/prevalence.png").exists()
    );
    assert_mentions(
        &lab.run("group sub-1 sub-2 sub-3 --versus sub-4 sub-5 sub-6 --out two", 0),
        &["A against B", "all 20"],
    );
}

#[test]
fn participants_who_do_not_match_are_refused_by_name() {
    let lab = Lab::with_participants(3);
    (1..=2).for_each(|number| lab.decode(number, &format!("sub-{number}"), ""));
    let cases = [
        ("--tmin -0.05", "the time axis has 12 entries from -0.05 s"),
        ("--generalize", "training time × testing time"),
        ("--metric accuracy", "the metric is accuracy, not auc"),
        ("--baseline 0 0.03", "preprocessing"),
        ("--cv 4", "cv.folds is 4, not 5"),
    ];
    for (options, cause) in cases {
        lab.decode(3, "odd", &format!("--force {options}"));
        assert_mentions(
            &lab.run("group odd sub-1 sub-2 --out group", 2),
            &["matches sub-1", "odd: ", cause],
        );
    }
    assert_mentions(&lab.run("group sub-1 sub-2 ./sub-1 --out group", 2), &["twice"]);
    assert_mentions(&lab.run("group sub-1 data --out group", 2), &["data: is not a result folder"]);
    assert_mentions(
        &lab.run("group sub-1 sub-2 --test stelzer --out group", 2),
        &["sub-1 has none", "--save-null"],
    );
    assert_mentions(&lab.run("group sub-1 sub-2 --force --out sub-2", 2), &["also an input"]);
    assert!(!lab.path("group").exists());
    assert_mentions(
        &lab.run("group odd sub-1 sub-2 --mixed-settings --out group", 0),
        &["warning: ", "cv.folds"],
    );
    assert_mentions(&lab.run("group sub-1 group --out more", 2), &["result of a group test"]);
}

#[test]
fn stacked_arrays_of_any_shape_get_a_report() {
    let lab = Lab::with_participants(0);
    let mut noise = Noise(1);
    let shapes: [(&[usize], &str); 9] = [
        (&[], ""),
        (&[1], ""),
        (&[9], "--sfreq 100 --tmin -0.02"),
        (&[4], "--axes channel"),
        (&[1, 5], ""),
        (&[3, 5], "--axes model,time"),
        (&[3, 5], "--axes frequency,time"),
        (&[2, 4, 4], "--axes model,train_time,test_time"),
        (&[2, 3, 4], ""),
    ];
    for (shape, options) in shapes {
        let whole = [&[7], shape].concat();
        let values: Vec<f64> =
            (0..whole.iter().product()).map(|_| 0.6 + 0.02 * noise.normal()).collect();
        lab.save("stack.npy", &whole, &values);
        lab.run(
            &format!(
                "group stack.npy --chance 0.5 --bayes --bootstrap 100 --force --out group {options}"
            ),
            0,
        );
        assert_eq!(
            SavedResult::open(lab.path("group")).unwrap().array("statistic").unwrap().shape(),
            shape
        );
        assert_mentions(&lab.read("group/report.html"), &["<svg "]);
        // That script's own code names NaN; nothing that is shown or hovered may.
        let script = include_str!("../../../src/report/page/frames.js");
        assert!(!lab.read("group/report.html").replace(script, "").contains("NaN"), "{shape:?}");
    }
    assert_mentions(&lab.run("group stack.npy --out other", 2), &["--chance"]);
    assert_mentions(
        &lab.run("group stack.npy --chance 0.5 --axes time --out other", 2),
        &["names 1 axes", "has 3"],
    );
}

#[test]
fn only_a_result_is_ever_replaced_and_other_files_in_it_are_kept() {
    let lab = Lab::with_participants(0);
    lab.save("stack.npy", &[6, 4], Noise(1).curves(6, 4).as_slice().unwrap());
    let save = |to: &str, status| {
        lab.run(&format!("group stack.npy --chance 0.5 --bootstrap 0 --out {to}"), status)
    };
    save("data", 0);
    lab.write("data/notes.txt", "mine");
    assert_mentions(&save("data", 2), &["--force"]);
    save("data --force --correction fdr", 0);
    assert_eq!(lab.read("data/notes.txt"), "mine");
    assert!(lab.path("data/p_fdr.npy").exists() && !lab.path("data/p_cluster.npy").exists());

    lab.write("result.json", "{\"format_version\": 1}");
    assert_mentions(&save(". --force", 2), &["never replaced"]);
    assert_mentions(&save("labels.csv/below --force", 2), &["labels.csv is not a folder"]);
    save("new/deep/", 0);
    assert_eq!(listing(&lab.path("")), ["data", "labels.csv", "new", "result.json", "stack.npy"]);
    assert_eq!(listing(&lab.path("new")), ["deep"]);

    lab.write(
        "data/result.json",
        &lab.read("data/result.json").replacen("\"format_version\": 1", "\"format_version\": 2", 1),
    );
    assert_mentions(&lab.run("report data", 2), &["format version 2", "update"]);
    lab.save("new/deep/mean.npy", &[2], &[0.5; 2]);
    assert_mentions(&lab.run("report new/deep", 2), &["mean.npy: has shape [2]"]);
}

#[test]
fn a_cancelled_save_leaves_everything_as_it_was() {
    let lab = Lab::with_participants(0);
    let result = chronodec::GroupTest::new()
        .against_chance(&super::curves(Noise(1).curves(6, 4).view(), 0.5))
        .unwrap();
    result.save(lab.path("data")).unwrap();
    let before = (listing(&lab.path("")), listing(&lab.path("data")), lab.read("data/result.json"));
    let cancel = chronodec::Cancel::new();
    cancel.cancel();
    let options = chronodec::SaveOptions::new().force(true).command("another").cancel(cancel);
    for dir in ["data", "new"] {
        assert!(matches!(
            result.save_with(lab.path(dir), &options),
            Err(chronodec::Error::Cancelled)
        ));
    }
    assert_eq!(
        (listing(&lab.path("")), listing(&lab.path("data")), lab.read("data/result.json")),
        before
    );
}

#[test]
fn names_stay_text_in_the_page_the_figures_and_the_table() {
    let lab = Lab::with_participants(0);
    let names = AWKWARD.map(String::from).to_vec();
    let axes = vec![
        chronodec::ScoreAxis::named(chronodec::AxisKind::Model, names.clone()),
        super::line(chronodec::AxisKind::Time, 4),
    ];
    let scores = Noise(1).curves(25, 4).into_shape_with_order((5, 5, 4)).unwrap();
    let group = chronodec::Group::new(scores.view(), axes)
        .unwrap()
        .with_chance(0.5)
        .with_names(names)
        .unwrap();
    chronodec::GroupTest::new().against_chance(&group).unwrap().save(lab.path("data")).unwrap();
    for file in ["report.html", "figures/curve.svg", "figures/participants.svg"] {
        let text = lab.read(&format!("data/{file}"));
        assert_mentions(&text, &["&lt;b&gt;bold", "a &amp; &quot;b&quot;", "=1+1", "面孔"]);
        assert!(
            !text.contains("<b>")
                && text.matches("</script>").count() == text.matches("<script").count()
        );
    }
    assert_mentions(
        &lab.read("data/scores.csv"),
        &["\n<b>bold,", "\n\"a & \"\"b\"\"\",", "\n'=1+1,", "\n面孔,"],
    );
}
