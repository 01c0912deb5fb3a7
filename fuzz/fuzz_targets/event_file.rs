//! Files of events: MNE's lists and annotations, and tables.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| chronodec_fuzz::cut_by(data));
