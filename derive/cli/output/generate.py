"""From model files to the text of their output, several models at a time."""

from __future__ import annotations

import gc
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from derive.cli.output.cache import digests, full_path, keep_templates
from derive.errors import Fault, ModelError
from derive.memo import core_to_spare


@dataclass(frozen=True)
class Output:
    """One model's files by their paths in the output folder, or the faults that prevent them."""

    source: Path
    name: str
    files: Mapping[str, bytes] = field(default_factory=dict)
    inputs: dict[str, str] = field(default_factory=dict)
    warnings: tuple[Fault, ...] = ()
    faults: tuple[Fault, ...] = ()
    copies: Mapping[str, bytes] = field(default_factory=dict)  # of the report, by their format


def generate(
    source: Path, overrides: Path | None, columns: int, formats: Sequence[str] = ()
) -> Output:
    gc.set_threshold(5_000_000)  # nearly all that a build makes stays in use, so collect seldom
    from derive import report
    from derive.analysis.studies import left_out
    from derive.formula.latex.escape import unshown
    from derive.read import load
    from derive.report.ahead import prepared
    from derive.solution import solve
    from derive.templating import Templates

    keep_templates()
    inputs = digests([full_path(source)])  # before reading, so that a later edit is never missed
    name, noted = source.stem, []
    try:
        model = load(source)
        name, noted = model.name, [*model.warnings, *left_out(model)]
        inputs |= digests(str(Path(table).absolute()) for table in model.tables)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RuntimeWarning)
            solution, templates = solve(model), Templates(overrides)
            with prepared(solution, columns):
                texts = {f"{name}.py": solution.source(templates)}
                parts, copies = report.files_and_copies(solution, templates, columns, formats)
            texts |= {f"reports/{name}/{path}": text for path, text in parts.items()}
    except ModelError as error:
        faults = tuple(f if f.file else Fault(f.message, str(source)) for f in error.faults)
        return Output(source, name, warnings=tuple(noted), faults=faults)
    noted += [model.fault(str(warning.message)) for warning in caught]
    if lacking := unshown(parts["report.tex"]):
        letters = " ".join(lacking[:5]) + " ..." * (len(lacking) > 5)
        cause = f"pdflatex cannot show {letters}, so report.tex has code points in their place."
        noted.append(model.fault(f"{cause} With `--docx` or `--html` they appear as typed."))
    files = {path: text.encode() for path, text in texts.items()}
    return Output(source, name, files, inputs, tuple(dict.fromkeys(noted)), copies=copies)


def generate_all(
    sources: Sequence[Path],
    overrides: Path | None,
    columns: int,
    say: Callable[[str], None],
    formats: Sequence[str] = (),
) -> list[Output]:
    done: dict[Path, Output] = {}
    workers = min(len(sources), cores())
    order = list(sources)
    if workers > 1:  # the longest files first, so that no core is left alone with one at the end
        order.sort(key=lambda s: -s.stat().st_size if s.is_file() else 0)

    def tell() -> None:
        if running := [source.stem for source in order if source not in done][:workers]:
            say(f"Built {len(done)} of {len(sources)}. Deriving {', '.join(running)}")

    if workers < 2:
        for source in order:
            tell()
            with core_to_spare(cores() > 1):
                done[source] = generate(source, overrides, columns, formats)
        return list(done.values())

    import multiprocessing
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed

    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker) as pool:
        try:
            with _interrupts_held():
                jobs = [
                    pool.submit(generate, source, overrides, columns, formats) for source in order
                ]
            tell()
            for job in as_completed(jobs):
                done[job.result().source] = job.result()
                tell()
        except BaseException as error:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            if isinstance(error, BrokenExecutor):
                message = "A build process was stopped, perhaps for lack of memory."
                raise ModelError(f"{message} Build the models one at a time.") from error
            raise
    return [done[source] for source in sources]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Block Ctrl-C while workers start, so that only their parent ever answers it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker() -> None:
    from multiprocessing import parent_process

    def end_with_parent() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the other cores have models of their own
    threading.Thread(target=end_with_parent, daemon=True).start()
