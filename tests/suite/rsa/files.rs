//! Model RDMs from tables, as people save them.

use chronodec::rsa::{Distance, Rdms};
use chronodec::{Reader, Result};
use ndarray::Array3;

use super::{assert_close, assert_refused, trials};

fn with_file(text: &str, read: impl Fn(&std::path::Path) -> Result<Vec<Rdms>>) -> Result<Rdms> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.csv");
    std::fs::write(&path, text).unwrap();
    read(&path).map(|mut all| all.remove(0))
}

fn read(text: &str) -> Result<Rdms> {
    with_file(text, |path| Rdms::read(path, &Reader::new()))
}

#[test]
fn every_usual_layout_of_a_table_gives_the_same_rdm() {
    for (text, conditions) in [
        ("0,1,2.5\n1,0,3\n2.5,3,0\n", "123"),
        ("NA,1,2.5\n1,NA,3\n2.5,3,NA\n", "123"),
        ("0\n1,0\n2.5,3,0\n", "123"),
        ("0 1 2.5\n0 0 3\n0 0 0\n", "123"),
        ("1,2.5,3\n", "123"),
        ("distance\n1\n2,5\n3\n", "123"),
        (",c,a,b\nc,0,1,2.5\na,1,0,3\nb,2.5,3,0\n", "cab"),
        ("c,a,b\n0,1,2.5\n1,0,3\n2.5,3,0\n", "cab"),
        ("# c,a,b\n0,1,2.5\n1,0,3\n2.5,3,0\n", "cab"),
        ("c,0,1,2.5\na,1,0,3\nb,2.5,3,0\n", "cab"),
        ("c\ta\tb\nc\t0\t1\t2.5\na\t1\t0\t3\nb\t2.5\t3\t0\n", "cab"),
        ("\u{feff}Ratings;;;\r\n\r\nname;c;a;b\r\nc;;;\r\na;1;;\r\nb;2,5;3;\r\n", "cab"),
        (",7,5,6\n7,0,1,2.5\n5,1,0,3\n6,2.5,3,0\n", "756"),
        ("7,5,6\n7,0,1,2.5\n5,1,0,3\n6,2.5,3,0\n", "756"),
        ("7,5,6\n0,1,2.5\n1,0,3\n2.5,3,0\n", "756"),
    ] {
        let rdm = read(text).unwrap_or_else(|error| panic!("{text:?}: {error}"));
        assert_eq!((rdm.name(), &*rdm.conditions().concat()), ("model", conditions), "{text:?}");
        assert_close(rdm.condensed(), &[1.0, 2.5, 3.0], 0.0);
    }
}

#[test]
fn a_table_that_is_no_rdm_is_refused_with_its_fault() {
    for (text, cause) in [
        ("", "no numbers"),
        ("0,1,2\n1,0,3\n2,4,0\n", "row 2, column 3"),
        ("0,1,2\n1,0,x\n2,3,0\n", "line 2: \"x\""),
        ("0,1,inf\n1,0,3\ninf,3,0\n", "write NaN"),
        ("1,2,3,4\n", "4 values"),
        ("1,2,3,4,5\n1,2,3,4,5\n", "2 rows and 5 columns"),
        (",a,c,b\na,0,1,2\nb,1,0,3\nc,2,3,0\n", "row 2 is named \"b\""),
        ("0,\"1,250\",2\n\"1,250\",0,3\n2,3,0\n", "thousands"),
    ] {
        assert_refused(read(text), cause);
    }
}

#[test]
fn names_and_numbers_of_stimuli_are_not_taken_as_features() {
    for (text, conditions) in [
        ("0,0\n3,4\n0,8\n", "123"),
        ("x,y\n0,0\n3,4\n0,8\n", "123"),
        ("c,0,0\na,3,4\nb,0,8\n", "cab"),
        ("picture,x,y\nc,0,0\na,3,4\nb,0,8\n", "cab"),
        (",0,1\n9,0,0\n5,3,4\n7,0,8\n", "957"),
        ("ID,x,y\n9,0,0\n5,3,4\n7,0,8\n", "957"),
    ] {
        let rdm = with_file(text, |x| Rdms::read_features(x, &Reader::new(), Distance::Euclidean));
        let rdm = rdm.unwrap();
        assert_eq!(rdm.conditions().concat(), conditions);
        assert_close(rdm.condensed(), &[5.0, 8.0, 5.0], 0.0);
    }
}

#[test]
fn columns_give_differences_of_means_or_categories() {
    let epochs = trials(1, &Array3::zeros((3, 1, 1)), 2);
    let epochs = epochs.with_column("rt", [0.5, 1.0, 3.0, 1.5, 2.0, 5.0]).unwrap();
    let epochs = epochs.with_column("kind", ["a", "b", "a", "a", "b", "a"]).unwrap();
    let epochs = epochs.with_column("code", [1, 9, 1, 1, 9, 1]).unwrap();
    let column = |name| Rdms::from_column(&epochs, name).unwrap();
    assert_close(column("rt").condensed(), &[0.5, 3.0, 2.5], 0.0);
    assert_close(column("kind").condensed(), &[1.0, 0.0, 1.0], 0.0);
    assert_close(
        Rdms::from_categories(&epochs, "code").unwrap().condensed(),
        &[1.0, 0.0, 1.0],
        0.0,
    );
    assert_refused(Rdms::from_categories(&epochs, "rt"), "condition \"0\" has both");
    assert_refused(Rdms::from_column(&epochs, "kinds"), "did you mean \"kind\"");
}
