"""The optimal age of a replacement model at its own values, and what to say of it."""

from __future__ import annotations

import math

from derive.errors import ModelError
from derive.solution import ReplacementSolution, Solution


def optimal_age(solution: ReplacementSolution) -> float:
    """The optimal age at the model's values. Raises `ModelError` if the costs have none."""
    try:
        return float(solution.functions_for(["optimal_age"]).optimal_age())
    except ValueError as error:
        message = f"{error}. Change `running_cost` or `resale`."
        fault = solution.model.fault(message, solution.model.lines.get("running_cost"))
        raise ModelError(fault) from error


def optimum_notes(solution: Solution) -> list[str]:
    """Remarks on the optimal age at the model's values, such as a tie. A graph has none."""
    if not isinstance(solution, ReplacementSolution):
        return []
    if any(p.value is None for p in solution.model.parameters):
        return []
    age, years = optimal_age(solution), solution.model.years
    if years:
        costs = solution.functions_for(["average_cost"]).average_cost(range(1, years + 1))
        tied = [
            str(n) for n, x in enumerate(costs, 1) if math.isclose(x, min(costs), rel_tol=1e-14)
        ]
        tie = f"Years {', '.join(tied[:-1])} and {tied[-1]} tie; the earliest is the optimal age."
        last = f"The optimum is year {years}, the table's last: a later year may be cheaper."
        return [tie] * (len(tied) > 1) + [last] * (tied[-1] == str(years))
    if math.isinf(age):
        return ["Keeping is always cheaper: there is no finite optimal age."]
    return ["The average cost is least at the age 0."] if age == 0 else []
