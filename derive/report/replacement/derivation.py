"""The derivation of the optimality condition, as equations that a test can verify."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from sympy import Derivative, Expr, Function, Integral, Le, S, Symbol, exp, log

from derive.formula.equation import Equation
from derive.formula.notation import Notation
from derive.formula.variables import t
from derive.report.document import Block, Equations, Paragraph, Ref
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


def in_continuous_time(costs: Continuous, names: Names) -> list[Block]:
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
    condition = Equations(
        "condition", [Equation(names.marginal(names.best), names.average(names.best))]
    )
    if force == 0:
        opening = Paragraph(
            "Equipment that is replaced at the age ", t, " costs its price and the running cost ",
            spent, ", less its resale value. Its average cost per year is ", average, ":",
        )  # fmt: skip
    else:
        opening = Paragraph(
            "Money is discounted continuously at the rate ", force, ". Let ", spent,
            " be the present value of the running cost up to the age ", t,
            ". The equivalent annual cost ", average,
            " is the steady payment that has the same present value as the whole life:",
        )  # fmt: skip
    interest = "" if force == 0 else ", with the interest on that value"
    return [
        opening,
        definition,
        Paragraph(
            "The marginal cost ", marginal, " of keeping it a little longer is the running cost "
            f"and the fall in the resale value{interest}. Differentiating ", average,
            " gives",
        ),
        derivative,
        Paragraph(
            "The average cost thus falls while the marginal cost is below it, and rises while "
            "that is above it. At an optimal age between 0 and infinity,",
        ),
        condition,
        Paragraph(
            "A root of ", Ref(condition), " is a minimum if the marginal cost rises there. Of "
            "several minima, the one with the least average cost is taken.",
        ),
    ]  # fmt: skip


def in_whole_years(costs: Yearly, names: Names) -> list[Block]:
    v, price, interest = costs.discount, costs.model.purchase_price, costs.model.interest
    running, resale, spent, marginal = names.running, names.resale, names.spent, names.marginal
    average, best = names.average, names.best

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
    if v == 1:
        opening = Paragraph(
            "Equipment that is replaced after ", t, " years costs its price and the running cost ",
            spent(t), ", less its resale value. With ", Equation(spent(0), S.Zero),
            ", its average cost per year is ", average(t), ":",
        )  # fmt: skip
    else:
        opening = Paragraph(
            "Costs fall at the end of each year, and are discounted by the factor ", v,
            " a year. Let ", spent(t), " be the present value of the running cost of ", t,
            " years, and ", annuity(t), " that of a payment of 1 in each, so that ",
            Equation(spent(0), annuity(0), S.Zero), ". The equivalent annual cost ", average(t),
            " is the yearly payment that has the same present value as the whole life:",
        )  # fmt: skip
    more = "" if v == 1 else ", with the interest on that value"
    return [
        opening,
        definition,
        Paragraph(
            "The marginal cost ", marginal(t), " of the year ", t, " is its running cost and the "
            f"fall in the resale value{more}, where ", Equation(resale(0), price),
            ". In those terms,",
        ),
        difference,
        Paragraph(
            "Another year thus pays as long as it costs less than the average so far. An optimal "
            "age ", best, " within the table has ",
            Le(marginal(best), average(best), evaluate=False), " and ",
            Le(average(best), marginal(best + 1), evaluate=False),
            ". Of several such ages, the one with the least average cost is taken, and the "
            "earliest of a tie.",
        ),
    ]  # fmt: skip
