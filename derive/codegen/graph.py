"""The generated module of a graph model: one public function for each result."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from sympy import Expr, Pow
from sympy import Function as SympyFunction

from derive.codegen.age_tables import AgeTables, raising
from derive.codegen.cancellation import guarded
from derive.codegen.domain import Rule, rules_of, write_domain, write_narrower_domain
from derive.codegen.formulas import Formulas
from derive.codegen.module import DOMAIN, Module
from derive.codegen.printer import listed
from derive.codegen.reach import left_out
from derive.codegen.tables import VARYING, Tables
from derive.errors import ModelError
from derive.model import measures
from derive.model.base import Condition, python_name
from derive.model.functions import Function, functions
from derive.model.graph import Model
from derive.model.needs import needed_by
from derive.solver.dispatch import Dispatch, Plan
from derive.solver.kernel.process import Edge, Process

BLOCK = 8192  # points at a time: a few dozen such arrays fit the processor's cache
CLOCKED_BLOCK = 16_000  # a law costs more calls; past 128 kB an array is slow to allocate
MOST_ENTRIES = 2**21  # points times edges in a block, which bounds the table solver's memory


def graph_module(dispatch: Dispatch, wanted: Iterable[Function]) -> Module:
    """The module with the `wanted` functions, and all that they call."""
    if all(plan.refusal and not plan.kernel for plan in dispatch.plans):
        raise ModelError(dispatch.whole.refusal or "")
    wanted, whole = list(wanted), dispatch.whole
    plain = not whole.table.clocks and _is_arithmetic(whole.table)
    safe = {each: guarded(each) for each in dispatch.processes}
    process = safe[whole.table]
    model = process.model
    module = Module(model, left_out(dispatch), [x.name for x in model.clocks if x.law.is_general])
    varying, tables, formulas = dispatch.varying(), dict[Plan, Tables](), {}
    for plan in reversed(dispatch.plans):
        ending = {dispatch.early: "_until_failure", whole: ""}.get(plan, "_of_life")
        writer = AgeTables if plan.by_ages else Tables
        tables[plan] = writer(module, safe[plan.table], ending, tables.get(dispatch.life))
        if plan.kernel:
            own = [function for function in wanted if dispatch.plan(function) is plan]
            formulas[plan] = Formulas(module, safe[plan.kernel], own, varying)
    most = CLOCKED_BLOCK if process.clocks else BLOCK
    # A clock that ages along a chain of n edges makes a kernel of about n^2/2 entries.
    entries = max(len(process.edges), sum(edge.keeps_age for edge in process.edges) ** 2 // 16, 1)
    block = max(16, min(most, MOST_ENTRIES // entries))
    shapes = [condition for each in safe.values() for condition in _fixed_shapes(each)]
    rules = rules_of(model, _rates(process, process.edges), shapes)
    write_domain(module, rules, plain, None if block == BLOCK else block)
    early = _domain_until_failure(module, process, rules, dispatch.model, shapes)
    for function in wanted:
        plan, doc = dispatch.plan(function), description(dispatch.model, function)
        domain, derived = early if function.until_failure else DOMAIN, formulas.get(plan)
        refusal = plan.refusal.message if plan.refusal else _jumps(model, tables[plan], function)
        table = "" if refusal else tables[plan].solver(function, domain)
        formula = derived and derived.write(function)
        if refusal and not formula:
            module.public(function, [*doc, "Refused: " + refusal], raising(module, refusal))
            continue
        if refusal:  # there are numbers only where the formula holds
            body = raising(module, refusal)
            table = module.private(f"_table_{function.name}", "", body, spelled_out=False)
        solvers, keys = [table], ""
        if formula:
            solvers.append(formula[0])
            doc += [f"The derived code takes {formula[1]} operations."] if formula[1] else []
        if function.gradient:
            module.constant(VARYING, listed(f"{VARYING} = [", map(str, varying), "]", 0))
            keys = module.names("_GRADIENT_KEYS", (python_name(x.name) for x in varying.values()))
        elif function.by_state:
            keys = f"[*{tables[plan].nodes()}]"
        elif derived and derived.is_short(function):
            module.may_show.append(function)
        if formula and formula[1] is not None and not (keys or function.variable or module.laws):
            module.compilable[function.name] = domain, formula[0]
        quick = bool(plain and formula and not keys and not function.variable)
        module.public(function, doc, module.evaluating(function, solvers, keys, quick, domain))
    return module


def _rates(process: Process, edges: Sequence[Edge]) -> list[Expr]:
    paces = (process.clocks[edge.clock].law.pace for edge in edges if edge.clock)
    return [*(edge.weight for edge in edges), *(pace for pace in paces if pace is not None)]


def _domain_until_failure(
    module: Module,
    process: Process,
    rules: Sequence[Rule],
    as_typed: Model,
    shapes: list[Condition],
) -> str:
    part = needed_by(as_typed, [x for x in functions(as_typed).values() if x.until_failure])
    own, used = set(part.conditions), {x.source for x in part.transitions if x.weight != 0}
    pairs = zip(process.model.conditions, as_typed.conditions, strict=True)
    model = replace(process.model, conditions=tuple(x for x, typed in pairs if typed in own))
    edges = [edge for edge in process.edges if process.nodes[edge.source].state in used]
    narrower = rules_of(model, _rates(process, edges), shapes)
    return write_narrower_domain(module, f"{DOMAIN}_UNTIL_FAILURE", rules, narrower)


def _is_arithmetic(process: Process) -> bool:
    """Whether Python's floats can evaluate it: no function, and only whole powers."""
    model = process.model
    exprs: list[Expr] = [*{edge.weight for edge in process.edges}]
    exprs += [x.value for x in model.definitions] + [x.expr for x in model.measures]
    exprs += [condition.expr for condition in model.conditions]
    return not any(
        x.has(SympyFunction) or any(not power.exp.is_Integer for power in x.atoms(Pow))
        for x in exprs
    )


def _fixed_shapes(process: Process) -> list[Condition]:
    """The conditions that keep each Erlang shape at the number of phases that was solved."""
    return [
        Condition(shape - count, "==", f"{name} was solved with {count} phases: {_REBUILD}")
        for name, (shape, count) in process.fixed_shapes.items()
    ]


_REBUILD = "for another shape, change the model and build again"


def _jumps(model: Model, tables: Tables, function: Function) -> str:
    """The refusal of the rate at t of a count that jumps at fixed times; else nothing."""
    if function.form != "at" or not model.clocks:
        return ""
    reward = measures.rewards(model).get(function.measure)
    if not (reward and any(map(tables.jumps, reward.coefficients))):
        return ""
    cause = f"{function.measure} counts events that come at fixed times, so it has no rate"
    return f"{cause} at t. Use {function.measure}_until(t), the total over (0, t]."


def description(model: Model, function: Function) -> list[str]:
    measure = function.measure
    if function.gradient:
        of = python_name(function.name.removesuffix("_gradient"))
        return [f"The derivative of `{of}` by each parameter, in a dict by name."]
    if function.form in function.kind.docs:
        return [function.kind.docs[function.form]]
    declared = next((m for m in model.measures if m.name == measure), None)
    meaning = [f"{measure} = {declared.expr}", declared.about] if declared else []
    return [_FORMS[function.form].format(function.kind.wording or measure), *meaning]


_FORMS = {
    "long_run": "The long-run value of {}.",
    "at": "The value at the time t of {}.",
    "until": "The expected total over (0, t] of {}.",
    "before_failure": "The expected total of {} until the first failure, that transition included.",
    "laplace": "The Laplace transform, at a real or complex s, of {}.",
}
