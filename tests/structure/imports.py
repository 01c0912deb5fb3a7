"""Which of the crate's modules each one names, read from the source."""

import re
from collections.abc import Iterator
from pathlib import Path

SOURCE = Path(__file__).parents[2] / "src"
Module = tuple[str, ...]
USE = re.compile(r"^ *(pub(?:\([\w:\s]+\))? )?use ([\w:{},*\s]+);", re.MULTILINE)
PATH = re.compile(r"\b(?:crate|super)(?:::\w+)+")


def code_of(path: Path) -> str:
    """Without comments and tests, which may name anything."""
    text = path.read_text(encoding="utf-8").split("#[cfg(test)]\nmod tests {")[0]
    return re.sub(r"//.*", "", text)


def module_of(path: Path) -> Module:
    parts = path.relative_to(SOURCE).with_suffix("").parts
    return parts[:-1] if parts[-1] in ("mod", "lib") else parts


def leaves(tree: str) -> Iterator[tuple[Module, str]]:
    """Each path in a `use` tree, with the name that it gets."""
    stack: list[list[str]] = [[]]
    path: list[str] = []
    alias = None
    tokens = iter(re.findall(r"\w+|[{},*]", tree + ","))
    for token in tokens:
        if token == "{":
            stack.append(stack[-1] + path)
            path = []
        elif token in ",}":
            if path:
                whole = tuple(part for part in stack[-1] + path if part != "self")
                yield whole, alias or whole[-1]
            path, alias = [], None
            if token == "}":
                stack.pop()
        elif token == "as":
            alias = next(tokens)
        else:
            path.append(token)


class Crate:
    def __init__(self) -> None:
        files = [path for path in SOURCE.rglob("*.rs") if "tests" not in module_of(path)]
        self.code = {module_of(path): code_of(path) for path in files if path.stem != "main"}
        self.names = {
            module: {name: path for _, tree in USE.findall(code) for path, name in leaves(tree)}
            for module, code in self.code.items()
        }

    def resolve(self, module: Module, path: Module) -> Module:
        """The module that defines what `path` names, through any re-exports."""
        for index, part in enumerate(path):
            if part == "crate":
                module = ()
            elif part == "super":
                module = module[:-1]
            elif (*module, part) in self.code:
                module = (*module, part)
            elif (target := self.names[module].get(part)) and target != (part,):
                return self.resolve(module, target + path[index + 1 :])
            else:
                break
        return module

    def imports(self) -> Iterator[tuple[Module, Module]]:
        for module, code in self.code.items():
            paths = [path for _, tree in USE.findall(code) for path, _ in leaves(tree)]
            paths += [tuple(path.split("::")) for path in PATH.findall(USE.sub("", code))]
            for path in paths:
                yield module, self.resolve(module, path)

    def between_siblings(self) -> dict[Module, dict[Module, tuple[Module, Module]]]:
        """For each file or folder, those beside it that it imports, with one example of each."""
        found: dict[Module, dict[Module, tuple[Module, Module]]] = {}
        for user, used in self.imports():
            shared = next(
                (i for i, (a, b) in enumerate(zip(user, used, strict=False)) if a != b), None
            )
            if shared is not None:
                found.setdefault(user[: shared + 1], {})[used[: shared + 1]] = (user, used)
        return found
