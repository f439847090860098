import re
import shutil
import subprocess
from functools import cache
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.bezier import BezierSegment
from matplotlib.transforms import Bbox

from derive.report.diagram import graphviz
from derive.report.diagram.drawing import draw
from derive.report.diagram.tikz import FONT, diagram_tikz, picture
from derive.report.latex.writer import WIDTHS
from tests.report.diagram.examples import EXAMPLES, model, numbered

HALF_COLUMN = WIDTHS[2]


@cache
def drawn(name):
    source = EXAMPLES[name]()
    return source, draw(source, HALF_COLUMN)


def box(label, width, height):
    left = label.x - width * {"center": 0.5, "east": 1}.get(label.anchor, 0)
    bottom = label.y - (2 if label.anchor == "base west" else height / 2)
    return Bbox.from_bounds(left, bottom, width, height)


def assert_clear(source, drawing, sizes):
    """By matplotlib's geometry, which the layout does not use."""
    count = len(source.states)
    boxes = [box(label, *size) for label, size in zip(drawing.labels, sizes, strict=True)]
    states = [Bbox([(x - w, y - h), (x + w, y + h)]) for _, x, y, w, h, _ in drawing.shapes[:count]]
    lines = [BezierSegment(route.controls)(np.linspace(0, 1, 200)) for route in drawing.arrows]
    assert not any(a.overlaps(b) for a, b in combinations(states + boxes[count:], 2))
    assert not any(label.count_contains(line) for label in boxes for line in lines)
    for name, state in zip(boxes, states, strict=False):
        assert state.count_contains(name.corners()) == 4
    whole = Bbox.from_extents(*drawing.box).padded(0.5)
    assert all(whole.count_contains(x.corners()) == 4 for x in boxes + states)
    assert whole.width * drawing.scale <= HALF_COLUMN + 1

    index = {state.name: i for i, state in enumerate(source.states)}
    pairs = dict.fromkeys((index[m.source], index[m.target]) for m in source.transitions)
    for (a, b), line, label in zip(pairs, lines, boxes[count:], strict=False):
        assert states[a].padded(1).contains(*line[0]) and states[b].padded(1).contains(*line[-1])
        assert not any(s.count_contains(line) for i, s in enumerate(states) if i not in (a, b))
        gaps = [np.hypot(*(np.clip(x, label.min, label.max) - x).T).min() for x in lines]
        assert lines[np.argmin(gaps)] is line, "a label is nearest to its own arrow"
    assert len(pairs) == len(lines)


@pytest.mark.parametrize("name", EXAMPLES)
def test_nothing_overlaps(name):
    source, drawing = drawn(name)
    assert_clear(source, drawing, [label.text[2:] for label in drawing.labels])
    assert 8 * drawing.scale >= 7  # points


@pytest.mark.parametrize("name", ["cold_standby", "plate_plant"])
def test_nothing_overlaps_without_graphviz(name, monkeypatch):
    monkeypatch.setattr(graphviz, "AGraph", None)
    source = EXAMPLES[name]()
    drawing = draw(source, HALF_COLUMN)
    assert_clear(source, drawing, [label.text[2:] for label in drawing.labels])
    assert 8 * drawing.scale >= 7  # points


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_nothing_overlaps_at_the_sizes_that_tex_sets(tmp_path):
    measured = r"\sbox0{%s}\typeout{SIZE \the\wd0, \the\dimexpr\ht0+\dp0}"
    lines = [r"\documentclass{article}\usepackage{amsmath,tikz}\begin{document}"]
    for name in EXAMPLES:
        drawing = drawn(name)[1]
        lines += [measured % f"{FONT} {label.text.latex}" for label in drawing.labels]
        lines.append(measured % picture(drawing))
    (tmp_path / "all.tex").write_text("\n".join([*lines, r"\end{document}"]))
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    sizes = iter(np.array(re.findall(r"SIZE ([\d.]+)pt, ([\d.]+)pt", log), dtype=float))
    for name in EXAMPLES:
        source, drawing = drawn(name)
        assert_clear(source, drawing, [next(sizes) for _ in drawing.labels])
        assert next(sizes)[0] <= HALF_COLUMN


def test_statuses_and_marks():
    source, drawing = drawn("plate_plant")
    shapes = dict(zip((state.name for state in source.states), drawing.shapes, strict=False))
    assert [shapes[name].status for name in ("S0", "S3", "S6")] == ["up", "down", "failed"]
    assert [name for name, shape in shapes.items() if shape.bold] == ["S0"]
    dotted = {
        n for n, s in shapes.items() for x, y in drawing.dots if x == s.x and abs(y - s.y) < 9
    }
    assert shapes.keys() - dotted == {"S4", "S6"}
    key = [label.text.plain for label in drawing.labels[-5:]]
    assert key == ["up", "down", "failed", "initial", "regenerative"]
    assert not drawn("degrading_units")[1].dots


def test_parallel_edges_are_merged():
    arrows = [("A", "B", "a"), ("A", "B", "b"), ("A", "B", "a"), ("A", "B", "g")]
    drawing = draw(model({"A": "up", "B": "failed"}, arrows, clocks={"g": "general"}), 300)
    assert len(drawing.arrows) == 1 and drawing.labels[2].text.plain == "2*a + b, g(t)"


def test_positions_are_kept():
    a, b, c = drawn("blocked")[1].shapes[:3]
    assert a.y == b.y == c.y and b.x - a.x == pytest.approx(c.x - b.x, abs=0.2) and a.x < b.x


def test_what_is_abbreviated_is_explained():
    assert any(re.match(r"r_1 = .*a_4/", label.text.plain) for label in drawn("wordy")[1].labels)
    texts = [label.text.plain for label in drawn("endless")[1].labels]
    assert texts[:2] == ["0", "1"] and "1: waiting_for_the_expert_repairer" in texts


def test_a_large_model_gets_a_statement():
    large = numbered(41, [(i, i + 1) for i in range(40)])
    assert "With 41 states and 40 arrows, the diagram is too large" in diagram_tikz(large, 300)
    assert large._repr_svg_() is None


@pytest.mark.parametrize("name", ["complete", "plate_plant"])
def test_the_last_bits_of_graphvizs_places_do_not_matter(name, monkeypatch):
    source, drawing = drawn(name)
    real, noise = graphviz._places, np.random.default_rng(1)

    def shaken(*arguments, **settings):
        places = real(*arguments, **settings)
        return places * (1 + 1e-13 * noise.standard_normal(places.shape))

    monkeypatch.setattr(graphviz, "_places", shaken)
    assert picture(draw(source, HALF_COLUMN)) == picture(drawing)


def test_a_notebook_gets_an_svg():
    svg = drawn("cold_standby")[0]._repr_svg_()
    assert svg.startswith("<svg") and len(ElementTree.fromstring(svg).findall(".//{*}path")) > 10
