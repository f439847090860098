"""The derivation of the optimality condition, as equations that a test can verify."""

from __future__ import annotations

from dataclasses import replace
from types import SimpleNamespace

from sympy import Derivative, Function, Integral, Symbol, exp, log

from derive.formula.equation import Equation
from derive.formula.notation import Notation
from derive.formula.variables import t
from derive.report.document import Equations, Facts
from derive.solution import ReplacementSolution
from derive.solver.replacement.continuous import Continuous
from derive.solver.replacement.yearly import Yearly


def letters(users: Notation) -> SimpleNamespace:
    """The functions of age, under their usual letters. Each gives way to a name of the user's.

    C is the running cost, K its total, S the resale value, M the marginal and A the average cost,
    a the present value of an annuity, and D the depreciation. `best` is the optimal age.
    """
    taken = set(users.taken)

    def free(*choices: str) -> str:
        spare = (f"{choices[0]}_{n}" for n in range(len(taken) + 1))
        taken.add(name := next(x for x in (*choices, *spare) if x not in taken))
        return name

    functions = {x[0]: Function(free(*x)) for x in ("CR", "SV", "KL", "MG", "AE", "afh", "Dd")}
    return SimpleNamespace(**functions, best=Symbol(free("t_opt", "T_opt")))


def with_discount(users: Notation, solution: ReplacementSolution) -> Notation:
    """The notation in which the rate or factor of discount keeps the letter that the text has."""
    costs = solution.solver.costs
    discount = costs.discount if isinstance(costs, Yearly) else costs.force
    return replace(users, taken=users.taken | {x.name for x in discount.free_symbols})


def optimality(solution: ReplacementSolution, f: SimpleNamespace) -> Facts:
    """The facts of `optimality.txt.j2`. `f` has the `letters`."""
    costs = solution.solver.costs
    facts = _in_years(costs, f) if isinstance(costs, Yearly) else _in_continuous_time(costs, f)
    return facts | dict(yearly=isinstance(costs, Yearly), price=costs.model.purchase_price)


def _in_continuous_time(costs: Continuous, f: SimpleNamespace) -> Facts:
    force, u, interest = costs.force, costs.age, costs.model.interest
    total = costs.model.purchase_price + f.K(t) - f.S(t) * exp(-force * t)
    definition = [
        Equation(f.K(t), Integral(f.C(u) * exp(-force * u), (u, 0, t))),
        Equation(f.A(t), total / t if force == 0 else force * total / (1 - exp(-force * t))),
    ]
    weight = 1 / t if force == 0 else force / (exp(force * t) - 1)
    slope = [
        Equation(f.M(t), f.C(t) - Derivative(f.S(t), t) + force * f.S(t)),
        Equation(Derivative(f.A(t), t), weight * (f.M(t) - f.A(t))),
    ]
    where = {} if force == 0 else {force: log(1 + interest)}
    return dict(
        discount=None if force == 0 else force,
        definition=Equations("definition", definition, where),
        slope=Equations("slope", slope),
        condition=Equations("condition", [Equation(f.M(f.best), f.A(f.best))]),
    )


def _in_years(costs: Yearly, f: SimpleNamespace) -> Facts:
    v, price, interest = costs.discount, costs.model.purchase_price, costs.model.interest
    annuity = (lambda years: years) if v == 1 else f.a  # without interest it is the number of years
    rows = [Equation(f.K(t), f.K(t - 1) + f.C(t) * v**t)]
    rows += [] if v == 1 else [Equation(f.a(t), f.a(t - 1) + v**t)]
    rows += [Equation(f.A(t), (price + f.K(t) - f.S(t) * v**t) / annuity(t))]
    slope = [
        Equation(f.M(t), f.C(t) + (1 + interest) * f.S(t - 1) - f.S(t)),
        Equation(f.A(t + 1) - f.A(t), v ** (t + 1) * (f.M(t + 1) - f.A(t)) / annuity(t + 1)),
    ]
    definition = Equations("definition", rows, {} if v == 1 else {v: 1 / (1 + interest)})
    return dict(
        discount=None if v == 1 else v, definition=definition, slope=Equations("slope", slope)
    )
