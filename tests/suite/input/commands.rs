//! `info`, `convert` and `--config`.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use super::{sample, write};
use crate::support::{refused, succeeds};

fn text(path: &Path) -> String {
    path.to_str().unwrap().to_owned()
}

fn words(line: &str) -> Vec<String> {
    line.split(' ').map(String::from).collect()
}

/// What `convert` writes, but for its record of the run.
fn converted(args: Vec<String>) -> Vec<Vec<u8>> {
    let folder = tempfile::tempdir().unwrap();
    succeeds([words("convert --out"), vec![text(folder.path())], args].concat());
    let files = ["X.npy", "times.npy", "trials.csv", "channels.csv"];
    files.iter().map(|name| fs::read(folder.path().join(name)).unwrap()).collect()
}

#[test]
fn info_describes_epochs_and_recordings() {
    let info = |name| -> Value {
        serde_json::from_str(&succeeds(["info", "--json", &text(&sample(name))])).unwrap()
    };
    let epochs = info("epochs.set");
    let sizes = ["n_trials", "n_channels", "n_times", "sfreq", "tmin"].map(|key| &epochs[key]);
    assert_eq!(json!(sizes), json!([6, 3, 8, 100.0, -0.02]));
    assert_eq!(epochs["classes"], json!({"square": 6}));
    assert!(epochs["columns"].as_array().unwrap().contains(&json!("side")));
    assert_eq!(info("whole.bdf")["classes"], json!({"left": 3, "right": 3}));
    assert!(succeeds(["info", &text(&sample("whole.bdf"))]).contains("left (3), right (3)"));
}

#[test]
fn converted_files_load_again_and_are_replaced_only_by_force() {
    let folder = tempfile::tempdir().unwrap();
    let (labels, out) =
        (write(folder.path(), "y.txt", "=1+1\n-2\n".repeat(3)), folder.path().join("out"));
    let args =
        ["convert", &text(&sample("X.npy")), "--labels", &text(&labels), "--out", &text(&out)];
    succeeds(args);
    assert!(fs::read_to_string(out.join("trials.csv")).unwrap().contains("\n'=1+1,"));
    let again = chronodec::Loader::new()
        .label_file(out.join("trials.csv"))
        .load(&[out.join("X.npy")])
        .unwrap();
    assert_eq!(again.data(), super::expected());
    assert_eq!(again.labels().unwrap().class_names(), ["-2", "=1+1"]);
    assert!(refused(args).contains("--force"));
    succeeds(args.into_iter().chain(["--force"]));
}

#[test]
fn a_config_file_equals_its_command_line_which_overrides_it() {
    let folder = tempfile::tempdir().unwrap();
    let data = write(folder.path(), "données.bdf", fs::read(sample("whole.bdf")).unwrap());
    let typed = |options: &str| converted([vec![text(&data)], words(options)].concat());
    let config = "format_version = 1\r\ninputs = ['donn*.bdf']\r\nwindow = [-0.02, 0.05]\r\n\
                  classes = ['right', 'left']\r\ndownsample = 2\r\nlowpass = 30\r\ncommon_window = false\r\n";
    let shared = "--window -0.02 0.05 --classes right left";
    let direct = typed(&format!("{shared} --downsample 2 --lowpass 30"));
    let utf16: Vec<u8> =
        format!("\u{feff}{config}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [config.into(), format!("\u{feff}{config}").into_bytes(), utf16] {
        let path = text(&write(folder.path(), "a.toml", bytes));
        assert_eq!(converted(vec!["--config".into(), path]), direct);
    }
    let path = text(&folder.path().join("a.toml"));
    let overridden = converted([words("--downsample 4 --band 5 20 --config"), vec![path]].concat());
    assert_eq!(overridden, typed(&format!("{shared} --downsample 4 --band 5 20")));
}

#[test]
fn the_saved_config_repeats_the_run() {
    let folder = tempfile::tempdir().unwrap();
    let options = "--window -2e-2 0.05 --select run=1,2 --select rt<9 --reject 1 eeg=900uV \
                   --power morlet --freqs 20:30:5 40 --cycles 0.5 --channels Oz Cz --common-window";
    let args = [vec![text(&sample("small-epo.fif"))], words(options)].concat();
    succeeds([words("convert --out"), vec![text(folder.path())], args.clone()].concat());
    let config = text(&folder.path().join("config.toml"));
    assert_eq!(converted(vec!["--config".into(), config]), converted(args));
}

#[test]
fn faults_in_a_config_file_are_named() {
    let folder = tempfile::tempdir().unwrap();
    for (config, cause) in [
        ("windw = [0, 1]", r#"did you mean "window"?"#),
        ("window = [0]", "window has 1 values but takes 2"),
        ("force = 'yes'", "force must be true or false"),
        ("format_version = 2", "reads version 1"),
        ("classes = [“a”]", "straight quotes"),
        (r#"labels = "C:\data\y.csv""#, "single quotes"),
    ] {
        let message =
            refused(["convert", "--config", &text(&write(folder.path(), "a.toml", config))]);
        assert!(message.contains("a.toml") && message.contains(cause), "{message}");
    }
}
