"""A build: find what is stale, generate it, and write it only if nothing at all is wrong."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from derive.cli.output import cache
from derive.cli.output.folder import Change, Folder, digest
from derive.cli.output.generate import Output, cores, generate_all
from derive.cli.output.pdf import compile_report, find_latex
from derive.errors import Fault, ModelError, suggestion


@dataclass(frozen=True)
class Request:
    sources: Sequence[Path]
    out: Path
    templates: Path | None = None
    columns: int = 1
    folders: Sequence[Path] = ()  # if a model has left these folders, its output is removed
    everything: bool = False  # whether the output folder is for these sources alone


@dataclass(frozen=True)
class BuildPlan:
    folder: Folder
    names: tuple[str, ...]
    changes: tuple[Change, ...]  # only those that would alter the folder
    entries: dict[str, cache.Origin]
    warnings: tuple[Fault, ...]
    faults: tuple[Fault, ...]

    @property
    def in_the_way(self) -> list[Fault]:
        return list(dict.fromkeys(fault for change in self.changes for fault in change.in_the_way))

    def carry_out(self) -> None:
        if self.faults or self.in_the_way:
            raise ModelError(*self.faults, *self.in_the_way)
        self.folder.apply(self.changes)
        cache.remember(self.folder.path, self.entries)


def plan(request: Request, say: Callable[[str], None], afresh: bool = False) -> BuildPlan:
    """What a build would do. It writes nothing. With `afresh`, every model is generated."""
    folder = Folder(request.out)
    if request.out.exists() and not request.out.is_dir():
        raise ModelError(Fault("this is not a folder. Name another with `-o`.", str(request.out)))
    settings = cache.settings_digest(request.templates, request.columns)
    entries = cache.recall(request.out)
    fresh = {} if afresh else _fresh(request, entries, settings)
    stale = [source for source in request.sources if source not in fresh]
    built = generate_all(stale, request.templates, request.columns, say)
    by_source = fresh | {output.source: output for output in built}
    outputs = [by_source[source] for source in request.sources]
    faults = [fault for output in outputs for fault in output.faults] + _namesakes(outputs)
    names = tuple(output.name for output in outputs)

    changes = []
    for name in _departed(request, entries, names):
        changes += [folder.change(f"{name}.pdf", {}), folder.change(name, {})]
        entries.pop(name, None)
    for output in (output for output in built if not output.faults):
        change = folder.change(output.name, output.files)
        if any(path.endswith(".tex") for path in [*change.write, *change.remove]) or (
            output.name in entries and entries[output.name].listing != digest(change.listing)
        ):
            changes.append(folder.change(f"{output.name}.pdf", {}))  # the PDF shows the old report
        changes.append(change)
        noted = [(warning.message, warning.line) for warning in output.warnings]
        source, listing = cache.full_path(output.source), digest(change.listing)
        entries[output.name] = cache.Origin(source, output.inputs, settings, listing, noted)
    warnings = [warning for output in outputs for warning in output.warnings]
    warnings += [fault for change in changes for fault in change.left]
    warnings += _unused_templates(request.templates)
    needed = tuple(filter(folder.differs, changes))
    return BuildPlan(folder, names, needed, entries, tuple(warnings), tuple(dict.fromkeys(faults)))


def write_pdfs(folder: Folder, names: Sequence[str]) -> tuple[list[Path], list[Fault]]:
    """Compile each report that has no PDF yet. Gives the files written, and what went wrong."""
    wanted = [name for name in names if not folder.is_whole(f"{name}.pdf")]
    program = find_latex() if wanted else ""

    def compiled(name: str) -> Change:
        inside = f"reports/{name}/"
        files = [p.removeprefix(inside) for p in folder.listed(name) if p.startswith(inside)]
        try:
            content = compile_report(program, folder.path / inside, files)
        except ModelError as error:
            return Change(name, b"", in_the_way=error.faults)
        return folder.change(f"{name}.pdf", {f"{inside}report.pdf": content})

    pool = ThreadPoolExecutor(cores())
    try:
        changes = list(pool.map(compiled, wanted))
    finally:
        pool.shutdown(cancel_futures=True)
    folder.apply(change for change in changes if not change.in_the_way)
    written = [folder.path / path for change in changes for path in change.write]
    return written, [fault for change in changes for fault in change.in_the_way]


def _fresh(request: Request, entries: dict[str, cache.Origin], settings: str) -> dict[Path, Output]:
    """The models whose output is up to date, each with the warnings of its last build."""
    folder = Folder(request.out)
    sources = {cache.full_path(source): source for source in request.sources}
    found = {}
    for name, entry in entries.items():
        if (
            (source := sources.get(entry.source))
            and entry.settings == settings
            and entry.inputs == cache.digests(entry.inputs)
            and entry.listing == digest(folder.listing(name))
            and folder.is_whole(name)
        ):
            noted = tuple(Fault(message, str(source), line) for message, line in entry.warnings)
            found[source] = Output(source, name, warnings=noted)
    return found


def _namesakes(outputs: Sequence[Output]) -> list[Fault]:
    """A fault for each model that has another's name. Some file systems ignore case."""
    first: dict[str, Output] = {}
    return [
        Fault(f"{other.source} would write the same files. Rename one of the two.", str(o.source))
        for o in outputs
        if (other := first.setdefault(o.name.casefold(), o)) is not o
    ]


def _departed(
    request: Request, entries: dict[str, cache.Origin], names: Sequence[str]
) -> list[str]:
    """The models that have output here, and were deleted or renamed."""
    folders = {folder.resolve() for folder in request.folders}

    def departed(name: str) -> bool:
        if name not in entries:
            return request.everything
        source = Path(entries[name].source)
        return not source.exists() and (request.everything or source.parent in folders)

    return [name for name in Folder(request.out).names() if name not in names and departed(name)]


def _unused_templates(overrides: Path | None) -> list[Fault]:
    """A warning for each misspelt template, which would otherwise silently do nothing."""
    if overrides is None:
        return []
    known = [file.name for file in cache.TEMPLATES.glob("*.j2")]
    files = sorted(f for f in overrides.iterdir() if f.is_file() and f.name[0] != ".")
    used = b"".join(file.read_bytes() for file in files if file.name in known)
    # The contents may name sections of the user's own.
    own = [
        word + b".txt.j2"
        for f in files
        if f.stem == "contents.txt"
        for word in f.read_bytes().split()
    ]
    used += b" ".join(own)
    unused = []
    for file in files:
        advice = suggestion(file.name, known)
        meant = advice or file.suffix == ".j2"
        if meant and file.name not in known and file.name.encode() not in used:
            advice = advice or f" There are: {', '.join(sorted(known))}."
            unused.append(Fault(f"no template has this name.{advice}", str(file)))
    return unused
