"""Copy the numeric helpers that a generated module uses out of `runtime/` and `laws/`."""

from __future__ import annotations

import ast
import builtins
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from graphlib import TopologicalSorter
from pathlib import Path

from derive.solver.graphs import reachable

_PACKAGE = Path(__file__).resolve().parents[1]
_THIRD_PARTY = ("numpy", "scipy")


@dataclass(frozen=True, eq=False)
class _Definition:
    node: ast.stmt
    file: Sequence[bytes]  # by line

    @property
    def is_constant(self) -> bool:
        return not isinstance(self.node, ast.FunctionDef | ast.ClassDef)

    @cached_property
    def mentions(self) -> list[tuple[int, int, str]]:
        """Each top-level name in it, with its line and byte."""
        found = [(name.lineno, name.col_offset, name.id) for name in _names(self.node)]
        if isinstance(self.node, ast.FunctionDef | ast.ClassDef):
            keyword = "class " if isinstance(self.node, ast.ClassDef) else "def "
            found.append((self.node.lineno, len(keyword), self.node.name))
        return found

    def text(self, is_hidden: Callable[[str], bool]) -> str:
        """Its source and the comment above it, with an underscore before each hidden name."""
        lines = dict(enumerate(self.file, 1))
        for row, column, name in sorted(self.mentions, reverse=True):
            if is_hidden(name):
                lines[row] = lines[row][:column] + b"_" + lines[row][column:]
        first = min(x.lineno for x in [self.node, *getattr(self.node, "decorator_list", ())])
        while lines[first - 1].startswith(b"#"):
            first -= 1
        return b"\n".join(list(lines.values())[first - 1 : self.node.end_lineno]).decode()


@dataclass(frozen=True)
class _Library:
    definitions: Mapping[str, _Definition]  # each after those that it needs on import
    imports: Mapping[str, tuple[str, str | None]]  # a local name's module, and its name there


class Helpers:
    """Collects the names that a module uses, and spells each so that no user's name hides it."""

    def __init__(self, users_names: Collection[str]) -> None:
        self._users_names = users_names
        self._used: dict[str, None] = {}

    def __getitem__(self, name: str) -> str:
        """The spelling of a helper, an import such as `np`, or a built-in."""
        self._used[name] = None
        return self._spelling(name)

    def source(self) -> str:
        needed = set(self._needed())
        text, after_constant = "", False
        for definition in dict.fromkeys(
            d for n, d in _library().definitions.items() if n in needed
        ):
            gap = "" if after_constant and definition.is_constant else "\n\n"
            text += gap + definition.text(lambda name: self._spelling(name) != name) + "\n"
            after_constant = definition.is_constant
        return text.strip("\n")

    def imports(self) -> str:
        """The import statements, grouped and sorted as isort would."""
        plain: set[tuple[str, str]] = set()
        named: dict[tuple[str, str], list[str]] = {}
        for name in self._needed():
            spelling = self._spelling(name)
            if name in _library().imports:
                module, member = _library().imports[name]
            elif name not in _library().definitions and spelling != name:
                module, member = "builtins", name
            else:
                continue
            alias = "" if spelling == (member or module) else f" as {spelling}"
            if member is None:
                plain.add((module, f"import {module}{alias}"))
            else:
                named.setdefault((module, alias and member), []).append(member + alias)
        statements = sorted(plain) + [
            (module, f"from {module} import {', '.join(sorted(members, key=isort_key))}")
            for (module, _), members in sorted(named.items())
        ]
        groups = (
            "\n".join(text for module, text in statements if module.startswith(_THIRD_PARTY) == own)
            for own in (False, True)
        )
        return "\n\n".join(group for group in groups if group)

    def _needed(self) -> list[str]:
        definitions = _library().definitions
        return reachable(
            self._used,
            lambda name: (m[2] for m in definitions[name].mentions) if name in definitions else (),
        )

    def _spelling(self, name: str) -> str:
        library = _library()
        outside = name in library.imports or hasattr(builtins, name)
        hidden = outside and name in self._users_names
        return f"_{name}" if hidden or name in library.definitions else name


def isort_key(name: str) -> tuple[bool, bool, list[str | int]]:
    """Constants, then classes, then the rest, with numbers in their natural order."""
    pieces = [int(x) if x.isdigit() else x for x in re.split("([0-9]+)", name)]
    return not (len(name) > 1 and name.isupper()), not name[0].isupper(), pieces


@cache
def _library() -> _Library:
    files: dict[str, dict[str, _Definition]] = {}
    order: TopologicalSorter[str] = TopologicalSorter()
    imports: dict[str, tuple[str, str | None]] = {"ArrayLike": ("numpy.typing", "ArrayLike")}
    for path in sorted([*_PACKAGE.glob("runtime/**/[a-z]*.py"), *_PACKAGE.glob("laws/[a-z]*.py")]):
        stem = ".".join(["derive", *path.relative_to(_PACKAGE).with_suffix("").parts])
        source = path.read_text(encoding="utf-8")
        if path.parent == _PACKAGE / "laws":
            source = _numeric_part(source)
        lines = source.encode().split(b"\n")
        files[stem] = {}
        order.add(stem)
        for node in ast.parse(source).body:
            if isinstance(node, ast.Import):
                imports |= {alias.asname or alias.name: (alias.name, None) for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and (module := node.module or ""):
                if module.startswith("derive.runtime"):
                    order.add(stem, module)
                elif not module.startswith(("__future__", "derive", "sympy")):
                    imports |= {a.asname or a.name: (module, a.name) for a in node.names}
            elif names := _defined(node):
                files[stem] |= dict.fromkeys(names, _Definition(node, lines))
    definitions = {n: d for stem in order.static_order() for n, d in files[stem].items()}
    return _Library(definitions, imports)


def _numeric_part(source: str) -> str:
    """Of a law's file, the imports and all from its class `Numeric...` on; or else nothing."""
    first, numeric = source.find("\n\n\n"), source.find("@dataclass(frozen=True)\nclass Numeric")
    return f"{source[:first]}\n\n{source[numeric:]}" if numeric > 0 else ""


def _defined(node: ast.stmt) -> list[str]:
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return [node.name]
    names = (inner for inner in ast.walk(node) if isinstance(inner, ast.Name))
    return [name.id for name in names if isinstance(name.ctx, ast.Store)]


def _names(definition: ast.stmt) -> Iterable[ast.Name]:
    """The names in a definition that refer to the module's top level."""
    nodes = list(ast.walk(definition))
    names = [node for node in nodes if isinstance(node, ast.Name)]
    if not isinstance(definition, ast.FunctionDef | ast.ClassDef):
        return names
    local = {node.arg for node in nodes if isinstance(node, ast.arg)}
    local |= {node.id for node in names if isinstance(node.ctx, ast.Store)}
    local |= {node.asname or node.name for node in nodes if isinstance(node, ast.alias)}
    if isinstance(definition, ast.FunctionDef):
        local |= {node.name for node in nodes[1:] if isinstance(node, ast.FunctionDef)}
    return [node for node in names if node.id not in local]
