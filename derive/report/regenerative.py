"""The derivation by regenerative points: the kernel, and then each measure's relations."""

from __future__ import annotations

from sympy import Expr, S

from derive.emit.latex.document import Block, Equation, Equations, Inline, Math, Paragraph, Section
from derive.emit.operators import Differential, InOrder
from derive.kernel.integrals import SymbolicIntegrals
from derive.model.base import t
from derive.report.formulas import Formulas
from derive.report.kernel import Kernel, Step
from derive.report.relations import Relations
from derive.report.symbols import Symbols

_MOST_STEPS = 80  # of a kernel that is printed whole
_SHOWN_STEPS = 24  # of a larger one
_LIKEWISE = "They follow from the model's transitions in the same way."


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

    def sums(self) -> list[Equation]:
        totals = (
            InOrder(*map(kernel.chance, kernel.steps(start)))
            for start in self.starts
            for kernel in self.kernels(start)
            if len(kernel.steps(start)) > 1
        )
        return [Equation(total, S.One) for total in dict.fromkeys(totals)]


def sections(symbols: Symbols, formulas: Formulas) -> list[Block]:
    listing = Listing(symbols)
    chances, times = listing.values(general=True)
    relations = Relations(listing.whole, listing.cut, listing.starts)
    return [
        Section("Regenerative point technique"),
        *_probabilities(symbols, listing, chances),
        *_times(symbols, listing, times),
        *relations.sections(),
    ]


def _probabilities(symbols: Symbols, listing: Listing, chances: list[Equation]) -> list[Block]:
    steps = listing.steps()
    if not steps:
        return [Paragraph("The initial state is never left.")]
    p, q = symbols.letter("probability"), symbols.letter("transform")
    big_q = symbols.letter("distribution", "Q", "H", "K", "Theta")
    i, j, k = Math("i"), Math("j"), Math("k")
    passage = ("time from the regenerative state ", i, " to the next one, ", j)
    symbols.explain(
        Math(f"{big_q}_{{ij}}(t), {q}_{{ij}}(t)"),
        "distribution function and density of the ",
        *passage,
    )
    symbols.explain(
        Math(f"{p}_{{ij}}"), "transition probability, ", Math(rf"{big_q}_{{ij}}(\infty)")
    )
    text: list[Inline] = [
        "The process regenerates whenever it enters a state with every clock fresh. Let ",
        Math(f"{big_q}_{{ij}}(t)"), " be the probability that, after a regeneration in the state ",
        i, ", the next is in ", j, " and comes within the time ", t, ". ",
    ]  # fmt: skip
    if any(step.visit.via for _, step in steps):
        symbols.explain(
            Math(f"{p}_{{ij}}^{{(k)}}"),
            "the same by way of the state ",
            k,
            ", which is entered with a clock running on",
        )
        text.append(
            "A superscript lists the states that are passed on the way, while a clock keeps its age. "
        )
    if any(listing.whole.periods[start].routes is None for start in listing.starts):
        text.append(
            "Where such states form a cycle or have many routes, it gives only the last of them, and "
            "the matrix in the exponent holds the rates among them. "
        )
    if any(kernel is listing.cut for kernel, _ in steps):
        text.append("For the MTSF, entering a failed state ends a step as well. ")
    if any(step.cut for _, step in steps):
        text.append("A tilde marks an entry that differs for that reason. ")
    if not listing.complete:
        count = len(listing.whole.periods)
        text.append(
            f"Of the {count:,} regenerative states, the first {len(listing.starts)} are shown. "
        )
    differentials = [
        Equation(
            Differential(kernel.distribution(step)),
            kernel.passing(step.visit, step.edges) * Differential(t),
        )
        for kernel, step in steps
    ]
    blocks: list[Block] = [
        Section("Transition probabilities", 2),
        Paragraph(*text, "Then"),
        Equations("kernel", differentials, rest=_LIKEWISE),
        Paragraph(
            "The transition probabilities ",
            Math(rf"{p}_{{ij}} = \lim_{{s \to 0}} {q}_{{ij}}^{{*}}(s)"),
            " are",
        ),
        Equations("transition-probabilities", chances, rest=_LIKEWISE, compact=True),
    ]
    if sums := listing.sums():
        blocks += [
            Paragraph("Those from each state sum to one:"),
            Equations("probability-sums", sums, compact=True),
        ]
    return blocks


def _times(symbols: Symbols, listing: Listing, times: list[Equation]) -> list[Block]:
    kernel = listing.whole
    mu, i = symbols.letter("sojourn"), Math("i")
    m = symbols.letter("contribution", "m", "nu", "kappa", "xi")
    big_q = symbols.letter("distribution", "Q", "H", "K", "Theta")
    symbols.explain(Math(f"{mu}_i"), "mean sojourn time in the regenerative state ", i)
    text: list[Inline] = [
        "The mean sojourn time ", Math(f"{mu}_i"), " is the integral of the probability that the "
        "state ", i, " has not been left. ",
    ]  # fmt: skip
    if any(len(kernel.visits(start)) > 1 for start in listing.starts):
        later, whole = Math(f"{mu}_i^{{(k)}}"), Math(f"{mu}'_i")
        symbols.explain(
            later, "mean time in the last state of the superscript, before the next regeneration"
        )
        symbols.explain(whole, "mean time from the state ", i, " to the next regeneration")
        text += [
            "Likewise ", later, " is the mean time that is then spent in the last state of the "
            "superscript, and ", whole, " the whole mean time to the next regeneration. ",
        ]  # fmt: skip
    blocks: list[Block] = [
        Section("Mean sojourn times", 2),
        Paragraph(*text, "They are"),
        Equations("sojourn-times", times, rest=_LIKEWISE, compact=True),
    ]
    integrals = SymbolicIntegrals(kernel.process, general=True)
    steps = [step for each, step in listing.steps() if each is kernel]
    if not steps:
        return blocks
    symbols.explain(
        Math(f"{m}_{{ij}}"),
        "contribution of the step from ",
        i,
        " to ",
        Math("j"),
        " to that mean time",
    )
    moments = [
        Equation(kernel.contribution(step), kernel.moment(step, integrals)) for step in steps
    ]
    sums = [
        Equation(InOrder(*map(kernel.contribution, kernel.steps(start))), kernel.length(start))
        for start in listing.starts
        if kernel.steps(start)
    ]
    definition = Math(rf"{m}_{{ij}} = \int_0^\infty t \,\mathrm{{d}}{big_q}_{{ij}}(t)")
    return [
        *blocks,
        Paragraph(
            "Each step contributes ", definition, " to the mean time to the next regeneration:"
        ),
        Equations("contributions", moments, rest=_LIKEWISE, compact=True),
        Paragraph("The contributions from each state add up to that time:"),
        Equations("contribution-sums", sums, compact=True),
    ]
