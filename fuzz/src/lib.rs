//! Hands fuzzed bytes to the readers as files. Any error is fine; a panic, a hang or a huge
//! allocation is a fault.

use std::fs;
use std::path::PathBuf;
use std::sync::LazyLock;

use chronodec::{Contents, Loader, Preprocessing, Reader};

/// Parts one input into the files of a format that has several. `seed` joins its seeds with it.
const NEXT_FILE: &[u8] = b"<next file>";

static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
    // On the fuzzer's own thread, runs are quick and their coverage is repeatable.
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
    let folder = std::env::temp_dir().join(format!("chronodec-fuzz-{}", std::process::id()));
    fs::create_dir_all(&folder).unwrap();
    fs::write(folder.join("X.npy"), include_bytes!("../../tests/fixtures/io/X.npy")).unwrap();
    fs::write(folder.join("whole.bdf"), include_bytes!("../../tests/fixtures/io/whole.bdf"))
        .unwrap();
    folder
});

/// Reads the first of the files, and cuts it into epochs if it is continuous.
pub fn read(names: &[&str], data: &[u8]) {
    let mut rest = Some(data);
    for path in names.iter().map(|name| FOLDER.join(name)) {
        let Some(data) = rest else {
            fs::remove_file(path).ok();
            continue;
        };
        let end = data.windows(NEXT_FILE.len()).position(|window| window == NEXT_FILE);
        fs::write(path, &data[..end.unwrap_or(data.len())]).unwrap();
        rest = end.map(|end| &data[end + NEXT_FILE.len()..]);
    }
    match Reader::new().common_window(true).read(FOLDER.join(names[0])) {
        Ok(Contents::Epochs(epochs)) => drop(epochs.label_by("event", &[])),
        Ok(recording) => drop(Preprocessing::new().window(-0.02, 0.05).apply(recording)),
        Err(_) => {}
    }
}

/// Uses the bytes as the events of a recording.
pub fn cut_by(data: &[u8]) {
    let events = FOLDER.join("events");
    fs::write(&events, data).unwrap();
    if let Ok(recording) =
        Reader::new().events(events.to_string_lossy()).read(FOLDER.join("whole.bdf"))
    {
        drop(Preprocessing::new().window(-0.02, 0.05).apply(recording));
    }
}

/// Uses the bytes as the labels and as the folds of six trials.
pub fn label(data: &[u8]) {
    let (labels, trials) = (FOLDER.join("labels"), [FOLDER.join("X.npy")]);
    fs::write(&labels, data).unwrap();
    let loader = Loader::new().label_file(&labels);
    drop(loader.clone().target("side").select("rt<1").load(&trials));
    if let Ok(epochs) = loader.load(&trials) {
        drop(loader.read_folds(&labels, &epochs));
    }
}
