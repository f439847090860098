"""Fill the templates of sections, and read the text that they give as blocks of a document.

Jinja writes only strings. So each formula or symbol is put aside while a template is filled, and a
numbered mark stands in its place. The shape of the text (blank lines, `#` and `|`) is marked too,
but only where it is typed in a template. A model's text can therefore never act as markup.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from itertools import groupby
from types import SimpleNamespace
from typing import Any

from jinja2 import pass_context
from jinja2.ext import Extension
from jinja2.lexer import Token, TokenStream
from sympy import Expr

from derive.formula.equation import Equation
from derive.formula.looks import Look, Signs
from derive.formula.variables import s, t
from derive.report.diagram.chart import Chart
from derive.report.document import (
    Block,
    Code,
    Diagram,
    Equations,
    Facts,
    Figure,
    Paragraph,
    Ref,
    Remark,
    Section,
    Table,
    Text,
)
from derive.templating import Templates, broken, running_line

WORDS = "words.txt.j2"
_MARK = "\0\ud800"  # no text from a file has this, since half a surrogate pair is no character
_LINE, _BLANK, _GLUE, _HASH, _BAR, _ITEM = (_MARK + sign for sign in "/=~!%@")
_BETWEEN = re.compile(rf"{_BLANK}|{_LINE}((?:{_HASH}){{1,2}}) (.*?)(?={_LINE}|{_BLANK}|\Z)", re.S)
_ENDS = re.compile(rf"\A(?:{_LINE})+|(?:{_LINE})+\Z")


class _Shape(Extension):
    """Marks the line ends, `#` and `|` in a template's own text, before it is compiled."""

    def filter_stream(self, stream: TokenStream) -> Iterator[Token]:
        for token in stream:
            if token.type == "data":
                text = re.sub(r"\s*\n\s*\n\s*", _BLANK + _LINE, token.value)
                text = re.sub(r"\s*\n\s*(?=[,.;:])", _LINE + _GLUE, text)
                text = re.sub(r"\s*\n\s*", _LINE, text).replace("#", _HASH).replace("|", _BAR)
                token = token._replace(value=text)
            yield token


