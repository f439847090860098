"""From a CTMC in the PRISM language to the text of a model with rules.

- `syntax`: from text to the records of `program`, whose expressions are the trees of `trees`.
- `modules`: renaming and synchronisation, which leave one list of commands.
- `scope`: what each name stands for, and whether conditions and numbers are in their places.
- `spelling`: our names for the file's, and its expressions as rules have them.
- `labels`: the tags, and which states are failed.
- `listing`: a long file that lists its graph, as an export does.
- `writer`: the YAML, with the line that each of its lines came from.
- `exported`: what `derive export` had to put into comments.
"""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from derive.errors import Fault, ModelError
from derive.read.model import from_bytes
from derive.read.prism.modules import flattened
from derive.read.prism.refusal import Refusal
from derive.read.prism.scope import Scope
from derive.read.prism.syntax import parse
from derive.read.prism.writer import Writer
from derive.read.text import decode, read_bytes


def import_prism(
    file: str, failed: str | None = None, values: Mapping[str, str] | None = None
) -> tuple[str, list[Fault]]:
    """The model's text, which is known to load, and the warnings. All faults name lines of `file`.

    The condition `failed` and the `values` of constants are in the PRISM language.
    """
    source, warnings = decode(read_bytes(file), file)
    try:
        writer = translated(source, failed, values or {})
        lines = writer.lines(Path(file).name)
    except Refusal as refusal:
        raise ModelError(Fault(refusal.message, file, refusal.line)) from None
    except RecursionError:
        message = "too many formulas and constants stand inside each other. Write some out."
        raise ModelError(Fault(message, file)) from None
    text = "".join(f"{line}\n" for line, _ in lines)

    def located(fault: Fault) -> Fault:
        origin = lines[min(fault.line, len(lines)) - 1][1] if fault.line else None
        return Fault(f"in the imported model: {fault.message}", file, origin)

    try:
        model = from_bytes(text.encode(), "imported.yaml")
    except ModelError as error:
        raise ModelError(*dict.fromkeys(map(located, error.faults))) from None
    warnings += (Fault(message, file, line) for message, line in writer.scope.program.doubts)
    return text, list(dict.fromkeys([*warnings, *map(located, model.warnings)]))


def translated(source: str, failed: str | None, values: Mapping[str, str]) -> Writer:
    program = parse(source)
    modules = flattened(program)
    return Writer(Scope(program, modules, values), failed, source)
