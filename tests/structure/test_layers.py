"""Dependencies run one way, and no name of a type means two things."""

import ast
import re
from collections import Counter
from graphlib import TopologicalSorter

from imports import SOURCE, Crate

CRATE = Crate()
IMPORTS = CRATE.between_siblings()


def documented_layers():
    """The modules in the table of the page on architecture, from the top."""
    page = (SOURCE.parent / "docs/architecture.md").read_text(encoding="utf-8")
    table = page.split("| in `src/` |")[1].split("\n\n")[0]
    first_cells = re.findall(r"^\| (`.*?) \|", table, re.MULTILINE)
    return re.findall(r"`(\w+)", " ".join(first_cells))


def test_a_module_uses_only_the_layers_above_it():
    layers = documented_layers()
    assert sorted(layers) == sorted(module[0] for module in CRATE.code if len(module) == 1)
    for place, layer in enumerate(layers):
        for (used,), example in IMPORTS.get((layer,), {}).items():
            assert used in layers[:place], example


def test_no_files_or_folders_import_each_other():
    assert len(IMPORTS) > 100
    TopologicalSorter(IMPORTS).prepare()


def test_no_python_modules_import_each_other():
    package, imports = SOURCE.parent / "python", {}
    for path in package.glob("chronodec/**/_*.py"):
        module = path.relative_to(package).with_suffix("").parts
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        imports[module] = [
            (*module[: -node.level], name)
            for node in nodes
            if isinstance(node, ast.ImportFrom) and node.level
            for name in ([node.module] if node.module else [each.name for each in node.names])
        ]
    assert len(imports) > 10
    TopologicalSorter(imports).prepare()


def test_no_two_types_share_a_name():
    declared = re.compile(r"^ *(?:pub\S* )?(?:struct|enum|trait) (\w+)", re.MULTILINE)
    counts = Counter(name for code in CRATE.code.values() for name in declared.findall(code))
    assert [name for name, count in counts.items() if count > 1] == []
