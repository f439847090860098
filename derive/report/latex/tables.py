"""Lay a table out within the margins: wrap its text, split its columns, continue its rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil, floor

from derive.report.cells import with_digits
from derive.report.document import Remark, Table, Text
from derive.report.latex.inline import Setter, Span

MOST_LINES = 40  # of one float and its caption, which must fit the 548 pt page of elsarticle
MOST_THINNED = 31
MOST_PANELS = 8
_GAP = 10.0  # between columns; the template sets \tabcolsep to half of it
_SMALL = 0.94  # tables are set at 9 pt
_COMFORTABLE = 75.0  # a wrapped column is no narrower, unless its text is
_FEWEST_FOLDED = 6  # rows in each piece
_LONGEST_CELL = 24  # lines
_FEWEST_RUNNING = 13  # lines of a table that is better broken than moved to the next page


@dataclass(frozen=True)
class Panel:
    """One tabular environment."""

    columns: str
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    lines: int
    held: tuple[bool, ...]  # for each row, whether the next must be on the same page


@dataclass(frozen=True)
class Layout:
    floats: tuple[tuple[Panel, ...], ...]
    notes: Sequence[Remark]  # say what is left out
    running: Panel | None = None  # a long table in one piece, for pages that can break it


def layout(table: Table, setter: Setter, width: float) -> Layout:
    """The table as one or more floats that are no wider than `width` points."""
    picked, titles, notes = printed(table, setter.digits)
    headings = {i: setter.span(title) for i, title in titles.items()}
    grid = [[setter.span(cell) for cell in row] for row in (table.header, *picked)]
    width /= _SMALL
    excuse = Span(setter.latex(Remark("too_long")), 80, 30)
    grid = [[cell if _fits(cell, width / 2) else excuse for cell in row] for row in grid]
    for i, span in headings.items():
        grid[i][0] = Span(span.latex, 0, 0, heading=span.width)
    columns = list(zip(*(_lifted(grid, width) if table.tight else grid), strict=True))
    # A class may set the caption at 12 pt, and a remark may follow it.
    most = max(MOST_LINES - ceil(1.5 * setter.span(table.caption).width / width) - 2, 15)
    if pieces := not headings and folded(columns, width, most):
        return Layout((tuple(_panels(pieces, width, most, len(columns))),), notes)
    groups, cut = side_by_side(table, columns, width)
    notes += cut
    floats: list[list[Panel]] = []
    for group in groups:
        for panel in _panels([columns[i] for i in group], width, most):
            if floats and sum(x.lines + 2 for x in floats[-1]) + panel.lines <= most:
                floats[-1].append(panel)
            else:
                floats.append([panel])
    running = None
    if len(groups) == 1 and floats[0][0].lines >= _FEWEST_RUNNING:
        (running,) = _panels(columns, width, most, paged=False)
    return Layout(tuple(map(tuple, floats)), notes, running)


def printed(
    table: Table, digits: int | None
) -> tuple[Sequence[Sequence[Text]], dict[int, Text], list[Remark]]:
    """The rows with their digits settled, the headings among them, and remarks on what is cut.

    A heading's own row is blank. Its index counts the header as the row 0.
    """
    picked, notes = _picked(table)
    picked = with_digits(table, picked, digits)
    size = len(table.header)
    headings = {i: row[0] for i, row in enumerate(picked, 1) if len(row) < size}
    picked = [row if len(row) == size else [""] * size for row in picked]
    return picked, headings, notes


def side_by_side(
    table: Table, columns: Sequence[Sequence[Span]], width: float
) -> tuple[list[list[int]], list[Remark]]:
    """The columns of each panel, and a remark if those are not all."""
    together = table.tight and sum(_tightest(x) + _GAP for x in columns) <= width + _GAP
    groups = _groups(columns, len(columns) if together else table.keys, width)
    if len(groups) <= MOST_PANELS:
        return groups, []
    groups = groups[:MOST_PANELS]
    return groups, [Remark("first_columns", (groups[-1][-1] + 1, len(columns)))]


def _picked(table: Table) -> tuple[Sequence[Sequence], list[Remark]]:
    """The rows to print, and a remark if those are not all."""
    size = len(table.rows)
    if table.thin and size > MOST_THINNED + 5:
        step = ceil((size - 1) / (MOST_THINNED - 1))
        step = next((x for x in range(step, 2 * step) if (size - 1) % x == 0), step)
        rows = [*table.rows[:-1:step], table.rows[-1]]
        return rows, [Remark("thinned", (len(rows), size))]
    if size > table.most_rows:
        shown = MOST_THINNED - 1
        return table.rows[:shown], [Remark("first_rows", (shown, size))]
    return table.rows, []


def _lifted(grid: Sequence[Sequence[Span]], width: float) -> Sequence[Sequence[Span]]:
    """A first cell that would be wrapped into a sliver gets a line of its own, above its row."""
    _, *others = zip(*grid, strict=True)
    room = width - sum(_natural(column) + _GAP for column in others)
    room = max(room, grid[0][0].width)
    if room >= _COMFORTABLE:
        return grid
    blank = Span("", 0, 0)
    rows: list[Sequence[Span]] = []
    for first, *rest in grid:
        if first.width > room:
            label = Span(first.latex, 0, 0, heading=first.width, label=True)
            rows.append([label, *[blank] * len(rest)])
        rows.append([blank if first.width > room else first, *rest])
    return rows


def _held(rows: Sequence[Sequence[Span]]) -> tuple[bool, ...]:
    """Which rows stay with the next: those of a short group, or near either end of a long one."""
    starts = [i for i, row in enumerate(rows) if i == 0 or (row[0].heading and not row[0].label)]
    held = []
    for start, stop in pairwise([*starts, len(rows)]):
        whole = stop - start < _FEWEST_RUNNING
        near = (i - start < 3 or stop - i < 5 for i in range(start, stop - 1))
        held += [whole or x for x in near] + [False]
    return tuple(x or row[0].label for x, row in zip(held, rows, strict=True))


def folded(columns: Sequence[Sequence[Span]], width: float, most: int) -> list[Sequence[Span]]:
    """A long and narrow table, cut into pieces that stand side by side."""
    size = len(columns[0]) - 1
    piece = sum(_natural(column) + _GAP for column in columns) + _GAP
    count = min(int((width + 2 * _GAP) // piece), size // _FEWEST_FOLDED, 3)
    if count < 2 or ceil(size / count) >= most:
        return []
    share, blank = ceil(size / count), Span("", 0, 0)
    return [
        [column[0], *(column[i] if i <= size else blank for i in range(start, start + share))]
        for start in range(1, size + 1, share)
        for column in columns
    ]


def _fits(cell: Span, width: float) -> bool:
    """Whether some wrapping would fit the cell on a page."""
    return cell.narrowest <= 1.3 * width and cell.width <= _LONGEST_CELL * width


def _natural(column: Sequence[Span]) -> float:
    return max(cell.width for cell in column)


def _tightest(column: Sequence[Span]) -> float:
    return max(cell.narrowest for cell in column)


def _least(column: Sequence[Span]) -> float:
    """The least width at which a column reads well. Its header may wrap more tightly."""
    body = max((cell.width for cell in column[1:]), default=0)
    tallest = _natural(column) / _LONGEST_CELL * 1.5
    heading = min(column[0].width, max(column[0].width / 3, 30))
    return max(min(body, _COMFORTABLE), heading, tallest, _tightest(column))


def _groups(columns: Sequence[Sequence[Span]], keys: int, width: float) -> list[list[int]]:
    """The columns of each panel, shared out evenly where that takes no more panels."""
    least = [_least(column) + _GAP for column in columns]

    def split(most: int) -> list[list[int]]:
        groups = [list(range(min(keys, len(columns))))]
        for i in range(keys, len(columns)):
            full = sum(least[j] for j in groups[-1]) + least[i] > width + _GAP
            if len(groups[-1]) > keys and (full or len(groups[-1]) - keys >= most):
                groups.append(list(range(keys)))
            groups[-1].append(i)
        return groups

    fewest = split(len(columns))
    even = split(ceil((len(columns) - keys) / len(fewest)))
    return even if len(even) == len(fewest) else fewest


def column_widths(columns: Sequence[Sequence[Span]], width: float) -> list[float]:
    """The width of each column, such that together they fit."""
    room = width - _GAP * (len(columns) - 1)
    natural = [_natural(column) for column in columns]
    if sum(natural) <= room:
        return natural
    least = [min(_least(column), most) for column, most in zip(columns, natural, strict=True)]
    if sum(least) >= room:
        tight = list(map(_tightest, columns))
        if sum(tight) >= room:
            return [x * room / sum(tight) for x in tight]
        share = (room - sum(tight)) / (sum(least) - sum(tight) or 1)
        return [a + share * (b - a) for a, b in zip(tight, least, strict=True)]
    # The spare room goes first to the columns that need little more to stay on one line.
    widths, spare = list(least), room - sum(least)
    wanting = sorted(range(len(columns)), key=lambda i: natural[i] - least[i])
    for n, i in enumerate(wanting):
        given = min(natural[i] - least[i], spare / (len(wanting) - n))
        widths[i] += given
        spare -= given
    return widths


def is_flush_right(column: Sequence[Span]) -> bool:
    body = [cell for cell in column[1:] if cell.latex and not cell.heading]
    return 2 * sum(cell.number for cell in body) > len(body) and not _ragged(body)


def _ragged(cells: Sequence[Span]) -> bool:
    """Whether the points of these numbers line up only if they are set flush left."""
    split = [cell.latex.partition(".") for cell in cells if "." in cell.latex]
    return len({len(x[0]) for x in split}) == 1 < len({len(x[2]) for x in split})


def _panels(
    columns: Sequence[Sequence[Span]], width: float, most: int, fold: int = 0, paged: bool = True
) -> list[Panel]:
    """The columns as one panel for each `most` lines. A gap follows every `fold` columns."""
    widths = column_widths(columns, width)
    kinds = ""
    for i, (column, given) in enumerate(zip(columns, widths, strict=True)):
        kinds += r"@{\qquad}" if fold and i and i % fold == 0 else ""
        numbers = is_flush_right(column)
        if given >= _natural(column) - 1e-6:
            kinds += "r" if numbers else "l"
        else:
            side = "left" if numbers else "right"
            kinds += rf">{{\ragged{side}\arraybackslash}}p{{{floor(given * _SMALL)}pt}}"
    header, *rows = zip(*columns, strict=True)

    def cells(row: Sequence[Span]) -> tuple[str, ...]:
        if not row[0].heading:
            return tuple(cell.latex for cell in row)
        kind = "l" if row[0].heading <= 0.9 * width else f"p{{{floor(width * _SMALL)}pt}}"
        words = row[0].latex if row[0].label else rf"\emph{{{row[0].latex}}}"
        return (rf"\multicolumn{{{len(row)}}}{{@{{}}{kind}@{{}}}}{{{words}}}",)

    def lines(row: Sequence[Span]) -> int:
        if row[0].heading:
            return ceil(1.1 * row[0].heading / width)
        pairs = zip(row, widths, strict=True)
        return max(1 if x.width <= w + 1e-6 else ceil(1.25 * x.width / w) for x, w in pairs)

    total = sum(map(lines, rows))
    room = max(most - lines(header), 1)
    share = ceil(total / max(ceil(total / room), 1)) + 2  # a repeated heading takes room too
    pages: list[list[Sequence[Span]]] = [[]]
    used = 0
    for row in rows:
        full = used >= share or used + lines(row) + row[0].label > room
        if paged and pages[-1] and full and not pages[-1][-1][0].label:
            # The heading in force starts the next page, and never ends one.
            headings = [x for x in (*pages[-1], row) if x[0].heading and not x[0].label]
            heading = [x for x in headings[-1:] if x is not row]
            pages[-1] = pages[-1][:-1] if pages[-1][-1][0].heading else pages[-1]
            pages.append(heading)
            used = 0
        pages[-1].append(row)
        used += lines(row)
    return [
        Panel(
            kinds,
            tuple(cell.latex for cell in header),
            tuple(map(cells, page)),
            lines(header) + sum(map(lines, page)),
            _held(page),
        )
        for page in pages
    ]
