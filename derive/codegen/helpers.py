"""Copy the numeric helpers that a generated module uses out of `runtime/` and `laws/`.

This is what a linker does, known as tree shaking. From the names that the generated code uses, it
follows each name to its definition, in the same file or through an import. A method is copied only
if some copied code has an attribute of its name. A file is parsed only once a name leads to it.
"""

from __future__ import annotations

import ast
import builtins
import re
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from graphlib import TopologicalSorter
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import NamedTuple

from derive.errors import ModelError

_PACKAGE = Path(__file__).resolve().parents[1]
_THIRD_PARTY = ("numpy", "scipy")
_COPIED = ("derive.runtime.", "derive.laws.")


class _Import(NamedTuple):
    name: str  # as the importing file spells it
    module: str
    member: str | None  # None for the module itself


@dataclass(frozen=True, eq=False)
class _Definition:
    """A function, a constant, a class without its methods, or a method of the class `owner`."""

    module: str
    name: str
    node: ast.stmt
    owner: _Definition | None = None
    methods: list[_Definition] = field(default_factory=list)

    @property
    def title(self) -> str:
        return f"{self.owner.name}.{self.name}" if self.owner else self.name

    @cached_property
    def rows(self) -> range:
        """Its lines in the file, from 0, with the decorators and the comment above it."""
        first = min(x.lineno for x in [self.node, *getattr(self.node, "decorator_list", ())]) - 1
        while _parsed(self.module).lines[first - 1].lstrip().startswith(b"#"):
            first -= 1
        return range(first, self.node.end_lineno or first)

    @cached_property
    def _nodes(self) -> list[ast.AST]:
        apart, nodes = {method.node for method in self.methods}, list[ast.AST]([self.node])
        for node in nodes:
            nodes += (child for child in ast.iter_child_nodes(node) if child not in apart)
        return nodes

    @cached_property
    def attributes(self) -> set[str]:
        return {node.attr for node in self._nodes if isinstance(node, ast.Attribute)}

    @cached_property
    def mentions(self) -> list[tuple[int, int, str]]:
        """Each name in it that refers to the top level of its file, with its line and byte."""
        names = [node for node in self._nodes if isinstance(node, ast.Name)]
        found = [(node.lineno - 1, node.col_offset, node.id) for node in names]
        if not isinstance(self.node, ast.FunctionDef | ast.ClassDef):
            return found
        local = {node.id for node in names if isinstance(node.ctx, ast.Store)}
        local |= {x.arg for x in self._nodes if isinstance(x, ast.arg)}
        local |= {x.asname or x.name for x in self._nodes if isinstance(x, ast.alias)}
        local |= {x.name for x in self._nodes[1:] if isinstance(x, ast.FunctionDef)}
        keyword = "class " if isinstance(self.node, ast.ClassDef) else "def "
        own = [] if self.owner else [(self.node.lineno - 1, len(keyword), self.name)]
        return own + [mention for mention in found if mention[2] not in local]

    @cached_property
    def meanings(self) -> dict[str, _Definition | _Import]:
        return {name: _meaning(self.module, name) for _, _, name in self.mentions}


class Helpers:
    """Collects the helpers that a module uses, and spells each so that no user's name hides it.

    A helper's name gains an underscore unless it is `public`. One that is in `left_out`, which
    gives the reason, is set to None, and what only it would use is not copied.
    """

    def __init__(
        self, users_names: Collection[str], public: Collection[str], left_out: Mapping[str, str]
    ) -> None:
        self._users_names, self._public, self._left_out = users_names, public, left_out
        self._used: dict[_Definition | _Import, None] = {}
        self._placed: list[_Definition] = []

    def __getitem__(self, path: str) -> str:
        """The spelling of a name in `runtime/`, an import such as `np`, or a built-in.

        A name from a law's file comes after that of its module and a dot.
        """
        module, _, name = path.rpartition(".")
        meaning = _IMPORTS.get(path) or _meaning(module or _homes().get(name, ""), name)
        self._used[meaning] = None
        return self._spelling(meaning)

    def placed(self, name: str) -> list[str]:
        """The lines of a helper that must stand before the others, because a constant calls it."""
        definition = _parsed(_homes()[name]).definitions[name]
        self._placed.append(definition)
        return self._text(definition, definition.methods).split("\n")

    def copied(self, code: str) -> tuple[str, str]:
        """The import statements and the helpers' source, for the generated `code`."""
        needed = self._needed(set(re.findall(r"\.(\w+)", code)))
        definitions = [x for x in needed if isinstance(x, _Definition)]
        files: TopologicalSorter[str] = TopologicalSorter()
        for module in sorted({x.module for x in definitions}):
            files.add(module, *(x.module for x in _parsed(module).imports.values()))
        order = {module: position for position, module in enumerate(files.static_order())}
        texts = [
            self._text(x, needed)
            for x in sorted(definitions, key=lambda x: (order[x.module], x.rows.start))
            if not x.owner and x not in self._placed
        ]
        return self._imports(x for x in needed if isinstance(x, _Import)), "\n\n\n".join(texts)

    def _needed(self, attributes: set[str]) -> dict[_Definition | _Import, None]:
        needed: dict[_Definition | _Import, None] = {}
        pending, methods = list(self._used), []
        while pending:
            each = pending.pop()
            if each not in needed:
                needed[each] = None
                if isinstance(each, _Definition) and each.title not in self._left_out:
                    pending += each.meanings.values()
                    attributes |= each.attributes
                    methods += each.methods
            if not pending:
                called = (x for x in methods if x.name in attributes or x.name.startswith("__"))
                pending = [method for method in called if method not in needed]
        return needed

    def _text(self, definition: _Definition, needed: Collection[object]) -> str:
        if reason := self._left_out.get(definition.title):
            name = f"    {definition.name}" if definition.owner else self._spelling(definition)
            return f"{name} = None  # {reason}"
        source = _parsed(definition.module).lines
        lines = {row: source[row] for row in definition.rows}
        for row, start, name in sorted(definition.mentions, reverse=True):
            spelling = self._spelling(definition.meanings[name]).encode()
            lines[row] = lines[row][:start] + spelling + lines[row][start + len(name.encode()) :]
        for method in definition.methods:
            for row in method.rows:
                del lines[row]
            if method in needed:
                lines[method.rows.start] = self._text(method, needed).encode()
            elif lines.get(method.rows.start - 1) == b"":
                del lines[method.rows.start - 1]
        return b"\n".join(lines[row] for row in sorted(lines)).decode()

    def _imports(self, imports: Iterable[_Import]) -> str:
        """The statements, grouped and sorted as isort would."""
        plain: set[tuple[str, str]] = set()
        named: dict[tuple[str, str], list[str]] = {}
        spelled: dict[str, _Import] = {}
        for each in imports:
            name, module, member = each
            spelling = self._spelling(each)
            if spelled.setdefault(spelling, each) != each:
                raise ModelError(f"two laws import different things as `{name}`. Rename one.")
            alias = "" if spelling == (member or module) else f" as {spelling}"
            if member is None:
                plain.add((module, f"import {module}{alias}"))
            elif alias or module != "builtins":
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

    def _spelling(self, meaning: _Definition | _Import) -> str:
        name = meaning.name
        if isinstance(meaning, _Import):
            exists = meaning.module != "builtins" or hasattr(builtins, name)
            return f"_{name}" if exists and name in self._users_names else name
        # Two laws may use one name, so it gains that of its law unless it has that already.
        package, _, law = meaning.module.rpartition(".")
        if package == "derive.laws" and name.lower() != f"numeric{law.replace('_', '')}":
            return f"_{law}_{name}"
        return name if name in self._public else f"_{name.lstrip('_')}"


