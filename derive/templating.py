"""Find and fill the Jinja templates."""

from __future__ import annotations

import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import CodeType, FrameType
from typing import Any

from jinja2 import (
    BytecodeCache,
    ChoiceLoader,
    Environment,
    FileSystemBytecodeCache,
    FileSystemLoader,
    PrefixLoader,
    StrictUndefined,
)
from jinja2.bccache import Bucket

from derive.errors import Fault, ModelError

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries the checkout's `templates/` inside the package.
FOLDER = next(p for p in (_PACKAGE / "templates", _PACKAGE.parent / "templates") if p.is_dir())
_SYNTAX: dict[str, Any] = {
    "variable_start_string": "<<",
    "variable_end_string": ">>",
    "block_start_string": "<%",
    "block_end_string": "%>",
    "comment_start_string": "<#",
    "comment_end_string": "#>",
}


class Templates:
    """Our templates, each giving way to a file of the same name in the user's folder.

    They write `<< value >>`, `<% statement %>` and `<# comment #>`, since braces belong to LaTeX.
    `standard/NAME` is always ours.
    """

    def __init__(self, overrides: Path | None = None) -> None:
        self._overrides = overrides
        self._environment = self.environment(trim_blocks=True, lstrip_blocks=True)

    def environment(self, **options: Any) -> Environment:
        """A Jinja environment that finds these templates."""
        folders = [self._overrides, FOLDER] if self._overrides else [FOLDER]
        standard = PrefixLoader({"standard": FileSystemLoader(FOLDER)})
        return Environment(
            loader=ChoiceLoader([standard, FileSystemLoader(folders, "utf-8-sig")]),
            bytecode_cache=COMPILED,
            undefined=StrictUndefined,
            keep_trailing_newline=True,
            **(_SYNTAX | options),
        )

    def render(self, template: str, /, **context: Any) -> str:
        with self.located(template):
            return self._environment.get_template(template).render(**context)

    def is_overridden(self, template: str) -> bool:
        return self._overrides is not None and (self._overrides / template).is_file()

    def place(self, template: str, word: str) -> tuple[str, int | None]:
        """A template's file, and the first line that holds just this word."""
        folder = (self._overrides if self.is_overridden(template) else None) or FOLDER
        lines = [line.strip() for line in (folder / template).read_text("utf-8-sig").splitlines()]
        return str(folder / template), lines.index(word) + 1 if word in lines else None

    @contextmanager
    def located(self, *suspects: str) -> Iterator[None]:
        """Turn an error into a fault at the line of the user's template that raised it.

        Where no such line is running, the first of the `suspects` that the user has is at fault.
        """
        try:
            yield
        except ModelError:
            raise
        except Exception as error:
            folder = self._overrides
            if folder is None:
                raise
            lines = reversed(list(_lines(traceback.walk_tb(error.__traceback__))))
            places: list[tuple[str, int | None]] = [
                x for x in lines if folder in Path(x[0]).parents
            ]
            places += [(str(folder / name), None) for name in suspects if self.is_overridden(name)]
            if not places:
                raise
            raise broken(str(error), *places[0]) from error


def broken(reason: str, file: str, line: int | None) -> ModelError:
    """The error for a template that cannot be used."""
    advice = "Mend the template, or remove it to use the standard one."
    return ModelError(Fault(f"{reason.rstrip('.')}. {advice}", file, line))


def running_line() -> tuple[str, int]:
    """The file and the line of the template that has called the caller."""
    return next(_lines(traceback.walk_stack(None)))


def _lines(frames: Iterable[tuple[FrameType, int]]) -> Iterator[tuple[str, int]]:
    """The file and the line of each frame that belongs to a template."""
    for frame, line in frames:
        if template := frame.f_globals.get("__jinja_template__"):
            yield template.filename, template.get_corresponding_lineno(line)
        elif "__jinja_exception__" in frame.f_globals:  # Jinja has put in the template's own line
            yield frame.f_code.co_filename, line


class _Compiled(BytecodeCache):
    """Keeps compiled templates, since compiling takes far longer than filling."""

    def __init__(self) -> None:
        self._code: dict[tuple[str, str], CodeType | None] = {}
        self._disk: BytecodeCache | None = None
        self._engine = ""

    def keep_in(self, folder: Path, engine: str) -> None:
        """Keep them for later runs too, which must have the same digest of the `engine`."""
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._disk, self._engine = FileSystemBytecodeCache(str(folder)), engine

    def get_source_checksum(self, source: str) -> str:
        return super().get_source_checksum(self._engine + source)

    def load_bytecode(self, bucket: Bucket) -> None:
        bucket.code = self._code.get((bucket.key, bucket.checksum))
        if self._disk and not bucket.code:
            with suppress(Exception):  # a damaged file is compiled again
                self._disk.load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        self._code[bucket.key, bucket.checksum] = bucket.code
        if self._disk:
            with suppress(OSError):
                self._disk.dump_bytecode(bucket)


COMPILED = _Compiled()
