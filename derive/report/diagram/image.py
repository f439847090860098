"""The diagram and the figures of studies in matplotlib, which needs no LaTeX."""

from __future__ import annotations

import io
import logging
import re
import warnings
from contextlib import AbstractContextManager, suppress
from functools import cache
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import (
    FontEntry,
    FontProperties,
    findfont,
    findSystemFonts,
    fontManager,
    get_font,
)
from matplotlib.mathtext import MathTextParser
from matplotlib.patches import Circle, PathPatch, Polygon
from matplotlib.path import Path
from matplotlib.text import Text

from derive.analysis.studies import StudyResult
from derive.errors import TooLarge
from derive.formula.latex.escape import MATH, as_typed, revealed
from derive.formula.latex.printer import LatexPrinter
from derive.formula.looks import Look
from derive.model.base import BaseModel
from derive.model.graph import Model
from derive.model.notation import notation
from derive.report.diagram.chart import Chart, Panel, chart_of, line_style
from derive.report.diagram.drawing import DOT, GREYS, Drawing, Shape, draw
from derive.report.diagram.routes import Route, norm

WIDTH = 620.0  # an image has no margins to keep
DPI = 200
_ZOOM = 1.4  # 8 pt type is small on a screen
_DASHES = ("-", "--", ":", "-.", (0, (6, 4)))
_MARKS = "os^Dx+"
_FAMILY = "STIXGeneral"  # comes with matplotlib
_SETTINGS = {
    "font.family": _FAMILY,
    "mathtext.fontset": "cm",
    "svg.hashsalt": "derive",
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-4, 6),
}
_SIGNS = {command: sign for sign, command in reversed(MATH.items())}
_MAKER = "derive-reliability"


@as_typed()
def diagram_image(model: Model, kind: str, maker: str = _MAKER) -> bytes:
    """A `png`, `pdf` or `svg` file's content. Raises `TooLarge` where it could not be read."""
    return drawing_image(draw(model, WIDTH), kind, maker)


def drawing_image(drawing: Drawing, kind: str, maker: str = _MAKER) -> bytes:
    left, bottom, right, top = drawing.box
    with _style():
        figure = Figure(figsize=((right - left) * _ZOOM / 72, (top - bottom) * _ZOOM / 72))
        axes = figure.add_axes((0, 0, 1, 1), xlim=(left, right), ylim=(bottom, top))
        axes.set_axis_off()
        for shape in drawing.shapes:
            _shape(axes, shape)
        for dot in drawing.dots:
            axes.add_patch(Circle(dot, DOT, color="black", linewidth=0))
        for route in drawing.arrows:
            _arrow(axes, route)
        for text, x, y, anchor in drawing.labels:
            shown = _text(text.latex if text.latex.startswith("$") else None, text.plain)
            across = {"center": "center", "east": "right"}.get(anchor, "left")
            down = "baseline" if anchor == "base west" else "center"
            axes.text(x, y, shown, size=8 * _ZOOM, ha=across, va=down)
        return _saved(figure, kind, maker)


def diagram_svg(model: Model) -> str | None:
    """For a notebook, which falls back on text when it gets None."""
    try:
        svg = diagram_image(model, "svg").decode()
    except TooLarge:
        return None
    return svg[svg.index("<svg") :]


@as_typed()
def study_image(model: BaseModel, result: StudyResult, kind: str, maker: str = _MAKER) -> bytes:
    names = notation(model)
    return chart_image(chart_of(result, names), LatexPrinter(names), kind, maker)


def chart_image(chart: Chart, printer: LatexPrinter, kind: str, maker: str = _MAKER) -> bytes:
    with _style():
        figure = Figure(figsize=(5.2, 3.4 * len(chart.panels) or 0.5))
        for index, panel in enumerate(chart.panels, start=1):
            _panel(figure.add_subplot(len(chart.panels), 1, index), panel, printer)
        figure.subplots_adjust(hspace=0.3)
        if note := " ".join(map(printer.label, chart.notes)):
            figure.text(0.5, -0.05, _text(None, note), ha="center", va="top")
        return _saved(figure, kind, maker)


def _style() -> AbstractContextManager[None]:
    """The user's own settings are set aside, since they may ask for LaTeX."""
    return matplotlib.style.context(["default", _SETTINGS])


def _saved(figure: Figure, kind: str, maker: str) -> bytes:
    """The file's content. It has no date, so that the same figure gives the same bytes."""
    metadata: dict[str, dict[str, Any]] = {
        "png": {"Software": maker},
        "pdf": {"Creator": maker, "CreationDate": None},
        "svg": {"Creator": maker, "Date": None},
    }
    for text in figure.findobj(Text):
        families = filter(None, map(_family, text.get_text().replace("\n", "")))
        text.set_fontfamily(list(dict.fromkeys([_FAMILY, *families])))
    # The library that embeds fonts in a PDF remarks on the dates of matplotlib's own fonts.
    fonts = logging.getLogger("fontTools")
    content, level = io.BytesIO(), fonts.level
    fonts.setLevel(logging.ERROR)
    try:
        figure.savefig(content, format=kind, dpi=DPI, bbox_inches="tight", metadata=metadata[kind])
    finally:
        fonts.setLevel(level)
    return content.getvalue()