def isort_key(name: str) -> tuple[bool, bool, list[str | int]]:
    """Constants, then classes, then the rest, with numbers in their natural order."""
    pieces = [int(x) if x.isdigit() else x for x in re.split("([0-9]+)", name)]
    return not (len(name) > 1 and name.isupper()), not name[0].isupper(), pieces


_IMPORTS = {
    "np": _Import("np", "numpy", None),
    "Any": _Import("Any", "typing", "Any"),
    "Decimal": _Import("Decimal", "decimal", "Decimal"),
    "ArrayLike": _Import("ArrayLike", "numpy.typing", "ArrayLike"),
}


class _File(NamedTuple):
    lines: list[bytes]
    definitions: dict[str, _Definition]
    imports: dict[str, _Import]


def _meaning(module: str, name: str) -> _Definition | _Import:
    """What a name stands for at the top level of a file."""
    file = _parsed(module) if module else _File([], {}, {})
    if name in file.definitions:
        return file.definitions[name]
    found = file.imports.get(name, _Import(name, "builtins", name))
    if found.member and found.module.startswith(_COPIED):
        return _meaning(found.module, found.member)
    if found.module.partition(".")[0] not in (*sys.stdlib_module_names, *_THIRD_PARTY):
        raise ModelError(
            f"the numeric code of {module} uses `{name}` from {found.module}, but a generated "
            "module stands alone. Use only NumPy, SciPy and names from `derive.runtime`."
        )
    return found


@cache
def _homes() -> dict[str, str]:
    """The module of each top-level name in `runtime/`, found without parsing."""
    homes: dict[str, str] = {}
    for path in _PACKAGE.glob("runtime/**/*.py"):
        module = ".".join(["derive", *path.relative_to(_PACKAGE).with_suffix("").parts])
        found = re.findall(r"\n(?:(?:def|class) (\w+)|(\w+) =)", path.read_text("utf-8"))
        homes |= {named or assigned: module for named, assigned in found}
    return homes


@cache
def _parsed(module: str) -> _File:
    spec = find_spec(module)
    assert spec and spec.origin, module
    source = Path(spec.origin).read_text("utf-8-sig")
    file = _File(source.encode().split(b"\n"), {}, {})
    for node in ast.parse(source).body:
        if isinstance(node, ast.Import | ast.ImportFrom):
            file.imports.update((x.name, x) for x in _imported(node, spec.parent or ""))
        elif isinstance(node, ast.FunctionDef | ast.ClassDef):
            own = file.definitions[node.name] = _Definition(module, node.name, node)
            # A class keeps its first statement, so that its body is never empty.
            for inner in node.body[1:] if isinstance(node, ast.ClassDef) else ():
                if isinstance(inner, ast.FunctionDef):
                    own.methods.append(_Definition(module, inner.name, inner, own))
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                for name in (x.id for x in ast.walk(target) if isinstance(x, ast.Name)):
                    file.definitions[name] = _Definition(module, name, node)
    return file


def _imported(node: ast.Import | ast.ImportFrom, package: str) -> Iterator[_Import]:
    for alias in node.names:
        if isinstance(node, ast.Import):
            yield _Import(alias.asname or alias.name.partition(".")[0], alias.name, None)
        else:
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield _Import(alias.asname or alias.name, module, alias.name)
