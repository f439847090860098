"""The generated module of a large chain. It carries the rules, and finds the states on first use.

So its length does not depend on their number. Every result comes from `runtime/rules`.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from sympy import Add, Expr, S, Symbol

from derive.codegen.cancellation import with_guarded_definitions
from derive.codegen.domain import rules_of, write_domain
from derive.codegen.graph import description
from derive.codegen.module import Module
from derive.codegen.printer import listed, literal, prose, wrapped
from derive.codegen.tables import VARYING
from derive.model import measures
from derive.model.base import python_name
from derive.model.elements import Term
from derive.model.functions import Function
from derive.model.graph import LargeChain
from derive.model.kinds import STATES, Kind
from derive.model.operations import for_floats


def chain_module(model: LargeChain, wanted: Iterable[Function]) -> Module:
    module = Module(with_guarded_definitions(model), {})
    use, writer = module.helpers, _Writer(module, model)
    write_domain(module, rules_of(module.model, map(module.guard, model.weights)))
    module.constant(
        VARYING, listed(f"{VARYING} = [", map(str, range(len(model.parameters))), "]", 0)
    )
    for function in wanted:
        solver, keys = writer.solver(function), ""
        if not function.transient:
            solver = f"{use['point_by_point']}({solver})"
        if function.gradient:
            keys = module.names("_GRADIENT_KEYS", (python_name(x.name) for x in model.parameters))
        elif function.by_state:
            keys = f"{use['state_names']}({use['chain_graph']}(_rules))"
        body = module.evaluating(function, [solver], keys)
        module.public(function, description(model, function), body)
    return module


class _Writer:
    """Writes `_table_NAME` for a function, and what that needs."""

    def __init__(self, module: Module, model: LargeChain) -> None:
        self._module, self._use, self._model = module, module.helpers, model
        self._terms, self._lives = measures.terms(model), measures.of_life(model)
        self._write_rules()
        lines, codes, _ = self._steps([module.guard(x.coefficient) for x in model.rate_parts])
        lines += listed("_coefficients = [", codes, "]")
        chain, graph = self._use["RatedChain"], self._use["chain_graph"]
        doc = "The chain, with the coefficient of each term of its rates."
        module.private(
            "_transitions",
            doc,
            [*lines, f"return {chain}({graph}(_rules), _coefficients)"],
            returns=chain,
        )

    def solver(self, function: Function) -> str:
        module, use, name = self._module, self._use, f"_table_{function.name}"
        if name in module:
            return name
        is_curved = function.kind.source == "terms" and function.kind.forms == ("long_run",)
        if is_curved and not function.gradient:
            return module.private(
                name, "", self._curved(measures.in_terms(self._model)[function.measure])
            )
        options = ["until_failure=True"] * function.until_failure
        if function.gradient:
            value = self.solver(replace(function, gradient=False))
            value = f"lambda *moved: {value}(t, *moved)" if function.variable else value
            callee, items = "complex_step", [value, "arguments", VARYING]
        elif function.transient:
            options += ["cumulative=True"] * (function.form == "until")
            callee, items = (
                "chain_in_time",
                [self._rewards(function.kind), "t", "arguments", *options],
            )
        else:
            callee, items = "chain_long_run", [f"*{self._rewards(function.kind)}(*arguments)"]
            if function.form == "laplace":
                callee, items = "chain_transform", [*items, "s", *options]
            elif function.until_failure:
                callee = "chain_variance" if function.kind.order == 2 else "chain_before_failure"
        body = listed(f"return {use[callee]}(", items, ")")
        return module.private(name, "", body, function.variable, spelled_out=False)

    def _rewards(self, kind: Kind) -> str:
        """A function that gives the chain, and what each of its states earns in this result."""
        module, name = self._module, f"_rewards_{'life' * (kind.source == 'life') or kind.name}"
        name += "_" * (kind.source == "life")  # a measure may be called `life`
        if name not in module:
            lines, code = list[str](), "None" if kind == STATES else "1.0"
            if kind.source == "terms":
                lines, (code,) = self._earned([measures.in_terms(self._model)[kind.name]])
            body = [*module.call("_chain = ", "_transitions"), *lines]
            module.private(
                name, "", [*body, *wrapped("return _chain, ", code)], returns=self._use["Any"]
            )
        return name

    def _curved(self, expr: Expr) -> list[str]:
        """A measure that is not linear. Each sum of terms in it is one reward, so none cancels."""
        module, rates = self._module, dict[Expr, Symbol]()

        def is_linear(part: Expr) -> bool:
            slopes = (part.diff(x) for x in part.free_symbols & self._terms.keys())
            return not (part.has(*self._lives) or any(x.has(*self._terms) for x in slopes))

        def in_rates(part: Expr) -> Expr:
            if not part.has(*self._terms):
                return part
            if is_linear(part):
                return rates.setdefault(part, Symbol(f"_rate_{len(rates) + 1}"))
            if part.is_Add:
                others = (in_rates(x) for x in part.args if not is_linear(x))
                return Add(in_rates(Add(*filter(is_linear, part.args))), *others)
            return part.func(*map(in_rates, part.args))

        outer = module.guard(in_rates(expr))
        lines, codes = self._earned(list(rates))
        lines = [*module.call("_chain = ", "_transitions"), *lines] if rates else []
        for symbol, code in zip(rates.values(), codes, strict=True):
            lines += wrapped(f"{symbol} = ", f"{self._use['chain_long_run']}(_chain, {code})")
        for symbol, kind in self._lives.items():
            if expr.has(symbol):
                lines += module.call(f"{symbol} = ", self.solver(Function(kind)))
        steps, (value,), _ = self._steps([outer])
        return [*lines, *steps, *wrapped("return ", value)]

    def _earned(self, sums: Sequence[Expr]) -> tuple[list[str], list[str]]:
        """The statements and the code for what each state earns in each sum of terms."""
        used = [x for x in self._terms if any(expr.has(x) for expr in sums)]
        stems = (re.sub(r"\W+", "_", x.name, flags=re.ASCII).strip("_") for x in used)
        names = {
            x: Symbol(f"_{k}_{stem}")
            for k, (x, stem) in enumerate(zip(used, stems, strict=True), 1)
        }
        lines = [y for x in used for y in wrapped(f"{names[x]} = ", self._term(self._terms[x]))]
        guard, nothing = self._module.guard, dict.fromkeys(used, S.Zero)
        exprs = [
            Add(guard(S(expr.xreplace(nothing))), *(guard(expr.diff(x)) * names[x] for x in used))
            for expr in sums
        ]
        steps, codes, _ = self._steps(exprs)
        return [*lines, *steps], codes

    def _term(self, term: Term) -> str:
        amount = self._quantity(term.amount)
        if term.kind == "frequency":
            return f"_chain.at_moves({sorted(term.transitions)}, {amount})"
        return f"_chain.{'entering' if term.kind == 'entries' else 'in_states'}({amount})"

    def _steps(self, exprs: Sequence[Expr]) -> tuple[list[str], list[str], int]:
        return self._module.steps(self._module.definitions, exprs)

    def _quantity(self, expr: Expr) -> str:
        """An expression in variables and tags, as a function of the states `x`."""
        read = {x: Symbol(f"_x[{literal(x.name)}]") for x in expr.free_symbols}
        return f"lambda _x: {self._module.code(for_floats(expr).xreplace(read))}"

    def _write_rules(self) -> None:
        rules, use = self._model.rules, self._use

        def entry(start: str, expr: Expr, indent: int, end: str = ",") -> list[str]:
            *first, last = wrapped(start, self._quantity(expr), indent + 4 + len(end))
            return [" " * indent + line for line in (*first, last + end)]

        body = ["_variables = {"]
        body += [
            f"    {literal(x.name)}: ({x.low}, {x.high}, {x.initial})," for x in rules.variables
        ]
        body += ["}", "_tags = {"]
        body += [line for k, x in rules.tags.items() for line in entry(f"{literal(k)}: ", x, 4)]
        body += ["}", "_updates = ["]
        for rule in rules.rules:
            typed = "; ".join(f"{key} {text}" for key, text in rule.typed.items() if text)
            body += [f"    # {line}" for line in prose(typed, 4)]
            body += [f"    {use['Update']}(", *entry("when=", rule.when, 8), "        then={"]
            body += [line for k, x in rule.then.items() for line in entry(f"{literal(k)}: ", x, 12)]
            body += ["        },", "    ),"]
        body += ["]", "_terms = ["]
        for part in self._model.rate_parts:
            body += entry(f"({part.rule}, ", part.amount, 4, "),")
        body += ["]", f"_book = {use['RuleBook']}(_variables, _tags, _updates)"]
        body += entry("return _book, _terms, ", rules.ending, 0, "")
        doc = "The rules, the terms of their rates, and the condition that ends the MTSF."
        self._module.define("_rules", [], doc, body, use["Any"])
