"""One spelling for each name: `λ` is `lambda`, and `μ₁` is `mu_1`."""

from __future__ import annotations

import keyword
import re
import sys
import unicodedata

from derive.read import limits

_LETTERS = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "sigma sigma tau upsilon phi chi psi omega"
)
_GREEK = {0x3B1 + i: name for i, name in enumerate(_LETTERS.split())}
_GREEK |= {code - 0x20: name.title() for code, name in _GREEK.items()}
_SUBSCRIPT = re.compile("_?([₀-₉ₐ-ₜᵢ-ᵪⱼ]+)")
# A longer run of Greek letters is a Greek word, and stays one.
_GREEK_SYMBOLS = re.compile("(?<![Ά-ώ])[Α-Ωα-ω]{1,2}(?![Ά-ώ])")

_LIBRARIES = "derive numpy scipy sympy mpmath matplotlib pandas dask flint pytest generated"
# In the standard library of only some Python versions: a model's name is the same in all.
_SOME_VERSIONS = (
    "aifc annotationlib asynchat asyncore audioop binhex cgi cgitb chunk compression crypt "
    "distutils imghdr imp lib2to3 mailcap msilib nis nntplib ossaudiodev pipes profiling smtpd "
    "sndhdr spwd sunau telnetlib test tomllib uu xdrlib"
)
_MODULES = sys.stdlib_module_names | {*_LIBRARIES.split(), *_SOME_VERSIONS.split()}
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)  # no file names on Windows


def canonical(name: str) -> str:
    """The spelling of a parameter, clock or measure."""
    if name.isascii():
        return name.strip()
    name = unicodedata.normalize("NFKC", _SUBSCRIPT.sub(r"_\1", name.strip()).replace("∆", "Δ"))
    return _GREEK_SYMBOLS.sub(lambda letters: letters[0].translate(_GREEK), name)


def label(name: str) -> str:
    """The spelling of a state, tag or event, which may be any text: `01`, `(2, 1)`, `both up`."""
    if name.isascii() and name.isalnum():
        return name
    if (spelt := canonical(name)).isidentifier():
        return spelt
    return re.sub(r" ?, ?", ",", " ".join(unicodedata.normalize("NFC", name).split()))


def split_names(text: str) -> list[str]:
    """The parts between the commas that are outside brackets."""
    if "," not in text:
        return [text.strip()]
    parts, depth, start = [], 0, 0
    for found in re.finditer(r"[(\[{}\]),]", text):
        depth += (found[0] in "([{") - (found[0] in ")]}")
        if found[0] == "," and depth <= 0:
            parts.append(text[start : found.start()].strip())
            start = found.end()
    return [*parts, text[start:].strip()]


def identifier(text: str) -> str:
    """The nearest text that has only letters, digits and inner underscores."""
    letters = (c if f"a{c}".isidentifier() else " " for c in canonical(text))
    return "_".join("".join(letters).split())[: limits.NAME_LENGTH].strip("_")


def module_name(stem: str) -> str:
    """A name that can be imported, stays in its folder, and hides no other module."""
    name = identifier(stem) or "model"
    if not name.isidentifier():
        return f"model_{name}"
    taken = keyword.iskeyword(name) or name in _MODULES or is_device(name)
    return f"{name}_model" if taken else name


def is_device(name: str) -> bool:
    return bool(_DEVICES.fullmatch(name))


def is_file_name(name: str) -> bool:
    """Whether every system allows this word as a file's name. Any script will do."""
    # Many scripts write vowels as marks, and some need the two invisible joiners.
    inner = all(unicodedata.category(c)[0] in "LMN" or c in "_-\u200c\u200d" for c in name)
    return inner and name[:1].isalnum() and not is_device(name)
