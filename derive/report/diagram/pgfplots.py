"""The figure of a study in pgfplots, with its data inside. It is readable in black and white."""

from __future__ import annotations

import math
import re
import textwrap
from decimal import Decimal

from derive.formula.latex.escape import escape
from derive.formula.latex.printer import LatexPrinter
from derive.formula.latex.width import math_width
from derive.report.diagram.chart import Axis, Chart, Line, line_style
from derive.report.diagram.content import SCALE
from derive.report.diagram.tikz import FONT

WIDEST = 330.0
_DASHES = ("solid", "densely dashed", "densely dotted", "dashdotted", "dashed")
_MARKS = ("*", "square*", "triangle*", "diamond*", "x", "+")
_SHADE = "draw=none, fill=black, fill opacity=0.15, no marks, forget plot"
_SAMPLE = 36.0  # the width of a legend's piece of line, with the space around it


def chart_pgfplots(chart: Chart, printer: LatexPrinter, width: float) -> str:
    """A `tikzpicture` no wider than `width` points, or a sentence if there is nothing to plot."""
    note = escape(" ".join(map(printer.label, chart.notes)))
    if not chart.panels:
        return f"\\parbox{{{width:.0f}pt}}{{\\centering {note}}}"
    whole = min(width, WIDEST) - 2
    left = 22 + max(_label_width(panel.y) for panel in chart.panels)
    right = 3 + max(_label_width(panel.x) for panel in chart.panels) / 2
    inner = whole - left - right
    height = min(0.66 * inner, 140) * (1, 0.8, 0.62)[len(chart.panels) - 1]
    lines = [rf"\begin{{tikzpicture}}[font={FONT}]"]
    for index, panel in enumerate(chart.panels):
        (x_options, x_origin), (y_options, y_origin) = (
            _axis("x", panel.x, printer.look(panel.x.name), inner),
            _axis("y", panel.y, printer.look(panel.y.name), height),
        )
        options = [
            f"name=panel{index}, scale only axis, width={inner:.0f}pt, height={height:.0f}pt",
            *x_options,
            *y_options,
            "scaled ticks=false, unbounded coords=jump, tick pos=left, major tick length=3pt",
            "grid=major, grid style={black!12}, tick style={black}, ylabel near ticks",
            "xlabel near ticks, every axis plot/.append style={black, line width=0.6pt}",
        ]
        if panel.title:
            title = _within(printer.look(panel.title), inner)
            options.append(f"title={{{title}}}, title style={{yshift=-5pt}}")
        if index:
            anchor = "above north west" if panel.title else "north west"
            options.append(
                f"at={{(panel{index - 1}.below south west)}}, anchor={anchor}, yshift=-9pt"
            )
        names = [printer.look(line.name) for line in panel.lines]
        if panel.legend:
            options += _legend(names, whole, (right - left) / 2)
        lines.append("\\begin{axis}[\n  " + ",\n  ".join(options) + "]")
        for number, line in enumerate(panel.lines):
            lines.append(_plot(line, number, len(panel.lines), x_origin, y_origin))
            if panel.legend:
                lines.append(rf"\addlegendentry{{{_within(names[number], whole - _SAMPLE - 8)}}}")
        lines.append(r"\end{axis}")
    if note:
        place = f"[anchor=north, inner xsep=0pt, text width={whole - 10:.0f}pt, align=center]"
        lines.append(rf"\node{place} at (current bounding box.south) {{{note}}};")
    return "\n".join([*lines, r"\end{tikzpicture}"])


def _axis(letter: str, axis: Axis, name: str, length: float) -> tuple[list[str], Decimal]:
    """The axis's options, and what to subtract from its data."""
    if axis.logarithmic:
        options = [f"{letter}mode=log, {letter}min={axis.low:.4e}, {letter}max={axis.high:.4e}"]
        first, last = (
            math.ceil(math.log10(axis.low) - 1e-6),
            math.floor(math.log10(axis.high) + 1e-6),
        )
        step = math.ceil((last - first + 1) / (length / (30 if letter == "x" else 17)))
        if last > first:
            decades = ", ".join(map(str, reversed(range(last, first - 1, -step))))
            options.append(f"{letter}tickten={{{decades}}}")
        return [*options, f"{letter}label={{{_within(name, length + 20)}}}"], Decimal(0)
    most = min(7, length / (_label_width(axis) + 12 if letter == "x" else 17))
    ticks = _ticks(axis, most)
    labels, power = _labels(ticks)
    # TeX computes with about five digits, so a narrow range is drawn from its first tick.
    origin = ticks[0] if axis.high - axis.low < abs(axis.high) / 100 else Decimal(0)
    name += rf"\quad (\times 10^{{{power}}})" if power else ""
    low, high = (_number(end, origin) for end in (axis.low, axis.high))
    return [
        f"{letter}min={low}, {letter}max={high}",
        f"{letter}tick={{{', '.join(_number(float(tick), origin) for tick in ticks)}}}",
        f"{letter}ticklabels={{{', '.join(f'${label}$' for label in labels)}}}",
        f"{letter}label={{{_within(name, length + 20)}}}",
    ], origin


