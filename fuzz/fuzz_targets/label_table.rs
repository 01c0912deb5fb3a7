//! Label files of every kind.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| chronodec_fuzz::label(data));
