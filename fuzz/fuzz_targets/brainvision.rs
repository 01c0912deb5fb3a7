//! A header, its markers and its samples.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| chronodec_fuzz::read(
    &["a.vhdr", "a.vmrk", "a.eeg"],
    data
));
