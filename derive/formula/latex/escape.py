"""Users' text as LaTeX that shows what was typed, under pdflatex and with no package."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache, wraps
from string import punctuation

from derive.formula.looks import GREEK

_LIKE_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))  # Greek letters
_SIGNS = (
    "µmu →rightarrow ←leftarrow ↔leftrightarrow ↑uparrow "
    "↓downarrow ⇒Rightarrow ⇐Leftarrow ⇔Leftrightarrow ≤leq ≥geq ≠neq ≈approx ≡equiv ∼sim ≪ll ≫gg "
    "×times ÷div ±pm ∓mp ·cdot ⋅cdot ∞infty ∂partial ∇nabla ∑Sigma ∏Pi ∫smallint √surd ∈in ∉notin "
    "⊂subset ⊆subseteq ∪cup ∩cap ∅emptyset ∀forall ∃exists ¬neg ∧wedge ∨vee ∝propto ⊗otimes "
    "⊕oplus ∗ast ∘circ •bullet ℓell ∆Delta ⟨langle ⟩rangle ★star"
)
# What a character is in mathematics.
MATH = {
    **{letter: f"\\{name}" for name, letter in GREEK.items()},
    **{letter: f"\\mathrm{{{latin}}}" for letter, latin in _LIKE_LATIN.items()},
    **{sign[0]: f"\\{sign[1:]}" for sign in _SIGNS.split()},
    "−": "-",
    "′": "'",
    "°": "{}^{\\circ}",
}
_TEXT = {
    **{c: f"\\{c}" for c in "&%#_${}"},
    # In braces, since a line's end in a table takes these for its own arguments.
    **{c: f"{{{c}}}" for c in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\UseTextSymbol{T1}{\textquotedbl}",
    "`": r"\`{}",
    "‘": "{`}",
    "’": "{'}",
    "“": "{``}",
    "”": "{''}",
    "–": "{--}",
    "—": "{---}",
    "‐": "-",
    "‑": "-",
    "…": r"\dots{}",
    "₹": "Rs.",
    **{
        pair[0]: f"\\{pair[1:]}{{}}"
        for pair in re.findall(
            r"\S+",
            "ßss æae ÆAE œoe ŒOE øo ØO łl ŁL ıi §S ¶P †dag ‡ddag £pounds €texteuro ¥textyen "
            "¢textcent ©copyright ®textregistered ™texttrademark ‰textperthousand "
            "¡textexclamdown ¿textquestiondown",
        )
    },
    # These have no glyph in LaTeX's default encoding.
    **{
        pair[0]: f"\\UseTextSymbol{{T1}}{{\\{pair[1:]}}}"
        for pair in re.findall(
            r"\S+",
            "ðdh ÐDH þth ÞTH đdj ĐDJ ŋng ŊNG «guillemotleft »guillemotright „quotedblbase "
            "‚quotesinglbase ‹guilsinglleft ›guilsinglright",
        )
    },
}
# Many installations have these only as bitmaps in LaTeX's own fonts, so they are taken from Times.
_FROM_TIMES = '$"§¶†‡£€¥¢©®™‰ðÐþÞđĐŋŊ«»„‚‹›'
_TIMES = r"\fontfamily{ptm}\selectfont"
_TEXT |= {c: f"{{{_TIMES}{_TEXT[c]}}}" for c in _FROM_TIMES}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327\u0331",
        "`'^~=u.\"rHvdcb",
        strict=True,
    )
)
_LONGEST_WORD = 16
# Unicode keeps 32 code points for a program's inner use, one for each of ASCII's punctuation marks.
STAND_INS = {mark: chr(0xFDD0 + i) for i, mark in enumerate(punctuation)}
_HIDDEN = str.maketrans(STAND_INS)
_AS_TYPED = ContextVar("as_typed", default=False)


@contextmanager
def as_typed() -> Iterator[None]:
    """Within this, LaTeX is written for a reader that has all of Unicode, such as pandoc.

    `escape` then keeps every letter. Punctuation, which any reader might take for markup, has
    stand-ins until `revealed` puts it back.
    """
    before = _AS_TYPED.set(True)
    try:
        yield
    finally:
        _AS_TYPED.reset(before)


def revealed(text: str, spelling: Callable[[str], str] = str) -> str:
    """The text with its punctuation back, in the spelling of the file that it is for."""
    return re.sub("[\ufdd0-\ufdef]", lambda m: spelling(punctuation[ord(m[0]) - 0xFDD0]), text)


def latex_spelling(mark: str) -> str:
    return _TEXT.get(mark, mark)


def cached(function: Callable[[str], str]) -> Callable[[str], str]:
    """A cache for a function that escapes text, which it does differently within `as_typed`."""
    either = lru_cache(maxsize=1 << 12)(lambda text, _: function(text))
    return wraps(function)(lambda text: either(text, _AS_TYPED.get()))


def unshown(latex: str) -> list[str]:
    """The characters that `escape` has had to show by their code points."""
    points = re.findall(r"\{\[\}U\+([0-9A-F]{4,5})\{\]\}", latex)
    return [chr(int(point, 16)) for point in dict.fromkeys(points)]


def escape(text: str) -> str:
    """One paragraph of text. A character that TeX's fonts lack is shown by its code point."""
    if _AS_TYPED.get():
        return " ".join(words(text)).translate(_HIDDEN)
    return " ".join(r"\allowbreak{}".join(map(_word, chunks(word))) for word in words(text))


