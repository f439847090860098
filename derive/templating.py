"""Find and fill the Jinja templates."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined, TemplateError

from derive.errors import Fault, ModelError

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries the checkout's `templates/` inside the package.
FOLDER = next(p for p in (_PACKAGE / "templates", _PACKAGE.parent / "templates") if p.is_dir())


class Templates:
    """Our templates, each giving way to a file of the same name in the user's folder.

    They write `<< value >>`, `<% statement %>` and `<# comment #>`, since braces belong to LaTeX.
    """

    def __init__(self, overrides: Path | None = None) -> None:
        self._overrides = overrides
        self._environment = Environment(
            loader=FileSystemLoader([overrides, FOLDER] if overrides else [FOLDER], "utf-8-sig"),
            undefined=StrictUndefined,
            variable_start_string="<<",
            variable_end_string=">>",
            block_start_string="<%",
            block_end_string="%>",
            comment_start_string="<#",
            comment_end_string="#>",
            trim_blocks=True,
            lstrip_blocks=True,
            keep_trailing_newline=True,
        )

    def render(self, template: str, /, **context: Any) -> str:
        try:
            return self._environment.get_template(template).render(**context)
        except (TemplateError, UnicodeDecodeError) as error:
            if self._overrides is None:
                raise
            file = getattr(error, "filename", None) or str(self._overrides / template)
            message = f"{error}. Mend the template, or remove it to use the standard one."
            raise ModelError(Fault(message, file, getattr(error, "lineno", None))) from error
