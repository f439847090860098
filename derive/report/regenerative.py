"""The derivation by regenerative points: the kernel, and then each measure's relations."""

from __future__ import annotations

from sympy import Expr, S

from derive.formula.equation import Equation
from derive.formula.latex.applied import CONVOLUTION
from derive.formula.latex.names import scripted
from derive.formula.operators import Differential, InOrder
from derive.formula.transforms import Transform, transform
from derive.formula.variables import s, t
from derive.report.balance import LIKEWISE
from derive.report.document import Block, Equations, Section
from derive.report.formulas import Formulas
from derive.report.kernel import Kernel, Step
from derive.report.prose import say
from derive.report.relations import Relations
from derive.report.symbols import Symbols
from derive.solver.kernel.integrals import SymbolicIntegrals

_MOST_STEPS = 80  # of a kernel that is printed whole
_SHOWN_STEPS = 24  # of a larger one


class Listing:
    """The entries of both kernels, for as many regenerative states as are printed."""

    def __init__(self, symbols: Symbols) -> None:
        self.whole = Kernel(symbols)
        self.cut = Kernel(symbols, self.whole)
        periods = self.whole.periods.values()
        sizes = [
            len(p.routes or p.exit_rates) - len(p.exit_rates) + sum(map(len, p.endings.values()))
            for p in periods
        ]
        self.complete = sum(sizes) <= _MOST_STEPS
        self.starts: list[int] = []
        room = _MOST_STEPS if self.complete else _SHOWN_STEPS
        for start, size in zip(self.whole.periods, sizes, strict=True):
            if room <= 0 and not self.complete:
                break
            self.starts.append(start)
            room -= size

    def kernels(self, start: int) -> list[Kernel]:
        return [self.whole, self.cut] if start in self.cut.periods else [self.whole]

    def steps(self) -> list[tuple[Kernel, Step]]:
        pairs = ((k, step) for i in self.starts for k in self.kernels(i) for step in k.steps(i))
        first: dict[Expr, tuple[Kernel, Step]] = {}
        for kernel, step in pairs:
            first.setdefault(kernel.chance(step), (kernel, step))
        return list(first.values())[: 2 * _MOST_STEPS]

    def values(self, general: bool) -> tuple[list[Equation], list[Equation]]:
        """The transition probabilities, and the mean times."""
        integrals = SymbolicIntegrals(self.whole.process, general)
        values: dict[Expr, Expr] = {}
        for start in self.starts:
            for kernel in self.kernels(start):
                values |= {
                    k: v for k, v in kernel.values(start, integrals).items() if k not in values
                }
        chances = [kernel.chance(step) for kernel, step in self.steps()]
        times = [Equation(name, x) for name, x in values.items() if name.name.startswith("mu:")]
        return [Equation(name, values[name]) for name in chances], times

    def sums(self, kernel: Kernel) -> list[Equation]:
        steps = (kernel.steps(start) for start in self.starts if start in kernel.periods)
        return [Equation(InOrder(*map(kernel.chance, x)), S.One) for x in steps if len(x) > 1]


def sections(symbols: Symbols, formulas: Formulas) -> list[Block]:
    listing = Listing(symbols)
    chances, times = listing.values(general=True)
    relations = Relations(listing.whole, listing.cut, listing.starts, formulas.quotients)
    return [
        Section("Regenerative point technique"),
        *_probabilities(symbols, listing, chances),
        *_times(symbols, listing, times),
        *relations.sections(),
    ]


