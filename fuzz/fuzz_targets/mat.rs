//! EEGLAB, FieldTrip with its tables, CoSMoMVPA and plain arrays, in MAT versions 5 to 7.3.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| chronodec_fuzz::read(&["a.set", "a.fdt"], data));
