//! Decodes a program's own array: cross-validated with a permutation test, then fitted and applied
//! to new trials.

use chronodec::{Cv, Decoder, Labels, Logistic, Result, Simulation};
use ndarray::s;

fn main() -> Result<()> {
    // Any view of trials × channels × times will do: f32, f64 or f16, in any memory order.
    let recording = Simulation::new(160, 24, 50).epochs()?;
    let samples = recording.data().mapv(|value| value as f32);
    let classes = recording.labels()?.class_ids().to_vec();
    let (known, new) = (samples.slice(s![..120, .., ..]), samples.slice(s![120.., .., ..]));
    let labels = Labels::classes(&classes[..120]);

    let decoder = Decoder::new(Logistic::default().c(0.1)).cv(Cv::stratified(5)).permutations(200);
    let result = decoder.run_array(known, &labels)?;
    println!("Ran on {}.", result.device());
    for cluster in result.clusters().iter().filter(|cluster| cluster.p() < 0.05) {
        println!("p = {:.3}: {}", cluster.p(), cluster.describe(result.axes()));
    }

    let fitted = decoder.fit_array(known, &labels)?;
    let scores = fitted.score(new, &Labels::classes(&classes[120..]))?;
    println!("AUC on new trials at sample 20: {:.2}", scores[20]);
    println!(
        "The first new trial looks like class {}.",
        fitted.classes()[fitted.predict(new)?[[0, 20]]]
    );
    Ok(())
}
