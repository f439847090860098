"""Assemble a generated module. Graph models and replacement models both write through this.

A reader meets each public function with its formula in the docstring, and right after it the
derived code that it calls. The model's tables follow, and the copied helpers come last.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from types import ModuleType

from sympy import Expr, Symbol

from derive.codegen.cancellation import Careful, Guard
from derive.codegen.endless import endless_arguments
from derive.codegen.helpers import Helpers, isort_key
from derive.codegen.loading import load_module
from derive.codegen.printer import (
    WIDTH,
    DecimalPrinter,
    PythonPrinter,
    as_tuple,
    listed,
    literal,
    number,
    prose,
    without_repeats,
    wrapped,
)
from derive.errors import ModelError
from derive.formula.formula import Formula
from derive.formula.program import length, needed, operations
from derive.model.base import BaseModel, Parameter, python_name
from derive.model.functions import Function, functions
from derive.model.notation import notation
from derive.templating import Templates

_DERIVED = ("_formula_", "_sums_", "_slopes_")  # the functions that a reader looks for first
DOMAIN = "_DOMAIN"
_WARNING = "AccuracyWarning"
_COMPILED = "compiled"
# A docstring shows a formula of up to so many operations and lines.
LONGEST_FORMULA, MOST_LINES = 50, 12


@dataclass(frozen=True)
class Definition:
    """A function of the module, in lines."""

    signature: Sequence[str]
    doc: Sequence[str]
    body: Sequence[str]


class Module:
    """A module as it is written.

    `laws` are further arguments, which take a distribution. `left_out` is as for `Helpers`.
    """

    def __init__(
        self, model: BaseModel, left_out: Mapping[str, str], laws: Sequence[str] = ()
    ) -> None:
        self.model = model
        self.laws = [python_name(name) for name in laws]
        self.arguments = [python_name(p.name) for p in model.parameters] + self.laws
        self.endless = endless_arguments(model)
        self.definitions = {d.symbol: d.value for d in model.definitions}
        names = notation(model)
        users = functions(model)
        self._exported = {_WARNING} - users.keys()
        self.helpers = Helpers({*map(python_name, names.taken), *users}, self._exported, left_out)
        self.code = PythonPrinter(self.helpers, names.order, self._exact)
        self._decimal = DecimalPrinter(self.helpers, names.order, self._exact)
        self._exact_names: dict[Expr, str] = {}
        self._temporary = names.letter("x", "y", "z")
        self._public: dict[str, Definition] = {}
        self._private: dict[str, Definition] = {}
        self._constants: dict[str, list[str]] = {}
        self._reading_order: dict[str, None] = {}
        # The functions whose formulas may be short, and take little time to derive.
        self.may_show: list[Function] = []
        # The domain and the formula of each long-run number whose formula calls no integral.
        self.compilable: dict[str, tuple[str, str]] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._private or name in self._constants

    def public(self, function: Function, doc: Sequence[str], body: Sequence[str]) -> None:
        """Add a function that users call, after its derived code. `doc` is its paragraphs."""
        use = self.helpers
        first = [f"{function.variable}: {use['ArrayLike']}"] if function.variable else []
        keywords = [
            f"{python_name(p.name)}: {use['ArrayLike']}{self._default(p)}"
            for p in self.model.parameters
        ]
        keywords += [f"{law}: {use['Any']}" for law in self.laws]
        value = use["Value"]
        returns = f"{use['dict']}[{use['str']}, {value}]" if function.keyed else value
        items = [*first, *(["*", *keywords] if keywords else [])]
        signature = listed(f"def {function.name}(", items, f") -> {returns}:", 0)
        self._public[function.name] = Definition(signature, _paragraphs(doc), body)
        derived = (name for name in self._private if name.startswith(_DERIVED))
        self._reading_order |= dict.fromkeys([function.name, *derived])

    def evaluating(
        self,
        function: Function,
        solvers: Sequence[str],
        keys: str = "",
        quick: bool = False,
        domain: str = DOMAIN,
    ) -> list[str]:
        """The body of a public function: the runtime checks the arguments and calls a solver."""
        variable = function.variable
        items = [domain, "_arguments", *solvers]
        items += [f'variable="{variable}"'] * bool(variable) + [f"keys={keys}"] * bool(keys)
        body = as_tuple("_arguments = ", [*filter(None, [variable]), *self.arguments])
        call = f"return {self.helpers['quickly' if quick else 'evaluate']}("
        return body + listed(call, items, ")")

    def show_formulas(self, formula_of: Callable[[str], Formula]) -> None:
        """Put each short formula into its function's docstring, in the notation of a model file."""
        from derive.formula.text import formula_text

        for function in self.may_show:
            name, variable = function.name, function.variable
            try:
                formula = formula_of(name)
            except ModelError:
                continue
            if length(formula) > LONGEST_FORMULA:
                continue
            head = f"{name}({variable})" if variable else name
            lines = formula_text(formula, head, WIDTH - 8).split("\n")
            if len(lines) <= MOST_LINES and max(map(len, lines)) <= WIDTH - 8:
                doc = [*self._public[name].doc, "", "Formula:", *(f"    {x}" for x in lines)]
                self._public[name] = replace(self._public[name], doc=doc)

    def private(
        self,
        name: str,
        doc: str,
        body: Sequence[str],
        variable: str | None = None,
        returns: str | None = None,
        spelled_out: bool = True,
    ) -> str:
        """Add a function of all the arguments in order: each by name, or else as `*arguments`."""
        names = [*filter(None, [variable]), *(self.arguments if spelled_out else ["*arguments"])]
        return self.define(name, names, doc, body, returns)

    def define(
        self, name: str, names: Sequence[str], doc: str, body: Sequence[str], returns: str | None
    ) -> str:
        """Add a private function of any arguments."""
        kind = self.helpers["Number"]
        items = (f"{argument}: {kind}" for argument in names)
        signature = listed(f"def {name}(", items, f") -> {returns or kind}:", 0)
        self._private[name] = Definition(signature, _paragraphs([doc]) if doc else (), body)
        return name

    @cached_property
    def guard(self) -> Guard:
        return Guard(self.model)

    def _exact(self, step: Careful) -> str:
        """Add the function that does a guarded step in decimal arithmetic."""
        if step.exact not in self._exact_names:
            name = self._exact_names[step.exact] = f"_exact_{len(self._exact_names) + 1}"
            where, (value,) = without_repeats({}, [step.exact], self._temporary)
            lines = [wrapped(f"{x} = ", self._decimal(part)) for x, part in where.items()]
            body = chain(*lines, wrapped("return ", self._decimal(value)))
            self.define(name, [*map(self.code, step.leaves)], "", [*body], None)
        return self._exact_names[step.exact]

    def constant(self, name: str, lines: Sequence[str]) -> str:
        """Add a statement at the top level, after the functions."""
        self._constants[name] = list(lines)
        return name

    def names(self, name: str, texts: Iterable[str]) -> str:
        """Add a constant that is a tuple of strings."""
        return self.constant(name, as_tuple(f"{name} = ", [*map(literal, texts)], 0))

    def call(self, head: str, name: str, variable: str | None = None, tail: str = "") -> list[str]:
        """The statement `head name(all the arguments) tail`."""
        return listed(f"{head}{name}(", [*filter(None, [variable]), *self.arguments], f"){tail}")

    def steps(
        self, where: Mapping[Symbol, Expr], results: Sequence[Expr]
    ) -> tuple[list[str], list[str], int]:
        """The assignments that the results need, code for each result, and the operation count."""
        where, results = without_repeats(needed(where, results), results, self._temporary)
        count = sum(map(operations, [*where.values(), *results]))
        return self.assignments(where), [self.code(result) for result in results], count

    def assignments(self, where: Mapping[Symbol, Expr]) -> list[str]:
        statements = (wrapped(f"{self.code(k)} = ", self.code(part)) for k, part in where.items())
        return [line for statement in statements for line in statement]

    @staticmethod
    def returned(codes: Sequence[str]) -> list[str]:
        """The statement that returns a list, with a line for each entry unless they are short."""
        if max(map(len, codes), default=0) < 24:
            return listed("return [", codes, "]")
        entries = (wrapped("", code, 9) for code in codes)
        lines = (line for *first, last in entries for line in (*first, f"{last},"))
        return ["return [", *(f"    {line}" for line in lines), "]"]

    def _compiled(self) -> Definition:
        """The function `compiled`. A module with nothing to compile carries no code for Numba."""
        use = self.helpers
        body = [f"function = {use['public_function']}({use['globals']}(), name)"]
        if self.compilable:
            entries = (listed(f'"{name}": (', x, "),") for name, x in self.compilable.items())
            rows = (f"    {line}" for entry in entries for line in entry)
            table = self.constant("_COMPILABLE", ["_COMPILABLE = {", *rows, "}"])
            body += [f"if name in {table}:"]
            body += [f"    return {use['by_numba']}(function, *{table}[name])"]
        body += [f"return {use['uncompiled']}(function)"]
        signature = [f"def {_COMPILED}(name: {use['str']}) -> {use['Any']}:"]
        doc = ["The long-run function of this name, compiled by Numba. Keep it for further calls."]
        return Definition(signature, doc, body)

    def source(self, templates: Templates | None = None) -> str:
        model = self.model
        arguments = [(python_name(p.name), p.about) for p in model.parameters]
        arguments += [(law, "a frozen scipy.stats distribution") for law in self.laws]
        described = (f"{name}: {about}" if about else name for name, about in arguments)
        # `compiled` is no result, and programs call each function of `__all__` for its value.
        exports = sorted([*self._public, *self._exported], key=isort_key)
        warning = self.helpers[_WARNING]
        more = {} if _COMPILED in model.names else {_COMPILED: self._compiled()}
        defined = self._public | more | self._private
        code = " ".join(line for function in defined.values() for line in function.body)
        imports, helpers = self.helpers.copied(code)
        return (templates or Templates()).render(
            "module.py.j2",
            name=model.name,
            title=_paragraphs([model.title or model.name, model.source, model.about]),
            arguments=[line for text in described for line in prose(text, 4, "    ")],
            warning=warning,
            exports=listed("__all__ = [", map(literal, exports), "]", 0),
            # `functions` has those of `public`, each followed by its own from `formulas`.
            functions=[defined[name] for name in [*self._reading_order, *more]],
            public=(self._public | more).values(),
            formulas=[x for name, x in self._private.items() if name.startswith(_DERIVED)],
            private=[x for name, x in self._private.items() if not name.startswith(_DERIVED)],
            constants=self._constants.values(),
            helpers=helpers,
            imports=imports,
        )

    def loaded(self) -> ModuleType:
        """The module, ready to call, with no file written."""
        return load_module(self.model.name, self.source())

    def _default(self, parameter: Parameter) -> str:
        value = parameter.value
        if value is None:
            return ""
        exact = value.is_Rational and not value.is_Integer
        return f" = {number(value) if exact else repr(float(value))}"


def _paragraphs(texts: Sequence[str]) -> list[str]:
    return [line for text in texts if text.strip() for line in ("", *prose(text, 4))][1:]
