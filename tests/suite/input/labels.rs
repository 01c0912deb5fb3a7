use chronodec::{Epochs, Labels, Loader, Reader, Result, read_epochs};
use ndarray::Axis;

use super::{assert_refused, column, cutting, expected, sample, write};

const CLEAN: &str =
    "side,rt\ngauché,0.5\ndroite,0.25\ngauché,1.5\ndroite,1\ngauché,2\ndroite,0.75\n";

fn load(table: impl AsRef<[u8]>, loader: Loader) -> Result<Epochs> {
    let folder = tempfile::tempdir().unwrap();
    loader.label_file(write(folder.path(), "labels.csv", table)).load(&[sample("X.npy")])
}

fn labels(table: &str) -> Labels {
    load(table, Loader::new()).unwrap().labels().unwrap()
}

#[test]
fn tables_as_people_save_them_read_like_the_clean_one() {
    let semicolons = CLEAN.replace(',', ";").replace('.', ",");
    let numbered = |header: &str, row: &dyn Fn(usize, &str) -> String| {
        let rows = CLEAN.lines().enumerate().skip(1).map(|(at, line)| row(at, line) + "\n");
        format!("{header}\n{}", rows.collect::<String>())
    };
    let texts = [
        CLEAN.replace(',', "\t"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace("side", "SIDE"),
        CLEAN.replace('\n', "\n\n"),
        CLEAN.replace('\n', ",,\n") + ",,,\n",
        CLEAN.replace(',', " , ").replace('\n', "\u{a0}\n "),
        CLEAN.replace('é', "e\u{301}"),
        CLEAN.replace("droite", " \"droite\" "),
        format!("\u{feff}{CLEAN}"),
        format!("sep=;\n{semicolons}"),
        format!("Session one\n\n{CLEAN}"),
        format!("Session one;\n{semicolons}"),
        format!("Session one, Monday\n{CLEAN}"),
        numbered("\"\",\"side\",\"rt\"", &|at, line| format!("\"{at}\",{line}")),
        numbered("side,rt", &|at, line| format!("t{at},{line}")),
        numbered("\"side\" \"rt\"", &|at, line| format!("\"{at}\" {}", line.replace(',', " "))),
        semicolons,
    ];
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    let encoded: [Vec<u8>; 4] = [
        [&b"side,rt\ngauch\xe9"[..], CLEAN.split_once('é').unwrap().1.as_bytes()].concat(),
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_le_bytes),
        utf16(CLEAN, u16::to_be_bytes),
        CLEAN.chars().map(|letter| letter as u8).collect(),
    ];
    for table in texts.map(String::into_bytes).into_iter().chain(encoded) {
        let shown = String::from_utf8_lossy(&table);
        let epochs = load(&table, Loader::new().target("side").classes(["gauché", "droite"]));
        let epochs = epochs.unwrap_or_else(|error| panic!("{error}\n{shown}"));
        assert_eq!(epochs.labels().unwrap().class_ids(), [0, 1, 0, 1, 0, 1], "{shown}");
        assert_eq!(column(&epochs, "rt"), ["0.5", "0.25", "1.5", "1", "2", "0.75"], "{shown}");
    }
}

#[test]
fn a_single_column_is_read_with_or_without_a_header() {
    let classes = Labels::classes([2, 200, 20, 2, 200, 20]);
    assert_eq!(classes.class_names(), ["2", "20", "200"]);
    for header in ["", "code\n", "My study\ncode\n", "# code\n"] {
        assert_eq!(labels(&format!("{header}2\n200\n20\n2.0\n2e2\n20\n\n")), classes, "{header}");
    }
    assert_eq!(labels(",0\n0,2\n1,200\n2,20\n3,2\n4,200\n5,20\n"), classes);
    assert_eq!(labels("2,200,20,2,200,20\n"), classes);
    assert_eq!(labels(&"face up\nface down\n".repeat(3)).class_names(), ["face down", "face up"]);
    assert_eq!(labels(&"1 back\n2 back\n".repeat(3)).class_names(), ["1 back", "2 back"]);
    let values = Labels::continuous([0.5, 1.25, 2.0, 0.5, 1.25, 2.0]);
    assert_eq!(labels(&format!("rt\n{}", "0,5\n1,25\n2\n".repeat(2))), values);
}

#[test]
fn a_code_page_is_assumed_with_a_warning_or_given() {
    let table = b"\xe4\xe0\n\xed\xe5\xf2\n".repeat(3);
    assert!(load(&table, Loader::new()).unwrap().warnings()[0].contains(".encoding()"));
    let epochs = load(&table, Loader::new().reader(Reader::new().encoding("cp1251"))).unwrap();
    assert_eq!(epochs.labels().unwrap().class_names(), ["да", "нет"]);
}

#[test]
fn trials_without_a_label_are_left_out_and_counted() {
    for table in ["side\na\n\nb\nNA\na\nb\n", "n;side\n1;a\n2;\n3;b\n;\n5;a\n6;b"] {
        let epochs = load(table, Loader::new().target("side")).unwrap();
        assert_eq!(epochs.data(), expected().select(Axis(0), &[0, 2, 4, 5]));
        assert!(epochs.warnings()[0].contains("2 of 6 trials"));
    }
}

#[test]
fn tables_that_do_not_fit_are_refused() {
    let refused = |table: &str, cause| assert_refused(load(table, Loader::new()), cause);
    refused("side\na\nb\na\nb\na\n", "6 trials but 5 labels");
    refused("a\nb\na\nb\na\nb\na\n", "6 trials but 7 labels");
    refused("side\npractice\na\nb\na\nb\na\nb\n", "6 trials but 7 labels");
    refused(CLEAN, ".target()");
    refused(&CLEAN.replace("1.5", "1,5"), "line 4 has 3 cells");
    refused(&CLEAN.replace("0.25", "\"0.25"), "line 3 opens a quote");
}