def _text(latex: str | None, plain: str) -> str:
    """The mathematics, where matplotlib can set it, and otherwise the plain text."""
    if (
        latex is not None
        and latex.isascii()
        and not re.search(r"\\textup|\\text[a-z]*\{[^}]*\\", latex)
    ):
        latex = re.sub(r"\\[bB]igg?[lr](?![a-z])", "", latex)
        try:
            MathTextParser("path").parse(latex)
            return latex
        except ValueError:
            pass
    return "".join(map(_glyph, revealed(plain))).replace("$", r"\$")


def _glyph(character: str) -> str:
    """The character if some font of this machine has it, and otherwise its code point."""
    if _family(character):
        return character
    message = "a figure shows code points, such as [U+4E2D], for letters that no font here has."
    warnings.warn(f"{message} Install a font for them, such as Noto.", RuntimeWarning, stacklevel=1)
    return f"[U+{ord(character):04X}]"


@cache
def _family(character: str) -> str | None:
    """The name of a font that has the character."""
    if _has(findfont(FontProperties(_FAMILY)), character):
        return _FAMILY
    return next((x.name for x in _fonts() if _has(x.fname, character)), None)


@cache
def _fonts() -> list[FontEntry]:
    """The regular fonts of this machine. Those with serifs come first."""
    # Matplotlib keeps its list for ever, so it lacks a font that was installed after its first use.
    for file in sorted({*findSystemFonts()} - {x.fname for x in fontManager.ttflist}):
        with suppress(OSError, RuntimeError, ValueError):
            fontManager.addfont(file)
    fonts = [x for x in fontManager.ttflist if x.style == "normal" and x.weight in (400, "normal")]
    fonts.sort(key=lambda x: ("Serif" not in x.name, " SC" not in x.name, x.name))
    # The last resort has only a box for each script.
    return [x for x in fonts if "lastresort" not in x.name.lower().replace(" ", "")]


def _has(font: str, character: str) -> bool:
    try:
        return bool(get_font(font).get_char_index(ord(character)))
    except (OSError, RuntimeError):  # matplotlib's list of fonts may be out of date
        return False


def _name(look: Look, printer: LatexPrinter) -> str:
    latex = printer.look(look)
    plain = re.sub(r"\\[A-Za-z]+", lambda x: _SIGNS.get(x[0], x[0]), latex).replace(r"\;", " ")
    return _text(
        f"${latex}$", " ".join(re.sub(r"\\(math|text)[a-z]*|\\,|[\\{}]", "", plain).split())
    )


def _shape(axes: Axes, shape: Shape) -> None:
    status, x, y, w, h, bold = shape
    style: dict[str, Any] = {
        "facecolor": str(1 - GREYS[status] / 100),
        "edgecolor": "black",
        "linewidth": (1.4 if bold else 0.5) * _ZOOM,
        "clip_on": False,
    }
    if status == "up":
        turn = np.linspace(-np.pi / 2, np.pi / 2, 60)
        end = np.column_stack([w - h + h * np.cos(turn), h * np.sin(turn)])
        axes.add_patch(Polygon(np.concatenate([end, -end]) + (x, y), **style))
    else:
        axes.add_patch(Polygon(shape.corners(), **style))


def _arrow(axes: Axes, route: Route) -> None:
    controls, tip = route.controls.copy(), route.controls[-1]
    along = (tip - controls[-2]) / norm(tip - controls[-2])
    controls[-1] = back = tip - 4.4 * along
    aside = 1.6 * along[::-1] * (-1, 1)
    path = Path(controls, [Path.MOVETO, *[Path.CURVE4] * 3])
    axes.add_patch(PathPatch(path, fill=False, linewidth=0.5 * _ZOOM))
    axes.add_patch(Polygon([tip, back + aside, back - aside], color="black", linewidth=0))


def _panel(axes: Axes, panel: Panel, printer: LatexPrinter) -> None:
    for number, line in enumerate(panel.lines):
        style = line_style(line, number, len(panel.lines))
        if line.band:
            axes.fill(*zip(*line.band, strict=True), color="black", alpha=0.15, linewidth=0)
        axes.plot(
            *zip(*line.points, strict=True),
            label=_name(line.name, printer),
            color="black",
            linewidth=0.9,
            linestyle="" if line.marks_only else _DASHES[style.dash],
            marker="" if style.mark is None else _MARKS[style.mark],
            markersize=4,
            markerfacecolor="black" if style.filled else "white",
            markevery=(style.first, style.every),
        )
    for letter, axis in (("x", panel.x), ("y", panel.y)):
        scale, name = "log" if axis.logarithmic else "linear", _name(axis.name, printer)
        axes.set(**{f"{letter}scale": scale})
        axes.set(**{f"{letter}lim": (axis.low, axis.high), f"{letter}label": name})
    if panel.x.whole:
        axes.locator_params("x", integer=True)
    if panel.title:
        axes.set_title(_name(panel.title, printer), size="medium")
    axes.grid(color="0.88", linewidth=0.5)
    if panel.legend:
        columns = 1 + len(panel.lines) // 13
        axes.legend(loc="center left", bbox_to_anchor=(1.01, 0.5), frameon=False, ncols=columns)
