"""Expressions written as a paper would have them: with units, as `mu(x)`, or as a law.

The advice for an unknown name, to declare it, would make each of these load with the wrong meaning.
"""

from __future__ import annotations

import re
from collections.abc import Mapping

from sympy import Add, Expr, Mul, exp

from derive import laws
from derive.errors import suggestion
from derive.read.arithmetic import BadExpression
from derive.read.expressions import FUNCTIONS, parse, plain_signs
from derive.read.names import canonical
from derive.read.nodes import quote

Kinds = Mapping[str, str]  # "parameter", "clock" or "measure", by name

_UNITS = (
    r"[hdsy]|(?:hr|hour|sec|second|min|minute|day|wk|week|month|yr|year|cycle|demand|failure"
    r"|repair|km|mile|dollar|euro|rupee)s?|annum|usd|eur|inr|gbp|rs\.?|fits?"
)
_UNIT = re.compile(
    rf"(?:(?:\s1)?\s*/\s*|\bper\s+)?([$€£₹¥]|(?<![^\W\d])(?:{_UNITS})(?!\w))(?:\^\(?-1\)?)?",
    re.IGNORECASE,
)
_OF_AGE = re.compile(r"([^\s()*/+^-]+) *\( *([tuxyz]) *\)")
_STEP = re.compile(r"(?:\s*\*\s*|\s+|(?<=\)))((?:d|Δ|δ|Delta_?)[tuxyz])$")


def without_ages(text: str, kinds: Kinds) -> str:
    """The text with `g(t)` or `g(t) dt`, the density of a clock, as the clock's name."""

    def plain(call: re.Match[str]) -> str:
        name = call[1].lstrip("0123456789.")
        is_clock = kinds.get(canonical(name)) == "clock" and call[2] not in kinds
        return f"{call[1]} " if is_clock else call[0]

    shorter = _OF_AGE.sub(plain, plain_signs(text)).strip() if "(" in text else text
    return text if shorter == plain_signs(text) else _without_step(shorter, kinds)


def respelt(text: str, kinds: Kinds, of_age: bool) -> str | None:
    """How to write a faulty expression, as the end of a sentence that begins with it.

    With `of_age`, it may be a function of `t`.
    """
    text = plain_signs(text).strip()
    if not of_age and (call := re.fullmatch(r"~?\s*([\w-]+)\s*\((.*)\)", text)):
        law = call[1].lower()
        if call[1] not in kinds and (law in laws.names() or law == "poisson"):
            return _law_advice(law, call[2])
        if law == "exp" and ("=" in text or text[0] == "~"):
            return _law_advice("exponential", call[2])
    for name, age in _OF_AGE.findall(text):
        name = canonical(name)
        if of_age or age in kinds or not name.isidentifier():
            continue
        if name not in kinds and name.lower() not in (*FUNCTIONS, "ln"):
            clocks = (x for x in kinds if kinds[x] == "clock" and x.lower() == name.lower())
            remedy = f"Write `{name}: general`, or its law, under `clocks`, and `{name}` here."
            return f"uses `{name}`, which is no clock.{suggestion(name, clocks) or ' ' + remedy}"
        if kinds.get(name) == "parameter":
            return (
                f"takes `{name}` as a function of {age}, but it is a constant. Write `{name}`. "
                f"For a rate that changes with age, move it under `clocks`, as `{name}: general` "
                f"or `{name}: hazard(a + b*t)`."
            )
    if (rate := _without_step(text, kinds)) != text and _names(rate, kinds) is not None:
        return f"is a probability over a short time. Write the rate alone: {quote(rate)}."
    return _unit_advice(text, kinds)


def law_or_power(text: str, rate: Expr) -> str | None:
    """A warning for a rate such as `exp(lambda)`, which is how books write an exponential time."""
    for term in Add.make_args(rate) if "exp" in text.lower() else ():
        for factor in (x for x in Mul.make_args(term) if x.func is exp or x == exp(1)):
            power = factor.as_base_exp()[1]
            if _may_be_a_rate(power, term / factor):
                meant = rate.replace(exp, lambda x: -x if x.could_extract_minus_sign() else x)
                meant = meant if meant != rate else rate / factor
                return (
                    f"{quote(text)} is read as a rate with e to the power {power}. For an "
                    f"exponential time, write its rate alone: {quote(str(meant))}. If the power "
                    f"is meant, write `r: {text}` under `parameters`, and `r` here."
                )
    for name, age in _OF_AGE.findall(text):
        if age in "xy" and {canonical(name), age} <= {x.name for x in rate.free_symbols}:
            return (
                f"`{name}({age})` is read as a product. If so, write `{name}*{age}`. For a rate "
                f"that changes with age, move `{name}` under `clocks`, and write `{name}` here."
            )
    return None


def _may_be_a_rate(power: Expr, rest: Expr) -> bool:
    """Whether x may be a rate in `rest*exp(x)`. Not so in `lambda*exp(beta)` or `exp(-E/T)`."""

    def like_rates(expr: Expr) -> list[bool]:
        return [bool(re.match("(?i)lam|mu|rate", x.name)) for x in expr.free_symbols]

    if power.free_symbols and all(like_rates(power)):
        return True
    if power.could_extract_minus_sign() or power.has(exp):
        return False
    return bool(rest.is_number) or (len(power.free_symbols) <= 1 and not any(like_rates(rest)))


def _law_advice(law: str, arguments: str) -> str:
    if law in ("exponential", "poisson"):
        key, _, value = (part.strip() for part in arguments.rpartition("="))
        rate = f"1/({value})" if key.lower() in ("mean", "scale") else value
        return f"is a law. For an exponential time, write its rate alone: {quote(rate)}."
    usual = ", ".join(f"{key}=..." for key in laws.forms(law)[0].ranges())
    named = "=" in arguments or "," not in arguments + usual
    return (
        f"is a law, and a law goes under `clocks`. Write `g: {law}"
        f"({arguments if named else usual})` there, and `g` on the arrow."
    )


def _unit_advice(text: str, kinds: Kinds) -> str | None:
    units = [found[1] for found in _UNIT.finditer(text) if found[1] not in kinds]

    def dropped(found: re.Match[str]) -> str:
        return found[0] if found[1] in kinds else "*1e-9" * found[1].lower().startswith("fit")

    bare = re.sub(r"[(\[]\s*1?\s*[)\]]", "", _UNIT.sub(dropped, text))
    bare = re.sub(r" (?=[)*])", "", " ".join(re.sub(r"\bper\b", "/", bare).split()))
    names = _names(bare, kinds) if units else None
    # Beside other names, a single letter is more likely a parameter that was forgotten.
    if names is None or (names and any(len(x) == 1 and f"/{x}" not in text for x in units)):
        return None
    doubt = f" If `{units[0]}` is no unit, declare it." * bool(names or units[0] in ("d", "y"))
    return (
        f"has a unit, and a model's numbers have none. Write {quote(bare)}, converted if need be: "
        f"all rates and times must share one unit of time.{doubt}"
    )


def _without_step(text: str, kinds: Kinds) -> str:
    step = _STEP.search(text)
    return text[: step.start()] if step and canonical(step[1]) not in kinds else text


def _names(text: str, kinds: Kinds) -> tuple[str, ...] | None:
    """The names in an expression, or None if it could not be used."""
    try:
        names = parse(text, None, kinds).names
    except BadExpression:
        return None
    return names if all(name in kinds for name in names) else None
