//! Epochs and raw data, whole or split.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| chronodec_fuzz::read(&["a.fif", "a-1.fif"], data));
