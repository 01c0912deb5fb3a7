//! Fits a decoder, saves it, and with the loaded file classifies trials one by one as they arrive.
//!
//! `cargo run --release --example single_trials`

use std::sync::mpsc;
use std::time::{Duration, Instant};

use chronodec::{Decoder, FittedDecoder, Labels, Lda, Simulation};
use ndarray::s;

const N_CALIBRATION: usize = 200;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let session = Simulation::new(N_CALIBRATION + 10, 16, 40).epochs()?;
    let truth = session.labels()?.class_ids().to_vec();
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("decoder.npz");

    // Calibration: one model for the whole epoch.
    let calibration = session.data().slice_move(s![..N_CALIBRATION, .., ..]);
    let labels = Labels::classes(&truth[..N_CALIBRATION]);
    Decoder::new(Lda::default()).across([]).fit_array(calibration, &labels)?.save(&path)?;

    // Later, or in another program. A thread stands in for the amplifier.
    let decoder = FittedDecoder::load(&path)?;
    let (amplifier, arrivals) = mpsc::channel();
    std::thread::spawn(move || {
        (N_CALIBRATION..session.data().dim().0).try_for_each(|trial| {
            std::thread::sleep(Duration::from_millis(100));
            amplifier.send(session.data().slice(s![trial..=trial, .., ..]).to_owned()).ok()
        })
    });
    for (trial, truth) in arrivals.iter().zip(&truth[N_CALIBRATION..]) {
        let started = Instant::now();
        let class = decoder.predict(&trial)?[[0]];
        let probability = decoder.predict_proba(&trial)?[[0, class]];
        println!(
            "class {} (p = {probability:.2}), truly {truth}, in {:.0?}",
            decoder.classes()[class],
            started.elapsed()
        );
    }
    Ok(())
}
