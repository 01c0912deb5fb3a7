//! Tests of the public API and the command, as users meet them.

mod support;
