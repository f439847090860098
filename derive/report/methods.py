"""Whether a method can present a model, and the process that it presents."""

from __future__ import annotations

from sympy import S

from derive.errors import ModelError
from derive.model.graph import Model
from derive.model.notation import notation
from derive.solver.elimination.parts import Letters, Parts
from derive.solver.elimination.visits import kernel_rows
from derive.solver.kernel.integrals import SymbolicIntegrals
from derive.solver.kernel.process import Process, process_of

_MOST_NAMED = 4


def presented(model: Model) -> tuple[Process, bool]:
    """The process, and whether it is the one that formulas for general laws come from."""
    general = process_of(model, general=True)
    if not model.clocks:
        return general, False
    one_clock = not (_races(general) or general.overlaps)
    if model.method == "regenerative" or (model.method == "supplementary" and one_clock):
        _require_formulas(general)
        return general, bool(general.clocks)
    # Here an exponential clock is a rate.
    own = process_of(model)
    running = dict.fromkeys(clock for node in range(len(own.nodes)) for clock in own.running(node))
    if model.method == "kolmogorov" and running:
        laws = [f"`{name}` ({own.clocks[name].law.name})" for name in running]
        verb = "is" if len(laws) == 1 else "are"
        cause = f"needs constant rates, and {_some(laws)} {verb} not exponential"
        others = "`method: regenerative`" + " or `method: supplementary`" * (
            not (_races(own) or own.overlaps)
        )
    elif model.method == "supplementary" and (races := _races(own)):
        state, clocks = next(iter(races.items()))
        cause = (
            "follows the elapsed time of one clock in each state, and "
            f"{_some([f'`{name}`' for name in clocks])} run together in {state}"
        )
        cause += f", as several do in {_some(list(races)[1:])}" if len(races) > 1 else ""
        others = "`method: regenerative`"
    elif own.overlaps:
        cause = "is not written for clocks that pause, or that fire and keep their age"
        others = "`method: regenerative`"
    else:
        return own, False
    message = f"`method: {model.method}` {cause}. Use {others}; the results are the same."
    raise ModelError(model.fault(message, model.method_line))


def _require_formulas(process: Process) -> None:
    """Raise `NoFormula` if clocks overlap in a way that leaves the kernel without one."""
    if process.overlaps:
        letters = Letters.beside(notation(process.model))
        kernel_rows(process, SymbolicIntegrals(process, True), S.Zero, False, Parts(), letters)


def _races(process: Process) -> dict[str, tuple[str, ...]]:
    """The states in which several clocks run together, with those clocks."""
    clocks = {node.state: process.running(i) for i, node in enumerate(process.nodes)}
    return {state: running for state, running in clocks.items() if len(running) > 1}


def _some(names: list[str]) -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
