//! What a decoding gives beyond its scores.

mod held_out;
mod sensitivity;
mod spatial;
mod whole_fit;
