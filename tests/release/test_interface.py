"""The release's command-line options and Python signatures still stand."""

import json

import pytest
from interface import LISTING, command_options, python_signatures

import chronodec._spec

RELEASED = json.loads(LISTING.read_text())
IN_PYTHON = [name for name in RELEASED if name.startswith("chronodec.")]


def test_every_option_of_the_command_takes_what_it_took(program):
    now = command_options(program)
    for name in RELEASED.keys() - IN_PYTHON:
        then = RELEASED[name]
        assert name in now
        assert set(then.get("choices", [])) <= set(now[name].get("choices", [])), name
        for key in ("letter", "values", "default"):
            assert now[name].get(key) == then.get(key), name


@pytest.mark.parametrize("name", IN_PYTHON)
def test_a_python_name_takes_what_it_took(name):
    then, now = RELEASED[name], python_signatures()[name]
    if not then:
        return
    positional = then["positional"]
    assert now["positional"][: len(positional)] == positional
    assert set(then["keywords"]) <= {*now["keywords"], *now["positional"]}
    assert set(now["positional"][len(positional) :]) <= now["defaults"].keys()
    # Options have their defaults in the specification, and None asks for those.
    in_spec = chronodec._spec.DEFAULTS.get(name.rpartition(".")[2], {})
    for key, default in then["defaults"].items():
        if key in now["defaults"] or default != "None":
            assert now["defaults"].get(key, repr(in_spec.get(key))) == default, key
