"""Mends what people type or paste, and YAML would refuse or misread. Lines keep their numbers."""

from __future__ import annotations

import re

TEXT_KEYS = frozenset({"title", "source", "about", "erratum", "where", "latex", "column", "table"})

# Stands for a backslash while YAML is parsed, so that "\alpha" is not a bell and "lpha".
BACKSLASH = "\U0010fffd"
_ESCAPE = re.compile(
    r"""\\(?: (?P<latex> (?=(?:nu|neq?|nabla|not|tau|theta|times|to|tfrac|tilde|text[a-z]*)
                            (?![a-z])) | (?=[abefrvLNP][A-Za-z]) )
            | [\\"/ _0abefnrtvLNP\n] | x[0-9A-Fa-f]{2} | u[0-9A-Fa-f]{4} | U000[0-9A-Fa-f]{5}
            | (?P<unknown>) )""",
    re.VERBOSE,
)
_BULLET = re.compile(r"^([ \t]*)(?:[‐‑‒–—−•][ \t]|[-‐‑‒–—−](?=[^\W\d][^:]*(?:->|→)))")
_TIGHT_COLON = re.compile(r"^([ \t]*(?:-[ \t]+)?\w[\w ,>→-]*)(?::(?=[^\s/\\:])|：)")
_EQUALS = re.compile(r"^([ \t]+\w+) *= *(?=[^:=]*$)")
_BRACKETED = re.compile(r"(?<=: )\[[^\[\]'#]*\] ?[-+*/^×·(][^'#]*")  # `[1 - c]*mu` is no list
_NOT_YAML = re.compile(r"""(?:"[^"\\]*"|'[^']*'|\[[^\[\]]*\]|\{[^{}]*\}) +[^\s#]|[&*!] """)
_TEXT = re.compile(rf"([ \t]*(?:-[ \t]+)?)(?:{'|'.join(sorted(TEXT_KEYS))}) *:[ \t]+(?=\S)", re.I)
_CURLY = re.compile(
    r"""(^[ \t]*|[-:][ \t]+|[\[{,][ \t]*)(?:[“„”]([^“„”"]*)[”“"]|[‘’]([^‘’']*)[’'])"""
    r"(?=[ \t]*(?:$|[,:\]}#]))"
)
_INDENT = re.compile(r"^[ \t]*(?:-[ \t]+)?", re.MULTILINE)


def mended(text: str) -> str:
    """The text with pasted bullets, curly quotes, tight colons and `name = value` made YAML."""
    lines = text.split("\n")
    prose_indent = None  # lines indented further than this continue a text, and stay as typed
    continued = False
    for number, line in enumerate(lines):
        indent = len(line[: len(line) - len(line.lstrip())].expandtabs(2))
        if not line.strip() or (prose_indent is not None and indent > prose_indent):
            continue
        if line.startswith("```"):  # copied with the fence around it
            line = ""
        line = _TIGHT_COLON.sub(r"\1: ", _BULLET.sub(r"\1- ", line))
        if "=" in line and line.count("(") == line.count(")") and not continued:
            line = _EQUALS.sub(r"\1: ", line)
        continued = line.rstrip().endswith((",", "("))
        if key := _TEXT.match(line):
            prose_indent = len(key[1].expandtabs(2))
            line = key[0] + _prose(line[key.end() :])
        else:
            prose_indent = None
            if "{" not in line:
                line = _BRACKETED.sub(lambda value: f"'{value[0]}' ", line, count=1)
            if not line.isascii() and not re.match("[^\"']*[\"'].*[“‘]", line):
                line = _CURLY.sub(_straight, line)
        lines[number] = line
    return _ESCAPE.sub(_hide_backslash, "\n".join(lines))


def without_tabs(text: str, width: int) -> str:
    return _INDENT.sub(lambda indent: indent[0].expandtabs(width), text).replace("\t", " ")


def _prose(value: str) -> str:
    """A one-line text, put in quotes where YAML would stop at a colon or drop `#2`."""
    invalid = _NOT_YAML.match(value) or value[0] in "%@`"
    if value[0] in "\"'|>[{&*!#" and not invalid:
        return value
    words = re.split(r"[ \t]#(?!\d)", value)[0].rstrip()
    if quoted := _CURLY.fullmatch(words):
        return _straight(quoted)
    if invalid or re.search(r":\s|:$|\s#", words):
        return "'" + words.replace("'", "''") + "'"
    return value


def _straight(quoted: re.Match[str]) -> str:
    """A text that had curly quotes, in YAML's single quotes."""
    return quoted[1] + "'" + (quoted[2] or quoted[3] or "").replace("'", "''") + "'"


def _hide_backslash(escape: re.Match[str]) -> str:
    return BACKSLASH if escape.lastgroup else escape[0]
