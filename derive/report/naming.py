"""From a document to the paper that is read: its equations, with one meaning for each symbol.

Every block of a document stands alone, since it is also a part to paste. In the paper, a named part
is defined where it first occurs, and numerators and denominators are numbered throughout.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace

from sympy import Add, Expr, Function, S

from derive.formula.digits import DIGITS, FEW_DIGITS, rounded
from derive.formula.enough_digits import with_fewest_digits
from derive.formula.equation import Equation
from derive.formula.latex.fit import Fitted
from derive.formula.ledger import ABBREVIATION, Ledger
from derive.formula.looks import AnyState, name_look
from derive.formula.program import mentions
from derive.formula.variables import s
from derive.report.document import Block, Document, Equations, Paragraph, Ref, Remark
from derive.report.families import EXPLAINED


def paper(document: Document, fitted: Callable[[Equations], Fitted]) -> Document:
    """The blocks that are not `apart`, each ready to print. `fitted` names what is too wide."""
    ledger = Ledger(document.notation, document.sides)
    printed: dict[Equations | str, Equations] = {}
    blocks: list[Block] = []
    meanings: list[Paragraph] = []  # they wait for the last of a run of equations
    for block in document.blocks:
        if not isinstance(block, Equations):
            blocks += [*meanings, block]
            meanings = []
        elif block.rows and not block.apart:
            short = _with_few_digits(_with_s_shown(_with_sums_joined(block)), document)
            found = fitted(short)
            entered = ledger.enter(found.rows, found.where, block.families)
            printed[block] = replace(
                block,
                rows=entered.rows,
                where={part.left: part.right for part in entered.where},
                # What tells where to find the whole of a result is for its part alone.
                rest="" if block.result else block.rest,
                omitted=block.omitted + found.omitted,
                result=False,
                digits=max(found.digits, short.digits),
            )
            said = [
                item
                for family, letter in entered.letters.items()
                if family.name in EXPLAINED
                for item in (
                    " ",
                    Remark(family.name, (name_look(letter).sub(AnyState()), *family.about)),
                )
            ]
            blocks.append(printed[block])
            meanings += [Paragraph(*said[1:])] if said else []
    blocks += meanings
    return replace(document, blocks=[_referring(block, printed) for block in blocks])


def _with_sums_joined(block: Equations) -> Equations:
    """The block with D = 1 + a + b for D = 1 + L, where L = a + b has no other use or meaning."""
    sums = (name for name, part in block.where.items() if name.is_Symbol and part.is_Add)
    if not (loose := {name for name in sums if block.families.get(name.name) == ABBREVIATION}):
        return block
    lines = [*(S(side) for row in block.rows for side in row.sides), *block.where.values()]
    uses = Counter(symbol for line in lines for symbol in mentions(line))
    loose &= {term for line in lines for total in line.atoms(Add) for term in total.args}
    put: dict[Expr, Expr] = {}
    where: dict[Expr, Expr] = {}
    for name, part in block.where.items():
        (put if name in loose and uses[name] == 1 else where)[name] = part.xreplace(put)
    return _changed(block, put, where)


def _with_s_shown(block: Equations) -> Equations:
    """The block with s + C for a part C = s + rates, and with D(s) for a part D that has s.

    The parts of a transform can then not be taken for those of the long run.
    """
    put: dict[Expr, Expr] = {}
    where: dict[Expr, Expr] = {}
    for name, part in block.where.items():
        part = part.xreplace(put)
        if not name.is_Symbol or s not in mentions(part):
            where[name] = part
        elif s not in Add.make_args(part) or s in mentions(part - s):
            put[name] = Function(name.name)(s)
            where[put[name]] = part
        elif not (part - s).is_Add:
            put[name] = part
        else:
            where[name], put[name] = part - s, s + name
    return _changed(block, put, where)


def _with_few_digits(block: Equations, document: Document) -> Equations:
    """A closed form in numbers, with no more digits than the paper's values need."""
    rights, count = [row.right for row in block.rows], document.digits or FEW_DIGITS
    put = with_fewest_digits(document.notation, rights, block.where, count)
    # A limit such as 0.99999999999992 must not be rounded again, to 1.
    most = max(
        [block.digits, *(len(rounded(x, DIGITS + 5).as_tuple().digits) for x in put.values())]
    )
    where = {name: x.xreplace(put) for name, x in block.where.items()}
    return replace(_changed(block, put, where), digits=most)


def _changed(block: Equations, put: Mapping[Expr, Expr], where: dict[Expr, Expr]) -> Equations:
    if not put:
        return block
    rows = [Equation(x.left, *(S(side).xreplace(put) for side in x.sides[1:])) for x in block.rows]
    return replace(block, rows=rows, where=where)


def _referring(block: Block, printed: Mapping[Equations | str, Equations]) -> Block:
    if not isinstance(block, Paragraph):
        return block
    items = (Ref(printed.get(x.block, x.block)) if isinstance(x, Ref) else x for x in block.text)
    return Paragraph(*items)
