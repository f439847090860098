"""The laws of clocks, in symbols. To add one, give it a class here and an entry in `law_of`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

from sympy import (
    Add,
    Dummy,
    Expr,
    Integral,
    Piecewise,
    S,
    Symbol,
    erfc,
    exp,
    factorial,
    gamma,
    log,
    oo,
    pi,
    sqrt,
    uppergamma,
)
from sympy.functions import RisingFactorial

from derive.formula import transforms
from derive.formula.numbers import raised
from derive.formula.variables import t
from derive.model.elements import Clock


class Law(ABC):
    @abstractmethod
    def survival(self, x: Expr) -> Expr: ...

    def density(self, x: Expr) -> Expr:
        """The density on `support`."""
        age = Dummy()
        return (-self.survival(age).diff(age)).xreplace({age: x})

    @property
    def support(self) -> tuple[Expr, Expr]:
        return S.Zero, oo

    def moment(self, order: int, rate: Expr) -> Expr | None:
        """E[X^order e^(-rate X)] in closed form, if there is one: g*(rate) for the order 0."""
        return None


@dataclass(frozen=True)
class General(Law):
    clock: str

    def survival(self, x: Expr) -> Expr:
        return transforms.survival(self.clock, x)

    def density(self, x: Expr) -> Expr:
        return transforms.density(self.clock, x)

    def moment(self, order: int, rate: Expr) -> Expr:
        return (-1) ** order * transforms.transform(self.clock, rate, order)


@dataclass(frozen=True)
class Gamma(Law):
    shape: Expr
    rate: Expr

    def survival(self, x: Expr) -> Expr:
        return uppergamma(self.shape, self.rate * x) / gamma(self.shape)

    def density(self, x: Expr) -> Expr:
        scale = raised(self.rate, self.shape) / gamma(self.shape)
        return scale * x ** (self.shape - 1) * exp(-self.rate * x)

    def moment(self, order: int, rate: Expr) -> Expr:
        total = self.rate + rate
        transform = raised(self.rate / total, self.shape)
        return RisingFactorial(self.shape, order) / total**order * transform


@dataclass(frozen=True)
class Weibull(Law):
    """Survival exp(-coefficient x^shape). The scale is coefficient^(-1/shape)."""

    shape: Expr
    coefficient: Expr
    scale: Expr
    by_scale: bool = False  # as the user wrote it

    def survival(self, x: Expr) -> Expr:
        if self.by_scale:
            return exp(-raised(x / self.scale, self.shape))
        return exp(-self.coefficient * raised(x, self.shape))

    def density(self, x: Expr) -> Expr:
        return self.coefficient * self.shape * x ** (self.shape - 1) * self.survival(x)

    def moment(self, order: int, rate: Expr) -> Expr | None:
        if self.shape == 1:
            return Gamma(S.One, self.coefficient).moment(order, rate)
        return self.scale**order * gamma(1 + order / self.shape) if rate == 0 else None


@dataclass(frozen=True)
class Deterministic(Law):
    time: Expr

    def survival(self, x: Expr) -> Expr:
        return Piecewise((1, x < self.time), (0, True))

    @property
    def support(self) -> tuple[Expr, Expr]:
        return self.time, self.time

    def moment(self, order: int, rate: Expr) -> Expr:
        return self.time**order * exp(-rate * self.time)


@dataclass(frozen=True)
class Uniform(Law):
    low: Expr
    high: Expr

    def survival(self, x: Expr) -> Expr:
        falling = (self.high - x) / (self.high - self.low)
        return Piecewise((1, x < self.low), (falling, x < self.high), (0, True))

    def density(self, x: Expr) -> Expr:
        return 1 / (self.high - self.low)

    @property
    def support(self) -> tuple[Expr, Expr]:
        return self.low, self.high

    def moment(self, order: int, rate: Expr) -> Expr:
        powers = range(order + 1)
        if rate == 0:
            return Add(*(self.low**k * self.high ** (order - k) for k in powers)) / (order + 1)

        def beyond(x: Expr) -> Expr:
            return exp(-rate * x) * Add(*((rate * x) ** k / factorial(k) for k in powers))

        scale = factorial(order) / (rate ** (order + 1) * (self.high - self.low))
        return scale * (beyond(self.low) - beyond(self.high))


@dataclass(frozen=True)
class Lognormal(Law):
    mu: Expr
    sigma: Expr

    def survival(self, x: Expr) -> Expr:
        return erfc((log(x) - self.mu) / (sqrt(2) * self.sigma)) / 2

    def density(self, x: Expr) -> Expr:
        bell = exp(-((log(x) - self.mu) ** 2) / (2 * self.sigma**2))
        return bell / (sqrt(2 * pi) * self.sigma * x)

    def moment(self, order: int, rate: Expr) -> Expr | None:
        return exp(order * self.mu + order**2 * self.sigma**2 / 2) if rate == 0 else None


@dataclass(frozen=True)
class Rayleigh(Law):
    sigma: Expr

    def survival(self, x: Expr) -> Expr:
        return exp(-(x**2) / (2 * self.sigma**2))

    def moment(self, order: int, rate: Expr) -> Expr:
        # By parts, J_n = integral of x^n e^(-rate x) survival(x) obeys a three-term recurrence.
        z = rate * self.sigma
        earlier, latest = S.One, self.sigma * sqrt(pi / 2) * exp(z**2 / 2) * erfc(z / sqrt(2))
        for n in range(order + 1):
            earlier, latest = latest, self.sigma**2 * (max(n, 1) * earlier - rate * latest)
        return latest / self.sigma**2


@dataclass(frozen=True)
class Lindley(Law):
    theta: Expr

    def survival(self, x: Expr) -> Expr:
        return (1 + self.theta + self.theta * x) / (1 + self.theta) * exp(-self.theta * x)

    def density(self, x: Expr) -> Expr:
        return self.theta**2 / (1 + self.theta) * (1 + x) * exp(-self.theta * x)

    def moment(self, order: int, rate: Expr) -> Expr:
        total = self.theta + rate
        scale = factorial(order) * self.theta**2 / (1 + self.theta)
        return scale * (total + order + 1) / total ** (order + 2)


@dataclass(frozen=True)
class Hazard(Law):
    rate: Expr  # in t
    age: Symbol  # the variable of integration, where the rate has no simple antiderivative

    def cumulative(self, x: Expr) -> Expr | None:
        """The integral of the rate up to x, where each term is a power of t.

        Other shapes are left to quadrature: their antiderivatives cancel for small ages, or
        break at special values of the parameters.
        """
        total = S.Zero
        for term in Add.make_args(self.rate):
            coefficient, power = term.as_independent(t, as_Add=False)
            exponent = S.Zero
            for factor in power.as_ordered_factors() if power != 1 else ():
                base, degree = factor.as_base_exp()
                scale, rest = base.as_independent(t, as_Add=False)
                if rest != t or degree.has(t):
                    return None
                coefficient, exponent = coefficient * raised(scale, degree), exponent + degree
            total += coefficient * raised(x, exponent + 1) / (exponent + 1)
        return total

    def survival(self, x: Expr) -> Expr:
        cumulative = self.cumulative(x)
        if cumulative is None:
            cumulative = Integral(self.rate.xreplace({t: self.age}), (self.age, 0, x))
        return exp(-cumulative)

    def density(self, x: Expr) -> Expr:
        return self.rate.xreplace({t: x}) * self.survival(x)


def law_of(clock: Clock, age: Symbol | None = None) -> Law:
    """The clock's own law. `age` is a spare symbol, for a hazard's inner integral."""
    given = clock.arguments
    match clock.law:
        case "general":
            return General(clock.name)
        case "exponential" | "erlang" | "gamma":
            return Gamma(given.get("shape", S.One), given["rate"])
        case "weibull" if "scale" in given:
            shape, scale = given["shape"], given["scale"]
            return Weibull(shape, raised(scale, -shape), scale, by_scale=True)
        case "weibull":
            return weibull(given["shape"], given["coefficient"])
        case "hazard" if not given["rate"].has(t):
            return Gamma(S.One, given["rate"])
        case "hazard":
            return Hazard(given["rate"], age or Dummy("u"))
    return _BY_NAME[clock.law](**given)


def weibull(shape: Expr, coefficient: Expr) -> Weibull:
    return Weibull(shape, coefficient, raised(coefficient, -1 / shape))


_BY_NAME: dict[str, type[Law]] = {
    "deterministic": Deterministic,
    "uniform": Uniform,
    "lognormal": Lognormal,
    "rayleigh": Rayleigh,
    "lindley": Lindley,
}