def words(text: str) -> list[str]:
    """The words, with an empty one for a space at either end."""
    return re.split(r"\s+", unicodedata.normalize("NFC", text))


def chunks(word: str) -> list[str]:
    """A word, cut where a line may break if it is too long for a narrow column."""
    if len(word) <= _LONGEST_WORD and re.sub("[‘’“”−]", "", word).isascii():
        return [word]
    # Quotation marks and a minus stay with their word.
    latin = r"(?:[^\u0250-\u036f\u0400-\U0010ffff]|[‘’“”−])+"
    pieces = re.findall(rf"{latin}|.[\u0300-\u036f]*", word)
    runs = [run for piece in pieces for run in re.findall(r"[^_/.-]+[_/.-]*|[_/.-]+", piece)]
    size = _LONGEST_WORD
    return [run[i : i + size] for run in runs for i in range(0, len(run), size)]


def _word(word: str) -> str:
    text = "".join(map(_character, re.findall(r".[\u0300-\u036f]*", word)))
    # Two of these would make one sign, unless they are ours, in braces.
    return re.sub(r"\{(?:-+|'')\}|([-,'])(?=\1)", lambda m: m[0] + "{}" * bool(m[1]), text)


def _character(typed: str) -> str:
    if typed in _TEXT:
        return _TEXT[typed]
    if typed in MATH:
        return f"\\ensuremath{{{MATH[typed]}}}"
    if typed.isascii():
        return typed if typed.isprintable() else ""
    base, *marks = list(unicodedata.normalize("NFD", typed))
    if marks and (base.isascii() and base.isalpha() or base in MATH):
        text = r"\i" if base == "i" and marks[0] < "\u0323" else _character(base)
        for mark in marks:
            if mark in _ACCENTS:
                text = f"\\{_ACCENTS[mark]}{{{text}}}"
            elif mark == "\u0328":
                text = f"{{{_TIMES}\\UseTextAccent{{T1}}{{\\k}}{{{text}}}}}"
            else:
                text += _code_point(mark)
        return text
    plain = unicodedata.normalize("NFKC", typed).replace("\u2044", "/")
    if plain != typed:
        form = unicodedata.decomposition(typed[0]).partition(" ")[0]
        command = {"<sub>": r"\textsubscript", "<super>": r"\textsuperscript"}.get(form, "")
        return f"{command}{{{''.join(map(_character, plain))}}}"
    return "".join(_character(c) if c.isascii() else _code_point(c) for c in typed)


def _code_point(character: str) -> str:
    invisible = unicodedata.category(character) in ("Cf", "Cc") or character == "\ufe0f"
    return "" if invisible else f"{{[}}U+{ord(character):04X}{{]}}"
