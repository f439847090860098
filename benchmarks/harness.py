"""The row that a benchmark reports, and how time and memory are taken."""

from __future__ import annotations

import gc
import math
import multiprocessing
import sys
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any, NamedTuple


@dataclass(frozen=True)
class Row:
    """Our cost and, if there is one, that of a peer or a simpler case. Less is better."""

    case: str
    peer: str
    ours: float
    theirs: float | None = None
    unit: str = "s"
    stopped: bool = False  # the peer was cut off at `theirs`


def best_of(
    run: Callable[[], object],
    repeat: int = 5,
    number: int = 1,
    clock: Callable[[], float] = time.process_time,
) -> float:
    """Seconds a call, in the best of `repeat` rounds of `number` calls.

    The default clock counts this process alone: time another with `time.perf_counter`.
    """
    best = math.inf
    for _ in range(repeat):
        gc.collect()
        start = clock()
        for _ in range(number):
            run()
        best = min(best, (clock() - start) / number)
    return best


def peak_memory(run: Callable[[], object]) -> int:
    """The most bytes that a call holds at once, in Python objects and NumPy arrays."""
    gc.collect()
    tracemalloc.start()
    try:
        run()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


class Outcome(NamedTuple):
    value: Any
    seconds: float  # of processor time, in the call alone
    memory: int  # the process's peak resident bytes, with the interpreter and C libraries


def isolated(run: Callable[..., Any], *arguments: Any, limit: float = 600) -> Outcome | None:
    """Call a module's function in a new process, with cold caches. None after `limit` seconds."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=_child, args=(theirs, run, arguments))
    process.start()
    theirs.close()
    try:
        ours.recv()  # the imports are done
        return ours.recv() if ours.poll(limit) else None
    except EOFError:
        raise RuntimeError(f"{run.__name__}{arguments} failed in its own process") from None
    finally:
        process.kill()
        process.join()


def _child(pipe: Connection, run: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
    pipe.send(None)
    start = time.process_time()
    value = run(*arguments)
    pipe.send(Outcome(value, time.process_time() - start, _resident_peak()))


def _resident_peak() -> int:
    if sys.platform == "linux":  # where getrusage would count the parent's peak too
        with open("/proc/self/status") as status:
            return 1024 * next(int(line.split()[1]) for line in status if "VmHWM" in line)
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
