"""Expressions as trees, and their text in a rule. The trees keep the order and shape as typed."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from derive.read import limits
from derive.read.prism.refusal import Refusal

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
TESTS = ("or", "and", "not", *COMPARISONS)
_ARITHMETIC = {"number", "name", "+", "-", "*", "/", "^", "log"}
_OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(8)


class Tree(NamedTuple):
    """`operation` is a sign or a function as rules spell it, or the kind of a leaf.

    `-` and `/` have one operand: a - b is the sum of a and -b, and a/b the product of a and /b.
    """

    operation: str
    operands: tuple[Tree, ...] = ()
    text: str = ""  # of a "number", "truth", "name" or "label"
    size: int = 1
    depth: int = 1


TRUE, FALSE = Tree("truth", text="true"), Tree("truth", text="false")
ZERO, ONE = Tree("number", text="0"), Tree("number", text="1")


def named(name: str) -> Tree:
    return Tree("name", (), name)


def tree(operation: str, *operands: Tree) -> Tree:
    size, depth = 1 + sum(x.size for x in operands), 1 + max(x.depth for x in operands)
    if size > limits.EXPANDED_SIZE or depth > limits.EXPANDED_DEPTH:
        most = f"{limits.EXPANDED_SIZE:,} terms, or is nested over {limits.EXPANDED_DEPTH} deep"
        raise Refusal(f"this expression, with its formulas written out, has over {most}.")
    return Tree(operation, operands, "", size, depth)


def joined(operation: str, parts: Iterable[Tree]) -> Tree:
    """One flat `and`, `or`, sum or product, without the parts that change nothing."""
    neutral = {"and": TRUE, "or": FALSE, "+": ZERO, "*": ONE}[operation]
    flat = [y for x in parts for y in (x.operands if x.operation == operation else [x])]
    kept = [x for x in flat if x != neutral]
    if not kept or kept[0].operation == "/":
        kept.insert(0, neutral)
    return tree(operation, *kept) if len(kept) > 1 else kept[0]


def nodes(root: Tree) -> Iterator[Tree]:
    yield root
    for operand in root.operands:
        yield from nodes(operand)


def names_in(root: Tree) -> list[str]:
    return [x.text for x in nodes(root) if x.operation == "name"]


def is_arithmetic(root: Tree) -> bool:
    """Whether it can stand outside rules, as in the definition of a parameter."""
    return all(x.operation in _ARITHMETIC for x in nodes(root))


def substituted(root: Tree, meaning: Callable[[str], Tree]) -> Tree:
    if root.operands:
        return tree(root.operation, *(substituted(x, meaning) for x in root.operands))
    return meaning(root.text) if root.operation == "name" else root


def text_of(root: Tree, level: int = _OR) -> str:
    text, own = _printed(root)
    return text if own >= level else f"({text})"


def _printed(root: Tree) -> tuple[str, int]:
    sign, operands = root.operation, root.operands
    if not operands:
        return root.text, _ATOM
    first, *others = operands
    if sign in ("or", "and"):
        # An `and` inside an `or` needs no brackets, but is easier to read with them.
        level = _OR if sign == "or" else _AND
        parts = (text_of(x, level if x.operation == sign else _NOT) for x in operands)
        return f" {sign} ".join(parts), level
    if sign == "not":
        return f"not {text_of(first, _ATOM)}", _NOT
    if sign in COMPARISONS:
        return f" {sign} ".join(text_of(x, _SUM) for x in operands), _COMPARISON
    if sign == "+":
        terms = (
            f" - {text_of(x.operands[0], _PRODUCT)}"
            if x.operation == "-"
            else f" + {text_of(x, _PRODUCT)}"
            for x in others
        )
        return text_of(first, _SUM) + "".join(terms), _SUM
    if sign == "*":
        factors = (
            f"/{text_of(x.operands[0], _POWER)}" if x.operation == "/" else f"*{text_of(x, _POWER)}"
            for x in others
        )
        return text_of(first, _PRODUCT) + "".join(factors), _PRODUCT
    if sign == "-":
        return f"-{text_of(first, _ATOM)}", _SUM
    if sign == "^":
        return "^".join(text_of(x, _ATOM) for x in operands), _POWER
    return f"{sign}({', '.join(map(text_of, operands))})", _ATOM
