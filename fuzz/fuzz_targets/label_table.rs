//! Label files of every kind, workbooks among them.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| chronodec_fuzz::label(data));
