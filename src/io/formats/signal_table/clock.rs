//! What a column of timestamps tells: the sampling rate, and where samples were lost.

use crate::Result;
use crate::error::refuse;
use crate::io::context::ReadContext;
use crate::options::input_keys::SFREQ;

const USUAL_RATES: [f64; 16] = [
    100.0, 125.0, 128.0, 160.0, 200.0, 220.0, 250.0, 256.0, 300.0, 500.0, 512.0, 600.0, 1000.0,
    1024.0, 2000.0, 2048.0,
];

/// Samples on each side of a jump from which its lasting part is told. Headsets send them in bursts.
const N_COMPARED: usize = 64;

/// The median rate over stretches of the recording, which neither jitter nor a pause can bend.
pub(super) fn sampling_rate(times: &[f64], column: &str, context: &mut ReadContext) -> Result<f64> {
    let stretches = times.chunks_exact((times.len() / 9).max(2));
    let rate = |times: &[f64]| (times.len() - 1) as f64 / (times[times.len() - 1] - times[0]);
    let mut rates: Vec<f64> = stretches.map(rate).filter(|rate| rate.is_normal()).collect();
    rates.sort_by(f64::total_cmp);
    let Some(&measured) = rates.get(rates.len() / 2).filter(|&&rate| rate > 0.0) else {
        refuse!("column {column:?} does not give a sampling rate; give it with {SFREQ}");
    };
    // Nobody records the brain at under ten samples a second.
    let in_ms = measured < 10.0;
    let measured = if in_ms { measured * 1e3 } else { measured };
    let off = |rate: f64| (measured / rate - 1.0).abs();
    let usual = USUAL_RATES.into_iter().min_by(|a, b| off(*a).total_cmp(&off(*b)));
    let sfreq = usual.filter(|&rate| off(rate) < 0.01).unwrap_or(measured.round());
    if off(sfreq) > 1e-3 || in_ms {
        let unit = if in_ms { "milliseconds" } else { "seconds" };
        context.warn(format!(
            "took the sampling rate as {sfreq} Hz, as column {column:?} in {unit} gives \
             {measured:.2} Hz; if that is wrong, give {SFREQ}"
        ));
    }
    Ok(sfreq)
}

/// The samples before which the clock jumps ahead and stays ahead.
pub(super) fn gaps(times: &[f64], sfreq: f64) -> Vec<usize> {
    let [first, .., last] = times[..] else { return Vec::new() };
    // The clock may count seconds or milliseconds.
    let period =
        if (last - first) * sfreq > 100.0 * times.len() as f64 { 1e3 } else { 1.0 } / sfreq;
    let lead = |at: usize| times[at] / period - at as f64;
    let is_gap = |&at: &usize| {
        let before = || (at.saturating_sub(N_COMPARED)..at).map(lead).fold(f64::MIN, f64::max);
        let after = || (at..times.len().min(at + N_COMPARED)).map(lead).fold(f64::MAX, f64::min);
        lead(at) - lead(at - 1) > 0.9 && after() - before() > 0.9
    };
    (1..times.len()).filter(is_gap).collect()
}
