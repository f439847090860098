"""Random formulas, and their exact values by plain substitution."""

from sympy import Add, Mul, Rational, Symbol, symbols

from derive.formula.formula import Formula

PARAMETERS = symbols("a b lambda mu_1")
POINT = dict(zip(PARAMETERS, (Rational(p, 97) for p in (31, 211, 59, 113)), strict=True))


def random_formula(rng, size, leaves=PARAMETERS):
    """Sums, products and quotients of positive terms, as an elimination gives them."""
    known, where = list(leaves), {}
    for k in range(size):
        terms = [
            Mul(rng.randint(1, 3), *rng.sample(known, rng.randint(1, 2)))
            for _ in range(rng.randint(1, 3))
        ]
        where[Symbol(f"x_{k}")] = Add(*terms) / rng.choice([1, *known])
        known.append(Symbol(f"x_{k}"))
    return Formula(known[-1] / (known[-2] + known[-3]), where)


def at(formula, point):
    """Each part may use only the point and earlier parts."""
    values = dict(point)
    for name, part in formula.where.items():
        assert name not in point
        assert part.free_symbols <= values.keys()
        values[name] = part.xreplace(values)
    return formula.expr.xreplace(values)


def rebuilt(expr):
    """The expression as SymPy's own constructors make it."""
    return expr.func(*map(rebuilt, expr.args)) if expr.args else expr
