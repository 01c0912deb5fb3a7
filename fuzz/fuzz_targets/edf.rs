//! EDF and BDF, with BIDS sidecars.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| chronodec_fuzz::read(
    &["a_eeg.edf", "a_events.tsv", "a_channels.tsv"],
    data
));
