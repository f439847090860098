"""Users' text as LaTeX that shows what was typed, under pdflatex and with no package."""

from __future__ import annotations

import re
import unicodedata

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


def escape(text: str) -> str:
    """One paragraph of text. A character that TeX's fonts lack is shown by its code point."""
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
