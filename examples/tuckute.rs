//! The design of Tuckute et al. (2019), on simulated data: an RBF-SVM on whole epochs, tested on
//! one participant at a time, with C and γ tuned on the others, and its sensitivity map.

use chronodec::{Cv, Decoder, Epochs, Metric, Result, Simulation, Svm};

const N_PARTICIPANTS: usize = 8;
const TRIALS_EACH: usize = 60;

fn main() -> Result<()> {
    let all = Simulation::new(N_PARTICIPANTS * TRIALS_EACH, 16, 20).effect(2.0).epochs()?;
    let participant = |trial: usize| trial / TRIALS_EACH;
    // Participants differ in how strongly each sensor picks up the brain.
    let mut data = all.data().to_owned();
    for ((trial, channel, _), value) in data.indexed_iter_mut() {
        *value *= 1.0 + 0.3 * ((participant(trial) * (channel + 3)) as f64).sin();
    }
    let epochs = Epochs::new(data)
        .with_times(20.0, -0.2)?
        .with_channels(all.channels().to_vec())?
        .with_labels(all.labels()?)?;

    let result = Decoder::new(Svm::rbf().tune_c([0.25, 1.0, 4.0]).tune_gamma([1e-4, 1e-3, 1e-2]))
        .across([])
        .cv(Cv::leave_one_group_out((0..N_PARTICIPANTS * TRIALS_EACH).map(participant)))
        .metric(Metric::Accuracy)
        .sensitivity(100)
        .run(&epochs)?;

    let chosen = result.chosen().expect("settings were tuned");
    for (number, (accuracy, settings)) in
        result.fold_scores().iter().zip(chosen.outer_iter()).enumerate()
    {
        println!(
            "Participant {}: accuracy {accuracy:.2}, C = {}, γ = {}",
            number + 1,
            settings[0],
            settings[1]
        );
    }
    let effect = result.sensitivity_effect().expect("the map was asked for");
    if let Some((place, size)) = effect.indexed_iter().max_by(|a, b| a.1.total_cmp(b.1)) {
        let (channel, time) = (epochs.channels()[place[0]].name(), epochs.times()[place[1]]);
        println!("The most reliable sensitivity is at {channel}, {time} s: effect size {size:.1}");
    }
    Ok(())
}
