"""One formula as LaTeX, for a mathematical environment or a notebook."""

from __future__ import annotations

from sympy import Symbol

from derive.formula.enough_digits import with_enough_digits
from derive.formula.equation import Equation
from derive.formula.latex.fit import fit
from derive.formula.latex.lines import aligned, lines_of
from derive.formula.latex.printer import LatexPrinter
from derive.formula.program import Program

_WIDTH = 335.0


def formula_latex(formula: Program, name: str | None = None) -> str:
    """The whole formula with its named parts, as `name = ...` if a name is given."""
    printer = LatexPrinter(with_enough_digits(formula._notation, [formula.expr], formula.where))
    row = Equation(Symbol(name or "x"), formula.expr)
    fitted = fit([row], formula.where, printer, _WIDTH, whole=True, repeats=True)
    if name:
        lines = aligned(fitted.rows, printer, _WIDTH)[0]
    else:
        lines = lines_of(fitted.rows[0].right, printer, _WIDTH)
    if len(lines) == 1 and not fitted.where:
        return lines[0].replace("&", "", 1)
    if not fitted.where:
        return _environment("aligned", lines)
    parts = [line for part in aligned(fitted.where, printer, _WIDTH) for line in part]
    first = lines[0].replace("&", "", 1) if len(lines) == 1 else _environment("aligned", lines)
    blocks = [first, r"\text{where}", _environment("aligned", parts)]
    return _environment("aligned", [f"&{block}" for block in blocks])


def _environment(name: str, lines: list[str]) -> str:
    return f"\\begin{{{name}}}\n" + " \\\\\n".join(lines) + f"\n\\end{{{name}}}"
