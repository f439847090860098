"""Where a formula is 0, in closed form.

The numerator is factored, and each factor is solved if it is linear or quadratic in one function of
the unknown. That gives candidates, some of which may be complex or out of range. `matching` picks
the one that agrees with a root which was found numerically.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

from sympy import Add, Expr, Mul, Pow, S, Symbol, exp, expand_mul, factor_terms, log, powsimp, sqrt

from derive.errors import NoFormula, TooLarge
from derive.formula.algebra.convert import expression
from derive.formula.algebra.expand import as_fraction
from derive.formula.algebra.field import Budget
from derive.formula.evaluation.evaluate import value
from derive.formula.formula import Formula
from derive.formula.notation import Notation
from derive.formula.numbers import put_in, raised
from derive.formula.program import length, mentions, operations, pruned

_BUDGET = Budget(generators=60, terms=2000, work=20_000_000, degree=200)
_LONGEST_INPUT = 3000  # operations
_LONGEST_ROOT = 60  # without named coefficients
_MOST_TERMS = 80  # in a factor that a person would still read


def opened(formula: Formula, x: Symbol) -> Formula:
    """The formula with every part that depends on `x` put in."""
    put: dict[Symbol, Expr] = {}
    sizes: dict[Symbol, int] = {x: 0}
    for name, part in pruned(formula).where.items():
        if inner := [sizes[symbol] for symbol in mentions(part) if symbol in sizes]:
            sizes[name] = operations(part) + sum(inner)
            if sizes[name] > _LONGEST_INPUT:
                raise TooLarge("this formula is too long with its named parts put in.")
            put[name] = put_in(part, put)
    return pruned(replace(formula, expr=put_in(formula.expr, put)))


def vanishing_part(formula: Formula, x: Symbol) -> Formula | None:
    """The product of the numerator's factors that depend on `x`, or None if it is long."""
    if length(formula) > _LONGEST_INPUT:
        return None
    formula = pruned(formula)
    inner = {x}
    for name, part in formula.where.items():
        if not inner.isdisjoint(mentions(part)):
            inner.add(name)
    # First in the parameters alone, then with the parts that are free of `x` as symbols.
    for where in (formula.where, {k: v for k, v in formula.where.items() if k in inner}):
        try:
            field, fraction = as_fraction(replace(formula, where=where), _BUDGET, thorough=True)
            above = {i: n for i, n in fraction.powers.items() if n > 0}
            powers = field.factored(fraction._replace(powers=above)).powers
        except NoFormula:
            continue
        polynomials = [field.polynomials[i] for i in powers]
        if sum(map(len, polynomials)) <= _MOST_TERMS:
            factors = [expression(polynomial, field.generators) for polynomial in polynomials]
            kept = [f for f in factors if f.has(x) and not isinstance(f, exp)]
            return pruned(replace(formula, expr=Mul(*kept) if fraction.scale else S.Zero))
    return None


def collected(formula: Formula, x: Symbol) -> Formula:
    """The same product of sums, with each function of `x` once and its coefficient factored."""
    sums = (
        Add(*(factored(coefficient) * shape for shape, coefficient in _grouped(factor, x).items()))
        for factor in Mul.make_args(formula.expr)
    )
    return replace(formula, expr=Mul(*sums))


def solutions(formula: Formula, x: Symbol) -> list[Formula]:
    """Candidates for `x`, which include each root that this method can put in closed form.

    >>> from sympy import symbols
    >>> a, b, x = symbols("a b x")
    >>> [root.expr for root in solutions(Formula(a - b / x), x)]
    [b/a]
    """
    part = vanishing_part(formula, x)
    if part is None:
        return []
    found = []
    for factor in Mul.make_args(part.expr):
        roots = [pruned(replace(part, expr=root)) for root in _roots(factor, x)]
        if any(operations(root.expr) > _LONGEST_ROOT for root in roots):
            roots = _in_named_coefficients(part, factor, x)
        found += roots
    return found


def _in_named_coefficients(part: Formula, factor: Expr, x: Symbol) -> list[Formula]:
    """The roots of a long factor, as the textbook formula in coefficients that have names."""
    taken = part._notation.taken | {symbol.name for symbol in part.where}
    letter = Notation(taken=taken).letter("a", "b", "k", "q")
    groups = _grouped(factor, x)
    names = [Symbol(f"{letter}_{n}") for n in range(len(groups))]
    where = {**part.where, **dict(zip(names, map(factored, groups.values()), strict=True))}
    short = Add(*(name * shape for name, shape in zip(names, groups, strict=True)))
    return [pruned(replace(part, expr=root, where=where)) for root in _roots(short, x)]


