"""Lists the command's options and the Python package's signatures.

With a release's command and its `python` folder, `python interface.py CHRONODEC FOLDER` writes
interface.json.
"""

import importlib
import inspect
import json
import re
import subprocess
import sys
import typing
from pathlib import Path
from typing import Any
from unittest.mock import MagicMock

LISTING = Path(__file__).with_name("interface.json")
MODULES = ["chronodec", "chronodec.decoding"]
OPTION = re.compile(r" {2,6}(?:(-\w), )?(--[\w-]+)((?: \[?<\S+)*)(.*)", re.DOTALL)


def command_options(program: str) -> dict[str, dict[str, Any]]:
    """For each option of each subcommand: its letter, its values, its default and its choices."""

    def help_of(*words: str) -> str:
        return subprocess.check_output([program, *words, "-h"], text=True)

    listed = help_of().split("Commands:")[1].split("Options:")[0]
    found: dict[str, dict[str, Any]] = {}
    for command in re.findall(r"^  (?!help)(\w+)", listed, re.MULTILINE):
        found[command] = {}
        for entry in re.split(r"\n(?= {2,6}-)", help_of(command))[1:]:
            letter, flag, values, text = OPTION.fullmatch(entry).groups()  # type: ignore[union-attr]
            text = " ".join(text.split())
            default = re.search(r"\[default: ([\w.]+)\]", text)
            choices = re.search(r"\[possible values: (.*?)\]", text)
            found[f"{command} {flag}"] = {
                "letter": letter,
                "values": re.sub(r"<\S*?>", "X", values).strip(),
                "default": default and default[1],
                "choices": choices[1].split(", ") if choices else [],
            }
    return found


def parameters(function: Any) -> dict[str, Any]:
    """The names that can be given by position, in order, those by keyword, and the defaults."""
    found: dict[str, Any] = {"positional": [], "keywords": [], "defaults": {}}
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            if typing.get_origin(parameter.annotation) is typing.Unpack:
                (options,) = typing.get_args(parameter.annotation)
                found["keywords"] += sorted(options.__annotations__)
        elif parameter.kind is not parameter.VAR_POSITIONAL:
            kind = "keywords" if parameter.kind is parameter.KEYWORD_ONLY else "positional"
            found[kind].append(name)
            if parameter.default is not parameter.empty:
                found["defaults"][name] = repr(parameter.default)
    return found


def python_signatures() -> dict[str, dict[str, Any]]:
    """Each public name and member, with its parameters if it is one of the package's functions."""
    found: dict[str, Any] = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            item = getattr(module, name)
            found[f"{module.__name__}.{name}"] = item
            if inspect.isclass(item):
                own = [base for base in item.__mro__ if base.__module__.startswith("chronodec")]
                members = {key for base in own for key in (*vars(base), *base.__annotations__)}
                for member in sorted(members):
                    if member == "__init__" or not member.startswith("_"):
                        found[f"{module.__name__}.{name}.{member}"] = getattr(item, member, None)
    return {
        name: parameters(item)
        if inspect.isfunction(item) and item.__module__.startswith("chronodec")
        else {}
        for name, item in found.items()
    }


if __name__ == "__main__":
    # Signatures are all in the Python half, so the release's package need not be compiled.
    sys.path.insert(0, sys.argv[2])
    sys.modules["chronodec._core"] = MagicMock()
    entries = command_options(sys.argv[1]) | python_signatures()
    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
    LISTING.write_text("{\n" + ",\n".join(lines) + "\n}\n")
