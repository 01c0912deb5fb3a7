//! The Python package's `_spec.py`, written from the options' declarations.

use serde_json::Value;

use crate::Metric;
use crate::options::{OptionInfo, OptionSet};
use crate::spec::{
    CheckpointSpec, CrossSpec, DecodeSpec, GroupInputSpec, GroupSpec, MachineSpec, RsaSpec,
};

const PREAMBLE: &str = r#""""The options' types and defaults, written from `src/spec`. `cargo test` brings it up to date."""

# fmt: off
# ruff: noqa: E501

from collections.abc import Iterable, Sequence
from typing import Literal, TypedDict

from numpy.typing import ArrayLike

from ._types import Splitter
"#;

/// The text of the file.
pub fn python_types() -> String {
    let (machine, saving) = (MachineSpec::default(), CheckpointSpec::default());
    let calls: [(&str, &str, &[&dyn OptionSet]); 3] = [
        (
            "decode",
            "DecodeSpec",
            &[&DecodeSpec::default(), &CrossSpec::default(), &machine, &saving],
        ),
        ("rsa", "RsaSpec", &[&RsaSpec::default(), &machine, &saving]),
        ("group", "GroupSpec", &[&GroupInputSpec::default(), &GroupSpec::default()]),
    ];
    let (mut text, mut defaults) = (PREAMBLE.to_owned(), String::new());
    for (function, class, sets) in calls {
        text += &format!("\n\nclass {class}(TypedDict, total=False):\n");
        defaults += &format!("    {function:?}: {{\n");
        let options = sets.iter().flat_map(|set| set.describe());
        for OptionInfo { keyword, help, python_type, default } in
            options.filter(|option| !option.python_type.is_empty())
        {
            text += &format!("    {keyword}: {python_type}\n    \"\"\"{}\"\"\"\n", help.trim());
            defaults += &format!("        {keyword:?}: {},\n", literal(&default));
        }
        defaults += "    },\n";
    }
    let continuous = Metric::ALL.iter().filter(|metric| metric.is_for_regression());
    let continuous = Vec::from_iter(continuous.map(|metric| metric.word()));
    format!(
        "{text}\n\nDEFAULTS: dict[str, dict[str, object]] = {{\n{defaults}}}\nCONTINUOUS_METRICS = {continuous:?}\n"
    )
}

fn literal(value: &Value) -> String {
    match value {
        Value::Null => "None".to_owned(),
        Value::Bool(true) => "True".to_owned(),
        Value::Bool(false) => "False".to_owned(),
        other => other.to_string(),
    }
}
