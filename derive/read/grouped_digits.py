"""Numbers with decimal commas and grouped digits: `0,5`, `1,20,000`, `1.234,56`, `20 000`."""

from __future__ import annotations

import re

from derive.read.arithmetic import BadExpression

_NUMBER = re.compile(r"([-+]?) *([0-9][0-9.,'’_ ]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
# Groups of three, or the Indian groups of two before the last three.
_GROUPS = re.compile(
    r"[1-9][0-9]{0,2}([.,'’_ ])[0-9]{3}(?:\1[0-9]{3})*|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"
)


def readings(text: str) -> dict[str, str]:
    """The plain decimal that the text means, for each decimal mark with which it is a number.

    >>> readings("1,200")
    {'.': '1200', ',': '1.200'}
    """
    found = {}
    if number := _NUMBER.fullmatch(text.strip()):
        sign, body, exponent = number.groups("")
        for mark in ".,":
            whole, marked, fraction = body.strip().partition(mark)
            if re.fullmatch("[0-9]*", fraction) and (
                re.fullmatch("[0-9]*", whole) or (_GROUPS.fullmatch(whole) and not exponent)
            ):
                digits = re.sub("[^0-9]", "", whole)
                found[mark] = sign + digits + (f".{fraction}" if marked else "") + exponent
    return found


def ungrouped(text: str) -> str:
    """A lone number in a model as a plain decimal, and any other text as it is."""
    if not _NUMBER.fullmatch(text.strip()):
        return text
    found = readings(text)
    if "," in text and len(found) == 2:
        raise BadExpression(f"is ambiguous. Write `{found['.']}` or `{found[',']}`.")
    if "," in text:
        return next(iter(found.values()), text)
    return found.get(".", text)  # in a model a point is a decimal point, and `1.2.3` a slip