#[test]
fn arrays_serve_as_label_files() {
    for (name, classes) in [
        ("y-text.npy", ["left", "right"]),
        ("y-bool.npy", ["False", "True"]),
        ("arrays.mat", ["left", "right"]),
    ] {
        let epochs = Loader::new().label_file(sample(name)).load(&[sample("X.npy")]).unwrap();
        assert_eq!(epochs.labels().unwrap(), Labels::classes(classes.repeat(3)));
    }
}

#[test]
fn tags_pool_events_in_the_order_given() {
    let epochs = || read_epochs(sample("small-epo.fif")).unwrap();
    let labels = epochs().label_by("event", &["right", "left"]).unwrap().labels().unwrap();
    assert_eq!(labels.class_ids(), [1, 0, 1, 0, 1, 0]);
    assert_eq!(epochs().label_by("event", &["right/c", "a:b"]).unwrap().input_trials(), [0, 3, 4]);
    assert_refused(epochs().label_by("event", &["left", "c"]), "belong to both");
}

#[test]
fn numbers_are_classes_or_a_continuous_target() {
    let epochs = || read_epochs(sample("small-epo.fif")).unwrap();
    let labels = |epochs: Result<Epochs>| epochs.unwrap().labels().unwrap();
    assert_eq!(labels(epochs().label_by("run", &[])), Labels::classes([1, 1, 2, 2, 3, 3]));
    assert_eq!(
        labels(epochs().label_by_value("run")),
        Labels::continuous([1., 1., 2., 2., 3., 3.])
    );
    assert_eq!(labels(epochs().label_by("rt", &[])), Labels::continuous([0.5, 0.25, 1., 2., 0.75]));
}

#[test]
fn trials_are_selected_by_a_column() {
    let select = |condition| read_epochs(sample("small-epo.fif")).unwrap().select(condition);
    for (condition, trials) in
        [("run=1,3", &[0, 1, 4, 5][..]), ("event!=left", &[1, 3, 5]), ("rt <= 0.5", &[0, 1])]
    {
        assert_eq!(
            select(condition).unwrap().data(),
            expected().select(Axis(0), trials).mapv(|x| f64::from((x * 1e-6) as f32))
        );
    }
    assert_refused(select("run=4"), r#"there are: "1", "2", "3""#);
}

#[test]
fn unknown_names_get_the_nearest_and_the_list() {
    let epochs = || cutting().load(&[sample("whole.bdf")]).unwrap();
    assert_refused(
        epochs().label_by("event", &["lefft"]),
        r#"mean "left"?); there are: "left", "right""#,
    );
    assert_refused(
        epochs().label_by("evnt", &[]),
        r#"mean "event"?); there are: "event", "onset""#,
    );
    assert_refused(epochs().pick_channels(&["Pzz"]), r#"mean "Pz"?); there are: "Cz", "Pz", "Oz""#);
}

#[test]
fn labels_folds_and_groups_follow_their_trials_across_files() {
    let folder = tempfile::tempdir().unwrap();
    let rows: String =
        (0..12).map(|row| format!("{},{}\n", ["a", "b", "c"][row % 3], row + 10)).collect();
    let table = write(folder.path(), "table.csv", format!("label,fold\n{rows}"));
    // This window drops the first event of each file, and the class list drops every third.
    let steps = chronodec::Preprocessing::new().window(-0.03, 0.05);
    let loader = Loader::new().preprocessing(steps).label_file(&table).classes(["b", "a"]);
    let epochs = loader.load(&[sample("whole.bdf"), sample("binary.vhdr")]).unwrap();
    assert_eq!(epochs.input_trials(), [1, 3, 4, 7, 9, 10]);
    assert_eq!(epochs.labels().unwrap().class_ids(), [0, 1, 0, 0, 1, 0]);
    let at_zero =
        epochs.data().outer_iter().map(|trial| (trial[[0, 3]] * 1e6).round()).collect::<Vec<_>>();
    assert_eq!(at_zero, [102.0, 302.0, 402.0].repeat(2));
    assert_eq!(epochs.groups("file").unwrap(), [1, 1, 1, 0, 0, 0]);
    assert_eq!(column(&epochs, "fold"), ["11", "13", "14", "17", "19", "20"]);
    assert_eq!(loader.read_folds(&table, &epochs).unwrap(), [0, 1, 2, 3, 4, 5]);
    let used = write(folder.path(), "used.txt", "1\n0\n1\n0\n2\n2\n");
    assert_eq!(loader.read_folds(used, &epochs).unwrap(), [1, 0, 1, 0, 2, 2]);
    let short = write(folder.path(), "short.txt", "1\n0\n");
    assert_refused(loader.read_folds(short, &epochs), "12 trials (6 of them used) but 2 folds");
}

#[test]
fn a_stray_word_among_measurements_is_named() {
    let by_rt = |table: &str| load(table, Loader::new().target("rt"));
    assert_refused(
        by_rt(&CLEAN.replace("0.25", "#DIV/0!")),
        "also \"#DIV/0!\", which is not a number",
    );
    let levels = by_rt("rt\n0.5\n1.5\ncatch\n0.5\n1.5\ncatch\n").unwrap();
    assert_eq!(levels.labels().unwrap().class_names().len(), 3);
}
