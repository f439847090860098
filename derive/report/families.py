"""What the named parts of a formula mean, as far as a sentence can say it.

The other parts, such as the steps of an elimination, are mere abbreviations.
"""

from __future__ import annotations

from collections.abc import Mapping

from sympy import Add, Expr

from derive.formula.algebra.fingerprint import fingerprint
from derive.formula.ledger import ABBREVIATION, Family
from derive.formula.variables import s
from derive.graphs import closed_classes
from derive.model.functions import Function
from derive.model.notation import notation
from derive.solver.elimination.parts import Letters
from derive.solver.kernel.process import Process

EXIT_RATE = Family("exit_rate")
EXPLAINED = EXIT_RATE.name, "weight", ABBREVIATION.name  # each by that macro of `words.txt.j2`


def families(
    where: Mapping[Expr, Expr], function: Function, process: Process, general: bool
) -> dict[str, Family]:
    """The family of each part that the solver has named, in a formula of the function."""
    users = notation(process.model)
    letters = Letters.beside(users)
    nodes = {label: node for node, label in enumerate(process.labels)}
    timed = any(map(process.running, nodes.values()))
    weight = Family(
        "weight", about=(function.form == "laplace", function.until_failure, timed, general)
    )
    # Weights in different closed classes have no common scale.
    graph = {i: [edge.target for edge in process.leaving[i]] for i in nodes.values()}
    has_scale = function.until_failure or len(closed_classes(graph)) == 1

    def family(name: str, part: Expr) -> Family:
        letter, _, label = name.partition("_")
        if function.transient:
            return Family(letter, True, (letter,))  # coefficients and roots
        if (node := nodes.get(label)) is None:
            return ABBREVIATION
        if letter == letters.weight and has_scale:
            return weight
        rate = Add(*(edge.weight for edge in process.leaving[node] if edge.target != node))
        is_rate = fingerprint(part.xreplace({s: 0}), {}) == fingerprint(rate, {})
        is_own = letter == letters.exit and not process.running(node)
        return EXIT_RATE if is_own and is_rate else ABBREVIATION

    return {x.name: family(x.name, part) for x, part in where.items() if x.name not in users.taken}
