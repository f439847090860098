"""The diagram in TikZ. It needs no TikZ library."""

from __future__ import annotations

from collections.abc import Callable, Collection

from derive.errors import TooLarge
from derive.formula.latex.escape import escape
from derive.model.graph import Model
from derive.report.diagram.drawing import DOT, GREYS, Drawing, Shape, draw
from derive.report.diagram.routes import Route

FONT = r"\normalfont\fontsize{8}{9.5}\selectfont"


def diagram_tikz(
    model: Model,
    width: float,
    regenerative: Collection[str] | None = None,
    label: Callable[[str], str] = str,
) -> str:
    """A `tikzpicture` no wider than `width` points, or a sentence that says why there is none.

    `regenerative` names the states to mark, by default those of the kernel for general laws.
    """
    try:
        return picture(draw(model, width, regenerative, label))
    except TooLarge as error:
        return f"\\parbox{{{width:.0f}pt}}{{\\centering {escape(label(str(error)))}}}"


def picture(drawing: Drawing) -> str:
    left, bottom, right, top = drawing.box
    scale = f" scale={drawing.scale:g}, transform shape," if drawing.scale != 1 else ""
    lines = [
        rf"\begin{{tikzpicture}}[x=1pt, y=1pt,{scale} line width=0.5pt, >=latex,",
        rf"  every node/.style={{inner sep=0pt, outer sep=0pt, font={FONT}}},",
        "  " + "".join(f"{name}/.style={{fill=black!{grey}}}, " for name, grey in _STYLES)[:-1],
        "  initial state/.style={line width=1.4pt}]",
        rf"\useasboundingbox {_at(left, bottom)} rectangle {_at(right, top)};",
        *map(_shape, drawing.shapes),
        *(rf"\fill {_at(*dot)} circle[radius={DOT}];" for dot in drawing.dots),
        *map(_arrow, drawing.arrows),
    ]
    for text, x, y, anchor in drawing.labels:
        options = "" if anchor == "center" else f"[anchor={anchor}]"
        lines.append(rf"\node{options} at {_at(x, y)} {{{text.latex}}};")
    return "\n".join([*lines, r"\end{tikzpicture}"])


_STYLES = [(f"{status} state", grey) for status, grey in GREYS.items()]


def _shape(shape: Shape) -> str:
    status, x, y, w, h, bold = shape
    style = f"{status} state" + ", initial state" * bold
    if status == "down":
        path = " -- ".join([*(_at(*corner) for corner in shape.corners()), "cycle"])
    elif status == "failed":
        path = f"{_at(x - w, y - h)} rectangle {_at(x + w, y + h)}"
    elif w == h:
        path = f"{_at(x, y)} circle[radius={_length(h)}]"
    else:
        radius, side = _length(h), w - h
        path = (
            f"{_at(x + side, y - h)} arc(-90:90:{radius}) -- "
            f"{_at(x - side, y + h)} arc(90:270:{radius}) -- cycle"
        )
    return rf"\draw[{style}] {path};"


def _arrow(route: Route) -> str:
    start, first, second, end = (_at(*point) for point in route.controls)
    between = "--" if route.straight else f".. controls {first} and {second} .."
    return rf"\draw[->] {start} {between} {end};"


def _at(x: float, y: float) -> str:
    return f"({_length(x)},{_length(y)})"


def _length(value: float) -> str:
    return f"{round(float(value) + 0.0003, 1) + 0.0:g}"
