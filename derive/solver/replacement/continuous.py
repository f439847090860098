"""The formulas of a replacement model in continuous time.

With a price P, a running cost C and a resale value S, replacing at the age t costs (P - S(t) + the
integral of C)/t a year. With interest, each sum is discounted at the force of interest delta, and
an annuity takes the place of t. The average is least where it meets the marginal cost.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from sympy import Add, Expr, Integral, S, Symbol, exp, log

from derive.formula.algebra.zeros import solutions, unsplit_power
from derive.formula.formula import Formula
from derive.formula.notation import Notation
from derive.formula.numbers import put_in
from derive.formula.program import pruned
from derive.formula.variables import t
from derive.model.notation import notation
from derive.model.replacement import Replacement
from derive.solver.replacement.shapes import Shape, integral, shapes, whole_integral


@dataclass(frozen=True)
class Continuous:
    model: Replacement

    @cached_property
    def notation(self) -> Notation:
        return notation(self.model)

    @cached_property
    def force(self) -> Expr:
        """The symbol of the force of interest, log(1 + interest), or 0 without interest."""
        if self.model.interest == 0:
            return S.Zero
        return Symbol(self.notation.letter("delta", "rho", "kappa", indexed=False))

    @cached_property
    def age(self) -> Symbol:
        """The variable of integration."""
        return Symbol(self.notation.letter("u", "x", "w", indexed=False))

    @property
    def running(self) -> Expr:
        return self.model.running_cost

    @property
    def resale(self) -> Expr:
        return self.model.resale

    @cached_property
    def marginal(self) -> Expr:
        """The marginal cost C - S' + delta*S, which equals the average cost at the optimum."""
        return self.running - slope(self.resale) + self.force * self.resale

    @cached_property
    def spent(self) -> Expr:
        """The discounted running cost over (0, t), in closed form as far as it has one."""
        closed, rest = [], []
        for term in Add.make_args(self.running):
            found = shapes(term)
            totals = [integral(shape, self.decay(shape)) for shape in found or ()]
            if found is None or None in totals:
                rest.append(term)
            else:
                closed += totals
        if rest:
            body = (Add(*rest) * exp(-self.force * t)).xreplace({t: self.age})
            closed.append(Integral(body, (self.age, 0, t)))
        return Add(*closed)

    @cached_property
    def average(self) -> Expr:
        discount = exp(-self.force * t)
        total = self.model.purchase_price - self.resale * discount + self.spent
        return total / t if self.force == 0 else total * self.force / (1 - discount)

    @cached_property
    def depreciation(self) -> Expr:
        return (self.model.purchase_price - self.resale) / t

    @cached_property
    def power_law(self) -> tuple[Expr, Expr] | None:
        """The optimal age and the minimum cost, where the marginal cost is a + b*t^k."""
        found, resale = shapes(self.marginal), shapes(self.resale)
        if self.force != 0 or found is None or resale is None:
            return None
        rising = [shape for shape in found if shape.power != 0 or shape.rate != 0]
        if len(rising) != 1 or rising[0].rate != 0 or any(x.power.is_negative for x in resale):
            return None
        b, k, _ = rising[0]
        if k.is_number and k <= -1:
            return None
        a = Add(*(shape.coefficient for shape in found if shape not in rising))
        loss = self.model.purchase_price - Add(*(x.coefficient for x in resale if x.power == 0))
        age = unsplit_power((k + 1) / k * (loss / b), 1 / (k + 1))
        if k == 1:
            return age, a + unsplit_power(2 * b * loss, S.Half)
        return age, a + b * unsplit_power((k + 1) / k * (loss / b), k / (k + 1))

    def decay(self, shape: Shape) -> Expr:
        """The rate at which a term of the running cost falls, once it is discounted."""
        same = shape.rate == log(1 + self.model.interest)
        return S.Zero if same else self.force - shape.rate

    def turning_points(self) -> list[tuple[Expr, Expr]]:
        """Candidates for the optimal age in closed form, each with the average cost there."""
        if self.power_law:
            return [self.power_law]
        if self.spent.has(Integral):
            return []
        roots = solutions(Formula(self.marginal - self.average, {}, self.notation), t)
        ages = [put_in(root.expr, root.where) for root in roots]
        return [(age, put_in(self.marginal, {t: age})) for age in ages]

    def limits(self) -> list[Expr]:
        """Candidates for the average cost of never replacing."""
        steady = Add(*(term for term in Add.make_args(self.marginal) if not term.has(t)))
        found = shapes(self.running)
        if (terms := shapes(self.marginal)) is not None:
            steady = Add(*(x.coefficient for x in terms if x.power == 0 and x.rate == 0))
        if self.force == 0:
            return [steady]
        if found is None or any(self.decay(shape) == 0 for shape in found):
            body = (self.running * exp(-self.force * t)).xreplace({t: self.age})
            totals = [Integral(body, (self.age, 0, S.Infinity))]
        else:
            totals = [whole_integral(shape, self.decay(shape)) for shape in found]
        return [Add(*(self.force * term for term in [self.model.purchase_price, *totals]))]

    def formula(self, expr: Expr) -> Formula:
        """The expression with the definitions and the force of interest that it names."""
        where = {d.symbol: d.value for d in self.model.definitions}
        if self.force != 0:
            where[self.force] = log(1 + self.model.interest)
        return pruned(Formula(expr, where, self.notation))


def slope(expr: Expr) -> Expr:
    """The derivative by t, with k*t^(k - 1) where SymPy has k*t^k/t, which fails at 0."""
    return expr.diff(t).replace(
        lambda x: x.is_Mul and x.has(t), lambda x: x.powsimp(combine="exp", deep=False)
    )
