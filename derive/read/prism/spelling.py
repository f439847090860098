"""Our names for those of a PRISM file, and its expressions in the terms that rules allow."""

from __future__ import annotations

import re
from functools import cache
from itertools import chain, count

from derive.model.base import python_name
from derive.model.kinds import BUILT_IN, STATES
from derive.read import limits
from derive.read.expressions import FUNCTIONS
from derive.read.names import identifier
from derive.read.prism.program import Definition
from derive.read.prism.refusal import at
from derive.read.prism.scope import Scope, needs_values
from derive.read.prism.trees import TESTS, Tree, is_arithmetic, named, tree
from derive.read.states import STATUSES

_WORDS = "and or not if min max floor ceil mod true false null average frequency fraction entries"
_RESULTS = [name for kind in (*BUILT_IN, STATES) for name in (kind.name, *kind.aliases)]
_IN_ANY_CASE = {*_WORDS.split(), *FUNCTIONS}
_FORM = re.compile("(_at|_until|_before_failure|_laplace)?(_gradient)?$")
_MOST_CASES = 300  # in one `or`, which keeps a long list of states within the limit on length


class Names:
    """Hands out names. Only a measure may have the name of a variable or a tag."""

    def __init__(self, wanted: set[str]) -> None:
        self._wanted = wanted  # a changed name avoids these, so that they can stay as they are
        self._kinds: dict[str, set[str]] = {}

    def new(self, name: str, kind: str) -> str:
        stem = identifier(name)[: limits.NAME_LENGTH - 20]
        stem = stem if stem[:1].isalpha() else f"{kind}_{stem}".rstrip("_")
        ending = {"tag": ["label"], "measure": ["reward"]}.get(kind, [])
        others = (f"{stem}_{x}" for x in chain(ending, count()))
        first = name if re.fullmatch(r"[A-Za-z]\w{0,79}", name, re.ASCII) else stem
        for choice in chain([first], others):
            if self._is_free(choice, kind) and (choice == name or choice not in self._wanted):
                break
        self._kinds.setdefault(python_name(choice), set()).add(kind)
        return choice

    def _is_free(self, name: str, kind: str) -> bool:
        if name.lower() in _IN_ANY_CASE or (kind != "event" and name in ("t", "s", *_RESULTS)):
            return False
        if kind == "tag" and re.fullmatch(r"S\d+", name):
            return False
        if kind not in ("measure", "event") and name.lower() in STATUSES:
            return False
        stem = _FORM.sub("", name, 1)  # `cost_at` is the name of a function for `cost`
        if kind == "measure" and stem != name and (stem in _RESULTS or stem in self._wanted):
            return False
        beside = {"measure": {"variable", "tag"}, "variable": {"measure"}, "tag": {"measure"}}
        return self._kinds.get(python_name(name), set()) <= beside.get(kind, set())


class Spelling:
    """Rewrites expressions, and collects the sizes and tags that they name, each after its own."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        rewards = (x.name for x in scope.program.rewards)
        self.names = Names({*scope.definitions, *scope.variables, *scope.labels, *rewards})
        constants = [x.name for x in scope.definitions.values() if x.kind != "formula"]
        self.ours = {name: self.names.new(name, "constant") for name in constants}
        self.ours |= {name: self.names.new(name, "variable") for name in scope.variables}
        self.sizes: dict[str, tuple[Tree, Definition]] = {}
        self.parameters: dict[str, tuple[Tree | None, Definition]] = {}
        self.tags: dict[str, tuple[Tree, Definition]] = {}
        self.fixed: dict[str, None] = {}  # the constants whose values stand where no parameter can
        self.meaning = cache(self._meaning)

    def __call__(self, root: Tree, fixed: bool = True) -> Tree:
        """The expression in our names. A `fixed` one shapes the graph, and has no parameter."""
        sign = root.operation
        if not root.operands:
            return self.meaning(str(root.text), fixed) if sign == "name" else root
        fixed = fixed or sign in (*TESTS, "floor", "ceil", "mod")
        parts = [self(x, fixed or (sign == "if" and not n)) for n, x in enumerate(root.operands)]
        if sign == "or" and len(parts) > _MOST_CASES and self._scope.varies(root):
            runs = (parts[n : n + _MOST_CASES] for n in range(0, len(parts), _MOST_CASES))
            parts = [
                self.tag(tree("or", *x), Definition("cases", "label", None, None)) for x in runs
            ]
        return tree(sign, *parts)

    def tag(self, condition: Tree, origin: Definition, name: str = "") -> Tree:
        name = name or self.names.new(origin.name, "tag")
        self.tags[name] = condition, origin
        return named(name)

    def _meaning(self, name: str, fixed: bool) -> Tree:
        if name in self._scope.variables:
            return named(self.ours[name])
        origin = self._scope.definitions[name]
        if origin.kind == "double" and not fixed:
            value = origin.value and self._value(origin, False)
            if value and not is_arithmetic(value):  # it is written out wherever it is used
                return value
            self.parameters[self.ours[name]] = value, origin
            return named(self.ours[name])
        if origin.kind == "double":
            self.fixed[name] = None
            return self._value(origin, True)
        if origin.kind != "formula":
            self.sizes.setdefault(self.ours[name], (self._value(origin, True), origin))
            return named(self.ours[name])
        if not (self._scope.is_test(named(name)) and self._scope.varies(named(name))):
            return self._value(origin, fixed)
        if not fixed:
            return self.meaning(name, True)
        return self.tag(self._value(origin, True), origin, self.ours.get(name, ""))

    def _value(self, origin: Definition, fixed: bool) -> Tree:
        if origin.value is None:
            raise needs_values([origin], "a condition, an update or a whole number needs it")
        with at(origin.line):
            return self(origin.value, fixed)
