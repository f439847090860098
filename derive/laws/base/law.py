"""The class that every law extends."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar

from sympy import (
    Add,
    Basic,
    Dummy,
    Expr,
    Integer,
    Lambda,
    Mul,
    Piecewise,
    Rational,
    Rel,
    S,
    Symbol,
    Tuple,
    exp,
    log,
    oo,
    powsimp,
    solve,
)

from derive.formula.numbers import without_cancellation
from derive.formula.switches import feature_switches
from derive.formula.variables import t
from derive.laws.base.ranges import Demand, Range
from derive.laws.base.sampler import Sampler, ToFloat

# A subclass of the runtime's `ClockLaw` or a function that gives one, and its arguments.
Numeric = tuple[Any, Sequence[Basic]]
# An expression's number at the model's values and an age: NaN if undefined, None if not known.
Probe = Callable[[Expr, Expr], Expr | None]
# The ages at which a user's function of the age is tried.
TRIED_AGES = tuple(Rational(7, 5) * Integer(10) ** power for power in range(-6, 10))


@dataclass(frozen=True)
class Law(ABC):
    """The law of the time X after which a clock fires.

    A law must give its `wording`, its arguments with their ranges, and `survival`. All else
    follows from those, and is there to be overridden by something shorter or quicker.
    """

    # The law in a sentence, with each argument's name in braces.
    wording: ClassVar[str]
    # Whether nothing is known of the law, so that formulas have g*(s) and functions take it.
    is_general: ClassVar[bool] = False

    # The variable of integration, for a survival function that is itself an integral.
    inner_age: Symbol = field(default=Dummy("u"), kw_only=True, compare=False, repr=False)
    clock: str = field(default="", kw_only=True, repr=False)  # the name of the clock

    @abstractmethod
    def survival(self, x: Expr) -> Expr:
        """The probability that X is over x."""

    # ---- In formulas ----

    def density(self, x: Expr) -> Expr:
        """The density on `support`."""
        age = Dummy()
        return powsimp(-self.survival(age).diff(age), combine="exp").xreplace({age: x})

    def moment(self, order: int, rate: Expr) -> Expr | None:
        """E[X^order e^(-rate X)] in closed form, or None to have it written as an integral.

        The order 0 gives the transform g*(rate), and the order 1 at the rate 0 the mean.
        """
        return None

    def expected(self, order: int, rate: Expr, age: Symbol) -> Expr:
        """The `moment`, as an integral over `age` where it has no closed form."""
        from derive.formula.age_integral import AgeIntegral

        if order == 0 and rate == 0:
            return S.One
        if (closed := self.moment(order, rate)) is not None:
            return closed
        if rate != 0:
            body = age**order * exp(-rate * age) * self.density(age)
            return AgeIntegral(body, (age, *self.support))
        end = self.support[1]
        alive = self.survival(age).xreplace({(age < end).canonical: S.true})
        return order * AgeIntegral(age ** (order - 1) * alive, (age, 0, end))

    @property
    def support(self) -> tuple[Expr, Expr]:
        """Ages between which X lies."""
        return S.Zero, oo

    @property
    def is_fixed(self) -> bool:
        return bool(self.support[0] == self.support[1])

    @property
    def breaks(self) -> list[Expr]:
        """The ages at which the survival function passes from one of its pieces to the next."""
        age = Dummy()
        limits = (x.lhs - x.rhs for x in self.survival(age).atoms(Rel) if x.has(age))
        roots = {root for limit in limits for root in solve(limit, age)}
        return sorted(roots | {*self.support} - {S.Zero, oo}, key=str)

    def phases(self) -> tuple[Expr, Expr] | None:
        """(n, r), if X is the sum of n exponential times of the rate r wherever n is whole."""
        return None

    @property
    def is_exponential(self) -> bool:
        return (phases := self.phases()) is not None and bool(phases[0] == 1)

    def first_of(self, laws: Mapping[str, Law]) -> tuple[Law, dict[str, Expr]] | None:
        """For clocks that start together, this one among them: the law of the first to fire.

        Each one's chance to be first comes with it. It must not depend on when that happens.
        """
        return None

    # ---- In numbers ----

    def numeric(self) -> Numeric:
        """The law in generated code, which gets a copy of the class."""
        from derive.runtime.laws.functions_of_age import FromSurvival

        curves = (Lambda(t, without_cancellation(x)) for x in self._at_all_ages())
        switches = [Tuple(*found)] if (found := self.switches()) else []
        return FromSurvival, (*curves, Tuple(*self.breaks), *switches)

    def late_hazard(self, x: Expr) -> Expr:
        """The hazard rate, taken factor by factor so that no tiny survival is divided out."""
        powers = (factor.as_base_exp() for factor in Mul.make_args(self.survival(x)))
        return -Add(*((power * log(base)).diff(x) for base, power in powers))

    def switches(self) -> list[Lambda]:
        """Functions of the age that change sign at any narrow feature of the user's function."""
        return [Lambda(t, x) for each in self.arguments.values() for x in feature_switches(each, t)]

    def sampler(self, number: ToFloat) -> Sampler:
        """The law in the simulator."""
        from derive.laws.base.sampling import from_survival, on_arrays

        return from_survival(*(on_arrays(x, number) for x in self._at_all_ages()))

    def _at_all_ages(self) -> tuple[Expr, Expr]:
        """The survival function and the density at the age t, outside the support too."""
        low, high = self.support
        survival, density = self.survival(t), self.density(t)
        if high != oo:
            survival, density = (Piecewise((x, t < high), (0, True)) for x in (survival, density))
        if low != 0:
            survival = Piecewise((1, t < low), (survival, True))
            density = Piecewise((0, t < low), (density, True))
        return survival, density

    # ---- Its arguments ----

    @property
    def name(self) -> str:
        """As a model file has it, which is the name of the law's file."""
        return type(self).__module__.rpartition(".")[2]

    @classmethod
    def ranges(cls) -> dict[str, Range]:
        return {x.name: x.metadata["range"] for x in fields(cls) if x.metadata}

    @property
    def arguments(self) -> dict[str, Expr]:
        return {key: getattr(self, key) for key in self.ranges()}

    def ranged(self) -> list[tuple[Expr, Range]]:
        """Each argument with its range."""
        return [(getattr(self, key), allowed) for key, allowed in self.ranges().items()]

    def mapped(self, change: Callable[[Expr], Expr]) -> Law:
        """The same law with each argument changed."""
        return replace(self, **{key: change(x) for key, x in self.arguments.items()})

    @property
    def pace(self) -> Expr | None:
        """The law's own rate, if it has one. At 0 the clock never fires."""
        return next((x for x, allowed in self.ranged() if allowed.pace), None)

    def demands(self) -> Iterator[Demand]:
        """What must hold of the arguments. Generated functions check it at each call."""
        for key, allowed in self.ranges().items():
            yield from allowed.demands(key, getattr(self, key))

    def flaws(self, probe: Probe) -> Iterator[str]:
        """What else is wrong at the model's values: the cause, and then the remedy."""
        return iter(())
