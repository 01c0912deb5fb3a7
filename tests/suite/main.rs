//! Tests of the public API and the command, as users meet them.

mod bounds;
mod decode_command;
mod decoding_peers;
mod dependent_trials;
mod designs;
mod engines;
mod error_rates;
mod generalization;
mod gpu;
mod group;
mod input;
mod precision;
mod python_types;
mod release_api;
mod resuming;
mod rsa;
mod side_by_side;
mod stored;
mod support;
mod transform_decoding;
mod transform_peers;
mod transform_properties;
