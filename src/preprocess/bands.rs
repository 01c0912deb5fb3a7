//! A filter bank: each channel becomes one band-passed copy of itself for each band.

use std::ops::Range;

use super::fir::{Fir, Padding};
use super::power::{Method, PowerRow};
use crate::data::{Step, StepKind};
use crate::error::{refuse, require};
use crate::options::input_keys::SFREQ;
use crate::{Epochs, Result};

/// The rows that each channel becomes, lowest band first, and a clause for the methods section.
/// Each of `stretches` is filtered on its own.
pub(super) fn plan(
    bands: &[(f64, f64)],
    signal: &mut Epochs,
    stretches: &[Range<usize>],
    padding: Padding,
) -> Result<(Vec<PowerRow>, Step)> {
    let Some(sfreq) = signal.sfreq else { refuse!("bands need the sampling rate: give {SFREQ}") };
    require!(
        signal.channels.iter().all(|channel| channel.frequency.is_none()),
        "the data has a frequency axis already, and cannot be split into bands again"
    );
    let centre = |(low, high): (f64, f64)| (low + high) / 2.0;
    let name = |&(low, high): &(f64, f64)| format!("{low}–{high}");
    let mut bands = bands.to_vec();
    bands.sort_by(|&a, &b| centre(a).total_cmp(&centre(b)));
    for pair in bands.windows(2) {
        require!(
            centre(pair[0]) != centre(pair[1]),
            "the bands {} and {} Hz have one centre, which is their place on the frequency axis: \
             move or drop one",
            name(&pair[0]),
            name(&pair[1])
        );
    }
    let (n_times, mut longest, mut rows) = (signal.times.len(), 0, Vec::new());
    for &(low, high) in &bands {
        let fir = Fir::band(sfreq, (low != 0.0).then_some(low), Some(high))?;
        longest = fir.0.len().max(longest);
        let method = Method::Band(fir.plan(n_times, padding), stretches.to_vec());
        rows.push(PowerRow { frequency: Some(centre((low, high))), method });
    }
    if longest > n_times {
        signal.warnings.push(format!(
            "a band's filter ({longest} samples) is longer than the signal ({n_times}), which \
             distorts it; filter the continuous recording if you can"
        ));
    }
    let names: Vec<String> = bands.iter().map(name).collect();
    Ok((rows, StepKind::SplitIntoBands.with(format!("({} Hz)", names.join(", ")))))
}
