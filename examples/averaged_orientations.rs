//! Decodes 16 remembered orientations from averages of 13 simulated trials, by one-vs-one linear
//! SVMs on z-scores, in 3 folds × 10 repeats. First from alpha power, then from the slow voltage,
//! then from one task to another.

use std::f64::consts::TAU;

use chronodec::{
    Cross, Cv, Decoder, Decoding, Epochs, Metric, Power, Preprocessing, Result, Simulation, Svm,
};

const SHAPE: (usize, usize, usize) = (640, 27, 750);
const N_CLASSES: usize = 16;
const SFREQ: f64 = 250.0;
const START: f64 = -1.0;

/// From the stimulus on, the orientation shapes a sustained potential and the size of an alpha
/// rhythm whose phase differs between trials.
fn simulate_task(seed: u64) -> Result<Epochs> {
    let noise = Simulation::new(SHAPE.0, SHAPE.1, SHAPE.2)
        .classes(N_CLASSES)
        .effect(0.0)
        .seed(seed)
        .epochs()?;
    let (mut data, labels) = (noise.data().to_owned(), noise.labels()?);
    for ((trial, channel, sample), value) in data.indexed_iter_mut() {
        let time = START + sample as f64 / SFREQ;
        let orientation = f64::from(labels.class_ids()[trial]) / N_CLASSES as f64;
        let preference = (TAU * (orientation - channel as f64 * 0.381_966)).cos();
        let tuning = if time > 0.0 { preference } else { 0.0 };
        let alpha = (TAU * (10.0 * time + trial as f64 * 0.618_034)).sin();
        *value += 4e-7 * tuning + 5e-6 * (1.0 + 0.15 * tuning) * alpha;
    }
    Epochs::new(data).with_times(SFREQ, START)?.with_labels(labels)
}

fn report(name: &str, result: &Decoding) {
    let mean_where = |keep: fn(f64) -> bool| {
        let pairs = result.axes()[0].values().iter().zip(result.scores());
        let scores: Vec<f64> =
            pairs.filter(|(time, _)| keep(**time)).map(|(_, score)| *score).collect();
        scores.iter().sum::<f64>() / scores.len() as f64
    };
    let (before, after) = (mean_where(|time| time < -0.25), mean_where(|time| time > 0.25));
    println!("{name}: accuracy {before:.3} before the stimulus, {after:.3} after (chance 0.0625)");
}

fn main() -> Result<()> {
    let analysed = Preprocessing::new().window(-0.5, 1.496).downsample(5);
    let voltage = analysed.clone().low_pass(6.0);
    let alpha = analysed.band(8.0, 12.0).power(Power::hilbert());
    let decoder = Decoder::new(Svm::linear())
        .cv(Cv::stratified(3).pseudo_trials(13).repeats(10))
        .metric(Metric::Accuracy);

    let first = simulate_task(1)?;
    report("Alpha power", &decoder.run(&alpha.apply(first.clone())?)?);
    let (first, second) = (voltage.apply(first)?, voltage.apply(simulate_task(2)?)?);
    report("Voltage", &decoder.run(&first)?);
    report(
        "Voltage, across tasks",
        &decoder.run_cross(&Cross::new(&first, &second).both_ways(true))?,
    );
    Ok(())
}
