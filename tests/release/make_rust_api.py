"""Writes a Rust program that uses all of a release's public API, so that the suite compiles it.

In a checkout of the release:
    RUSTC_BOOTSTRAP=1 cargo rustdoc --lib -- -Z unstable-options --output-format json
Then here:
    python make_rust_api.py CHECKOUT/target/doc/chronodec.json
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

OUT = Path(__file__).parents[1] / "suite/release_api.rs"
HEAD = """\
//! Compiles only while the release's public API stands. `tests/release/make_rust_api.py` wrote it.
#![allow(warnings, clippy::all)]
"""
# Where a user finds what rustdoc names by its private path.
ELSEWHERE = {
    "core::iter::traits::iterator::Iterator": "Iterator",
    "core::iter::traits::collect::IntoIterator": "IntoIterator",
    "core::ops::range::RangeInclusive": "std::ops::RangeInclusive",
    "core::ops::function::Fn": "Fn",
    "core::str::traits::FromStr": "std::str::FromStr",
    "core::panic::unwind_safe::UnwindSafe": "std::panic::UnwindSafe",
    "core::panic::unwind_safe::RefUnwindSafe": "std::panic::RefUnwindSafe",
    "serde_core::ser::Serialize": "serde::Serialize",
    "serde_core::de::Deserialize": "serde::Deserialize",
    "clap_builder::derive::ValueEnum": "clap::ValueEnum",
    "wgpu_types::adapter::AdapterInfo": "wgpu::AdapterInfo",
}
UNSTABLE_TRAITS = {"Freeze", "StructuralPartialEq", "UnsafeUnpin"}
Json = dict[str, Any]


class Api:
    def __init__(self, crate: Json) -> None:
        self.index, self.paths = crate["index"], crate["paths"]
        self.public = dict(self.exports(self.index[str(crate["root"])], "chronodec"))
        self.own_type = ""

    def exports(self, module: Json, path: str) -> Iterator[tuple[int, str]]:
        for item in self.items(module["inner"]["module"]["items"]):
            if "module" in item["inner"]:
                yield from self.exports(item, f"{path}::{item['name']}")
            else:
                own = item["inner"].get("use", item)
                yield own["id"], f"{path}::{own['name']}"

    def items(self, ids: list[int]) -> list[Json]:
        return [self.index[str(id)] for id in ids if str(id) in self.index]

    def path(self, path: Json) -> str:
        parts = self.paths[str(path["id"])]["path"]
        name = self.public.get(path["id"]) or ELSEWHERE.get("::".join(parts))
        if name is None and parts[0] == "chronodec":
            raise KeyError(parts)
        is_standard = parts[0] in ("core", "alloc", "std")
        name = name or "::".join(["std", *parts[1:]] if is_standard else [parts[0], parts[-1]])
        match path["args"]:
            case {"parenthesized": {"inputs": inputs}}:
                return f"{name}({', '.join(map(self.type, inputs))})"
            case {"angle_bracketed": {"args": args, "constraints": constraints}}:
                words = [arg.get("lifetime") or self.type(arg["type"]) for arg in args]
                for each in constraints:
                    words.append(
                        f"{each['name']} = {self.type(each['binding']['equality']['type'])}"
                    )
                return f"{name}<{', '.join(words)}>"
        return name

    def bounds(self, bounds: list[Json]) -> str:
        return " + ".join(b.get("outlives") or self.path(b["trait_bound"]["trait"]) for b in bounds)

    def type(self, type: Json) -> str:
        ((kind, inner),) = type.items()
        match kind:
            case "resolved_path":
                return self.path(inner)
            case "generic" | "primitive":
                return self.own_type if inner == "Self" else str(inner)
            case "borrowed_ref":
                mutable = "mut " * inner["is_mutable"]
                return f"&{inner['lifetime'] or ''} {mutable}{self.type(inner['type'])}"
            case "impl_trait":
                return f"impl {self.bounds(inner)}"
            case "tuple":
                return f"({''.join(self.type(each) + ',' for each in inner)})"
            case "slice":
                return f"[{self.type(inner)}]"
            case "array":
                return f"[{self.type(inner['type'])}; {inner['len']}]"
        raise ValueError(f"unknown kind of type: {kind}")

    def generics(self, *owners: Json) -> str:
        lifetimes, types = [], []
        for parameter in (each for owner in owners for each in owner["generics"]["params"]):
            if (kind := parameter["kind"].get("type")) is None:
                lifetimes.append(parameter["name"])
            elif not kind["is_synthetic"]:
                types.append(f"{parameter['name']}: {self.bounds(kind['bounds'])}")
        return f"<{', '.join(lifetimes + types)}>"

    def call(self, path: str, function: Json, *owners: Json) -> str:
        inputs = [self.type(type) for _, type in function["sig"]["inputs"]]
        output = function["sig"]["output"]
        call = f"{path}({', '.join(f'a{number}' for number in range(len(inputs)))})"
        if output and "impl_trait" in output:
            # An `impl Trait` argument cannot leave a lifetime unnamed.
            named = self.type(output).replace("&str", "&'x str")
            lifetime = "<'x>" if "'x" in named else ""
            body = f"fn is{lifetime}(_: {named}) {{}} is({call})"
        else:
            body = f"let _: {self.type(output) if output else '()'} = {call}"
        named = ", ".join(f"a{number}: {type}" for number, type in enumerate(inputs))
        return f"fn f{self.generics(*owners, function)}({named}) {{ {body}; }}"

    def uses(self, item: Json, path: str) -> Iterator[str]:
        ((kind, inner),) = item["inner"].items()
        if kind == "function":
            yield self.call(path, inner)
        for variant in self.items(inner.get("variants", [])):
            yield f"fn f(x: {path}) {{ matches!(x, {path}::{variant['name']} {{ .. }}); }}"
        for field in self.items(inner.get("kind", {}).get("plain", {}).get("fields", [])):
            type = self.type(field["inner"]["struct_field"])
            yield f"fn f(x: {path}) {{ let _: {type} = x.{field['name']}; }}"
        simple = []
        for block in (each["inner"]["impl"] for each in self.items(inner.get("impls", []))):
            if block["blanket_impl"] or block["is_negative"]:
                continue
            self.own_type, trait = self.type(block["for"]), block["trait"]
            if trait is None:
                for member in self.items(block["items"]):
                    yield self.call(f"{path}::{member['name']}", member["inner"]["function"], block)
            elif trait["path"] not in UNSTABLE_TRAITS:
                generics, bound = self.generics(block), self.path(trait)
                if generics == "<>" and self.own_type == path:
                    simple.append(bound)
                else:
                    inside = f"{generics[:-1]}{', ' * (generics != '<>')}T: {bound}>"
                    yield f"fn is{inside}() {{}} fn f{generics}() {{ is::<{self.own_type}>(); }}"
        if simple:
            yield f"fn is<T: {' + '.join(simple)}>() {{}} fn f() {{ is::<{path}>(); }}"


def main() -> None:
    api, lines = Api(json.loads(Path(sys.argv[1]).read_text())), []
    for id, path in api.public.items():
        lines.append(f"use {path} as _;")
        for item in api.items([id]):
            lines += [f"const _: () = {{ {use} }};" for use in api.uses(item, path)]
    body = "\n".join(lines).replace("<>", "").replace("& ", "&")
    OUT.write_text(f"{HEAD}\n#[rustfmt::skip]\nmod uses {{\n{body}\n}}\n")


if __name__ == "__main__":
    main()