def _probabilities(symbols: Symbols, listing: Listing, chances: list[Equation]) -> list[Block]:
    steps = listing.steps()
    if not steps:
        return [say("The initial state is never left.")]
    p, q = symbols.letter("probability"), symbols.letter("transform")
    big_q = listing.whole.letter("distribution")
    symbols.explain(
        f"{big_q}_{{ij}}(t)",
        "probability that a step from the state $i$ leads to $j$ and takes at most the time $t$",
    )
    symbols.explain(f"{q}_{{ij}}(t)", f"density of ${big_q}_{{ij}}(t)$")
    symbols.explain(f"{p}_{{ij}}", rf"transition probability, ${big_q}_{{ij}}(\infty)$")
    lead = (
        "The process regenerates whenever it enters a state"
        + " in which every clock starts afresh" * bool(symbols.process.clocks)
        + f". A step leads from one regeneration to the next. Let ${big_q}_{{ij}}(t)$ be the "
        "probability that a step from the state $i$ leads to $j$ and takes at most the time $t$, "
        f"and ${q}_{{ij}}(t)$ its density. "
    )
    if any(step.visit.via for _, step in steps):
        k = symbols.passed
        meaning = f"probability of a step from $i$ to $j$ by way of the state ${k}$"
        symbols.explain(f"{p}_{{ij}}^{{({k})}}", meaning)
        lead += (
            "A superscript lists the states that the step passes through while a clock keeps its "
            f"age, and ${CONVOLUTION}$ is the convolution. "
        )
    if any(listing.whole.periods[start].routes is None for start in listing.starts):
        lead += (
            "Where such states form a cycle or have many routes, it gives only the last of them, "
            "and the matrix in the exponent holds the rates among them. "
        )
    if any(kernel is listing.cut for kernel, _ in steps):
        lead += (
            "The MTSF needs the steps that are cut short by the entry into a failed state, so "
            "these are listed too. "
        )
    if any(step.cut for _, step in steps):
        lead += "A tilde marks an entry that differs for that reason. "
    if not listing.complete:
        count = len(listing.whole.periods)
        lead += f"Of the {count:,} regenerative states, the first {len(listing.starts)} are shown. "
    differentials = [
        Equation(
            Differential(kernel.distribution(step)),
            kernel.passing(step.visit, step.edges) * Differential(t),
        )
        for kernel, step in steps
    ]
    limit = rf"{p}_{{ij}} = \lim_{{s \to 0}} {q}_{{ij}}^{{*}}(s)"
    blocks: list[Block] = [
        Section("Transition probabilities", 2),
        say(f"{lead}Then"),
        Equations("kernel", differentials, rest=LIKEWISE, compact=True),
        say(f"The transition probabilities ${limit}$ are"),
        Equations("transition-probabilities", chances, rest=LIKEWISE, compact=True),
    ]
    if sums := listing.sums(listing.whole):
        blocks.append(say("The probabilities of the steps from each state sum to one:"))
        blocks.append(Equations("probability-sums", sums, compact=True))
    if cut := [total for total in listing.sums(listing.cut) if total not in sums]:
        lead = "So do they" if sums else "The probabilities from each state sum to one"
        blocks.append(say(f"{lead} when a failure ends the step:"))
        blocks.append(Equations("probability-sums-until-failure", cut, compact=True))
    return blocks


def _times(symbols: Symbols, listing: Listing, times: list[Equation]) -> list[Block]:
    kernel = listing.whole
    mu, m = symbols.letter("sojourn"), kernel.letter("contribution")
    symbols.explain(f"{mu}_i", "mean sojourn time in the regenerative state $i$")
    lead = (
        f"The mean sojourn time ${mu}_i$ is the integral over $t$ of the probability that no "
        "transition out of the state $i$ has occurred by the time $t$. "
    )
    if any(len(kernel.visits(start)) > 1 for start in listing.starts):
        k = symbols.passed
        later, whole = f"{mu}_i^{{({k})}}", f"{mu}'_i"
        symbols.explain(later, f"mean time that a step from $i$ spends in the state ${k}$")
        symbols.explain(whole, "mean length of a whole step from the state $i$")
        lead += (
            f"Likewise ${later}$ is the mean time that a step from $i$ spends in the last state "
            f"of the superscript, and ${whole}$ is the mean length of the whole step. "
        )
    blocks: list[Block] = [
        Section("Mean sojourn times", 2),
        say(f"{lead}These times are"),
        Equations("sojourn-times", times, rest=LIKEWISE, compact=True),
    ]
    integrals = SymbolicIntegrals(kernel.process, general=True)
    steps = [step for each, step in listing.steps() if each is kernel]
    if not steps:
        return blocks
    symbols.explain(
        f"{m}_{{ij}}", "contribution of the target $j$ to the mean length of a step from $i$"
    )
    moments = [Equation(kernel.contribution(x), kernel.moment(x, integrals)) for x in steps]
    if derived := [x for row in moments for x in row.right.atoms(Transform) if x.order]:
        clock = min(x.clock for x in derived)
        first = scripted(symbols.latex(clock), r"*\prime")
        symbols.explain(f"{first}(s)", "derivative of @ with respect to $s$", transform(clock, s))
    sums = [
        Equation(InOrder(*map(kernel.contribution, kernel.steps(start))), kernel.length(start))
        for start in listing.starts
        if kernel.steps(start)
    ]
    integral = rf"\int_0^\infty t \,\mathrm{{d}}{kernel.letter('distribution')}_{{ij}}(t)"
    return [
        *blocks,
        say(f"The contributions ${m}_{{ij}} = {integral}$ to the mean length of a step are"),
        Equations("contributions", moments, rest=LIKEWISE, compact=True),
        say("For each state they add up to that mean length:"),
        Equations("contribution-sums", sums, compact=True),
    ]