class Prose:
    """The templates of one report. Each receives `common`, beside the facts of its section."""

    def __init__(self, templates: Templates, **common: object) -> None:
        self._templates = templates
        self._items: list[Any] = []
        self._references: dict[Equations | str, tuple[str, int]] = {}  # with the line that asks
        self.explained: dict[Text, Sequence[Text]] = {}  # rows for the table of notation
        self._words = SimpleNamespace()
        finalize = pass_context(lambda _, value: self._marked(value))
        jinja = templates.environment(extensions=[_Shape], finalize=finalize, optimized=False)
        jinja.globals.update(common, words=self._words, t=t, s=s, i=Signs("i"), j=Signs("j"))
        jinja.globals.update(math=Signs, code=lambda text: Code(str(text)), ref=self._ref)
        jinja.globals.update(table=self._table, figure=self._figure, notation=self._notation)
        jinja.filters.update(join=self._join, listed=self._listed, capital=self._capital)
        jinja.filters.update(thousands="{:,}".format, ref=self._ref)
        self._jinja = jinja
        # The user's file of words needs only the macros that it changes.
        with templates.located(WORDS):
            for name in [f"standard/{WORDS}", WORDS][: 1 + templates.is_overridden(WORDS)]:
                vars(self._words).update(vars(jinja.get_template(name).module))

    def blocks(self, template: str, facts: Facts) -> list[Block]:
        """The headings, paragraphs and other blocks that a template gives."""
        with self._templates.located(template, WORDS):
            pieces = _BETWEEN.split(_LINE + self._jinja.get_template(template).render(facts))
            found = self._paragraphs(pieces[0])
            for hashes, title, text in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
                found += [Section(self._text(title), hashes.count(_HASH))] if hashes else []
                found += self._paragraphs(text)
        return found

    def said(self, remark: Remark) -> Text:
        """The words of a remark."""
        with self._templates.located(WORDS):
            return self._text(self._marked(remark))

    def label(self, words: str) -> str:
        """The user's wording of a few words in a figure."""
        said = self.said(Remark("label", (words,)))
        return said if isinstance(said, str) else words

    def check_references(self, placed: Container[object]) -> None:
        """Refuse a reference to something that the user's templates have dropped."""
        for target, line in self._references.items():
            if target not in placed:
                name = target if isinstance(target, str) else target.part
                raise broken(f"this refers to `{name}`, which is not in the report", *line)

    # From values to marked text, and back.

    def _marked(self, value: object) -> str:
        if isinstance(value, list | tuple):
            return "".join(map(self._marked, value))
        if isinstance(value, Remark):
            return self._marked(getattr(self._words, value.macro)(*value.arguments))
        if isinstance(value, float | Expr | Equation | Look | Code | Ref | Block):
            self._items.append(value)
            return f"{_ITEM}{len(self._items) - 1};"
        return "" if value is None else _ENDS.sub("", str(value))

    def _unmarked(self, marked: str) -> list[Any]:
        text = marked.replace(_LINE, " ").replace(_BLANK, " ")
        text = " ".join(text.replace(_HASH, "#").replace(_BAR, "|").split())
        pieces = re.split(rf"{_ITEM}(\d+);", re.sub(f" ?{_GLUE}", "", text))
        return [self._items[int(x)] if i % 2 else x for i, x in enumerate(pieces) if x]

    def _text(self, marked: str) -> Text:
        items = self._unmarked(marked)
        if any(isinstance(item, Block) for item in items):
            raise ValueError("equations, tables and figures cannot stand in a heading or a table")
        return tuple(items) if items[1:] else items[0] if items else ""

    def _paragraphs(self, marked: str) -> list[Block]:
        """The blocks in the text, and the words between them as paragraphs."""
        found: list[Block] = []
        for is_block, group in groupby(self._unmarked(marked), lambda x: isinstance(x, Block)):
            items = list(group)
            for end, strip in ((0, str.lstrip), (-1, str.rstrip)):
                items[end] = strip(items[end]) if isinstance(items[end], str) else items[end]
            items = [item for item in items if item != ""]
            found += items if is_block or not items else [Paragraph(*items)]
        return found

    def _rows(self, marked: str) -> tuple[Text, list[Sequence[Text]]]:
        """The text before the first line that starts with `|`, and the cells of each such line."""
        caption, *rows = (_LINE + marked).split(_LINE + _BAR)
        return self._text(caption), [[self._text(x) for x in row.split(_BAR)] for row in rows]

    # What a template can call.

    def _table(
        self, part: str, caller: Callable[[], str], rows: Sequence = (), **options: Any
    ) -> str:
        """A caption, a header and rows. A column with nothing under its header is dropped."""
        caption, typed = self._rows(caller())
        if not typed:
            raise ValueError("a table needs a header, on a line that starts with `|`")
        header, *body = typed
        body += [
            [x if isinstance(x, float) else self._text(self._marked(x)) for x in row]
            for row in rows
        ]
        whole = [row for row in body if len(row) == len(header)]
        if any(len(row) not in (1, len(header)) for row in body):
            raise ValueError(f"each row of the table `{part}` needs {len(header)} cells, or one")
        used = [i for i in range(len(header)) if any(row[i] != "" for row in whole)]
        if used:
            header, *body = ([row[i] for i in used] if row[1:] else row for row in (header, *body))
        rest = self._text(self._marked(options.pop("rest", "")))
        if unknown := options.keys() - {"keys", "digits", "most_rows", "thin", "tight"}:
            raise ValueError(f"a table has no option `{min(unknown)}`")
        if not all(isinstance(value, int) and value > 0 for value in options.values()):
            raise ValueError("an option of a table is `true` or a whole number above 0")
        return self._marked(Table(str(part), caption, header, body, rest=rest, **options))

    def _figure(self, part: str, picture: object, caller: Callable[[], str]) -> str:
        if not isinstance(picture, Diagram | Chart):
            raise ValueError(f"the figure `{part}` needs a diagram or a chart")
        return self._marked(Figure(str(part), self._text(caller()), picture))

    def _notation(self, caller: Callable[[], str]) -> str:
        for symbol, meaning in self._rows(caller())[1]:
            self.explained.setdefault(symbol, (symbol, meaning))
        return ""

    def _ref(self, target: object) -> Ref:
        target = target if isinstance(target, Equations) else str(target)
        self._references.setdefault(target, running_line())
        return Ref(target)

    def _join(self, items: Iterable[object], separator: str = "") -> str:
        return separator.join(map(self._marked, items))

    def _listed(self, items: Iterable[object], word: str = "", most: int | None = None) -> str:
        """`a, b and c`. After the first `most` items, the others are only counted."""
        items = list(items)
        shown = items[:most]
        shown += [self._words.more(len(items) - len(shown))] if len(shown) < len(items) else []
        last = f" {word or self._marked(self._words.conjunction())} "
        return self._join([self._join(shown[:-1], ", "), shown[-1]] if shown[1:] else shown, last)

    def _capital(self, text: object, before_symbol: str = "") -> str:
        """The text with a capital letter, or after some words if it starts with a symbol."""
        marked = self._marked(text)
        if marked.startswith(_ITEM):
            return f"{before_symbol} {marked}"
        return marked[:1].upper() + marked[1:]