def _ticks(axis: Axis, most: float) -> list[Decimal]:
    low, high = Decimal(repr(axis.low)), Decimal(repr(axis.high))
    ticks: list[Decimal] = []
    size = (high - low).adjusted()
    for power in range(max(size - 1, 0) if axis.whole else size - 1, size + 2):
        for step in (Decimal(digit).scaleb(power) for digit in (1, 2, 5)):
            found = [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]
            if len(found) < 2:
                return ticks
            ticks = found
            if len(ticks) <= most + 1:
                return ticks
    return ticks


def _labels(ticks: list[Decimal]) -> tuple[list[str], int]:
    """The ticks' labels, and the power of ten that is taken out of them."""
    power = max(map(abs, ticks)).adjusted()
    power = 0 if -3 <= power <= 4 else power
    labels = (f"{tick.scaleb(-power):f}" for tick in ticks)
    # Among long labels, a row of zeros would pass for a rounded value.
    return [re.sub(r"^1\.0{4,}$", "1", label) for label in labels], power


def _label_width(axis: Axis) -> float:
    labels = ["10^{-100}"] if axis.logarithmic else _labels(_ticks(axis, 8))[0]
    return SCALE * max(math_width(label) for label in labels)


def _number(value: float, origin: Decimal) -> str:
    return "nan" if math.isnan(value) else f"{float(Decimal(repr(value)) - origin) + 0.0:.7g}"


def _within(latex: str, room: float) -> str:
    wide = SCALE * math_width(latex, display=False) > room
    return rf"\resizebox{{{room:.0f}pt}}{{!}}{{${latex}$}}" if wide else f"{{${latex}$}}"


def _legend(names: list[str], room: float, shift: float) -> list[str]:
    """Under the axes, where it can hide no curve."""
    widest = _SAMPLE + SCALE * max(math_width(name, False) for name in names)
    rows = math.ceil(len(names) / max(int((room - 8) / widest), 1))
    return [
        f"legend columns={math.ceil(len(names) / rows)}, legend cell align=left",
        f"legend style={{at={{(0.5,0)}}, anchor=north, xshift={shift:.0f}pt, yshift=-29pt, "
        "draw=none, fill=none, inner xsep=0pt, column sep=1pt,\n    "
        "/tikz/every even column/.append style={column sep=8pt}}",
    ]


def _plot(line: Line, number: int, count: int, x_origin: Decimal, y_origin: Decimal) -> str:
    style = line_style(line, number, count)
    options = ["only marks" if line.marks_only else _DASHES[style.dash], "no marks"]
    if style.mark is not None:
        fill = "black" if style.filled else "white"
        options[1:] = [
            f"mark={_MARKS[style.mark]}, mark size={1.5 if style.mark < 2 else 2}pt",
            f"mark options={{solid, fill={fill}}}",
            f"mark repeat={style.every}, mark phase={style.first + 1}",
        ]

    def plot(options: list[str], points: tuple[tuple[float, float], ...]) -> str:
        pairs = (f"({_number(x, x_origin)},{_number(y, y_origin)})" for x, y in points)
        data = textwrap.wrap(" ".join(pairs), 96, break_on_hyphens=False)
        return "\n  ".join([rf"\addplot[{', '.join(options)}] coordinates {{", *data]) + "};"

    shifted = [
        f"% Add {origin} to each {letter}."
        for letter, origin in (("x", x_origin), ("y", y_origin))
        if origin
    ]
    shaded = [plot([_SHADE], line.band)] if line.band else []
    return "\n".join([*shifted, *shaded, plot(options, line.points)])
