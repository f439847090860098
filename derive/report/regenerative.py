"""The kernel of the regenerative point technique: Q_ij(t), p_ij, mu_i and m_ij."""

from __future__ import annotations

from sympy import Integral, S, Symbol, log

from derive.formula.equation import Equation
from derive.formula.looks import THIN_SPACE, AnyState, Signs, Styled, Word, name_look
from derive.formula.occupancy import Occupancy
from derive.formula.operators import InOrder, LimitAt
from derive.formula.transforms import (
    Distribution,
    Transform,
    density,
    distribution,
    survival,
    transform,
)
from derive.formula.variables import s, t
from derive.model.notation import notation
from derive.report.balance import LIKEWISE
from derive.report.document import Equations, Facts
from derive.report.formulas import Formulas
from derive.report.listing import Listing
from derive.solver.kernel.integrals import SymbolicIntegrals

_MOST_INTEGRALS = 6  # among the p_ij, before one with an index stands for them all


def kernel(formulas: Formulas) -> Facts | None:
    """The facts of `regenerative.txt.j2`."""
    symbols = formulas.symbols
    if formulas.method != "regenerative":
        return None
    listing = formulas.listing
    whole, steps = listing.whole, listing.steps()
    chances, times = listing.values(general=True)
    sums = listing.sums(whole)
    cut_sums = [total for total in listing.sums(listing.cut) if total not in sums]
    differentials = [each.definition(step) for each, step in steps]
    periods = [whole.periods[start] for start in listing.starts]
    ageing = [e.clock for e in symbols.process.edges if e.clock and e.clock in e.kept]
    fired = sorted({x.clock for row in differentials for x in row.right.atoms(Distribution)})
    p, q, big_q, m = (whole.letter(usual).sub("ij") for usual in "pqQm")
    mu = whole.letter("mu")
    k = name_look(notation(symbols.model).letter("k", "l", "n", indexed=False))
    limit = LimitAt(symbols.function("q:any", q.sup("*"), s), s, 0)
    integral = Signs("∫").sub(0).sup("∞"), " t ", THIN_SPACE, Word("d"), big_q(t)
    contributions, lengths = _contributions(listing)
    derived = (x for row in (*chances, *times) for x in row.right.atoms(Transform) if x.order)
    clock = min((x.clock for x in derived), default=None)
    return dict(
        Q_ij=big_q,
        q_ij=q,
        p_ij=p,
        m_ij=m,
        k=k,
        p_ij_k=p.sup("(", k, ")"),
        mu_i=mu.sub(AnyState()),
        mu_i_k=mu.sub(AnyState()).sup("(", k, ")"),
        mu_i_whole=Styled(mu, "prime").sub(AnyState()),
        limit=Signs(p, " = ", limit),
        integral=Signs(m, " = ", *integral),
        indexed=Signs(p, " = ", integral[0], q(t), THIN_SPACE, Word("d"), t),
        has=dict(
            clocks=bool(symbols.process.clocks),
            routes=any(step.visit.via for _, step in steps),
            cycles=any(x.routes is None and not x.span for x in periods),
            spans=any(x.span for x in periods),
            one_age=any(len(x.clocks) > 1 and len(x.endings) > 1 for x in periods),
            pauses=any(map(whole.pauses, listing.starts)),
            matrices=any(row.right.has(Occupancy) for row in differentials),
            later_states=any(len(whole.visits(start)) > 1 for start in listing.starts),
            cut_steps=any(each is listing.cut for each, _ in steps),
            tildes=any(step.cut for _, step in steps),
        ),
        q_ij_star=q.sup("*"),
        distributions=[(Symbol(x), distribution(x, t)) for x in fired],
        ageing=[
            (Symbol(x), density(x, t) / survival(x, t), -log(survival(x, t)))
            for x in dict.fromkeys(ageing)
        ],
        lives=_compact("clock-times", [x for start in listing.starts for x in whole.lives(start)]),
        count=len(whole.periods),
        shown=None if listing.complete else len(listing.starts),
        kernel=_compact("kernel", differentials),
        **_probabilities(chances, contributions),
        sums=_compact("probability-sums", sums),
        sums_until_failure=_compact("probability-sums-until-failure", cut_sums),
        times=_compact("sojourn-times", times),
        contribution_sums=_compact("contribution-sums", lengths),
        derivative=clock and Signs(Symbol(clock)).sup("*′")(s),
        transform=clock and transform(clock, s),
    )


def _probabilities(chances: list[Equation], contributions: list[Equation]) -> Facts:
    """The p_ij that say something. Those that are 1, or are many like integrals, need no list."""
    certain = [row.left for row in chances if row.right == 1]
    integrals = [row for row in chances if isinstance(row.right, Integral)]
    alike = len(integrals) > _MOST_INTEGRALS
    listed = [x for x in chances if x.right != 1 and not (alike and x in integrals)]
    whole = _compact("transition-probabilities", chances)
    same = len(listed) == len(chances)
    return dict(
        probabilities=whole if same else _compact("transition-probabilities-listed", listed),
        certain=[Equation(symbol, S.One) for symbol in certain],
        alike=alike,
        apart=[x for x in (_compact("contributions", contributions), not same and whole) if x],
    )


def _contributions(listing: Listing) -> tuple[list[Equation], list[Equation]]:
    """Each m_ij, and their sums."""
    whole = listing.whole
    integrals = SymbolicIntegrals(whole.process, general=True)
    steps = [step for each, step in listing.steps() if each is whole]
    moments = [Equation(whole.contribution(x), whole.moment(x, integrals)) for x in steps]
    sums = [
        Equation(InOrder(*map(whole.contribution, whole.steps(start))), whole.length(start))
        for start in listing.starts
        if whole.steps(start)
    ]
    return moments, sums


def _compact(part: str, rows: list[Equation]) -> Equations | None:
    return Equations(part, rows, rest=LIKEWISE, compact=True) if rows else None
