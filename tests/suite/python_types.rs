//! Python's types of the options follow their declarations.

#[test]
fn the_python_packages_option_types_are_up_to_date() {
    let path = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("python/chronodec/_spec.py");
    let types = chronodec::binding::python_types();
    if std::fs::read_to_string(&path).ok().as_ref() != Some(&types) {
        std::fs::write(&path, types).unwrap();
        panic!("{} was out of date, and has been rewritten: commit it", path.display());
    }
}
