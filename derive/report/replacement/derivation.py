"""The derivation of the optimality condition, as equations that a test can verify."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from sympy import Derivative, Expr, Function, Integral, Symbol, exp, log

from derive.formula.equation import Equation
from derive.formula.notation import Notation
from derive.formula.variables import t
from derive.report.document import Equations, Facts
from derive.solution import ReplacementSolution
from derive.solver.replacement.continuous import Continuous
from derive.solver.replacement.yearly import Yearly


@dataclass(frozen=True)
class Names:
    """The functions of age in a derivation. Their letters give way to the user's."""

    running: Any
    resale: Any
    spent: Any
    marginal: Any
    average: Any
    annuity: Any
    depreciation: Any
    best: Symbol

    @staticmethod
    def beside(users: Notation) -> Names:
        taken = set(users.taken)

        def free(*choices: str) -> str:
            spare = (f"{choices[0]}_{n}" for n in range(len(taken) + 1))
            taken.add(name := next(x for x in (*choices, *spare) if x not in taken))
            return name

        letters = ("CR", "SV", "KL", "MG", "AE", "afh", "Dd")
        c, s, k, m, a, f, d = (Function(free(*choices)) for choices in letters)
        return Names(c, s, k, m, a, f, d, Symbol(free("t_opt", "T_opt")))


def optimality(solution: ReplacementSolution) -> Facts:
    """The facts of `optimality.txt.j2`."""
    costs = solution.solver.costs
    names = Names.beside(costs.notation)
    facts = dict(C=names.running, S=names.resale, K=names.spent, M=names.marginal, A=names.average)
    facts |= dict(best=names.best, price=costs.model.purchase_price)
    if isinstance(costs, Yearly):
        return facts | _in_whole_years(costs, names)
    return facts | _in_continuous_time(costs, names)


def _in_continuous_time(costs: Continuous, names: Names) -> Facts:
    force, u, price = costs.force, costs.age, costs.model.purchase_price
    running, resale, spent, marginal, average = (
        f(t) for f in (names.running, names.resale, names.spent, names.marginal, names.average)
    )
    total = price + spent - resale * exp(-force * t)
    definition = Equations(
        "definition",
        [
            Equation(spent, Integral(names.running(u) * exp(-force * u), (u, 0, t))),
            Equation(average, total / t if force == 0 else force * total / (1 - exp(-force * t))),
        ],
        {} if force == 0 else {force: log(1 + costs.model.interest)},
    )
    weight = 1 / t if force == 0 else force / (exp(force * t) - 1)
    derivative = Equations(
        "slope",
        [
            Equation(marginal, running - Derivative(resale, t) + force * resale),
            Equation(Derivative(average, t), weight * (marginal - average)),
        ],
    )
    condition = Equation(names.marginal(names.best), names.average(names.best))
    facts = dict(yearly=False, discount=None if force == 0 else force, definition=definition)
    return facts | dict(slope=derivative, condition=Equations("condition", [condition]))


def _in_whole_years(costs: Yearly, names: Names) -> Facts:
    v, price, interest = costs.discount, costs.model.purchase_price, costs.model.interest
    running, resale, spent, marginal = names.running, names.resale, names.spent, names.marginal
    average = names.average

    def annuity(year: Expr) -> Expr:
        return year if v == 1 else names.annuity(year)

    rows = [Equation(spent(t), spent(t - 1) + running(t) * v**t)]
    rows += [] if v == 1 else [Equation(annuity(t), annuity(t - 1) + v**t)]
    rows += [Equation(average(t), (price + spent(t) - resale(t) * v**t) / annuity(t))]
    where = {} if v == 1 else {v: 1 / (1 + interest)}
    definition = Equations("definition", rows, where)
    step = v ** (t + 1) * (marginal(t + 1) - average(t)) / annuity(t + 1)
    difference = Equations(
        "slope",
        [
            Equation(marginal(t), running(t) + (1 + interest) * resale(t - 1) - resale(t)),
            Equation(average(t + 1) - average(t), step),
        ],
    )
    facts = dict(yearly=True, discount=None if v == 1 else v, definition=definition)
    return facts | dict(slope=difference, a=names.annuity)
