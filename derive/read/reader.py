"""What the sections of a model share while it is read: its names, conditions and faults."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from itertools import islice
from typing import Literal

from sympy import Expr, Symbol

from derive.errors import Fault, ModelError, suggestion
from derive.model.base import Condition, python_name
from derive.model.kinds import NOT_BUILT_IN
from derive.read import limits
from derive.read.arithmetic import BadExpression, constant, substitute
from derive.read.expressions import FUNCTIONS, Call, Parsed, parse
from derive.read.names import canonical, identifier, split_names
from derive.read.nodes import YamlNode, quote
from derive.read.numbers import number
from derive.read.slips import respelt

Relation = Literal[">=", ">", "=="]
_RESERVED = {"t": "time", "s": "the Laplace variable"}
_HINTS = {
    "e": "For a power of Euler's number, write `exp(x)`",
    "pi": "Write 3.14159265358979",
    "x": "For the age, write `t`",
    "x10": "Write a power of ten as in `2e-3`",
}


class Reader:
    """The state of reading one model.

    A method that meets a fault records it and goes on, so that all faults are found at once. Its
    argument `what` names the thing being read, as a message would: "the clock `g`".
    """

    def __init__(self, file: str, settings: Mapping[str, object] | None = None) -> None:
        self.file = file
        # A size takes its value from here, if it is here, and not from the file.
        self.settings = {canonical(str(key)): x for key, x in (settings or {}).items()}
        self.sizes: dict[Symbol, Expr] = {}
        self.faults: dict[Fault, None] = {}
        self.warnings: dict[Fault, None] = {}
        self.kinds: dict[str, str] = {}  # "size", "parameter", "clock" or "measure", by name
        self.used: set[str] = set()
        self.decimals: set[Expr] = set()
        self.of_states: Collection[str] = ()  # the variables and tags of rules
        self.points = 0  # the number of points in all ranges so far
        self.events: dict[str, None] = {}
        self.conditions: dict[tuple[Expr, Relation], Condition] = {}
        self._in_python: dict[str, tuple[str, str]] = {}
        self._parsed: dict[str, Parsed] = {}

    def fault(self, line: int | None, message: str) -> None:
        self.faults[Fault(message, self.file, line)] = None
        if len(self.faults) >= limits.FAULTS:
            last = Fault(f"reading stopped after {limits.FAULTS} faults. Mend these.", self.file)
            raise ModelError(*in_order(self.faults), last)

    def warn(self, line: int | None, message: str) -> None:
        self.warnings[Fault(message, self.file, line)] = None

    def stop_at(self, line: int | None, message: str | None) -> None:
        """Ends the reading at a fault, if there is one, that would cause many others."""
        if message:
            self.fault(line, message)
            self.stop_at_faults()

    def stop_at_faults(self) -> None:
        if self.faults:
            raise ModelError(*in_order(self.faults))

    # The shapes of nodes

    def entries(
        self, node: YamlNode | None, what: str, spelling: Callable[[str], str] = canonical
    ) -> list[tuple[str, int | None, YamlNode]]:
        """The name, line and value of each entry in a mapping, or in a list of mappings."""
        if node is None or node.empty:
            return []
        found: dict[str, tuple[str, int | None, YamlNode]] = {}
        for part in listed(node):
            if part.pairs is None:
                self.fault(part.line, f"{what} has {part.kind}. Write `name: value` entries.")
            for key, value in part.pairs or ():
                if key.text is None or not (name := spelling(key.text)):
                    self.fault(key.line, f"a name in {what} is {key.kind}. Write a plain name.")
                elif name in found:
                    first = f", first on line {found[name][1]}" if key.line else ""
                    self.fault(key.line, f"{quote(name)} is given twice{first}. Keep only one.")
                else:
                    found[name] = name, key.line, value
        return list(found.values())

    def fields(self, node: YamlNode, what: str, keys: Collection[str]) -> dict[str, YamlNode]:
        """The entries of a mapping that has fixed keys. Empty entries are left out."""
        found = {}
        for key, line, value in self.entries(node, what, keyword):
            if key not in keys:
                advice = nearest(key, keys) or f" Use one of: {', '.join(keys)}."
                self.fault(line, f"{what} has no key {quote(key)}.{advice}")
            elif not value.empty:
                # A fault of a whole section belongs on the line of its key.
                block = value.text is None
                found[key] = YamlNode(line, None, value.items, value.pairs) if block else value
        return found

    def text(self, node: YamlNode | None, what: str) -> str:
        if node is not None and node.text is None:
            self.fault(
                node.line, f"{what} is {node.kind}. Write one value; quote it if it is text."
            )
        return (node.text or "").strip() if node else ""

    def words(self, node: YamlNode | None, what: str) -> list[str]:
        """The names in `[a, b]` or `a, b`."""
        if node is None or node.empty:
            return []
        if node.text is not None:
            return [word for word in split_names(node.text) if word]
        return [word for item in listed(node) if (word := self.text(item, f"an entry of {what}"))]

    # Names

    def declare(self, name: str, kind: str, line: int | None) -> bool:
        """Enters a parameter, clock or measure, and says whether its name can be used."""
        other, other_kind = self._in_python.get(python_name(name), ("", ""))
        if name in _RESERVED:
            cause = f"is reserved for {_RESERVED[name]}. Rename the {kind}, say to `{name}_0`."
        elif not name.isidentifier() or name[0] == "_" or len(name) > limits.NAME_LENGTH:
            like = identifier(name)
            cause = (
                f"cannot name a {kind}. Start with a letter, and use up to {limits.NAME_LENGTH} "
                "letters, digits and `_`" + (f", as in `{like}`." if like.isidentifier() else ".")
            )
        elif other == name:
            cause = f"is already a {other_kind}. Rename the {kind}."
        elif other:
            cause = f"and the {other_kind} `{other}` have the same name in Python. Rename one."
        else:
            self.kinds[name] = kind
            self._in_python[python_name(name)] = name, kind
            return True
        self.kinds.setdefault(name, kind)  # so that its uses are not faults too
        self.fault(line, f"{quote(name)} {cause}")
        return False

    def named(self, kind: str) -> list[str]:
        return [name for name, its_kind in self.kinds.items() if its_kind == kind]

    # Expressions

    def expression(
        self,
        node: YamlNode,
        what: str,
        also: Collection[str] = (),
        functions: Mapping[str, Call] | None = None,
        conditions: bool = True,
        value: bool = False,
    ) -> Parsed | None:
        """An expression in the parameters and the names in `also`, or a parameter's `value`."""
        text = node.text
        if not text or (node.empty and text not in self.kinds):
            self.fault(node.line, f"{what} is {node.kind}. Write a number or an expression.")
            return None
        parsed = None if functions else self._parsed.get(text)
        if parsed is None:
            try:
                parsed = parse(text, functions, self.kinds)
                if parsed.expr.has(*self.sizes):
                    parsed = replace(parsed, expr=substitute(parsed.expr, self.sizes))
            except BadExpression as error:
                self.used.update(re.findall(r"\w+", canonical(text)))
                cause = respelt(text, self.kinds, "t" in also) or error
                self.fault(node.line, f"in {what}, {quote(text)} {cause}")
                return None
            if not functions:
                self._parsed[text] = parsed
        self.used.update(parsed.names)
        if parsed.names or not value:  # a formula has the parameter's name, and not its value
            self.decimals |= parsed.decimals
        others = (n for n in parsed.names if self.kinds.get(n) not in ("parameter", "size"))
        wrong = [name for name in others if name not in also]
        if wrong and (advice := respelt(text, self.kinds, "t" in also)):
            self.fault(node.line, f"in {what}, {quote(text)} {advice}")
            return None
        for name in wrong:
            cause = self._misplaced(name, text, also, functions or {})
            self.fault(node.line, f"in {what}, {quote(name)} {cause}")
        if wrong:
            return None
        for phi in (x.xreplace(self.sizes) for x in parsed.phis if conditions):
            if all(self.kinds.get(symbol.name) == "parameter" for symbol in phi.free_symbols):
                message = f"{phi}, the phi of gumbel_hougaard, must be at least 1"
                self.require(phi - 1, ">=", message, node.line)
        return parsed

    def number(self, node: YamlNode, what: str) -> Expr | None:
        if not node.text:
            self.fault(node.line, f"{what} is {node.kind}. Write a number.")
            return None
        try:
            return number(node.text)
        except BadExpression as error:
            self.fault(node.line, f"in {what}, {quote(node.text)} {error}")
            return None

    def require(self, expr: Expr, relation: Relation, message: str, line: int | None) -> None:
        """Notes that `expr relation 0` must hold, or checks it now if it is constant."""
        if expr.is_number:
            if not holds(constant(expr), relation):
                self.fault(line, f"{message}. Change it.")
            return
        if expr.is_Mul and expr.args[0].is_Rational and expr.args[0].p > 0:
            expr = expr.as_coeff_Mul()[1]  # `2*lambda >= 0` repeats `lambda >= 0`
        if (expr, relation) not in self.conditions:
            self.conditions[expr, relation] = Condition(expr, relation, message, line)

    def _misplaced(
        self, name: str, text: str, also: Collection[str], functions: Iterable[str]
    ) -> str:
        """Why a name cannot stand here, as the end of a sentence that begins with the name."""
        kind = self.kinds.get(name)
        if name in _RESERVED:
            hint = (
                " For a rate that changes with age, use a clock with `hazard(...)`, and for a "
                "density, a clock with its law."
            )
            return f"is {_RESERVED[name]}, which has no place here.{hint * (name == 't')}"
        if name in self.of_states and name not in also:
            return f"differs from state to state. For its mean over time, write `average({name})`."
        if kind == "clock":
            return "is a clock, which can only fire a transition. Use a parameter."
        if kind:
            return (
                "is a measure, which only a later measure can use. Move it up, or use a parameter."
            )
        known = [*self.named("parameter"), *also]
        if re.search(rf"{re.escape(name)}\s*\(", text) and name.casefold() not in known:
            callable_names = [*FUNCTIONS, *functions]
            return "is no function or parameter." + (
                nearest(name, [*callable_names, *known])
                or f" The functions are {', '.join(callable_names)}; a law goes under `clocks`."
            )
        for cut in range(1, min(len(name), limits.NAME_LENGTH)):
            if name[:cut] in self.kinds and name[cut:] in self.kinds:
                return f"is not declared. For a product, write `{name[:cut]}*{name[cut:]}`."
        if name in _HINTS and (name != "x" or "t" in also):
            return f"is not declared. {_HINTS[name]}, or add it under `parameters`."
        if name.lower() in NOT_BUILT_IN and functions:
            return f"is not declared. {NOT_BUILT_IN[name.lower()]}"
        if name.lower() in ("inf", "nan", "infinity", "oo"):
            return "is not a finite number. Write one."
        return "is not declared." + (nearest(name, known) or " Add it under `parameters`.")


def holds(value: Expr, relation: Relation) -> bool:
    """Whether `value relation 0` is true."""
    if value.is_Rational:  # SymPy would deduce all that it knows of each number
        return {">=": value.p >= 0, ">": value.p > 0, "==": value.p == 0}[relation]
    return bool({">=": value.is_nonnegative, ">": value.is_positive, "==": value.is_zero}[relation])


def keyword(text: str) -> str:
    """One of the format's own words, however it was typed: `Running cost` is `running_cost`."""
    return "_".join(canonical(text).lower().rstrip(".").replace("-", " ").split())


def listed(node: YamlNode) -> list[YamlNode]:
    """The items of a list. Any other node counts as a list of one."""
    return [node] if node.items is None else node.items


def nearest(name: str, known: Iterable[str]) -> str:
    """A suggestion, sought among the names that start most alike where there are thousands."""
    names = list(known)
    if len(names) > 300:
        names = list(islice((other for other in names if other[:2] == name[:2]), 300))
    return suggestion(name[: limits.NAME_LENGTH], names)


def in_order(faults: Iterable[Fault]) -> tuple[Fault, ...]:
    return tuple(sorted(faults, key=lambda fault: (fault.file or "", fault.line or 0)))
