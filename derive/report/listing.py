"""The part of the kernel that a report prints: all of it, or its first states."""

from __future__ import annotations

from sympy import Expr, S

from derive.formula.equation import Equation
from derive.formula.operators import InOrder
from derive.report.kernel import Kernel, Step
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
        """Each step once, with the first kernel that has it."""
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
                for name, value in kernel.values(start, integrals).items():
                    values.setdefault(name, value)
        chances = [kernel.chance(step) for kernel, step in self.steps()]
        times = [Equation(name, x) for name, x in values.items() if name.name.startswith("mu:")]
        return [Equation(name, values[name]) for name in chances], times

    def sums(self, kernel: Kernel) -> list[Equation]:
        """The probabilities of the steps from each state sum to one."""
        steps = (kernel.steps(start) for start in self.starts if start in kernel.periods)
        return [Equation(InOrder(*map(kernel.chance, x)), S.One) for x in steps if len(x) > 1]
