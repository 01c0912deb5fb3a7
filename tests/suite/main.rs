//! Tests of the public API and the command, as users meet them.

mod support;
mod transform_decoding;
mod transform_peers;
mod transform_properties;
