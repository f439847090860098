"""The value of a printed expression, by quadrature and plain arithmetic."""

from functools import cache

import numpy as np
import sympy
from scipy import linalg, special
from sympy.core.function import AppliedUndef

from derive.formula import operators
from derive.formula.occupancy import Occupancy
from derive.formula.transforms import Density, Distribution, Mean, Survival, Transform
from derive.formula.variables import t

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
_ENDS = np.array([0, 0.5, 1.5, 3.5, 7, 14, 28])
AGES = (_ENDS[:-1, None] + np.diff(_ENDS)[:, None] * _NODES).ravel()
WEIGHTS = (np.diff(_ENDS)[:, None] * _WEIGHTS).ravel()
_FUNCTIONS = {
    sympy.exp: np.exp,
    sympy.log: np.log,
    sympy.cos: np.cos,
    sympy.sin: np.sin,
    sympy.gamma: special.gamma,
    sympy.uppergamma: lambda a, x: special.gammaincc(a, x) * special.gamma(a),
    sympy.polygamma: special.polygamma,
}


class Numbers:
    """`known` has numbers for symbols, and Python functions for the names of functions."""

    def __init__(self, model, known=(), where=()):
        self.model = model
        self.known = {symbol: float(x) for symbol, x in model.values().items()} | dict(known)
        self.where = {equation.left: equation.right for equation in where}
        self._parts = {}

    def __call__(self, expr, bound=None):
        bound = bound or {}
        expr = sympy.S(expr)
        if expr in bound or expr in self.known and expr not in self.where:
            return bound.get(expr, self.known.get(expr))
        if expr.is_Symbol and not bound:
            if expr not in self._parts:
                self._parts[expr] = self(self.where[expr])
            return self._parts[expr]
        if expr.is_Symbol:
            return self(self.where[expr], bound)
        if expr.is_Atom:
            return float(expr)
        if isinstance(expr, sympy.Integral):
            ((x, low, high),) = expr.limits
            assert low == 0
            return self._integral(high, bound, lambda inner, u: self(expr.function, inner | {x: u}))
        if isinstance(expr, operators.Convolution):
            f, g = expr.args
            return self._integral(
                t, bound, lambda b, u: self(f, b | {t: u}) * self(g, b | {t: b[t] - u})
            )
        if isinstance(expr, sympy.Derivative):
            (x,) = expr.variables
            near = [self(expr.expr, bound | {x: self(x, bound) + h}) for h in (1e-5, -1e-5)]
            return (near[0] - near[1]) / 2e-5
        if isinstance(expr, operators.OverRoots):
            term, root, polynomial = expr.args
            polynomial = sympy.Poly(self.where.get(polynomial, polynomial), root)
            roots = np.roots([self(x, bound) for x in polynomial.all_coeffs()])
            return sum(self(term, bound | {root: value}) for value in roots)
        if isinstance(expr, sympy.Piecewise):
            numbers = {x: self(x, bound) for x in expr.free_symbols}
            return self(next(x for x, when in expr.args if when.subs(numbers)), bound)
        if isinstance(expr, operators.Entry | Occupancy):
            return self._entry(expr, bound)
        values = [self(x, bound) for x in expr.args]
        if expr.is_Add or isinstance(expr, operators.InOrder):
            return sum(values)
        if expr.is_Mul:
            return np.prod(np.broadcast_arrays(*values), axis=0)
        if expr.is_Pow:
            return values[0] ** values[1]
        if isinstance(expr, operators.Differential):
            return 1.0
        if isinstance(expr, Distribution):
            return 1 - self.law(expr.clock, *values)[1]
        if isinstance(expr, Density | Survival | Mean | Transform):
            return self._law(expr, *values)
        if isinstance(expr, AppliedUndef):
            if expr.name in self.known:
                return self.known[expr.name](*values)
            (name,) = (x for x in self.where if x.func == expr.func)
            return self(self.where[name], bound | dict(zip(name.args, values, strict=True)))
        return _FUNCTIONS[expr.func](*values)

    def law(self, clock, x):
        """The density and the survival function."""
        (found,) = (each for each in self.model.clocks if each.name == clock)
        given = {name: self(value) for name, value in found.law.arguments.items()}
        shape = given.get("shape", 1)
        if found.law.name == "weibull":
            left = np.exp(-given["coefficient"] * x**shape)
            return given["coefficient"] * shape * x ** (shape - 1) * left, left
        y = given["rate"] * x
        density = given["rate"] * y ** (shape - 1) * np.exp(-y) / special.gamma(shape)
        return density, special.gammaincc(shape, y)

    def _law(self, expr, x=None):
        if isinstance(expr, Density | Survival):
            return self.law(expr.clock, x)[isinstance(expr, Survival)]
        density = self.law(expr.clock, AGES)[0] * WEIGHTS
        if isinstance(expr, Mean):
            return density @ AGES
        return np.exp(-np.asarray(x)[..., None] * AGES) @ (density * (-AGES) ** expr.order)

    def _integral(self, high, bound, integrand):
        inner = {key: np.asarray(value)[..., None] for key, value in bound.items()}
        if high == sympy.oo:
            return (integrand(inner, AGES) * WEIGHTS).sum(axis=-1)
        length = np.asarray(self(high, bound))[..., None]
        return (integrand(inner, length * _NODES) * length * _WEIGHTS).sum(axis=-1)

    def _entry(self, expr, bound):
        if isinstance(expr, Occupancy):
            row, column, age, entries = expr.args
            square = operators.square(entries)
        else:
            (name,) = (x for x in expr.args[0].free_symbols if x in self.where)
            row, column, square = expr.args[1] - 1, expr.args[2] - 1, self.where[name]
            age = expr.args[0].exp / name
        cells = np.array([self(x) for x in square.args])
        matrix = cells.reshape(round(cells.size**0.5), -1)
        ages = np.asarray(self(age, bound))
        power = _exponentials(tuple(map(tuple, matrix)), tuple(ages.ravel()))
        return power[:, int(row), int(column)].reshape(ages.shape)


@cache
def _exponentials(matrix, ages):
    return linalg.expm(np.multiply.outer(ages, matrix))
