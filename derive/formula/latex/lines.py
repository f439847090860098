"""Break equations into the lines of an amsmath alignment."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate
from math import inf

from sympy import Expr, S

from derive.formula.digits import has_decimals
from derive.formula.equation import Equation
from derive.formula.latex.fit import INDENT
from derive.formula.latex.printer import LatexPrinter
from derive.formula.latex.rows import MathRow, Piece, chain
from derive.formula.latex.width import math_width

_LINE = 0.5  # the cost of a line, where a break inside one pair of brackets costs 1
_GAP = 20.0  # between equations that share a line


def aligned(
    equations: Sequence[Equation], printer: LatexPrinter, width: float, shared: float = 0
) -> list[list[str]]:
    """The lines of each equation, or of each set of short ones that fit in `shared` points."""
    lefts = [printer.row(equation.left) for equation in equations]
    rights = [_right(equation, printer) for equation in equations]
    left = max(math_width(row.text) for row in lefts)
    right = max(math_width("{}" + row.text) for row in rights)
    across, in_line = (min(int((x + _GAP) // (left + right + _GAP)), 3) for x in (shared, width))
    across, in_line = max(across, 1) if len(equations) > 2 else 1, max(in_line, 1)
    if across > 1 or left + right <= width:
        cells = [f"{a.text} &{b.text}" for a, b in zip(lefts, rights, strict=True)]
        sets = (_chunks(x, in_line) for x in _chunks(cells, across))
        return [[", & ".join(x) + "," * (x is not each[-1]) for x in each] for each in sets]
    widest = max(math_width(piece.text) for row in rights for piece in row.pieces)
    # A term with decimals is long, and reads badly when it is broken.
    share = 0.2 if any(has_decimals(S(x.right)) for x in equations) else 0.3
    if left <= share * width and left + widest + INDENT <= width:
        return [
            _marked(f"{a.text} &", _broken(b.pieces, width - left - 3, INDENT - 18), r"\quad ")
            for a, b in zip(lefts, rights, strict=True)
        ]
    # A wide left side would leave too little room, so each equation starts at the margin.
    return [
        _marked("&", _broken(chain([a, b]).pieces, width, INDENT - 18), r"\quad ")
        for a, b in zip(lefts, rights, strict=True)
    ]


def grouped(
    equations: Sequence[Equation], printer: LatexPrinter, width: float, leading: int = 0
) -> list[list[list[str]]]:
    """Named parts as one alignment, or as two where many short ones can then share lines.

    The `leading` ones stay in front, however short they are.
    """

    def is_short(equation: Equation) -> bool:
        text = printer.latex(equation.left) + _right(equation, printer).text
        return math_width(text) < (width - _GAP) / 2 - 8

    short = [equation for equation in equations[leading:] if is_short(equation)]
    long = [equation for equation in equations if equation not in short]
    groups = [long, short] if long and len(short) > 3 else [equations]
    return [aligned(group, printer, width, width) for group in groups if group]


def lines_of(expr: Expr, printer: LatexPrinter, width: float) -> list[str]:
    """The lines of an expression that has no left side."""
    return _marked("&", _broken(printer.row(expr).pieces, width, INDENT - 18), r"\quad ")


def _chunks(cells: list[str], size: int) -> list[list[str]]:
    return [cells[i : i + size] for i in range(0, len(cells), size)]


def _right(equation: Equation, printer: LatexPrinter) -> MathRow:
    return chain(printer.row(side).around("= ").led(" ", "", -0.7) for side in equation.sides[1:])


def _marked(start: str, lines: list[str], indent: str) -> list[str]:
    under_sign = start != "&"
    rest = (f"&{'' if under_sign and x.startswith('=') else indent}{x}" for x in lines[1:])
    return [start + lines[0], *rest]


def _broken(pieces: Sequence[Piece], width: float, indent: float) -> list[str]:
    """Few lines of like length, broken outside brackets where that can be."""
    ends = [0.0, *accumulate(math_width("{}" + p.joint + p.text) for p in pieces)]
    size = len(pieces)
    costs, breaks = [inf] * size + [0.0], [size] * size
    for start in reversed(range(size)):
        first = pieces[start]
        lead = indent + math_width("{}" + first.opening) if start else 0.0
        for stop in range(start + 1, size + 1):
            slack = 1 - (lead + ends[stop] - ends[start]) / width
            if slack < 0 and stop > start + 1:
                break
            cost = _LINE + (slack**2 + pieces[stop].depth if stop < size else 0.3 * slack**2)
            if start and first.depth and stop < size and pieces[stop].opening != "{}":
                # The end of one term and the start of the next would look like a product.
                cost += 2 * any(not piece.depth for piece in pieces[start:stop])
            if cost + costs[stop] < costs[start]:
                costs[start], breaks[start] = cost + costs[stop], stop
    lines, start = [], 0
    while start < size:
        line = MathRow(tuple(pieces[start : breaks[start]])).text
        lines.append(pieces[start].opening + line if start else line)
        start = breaks[start]
    return lines
