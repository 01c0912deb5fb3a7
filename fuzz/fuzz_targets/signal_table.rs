//! Continuous CSV.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| chronodec_fuzz::read(&["a.csv"], data));
