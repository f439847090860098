"""A build: find what is stale, generate it, and write it only if nothing at all is wrong."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from derive.cli.output import cache
from derive.cli.output.files import digest, seen_from, set_aside
from derive.cli.output.folder import COPIES, Change, Folder
from derive.cli.output.generate import Output, cores, generate_all
from derive.cli.output.pdf import compile_report, find_latex, is_by_product, is_unmarked
from derive.errors import Fault, ModelError, suggestion


@dataclass(frozen=True)
class Request:
    sources: Sequence[Path]
    out: Path
    templates: Path | None = None
    columns: int = 1
    folders: Sequence[Path] = ()  # if a model has left these folders, its output is removed
    everything: bool = False  # whether to warn of output whose model is not to be found
    formats: Sequence[str] = ()  # `docx` and `html`, where they are wanted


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
        """Write the files. A copy of a report that is in the way holds nothing else back."""
        if self.faults or any(change.in_the_way and not change.copy for change in self.changes):
            raise ModelError(*self.faults, *self.in_the_way)
        self.folder.apply(change for change in self.changes if not change.in_the_way)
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
    built = generate_all(stale, request.templates, request.columns, say, request.formats)
    by_source = fresh | {output.source: output for output in built}
    outputs = [by_source[source] for source in request.sources]
    faults = [fault for output in outputs for fault in output.faults] + _namesakes(outputs)
    names = tuple(output.name for output in outputs)

    changes = []
    warnings = [warning for output in outputs for warning in output.warnings]
    for name in (name for name in folder.names() if name not in names):
        earlier = _earlier_source(folder, entries, name)
        if earlier and earlier.exists():
            continue
        # A model that is merely not found may have been left behind when the project moved.
        deleted = earlier and earlier.parent in {path.resolve() for path in request.folders}
        if deleted or not any((folder.path / path).exists() for path in folder.listed(name)):
            changes += [*(_copy_change(folder, name, x) for x in COPIES), folder.change(name, {})]
            entries.pop(name, None)
        elif request.everything:
            cause = "the model of this file is not among those built, and was not found elsewhere."
            remedy = f"Build it again by its path, or delete this and reports/{name}."
            warnings.append(Fault(f"{cause} {remedy}", str(folder.path / f"{name}.py")))
    for output in (output for output in built if not output.faults):
        earlier = _earlier_source(folder, entries, output.name)
        if earlier and earlier.exists() and not earlier.samefile(output.source):
            cause = f"its output takes the place of that of {earlier}, which has the same name."
            remedy = "To keep both, rename one, or give each a folder with `-o`."
            warnings.append(Fault(f"{cause} {remedy}", str(output.source)))
        # A check compares the files alone, wherever their model is now.
        place = folder.source(output.name) if afresh else seen_from(folder.path, output.source)
        change = folder.change(output.name, output.files, place)
        outdated = any(path.endswith(".tex") for path in [*change.write, *change.remove]) or (
            output.name in entries and entries[output.name].listing != digest(change.listing)
        )
        # A copy that is not written anew would show the old report.
        kinds = COPIES if outdated else output.copies
        copies = [_copy_change(folder, output.name, x, output.copies.get(x)) for x in kinds]
        changes += [*copies, change]
        formats = [x.copy for x in copies if x.listing and not x.in_the_way]
        noted = [
            (x.message, seen_from(output.source.parent, Path(x.file or output.source)), x.line)
            for x in output.warnings
        ]
        source, listing = cache.full_path(output.source), digest(change.listing)
        entries[output.name] = cache.Origin(
            source, output.inputs, settings, listing, noted, formats
        )
    warnings += [fault for change in changes for fault in change.left]
    warnings += _unused_templates(request.templates)
    needed = tuple(filter(folder.differs, changes))
    return BuildPlan(folder, names, needed, entries, tuple(warnings), tuple(dict.fromkeys(faults)))


def write_pdfs(
    folder: Folder, names: Sequence[str], warn: Callable[[Fault], None]
) -> tuple[list[Path], list[Fault]]:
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
        file = folder.path / inside / "report.pdf"
        if _copy_change(folder, name, "pdf", content).in_the_way and is_unmarked(file):
            warn(set_aside(file))
        return _copy_change(folder, name, "pdf", content)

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
            and all(x in entry.formats and folder.is_whole(f"{name}.{x}") for x in request.formats)
        ):
            noted = tuple(Fault(x, str(source.parent / file), n) for x, file, n in entry.warnings)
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


def _earlier_source(folder: Folder, entries: dict[str, cache.Origin], name: str) -> Path | None:
    """The file from which the output was built. Of a list that does not say, the cache may know."""
    if source := folder.source(name):
        return Path(os.path.normpath(folder.path.resolve() / source))
    return Path(entries[name].source) if name in entries and folder.listing(name) else None


def _copy_change(folder: Folder, name: str, kind: str, content: bytes | None = None) -> Change:
    """What it takes to have this copy of a report, or none."""
    path = f"reports/{name}/report.{kind}"
    disposable = [path] if kind == "pdf" and is_by_product(folder.path / path) else []
    return folder.change(f"{name}.{kind}", {path: content} if content else {}, None, disposable)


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
