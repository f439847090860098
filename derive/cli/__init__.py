"""The command line. Each command is `command` in the module of its name, loaded when it is run."""

from __future__ import annotations

import codecs
import gc
import io
import os
import sys
import unicodedata
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import click

from derive import __version__
from derive.cli.common import SUFFIXES, command_line, examples, os_fault, warn
from derive.cli.times import SEVERAL
from derive.errors import Fault, ModelError, suggestion

COMMANDS = {
    "new": "Write a commented starter model.",
    "build": "Write each model's Python module and LaTeX report.",
    "show": "Print formulas.",
    "eval": "Print values.",
    "plot": "Draw the diagram and the studies as images.",
    "optimize": "Find the parameters at which a result is least or greatest.",
    "break-even": "Find where a result is 0.",
    "compare": "Rank models by a result, and find where one overtakes another.",
    "fit": "Estimate parameters and results from records.",
    "simulate": "Estimate results by simulation.",
    "check": "Hold formulas against simulation and published values.",
    "export": "Write a Markov model in the PRISM language.",
    "import": "Turn a CTMC in the PRISM language into a model with rules.",
}

# What a shell reports for a process that SIGINT or SIGPIPE ended.
INTERRUPTED, PIPE_CLOSED = 130, 141
OUR_FAULT = 70
_OUR_FAULT = (
    "derive could not finish, by a fault of its own and not of your model ({}). "
    "To see where, run the same command as `python -X dev -m derive ...`."
)


class Commands(click.Group):
    """Loads a command on demand, and turns what a user can mend into a message."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in COMMANDS:
            return import_module(f"derive.cli.{cmd_name.replace('-', '_')}").command
        if ctx.resilient_parsing or cmd_name.startswith("-"):
            return None
        ctx.fail(f"There is no command `{cmd_name}`.{suggestion(cmd_name, COMMANDS)}")

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        file, *rest = args
        if file.lower().endswith(SUFFIXES) and not ctx.resilient_parsing:
            name = rest.pop(0) if rest and rest[0] in COMMANDS else "eval" if rest else "show"
            meant = command_line("derive", name, file, *rest)
            raise ModelError(f"A command comes before the file. Try `{meant}`.")
        found, command, rest = super().resolve_command(ctx, args)
        if command and not ctx.resilient_parsing:
            _warn_of_repeats(command, rest)
        return found, command, rest

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        try:
            try:
                return super().invoke(ctx)
            finally:
                sys.stdout.flush()  # here a closed pipe or a full disk can still be reported
        except ModelError as error:
            click.echo(str(error), err=True)
        except BrokenPipeError:
            _drop_output()
            ctx.exit(PIPE_CLOSED)
        except OSError as error:
            _drop_output()
            click.echo(str(os_fault(error)), err=True)
        except MemoryError:
            click.echo("There is not enough memory. Try a smaller model.", err=True)
        except KeyboardInterrupt:
            click.echo("\nInterrupted.", err=True)
            ctx.exit(INTERRUPTED)
        ctx.exit(2)


@click.group(
    cls=Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=examples(
        "derive new pump",
        "derive show pump.yaml mtsf",
        "derive eval pump.yaml reliability --time 100 --set lambda=0.02",
        "derive build pump.yaml --pdf",
        "derive build --help",
    ),
)
@click.version_option(__version__, prog_name="derive", message="%(prog)s %(version)s")
def cli() -> None:
    """Formulas, LaTeX and fast Python from the state transition diagram of a reliability model."""


def main(arguments: Sequence[str] | None = None) -> None:
    # Imports and SymPy make many objects that all stay: collecting often would only walk them.
    gc.set_threshold(100_000)
    os.environ.setdefault("SYMPY_CACHE_SIZE", "20000")  # a build overflows the usual 1,000
    codecs.register_error("derive.spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="derive.spell")
    try:
        cli.main(arguments, prog_name="derive")
    except OSError as error:  # from --help and --version, which run before any command
        _drop_output()
        click.echo(str(os_fault(error)), err=True)
        sys.exit(2)
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        click.echo(_OUR_FAULT.format(f"{type(error).__name__}: {error}"[:300]), err=True)
        sys.exit(OUR_FAULT)
    finally:
        gc.freeze()  # a collection at exit would only take time


def _warn_of_repeats(command: click.Command, arguments: list[str]) -> None:
    """Of an option that takes one value and is given twice, click keeps the last in silence."""
    parser = command.make_parser(click.Context(command, resilient_parsing=True))
    values, _, given = parser.parse_args(list(arguments))
    for option in command.params:
        single = isinstance(option, click.Option) and not (option.multiple or option.is_flag)
        if single and given.count(option) > 1:
            cause = f"`{option.opts[-1]}` is given more than once, and only the last value"
            advice = SEVERAL if option.name == "times" else "Give it once."
            warn(Fault(f"{cause}, {values[str(option.name)]}, is used. {advice}"))


def _drop_output() -> None:
    """Discard the output if it cannot be written, since Python would try again at exit."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


_PLAIN = {
    **{"→": "->", "−": "-", "–": "-", "—": "-", "·": "*", "×": "*", "∞": "inf", "…": "..."},
    **{"≥": ">=", "≤": "<=", "≠": "!=", "≈": "~", "±": "+/-", "√": "sqrt", "∂": "d", "′": "'"},
    **{"∫": "integral ", "∑": "sum ", "─": "-", "━": "-", "│": "|", "⁻": "-", "λ": "lambda"},
    **{"Λ": "Lambda", "\N{COMBINING MACRON}": "bar", "‘": "'", "’": "'", "“": '"', "”": '"'},
}


def _spell(error: UnicodeError) -> tuple[str, int]:
    """Spell out what the terminal's encoding lacks: `μ₁²` becomes `mu_1^2`."""
    assert isinstance(error, UnicodeEncodeError)
    text, at = error.object, error.start
    name = unicodedata.name(text[at], "")
    if text[at] in _PLAIN:
        plain = _PLAIN[text[at]]
    elif name.startswith("GREEK"):
        word = name.split()[-1]
        plain = word.capitalize() if "CAPITAL" in name else word.lower()
    else:
        plain = unicodedata.normalize("NFKD", text[at]).encode("ascii", "ignore").decode()
    before = unicodedata.name(text[at - 1], "") if at else ""
    for kind, mark in (("SUBSCRIPT", "_"), ("SUPERSCRIPT", "^")):
        if kind in name and kind not in before:
            plain = mark + plain
    return plain or text[at].encode("ascii", "backslashreplace").decode(), at + 1
