"""What graph models and replacement models have in common."""

from __future__ import annotations

import keyword
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from sympy import Expr, Symbol

from derive.errors import Fault
from derive.formula.numbers import put_in
from derive.laws.base import Law
from derive.model.elements import Clock, Measure, State, Transition
from derive.model.records import Record


def python_name(name: str) -> str:
    """The name in generated code: a Python keyword gains an underscore."""
    return f"{name}_" if keyword.iskeyword(name) else name


@dataclass(frozen=True)
class Parameter:
    """An argument, with an exact constant or no value; or a definition, with an expression."""

    name: str
    value: Expr | None
    about: str = ""
    latex: str | None = None
    line: int | None = None

    @property
    def symbol(self) -> Symbol:
        return Symbol(self.name)


@dataclass(frozen=True)
class Condition:
    """`expr relation 0` must hold of the arguments. `expr` may name definitions."""

    expr: Expr
    relation: Literal[">=", ">", "=="]
    message: str  # "the rate (1 - c)*lambda must not be negative"
    line: int | None = None


@dataclass(frozen=True)
class Study:
    """A table and figure of generated functions over a parameter or time."""

    name: str
    of: tuple[str, ...]
    over: tuple[str, ...]  # `t`, a parameter, or several parameters that vary one at a time
    points: tuple[Expr, ...]
    curves: Mapping[str, tuple[Expr, ...]] = field(default_factory=dict)
    set: Mapping[str, Expr] = field(default_factory=dict)
    by: tuple[str, ...] = ()
    about: str = ""
    line: int | None = None
    surface: str | None = None  # the second axis. Its values are the last entry of `curves`
    against: Mapping[str, BaseModel] = field(default_factory=dict)  # the rivals, by their labels
    band: float | None = None  # the level of a confidence band around each curve


@dataclass(frozen=True)
class Published:
    """Values or a formula as a paper prints them."""

    where: str
    of: str
    set: Mapping[str, Expr] = field(default_factory=dict)
    times: tuple[Expr, ...] = ()  # one for each value of a function of `t` or `s`
    values: tuple[str, ...] = ()  # decimal text, since the last digit gives the precision
    formula: Expr | None = None  # with the names under `with` put in
    formula_text: str = ""
    by: str | None = None
    state: str | None = None
    erratum: str = ""
    line: int | None = None


@dataclass(frozen=True)
class ReportChoices:
    """What the paper has. With no sections or no measures listed, it has them all."""

    sections: tuple[str, ...] = ()
    measures: tuple[str, ...] = ()
    digits: int | None = None
    line: int | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class BaseModel:
    """What every model has. Where a kind of model has no use for a field, it is empty."""

    name: str
    path: str | None = None  # as the user gave it, for messages; None for a dict
    title: str = ""
    source: str = ""
    about: str = ""
    sizes: Mapping[str, int] = field(default_factory=dict)  # already put in, wherever they stood
    parameters: tuple[Parameter, ...] = ()  # the arguments, in the order declared
    definitions: tuple[Parameter, ...] = ()  # each names only parameters and earlier definitions
    conditions: tuple[Condition, ...] = ()
    states: Sequence[State] = ()
    transitions: Sequence[Transition] = ()  # one for each source
    clocks: tuple[Clock, ...] = ()
    measures: tuple[Measure, ...] = ()  # the user's
    years: int | None = None  # how many, where time runs in whole years
    tables: tuple[str, ...] = ()  # the further files that were read
    records: tuple[Record, ...] = ()
    estimated: tuple[str, ...] = ()  # the parameters that the records estimate
    filled: tuple[str, ...] = ()  # those of them whose values are their estimates
    priors: Mapping[str, Law] = field(default_factory=dict)  # by parameter
    studies: tuple[Study, ...] = ()
    published: tuple[Published, ...] = ()
    decimals: frozenset[Expr] = frozenset()  # the numbers in formulas that were typed as decimals
    report: ReportChoices = ReportChoices()
    warnings: tuple[Fault, ...] = ()
    # Reads the model's source again, with a dict of other sizes. See `read/sizes.py`.
    reread: Callable[..., Any] | None = field(default=None, repr=False)

    def fault(self, message: str, line: int | None = None) -> Fault:
        return Fault(message, self.path or self.name, line)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The names of the parameters, definitions, clocks and measures, in that order."""
        groups = self.parameters, self.definitions, self.clocks, self.measures
        return tuple(each.name for group in groups for each in group)

    @cached_property
    def weights(self) -> Collection[Expr]:
        """The different rates, and probabilities of branches."""
        return dict.fromkeys(move.weight for move in self.transitions)

    def values(self) -> dict[Symbol, Expr]:
        """The exact value of each parameter and definition that has one."""
        values = {p.symbol: p.value for p in self.parameters if p.value is not None}
        for definition in self.definitions:
            if definition.value is not None and definition.value.free_symbols <= values.keys():
                values[definition.symbol] = put_in(definition.value, values)
        return values

    def in_parameters(self, expr: Expr) -> Expr:
        """The expression with every definition put in."""
        return put_in(expr, self._written_out) if self.definitions else expr

    @cached_property
    def _written_out(self) -> dict[Symbol, Expr]:
        written: dict[Symbol, Expr] = {}
        for definition in self.definitions:
            written[definition.symbol] = put_in(definition.value, written)
        return written