def matching(
    candidates: Iterable[Formula], values: Mapping[Symbol, Expr], target: float
) -> Formula | None:
    """The first candidate whose value is the root that was found numerically."""
    return next((x for x in candidates if is_near(x, values, target, 1e-7 * abs(target))), None)


def is_near(formula: Formula, values: Mapping[Symbol, Expr], target: float, margin: float) -> bool:
    """Whether the formula has a value at `values`, and that lies within `margin` of the target."""
    try:
        return abs(complex(value(formula, values, 15)) - target) <= margin
    except (ValueError, ArithmeticError, TypeError):
        return False


def unsplit_power(base: Expr, power: Expr) -> Expr:
    """The power, with its base in one piece. SymPy would set sqrt(2) apart from the rest."""
    if base.is_number or power.is_Integer:
        return raised(base, power)
    return Pow(base, power, evaluate=False)


def _grouped(factor: Expr, x: Symbol) -> dict[Expr, Expr]:
    """The coefficient of each function of `x` in a sum, the simplest function first."""
    groups: dict[Expr, Expr] = {}
    for term in Add.make_args(factor):
        coefficient, shape = term.as_independent(x, as_Add=False)
        shape = powsimp(shape)
        groups[shape] = groups.get(shape, S.Zero) + coefficient
    order = sorted(groups, key=lambda shape: (operations(shape) + shape.has(x), str(shape)))
    return {shape: groups[shape] for shape in order}


def _roots(factor: Expr, x: Symbol) -> list[Expr]:
    """The roots of a factor that is linear or quadratic in one power, exponential or logarithm."""
    if not factor.has(x):
        return []
    groups = _grouped(factor, x)
    shapes = list(groups)
    if len(shapes) == 1:
        return [S.Zero] if shapes == [x] else []
    if len(shapes) == 2:
        first, second = shapes
        return _inverse(powsimp(second / first), factored(-groups[first] / groups[second]), x)
    if len(shapes) == 3:
        for middle in shapes:
            low, high = (shape for shape in shapes if shape != middle)
            step = powsimp(middle / low)
            if powsimp(high / middle / step) == 1:
                found = _quadratic(groups[high], groups[middle], groups[low])
                return [root for level in found for root in _inverse(step, level, x)]
    return []


def _quadratic(a: Expr, b: Expr, c: Expr) -> list[Expr]:
    """The two roots of a*x**2 + b*x + c, with squares taken out of the square root."""
    outside, inside = S.One, S.One
    for factor in Mul.make_args(factor_terms(factored(b**2 - 4 * a * c))):
        base, power = factor.as_base_exp()
        if factor.is_Rational:
            outside = sqrt(abs(factor)).as_coeff_Mul()[0]
            inside *= factor / outside**2
        elif power.is_Integer:
            outside, inside = outside * base ** (power // 2), inside * base ** (power % 2)
        else:
            inside *= factor
    middle = factored(-b / (2 * a))
    half = factored(outside / (2 * a)) * unsplit_power(inside, S.Half)
    return [middle + half, middle - half]


def _inverse(shape: Expr, level: Expr, x: Symbol) -> list[Expr]:
    """The solutions of `shape = level`, found by undoing one operation at a time."""
    if shape == x:
        return [level]
    if shape.is_Add or shape.is_Mul:
        rest, inner = shape.as_independent(x)
        if inner == shape:
            return []
        return _inverse(inner, level - rest if shape.is_Add else level / rest, x)
    if isinstance(shape, log):
        return _inverse(shape.args[0], exp(level), x)
    base, power = shape.as_base_exp()
    if not base.has(x):
        return _inverse(power, log(level) / log(base), x)
    if power.has(x) or power == 1:
        return []
    if power.could_extract_minus_sign():
        power, level = -power, 1 / level
    root = unsplit_power(level, 1 / expand_mul(power))
    signs = (1, -1) if power.is_even else (1,)
    return [found for sign in signs for found in _inverse(base, sign * root, x)]


def factored(expr: Expr) -> Expr:
    """The expression in factors, with no more minus signs than it needs."""
    try:
        field, fraction = as_fraction(Formula(expr), _BUDGET, thorough=False)
        fraction = field.factored(fraction)
    except NoFormula:
        return expr
    scale = S(int(fraction.scale.p)) / int(fraction.scale.q)
    factors = []
    for i, n in fraction.powers.items():
        base = expression(field.polynomials[i], field.generators)
        signs = {term.could_extract_minus_sign() for term in Add.make_args(base)}
        if scale < 0 and n % 2 and len(signs) == 2:
            scale, base = -scale, -base
        factors.append(base**n)
    return Mul(scale, *factors)
