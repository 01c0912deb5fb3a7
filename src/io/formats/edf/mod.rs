//! EDF, EDF+ and BDF: records of equal duration, each with a run of samples from every signal.

mod annotations;
mod header;

use ndarray::{Array2, Axis};
use rayon::prelude::*;
use realfft::RealFftPlanner;

use crate::Result;
use crate::data::{Recording, zeros};
use crate::error::refuse;
use crate::io::binary::bytes::Bytes;
use crate::io::binary::element::Number;
use crate::io::binary::inflate::Budget;
use crate::io::context::ReadContext;
use crate::io::parsed::{Annotated, Parsed, RecordingStart};
use header::{EdfHeader, Signal};

/// Values in the records that one thread converts at a time.
const BLOCK: usize = 1 << 17;
/// Above these bits, BioSemi's status channel holds the amplifier's state.
const TRIGGER_BITS: u64 = 0xffff;

pub(crate) fn is_edf(head: &[u8]) -> bool {
    let has_sizes = || head.get(252..256).is_some_and(|n| n.iter().any(u8::is_ascii_digit));
    head.starts_with(b"\xffBIOSEMI")
        || head.starts_with(b"0       ") && (has_sizes() || head.len() < 256)
}

pub(crate) fn read(bytes: &Bytes, context: &mut ReadContext) -> Result<Parsed> {
    let header = EdfHeader::read(bytes, context)?;
    let signals: Vec<&Signal> = header.signals.iter().filter(|s| !s.is_annotations).collect();
    let Some(per_record) = signals.iter().map(|signal| signal.per_record).max() else {
        refuse!("the file holds annotations and no signals");
    };
    let shape = [signals.len(), per_record * header.n_records];
    Budget::for_file(bytes.len()).spend(Number::F64.little().bytes_of(&shape))?;
    let mut data = zeros(shape)?;
    fill(bytes, &header, &signals, per_record, &mut data)?;
    data.outer_iter_mut().into_par_iter().zip(&signals).for_each(|(mut row, signal)| {
        if signal.per_record < per_record && !signal.holds_codes {
            let row = row.as_slice_mut().expect("the array is in standard layout");
            upsample(row, signal.per_record, per_record);
        }
    });
    let sfreq = per_record as f64 / header.record_duration;
    let channels = signals.iter().map(|signal| signal.channel.clone()).collect();
    let recording = Recording::new(data, sfreq, channels)?;
    let events = annotations::read(bytes, &header, sfreq)?;
    let start = RecordingStart { first_sample: 0.0, date: header.date };
    Ok(Annotated { start, trigger_bits: TRIGGER_BITS, ..Annotated::new(recording, events) }.into())
}

/// A slower signal fills only the start of each record's span, unless it holds trigger codes.
fn fill(
    bytes: &Bytes,
    header: &EdfHeader,
    signals: &[&Signal],
    per_record: usize,
    data: &mut Array2<f64>,
) -> Result<()> {
    let n_records = (BLOCK / (per_record * signals.len())).max(1);
    let blocks = data.axis_chunks_iter_mut(Axis(1), n_records * per_record);
    blocks.into_par_iter().enumerate().try_for_each_init(Vec::new, |raw, (block, mut out)| {
        raw.resize(out.ncols() / per_record * header.record_len, 0);
        bytes.read_into(header.offset_of(block * n_records), raw)?;
        for (signal, mut row) in signals.iter().zip(out.rows_mut()) {
            let row = row.as_slice_mut().expect("rows are contiguous");
            for (span, record) in row.chunks_mut(per_record).zip(raw.chunks(header.record_len)) {
                let own = &mut span[..signal.per_record];
                header.element.decode(&record[signal.offset..], own);
                own.iter_mut().for_each(|value| *value = *value * signal.gain + signal.shift);
                if signal.holds_codes {
                    for at in (0..per_record).rev() {
                        // MNE keeps one bit more than the trigger codes have.
                        let code = span[at * signal.per_record / per_record];
                        span[at] = if signal.is_status {
                            (code.round() as i64 & 0x1_ffff) as f64
                        } else {
                            code
                        };
                    }
                }
            }
        }
        Ok(())
    })
}

/// Brings a slower signal to the full rate by Fourier interpolation, as MNE does.
fn upsample(row: &mut [f64], own_per_record: usize, per_record: usize) {
    let records = row.chunks(per_record);
    let mut slow: Vec<f64> = records.flat_map(|span| &span[..own_per_record]).copied().collect();
    let (n_slow, mut planner) = (slow.len(), RealFftPlanner::new());
    let (forward, inverse) =
        (planner.plan_fft_forward(n_slow), planner.plan_fft_inverse(row.len()));
    let mut spectrum = inverse.make_input_vec();
    forward.process(&mut slow, &mut spectrum[..=n_slow / 2]).expect("the lengths are the plan's");
    if n_slow.is_multiple_of(2) {
        spectrum[n_slow / 2] *= 0.5;
    }
    spectrum.iter_mut().for_each(|bin| *bin /= n_slow as f64);
    // This fails only to point out rounding in bins that should be real, and still transforms.
    inverse.process(&mut spectrum, row).ok();
}
