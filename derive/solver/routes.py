"""Closed forms in t where the transform is not rational, from the routes through the graph.

A route is a series of stages, each of which starts with fresh clocks. If no route comes back to a
stage, a result is a finite sum of convolutions. Within a stage the clocks have one age. It falls
into legs, in which the same clocks run and only rates move the process, so a leg is a Markov chain.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache
from itertools import count

from sympy import (
    Add,
    Dummy,
    Expr,
    Piecewise,
    S,
    Symbol,
    exp,
    factor_terms,
    floor,
    oo,
)

from derive.errors import NoFormula
from derive.formula.formula import Formula
from derive.formula.inversion.cases import Cases, evaluated
from derive.formula.inversion.inverse import invert
from derive.formula.inversion.pieces import (
    AT_ONCE,
    Course,
    Piece,
    convolved,
    in_series,
    multiplied,
    summed,
)
from derive.formula.inversion.terms import GammaDensity, GammaTail, terms_of
from derive.formula.notation import Notation
from derive.formula.numbers import put_in
from derive.formula.program import pruned
from derive.formula.transforms import Density, Survival, density, survival
from derive.formula.variables import s, t
from derive.graphs import reachable
from derive.model import measures
from derive.model.functions import Function
from derive.solver.kernel.edges import Edge
from derive.solver.kernel.process import Process

MOST_NODES = 40
MOST_ROUTES = 32

Weights = Mapping[int, Expr]  # by node
Shares = frozenset[tuple[str, Expr]]  # each running clock, and the share of its firings that count


def along_routes(
    process: Process, function: Function, general: bool, notation: Notation
) -> dict[str, Formula] | None:
    """The formulas of a function of t, by measure or state; None where the routes give none."""
    model, nodes = process.model, dict(enumerate(node.state for node in process.nodes))
    constant, stops = S.Zero, frozenset[int]()
    if function.until_failure:
        stops = process.failed
        wanted = {function.measure: {i: S(int(i not in stops)) for i in nodes}}
    elif function.by_state:
        wanted = {x.name: {i: S(int(nodes[i] == x.name)) for i in nodes} for x in model.states}
    else:
        reward = measures.rewards(model)[function.measure]
        constant, terms = reward.constant, reward.coefficients
        if any(term.kind != "fraction" for term in terms) or measures.means(model):
            return None
        each = {i: Add(*(c for x, c in terms.items() if nodes[i] in x.states)) for i in nodes}
        wanted = {function.measure: each}
    found = {}
    for key, weights in wanted.items():
        # Measured from the state in which all ends, the time after the end adds nothing.
        end = next((weights[i] for i in nodes if not process.leaving[i]), S.Zero)
        weights = {i: model.in_parameters(x - end) for i, x in weights.items() if x != end}
        try:
            routes = _Routes(process, weights, stops, general, notation)
            found[key] = routes.formula(model.in_parameters(constant + end), function.form)
        except NoFormula:
            return None
    return found


class _Routes:
    """The mean of `weights` at the time t, where the process stays once it is in one of `stops`."""

    def __init__(
        self,
        process: Process,
        weights: Weights,
        stops: frozenset[int],
        general: bool,
        notation: Notation,
    ) -> None:
        self._process, self._weights, self._general = process, weights, general
        self._notation, self._plain = notation, process.model.in_parameters
        sources: dict[int, list[int]] = defaultdict(list)
        for edge in process.edges:
            sources[edge.target] += [edge.source] * (edge.source not in stops)
        self._nodes = {*reachable(weights, sources.__getitem__)}  # all others add nothing
        self._laws = {name: x.law.mapped(self._plain) for name, x in process.clocks.items()}
        self._times: dict[Expr, Dummy] = {}  # a positive symbol for each fixed time
        self._where: dict[Symbol, Expr] = {}
        self._stage = cache(self._new_stage)

    def formula(self, constant: Expr, form: str) -> Formula:
        start = self._process.initial
        if len(self._nodes) > MOST_NODES:
            raise NoFormula("there are too many states.")
        paths = self._paths() if start in self._nodes else []
        total = [[Piece(S.Zero, S.One)]] * (form == "until")
        routes: list[list[Course]] = [[[Piece(S.Zero, constant)], *total]]
        for path in paths:
            steps = (self._stage(a)[1][b] for a, b in zip(path, path[1:], strict=False))
            routes.append([*steps, self._stage(path[-1])[0], *total])
        expr = Cases(self._notation, self._in_laws, self._named).written(in_series(routes))
        if paths and (loop := self._stage(start)[1].get(start)):
            expr = self._repeated(expr, loop, self._in_laws(constant), form)
        return pruned(Formula(expr, self._where, self._notation))

    def _repeated(self, once: Expr, loop: Course, constant: Expr, form: str) -> Expr:
        """The function where the system is as new at each multiple of a fixed time."""
        (period, chance, fixed), *others = loop
        period, chance = self._in_laws(period), self._in_laws(chance)
        (first, when), (last, _), *more = once.args if once.is_Piecewise else [(once, 0)] * 3
        ended = (t < period).canonical, constant
        if others or more or not fixed or form != "at" or (when, last) != ended:
            raise NoFormula("a route comes back to its start.")
        n = Symbol(self._notation.letter("n", "m", "j", indexed=False))
        self._where[n] = floor(t / period)
        return constant + evaluated(chance**n) * (first - constant).xreplace({t: t - n * period})

    # ---- The graph ----

    def _onward(self, node: int) -> list[Edge]:
        return [edge for edge in self._process.leaving[node] if edge.target in self._nodes]

    def _stays(self, edge: Edge) -> bool:
        """Whether the edge is within a stage."""
        running = self._process.running
        if edge.kept and {*edge.kept} != {*running(edge.target)}:
            raise NoFormula("clocks differ in age.")
        return bool(edge.kept) or not (running(edge.source) or running(edge.target))

    def _paths(self) -> list[tuple[int, ...]]:
        """The first node of each stage of each route. With no algebra, a refusal is quick."""
        paths: list[tuple[int, ...]] = [(self._process.initial,)]
        for path in paths:
            inner = reachable(
                path[-1:], lambda i: (e.target for e in self._onward(i) if self._stays(e))
            )
            for edge in (e for i in inner for e in self._onward(i) if not self._stays(e)):
                fixed = edge.clock and self._laws[edge.clock].is_fixed and not self._general
                if path == (edge.target,) and fixed or (*path, edge.target) in paths:
                    continue
                if edge.target in path or len(paths) == MOST_ROUTES:
                    raise NoFormula("a route comes back to a stage.")
                paths.append((*path, edge.target))
        return paths

    def _shares(self, node: int) -> Shares:
        """A firing that changes nothing, as with a minimal repair, does not count."""
        shares = dict.fromkeys(self._process.running(node), S.One)
        for edge in self._process.leaving[node]:
            if edge.clock and self._is_idle(edge):
                shares[edge.clock] -= self._plain(edge.weight)
        return frozenset(shares.items())

    def _is_idle(self, edge: Edge) -> bool:
        return edge.source == edge.target and self._stays(edge)

    def _is_in_leg(self, edge: Edge) -> bool:
        same = self._shares(edge.source) == self._shares(edge.target)
        return not edge.clock and self._stays(edge) and same

    # ---- A stage ----

    def _new_stage(self, start: int) -> tuple[Course, Mapping[int, Course]]:
        """At each age of a stage: the mean weight within it, and the flow into each next one.

        The flow into a leg is divided by the survival of its clocks, which is put back later.
        """
        within: list[Piece] = []
        out: dict[int, Course] = defaultdict(list)
        waiting: dict[int, Course] = {start: AT_ONCE}
        for _ in range(MOST_ROUTES):
            if not waiting:
                return summed(within), out
            shares = max(map(self._shares, waiting), key=len)
            entries = {i: waiting.pop(i) for i in list(waiting) if self._shares(i) == shares}
            flows: dict[tuple[int, str | None, bool], dict[int, Expr]] = defaultdict(dict)
            for edge in (e for i in self._leg(entries) for e in self._onward(i)):
                if not (self._is_in_leg(edge) or self._is_idle(edge)):
                    weights = flows[edge.target, edge.clock, self._stays(edge)]
                    weights[edge.source] = weights.get(edge.source, 0) + self._plain(edge.weight)
            within += self._flow(entries, self._weights, dict(shares), None)
            for (target, clock, stays), weights in flows.items():
                kept = dict(self._shares(target)) if stays else {}
                powers = {name: x - kept.get(name, 0) for name, x in shares}
                flow, into = self._flow(entries, weights, powers, clock), waiting if stays else out
                into[target] = summed([*into.get(target, ()), *flow])
        raise NoFormula("a clock fires again and again.")

    def _flow(
        self,
        entries: Mapping[int, Course],
        weights: Weights,
        powers: dict[str, Expr],
        clock: str | None,
    ) -> Course:
        """The mean weight in a leg, times powers of survivals and the hazard of a clock."""
        found = convolved((self._in_leg(i, weights), flow) for i, flow in entries.items())
        for name, power in sorted(powers.items()):
            alive, firing = self._curves(name)
            power -= int(name == clock)
            if len(alive) > 1 and power not in (0, 1):
                raise NoFormula("a clock with a last age fires and ages on.")
            if power != 0:
                found = multiplied(found, [x._replace(expr=x.expr**power) for x in alive])
            found = multiplied(found, firing) if name == clock else found
        return found

    def _leg(self, entries: Iterable[int]) -> list[int]:
        return reachable(
            entries, lambda i: (e.target for e in self._onward(i) if self._is_in_leg(e))
        )

    def _in_leg(self, entry: int, weights: Weights) -> Course:
        """The mean weight at the time t after the entry into a leg, if no clock fired."""
        nodes = list(self._leg([entry]))
        moves = {i: [e for e in self._process.leaving[i] if not e.clock] for i in nodes}
        exits = {
            i: self._plain(Add(*(e.weight for e in moves[i] if not self._is_idle(e))))
            for i in nodes
        }
        if len(nodes) == 1:
            return summed([Piece(S.Zero, weights.get(entry, 0) * exp(-exits[entry] * t))])
        # The transform solves (s + exit rate) F_i = weight + the sum of rate*F_j. `None` is the 1.
        rows: dict[int, dict[int | None, Expr]] = {}
        where: dict[Symbol, Expr] = {}
        for i in nodes:
            rows[i] = defaultdict(lambda: S.Zero, {None: S(weights.get(i, 0))})
            for edge in (e for e in moves[i] if e.target in nodes and e.target != i):
                rows[i][edge.target] += self._plain(edge.weight) * int(self._is_in_leg(edge))
        for k in reversed(nodes):
            row = rows.pop(k)
            stay = s + exits[k] - row.pop(k, 0)
            for j, value in row.items():
                row[j] = Symbol(f"#{len(where)}")
                where[row[j]] = value / stay
            for other in (x for x in rows.values() if k in x):
                rate = other.pop(k)
                for j, value in row.items():
                    other[j] += rate * value
        return summed(
            [Piece(S.Zero, self._with_parts(invert(Formula(row[None], where, self._notation))))]
        )

    def _with_parts(self, formula: Formula) -> Expr:
        """The expression, whose named parts are kept. Rates are put in, so that they cancel."""
        names: dict[Symbol, Expr] = {}
        for name, part in formula.where.items():
            part = names[name] = part.xreplace(names)
            if part.has(*self._where) or not (part.is_polynomial() and part.as_poly().is_linear):
                names[name] = self._named(name.name.split("_")[0], factor_terms(part))
        return formula.expr.xreplace(names)

    def _named(self, letter: str, part: Expr) -> Symbol:
        free = (Symbol(f"{letter}_{n}") for n in count(1))
        return next(x for x in free if self._where.setdefault(x, part) == part)

    # ---- The laws ----

    def _curves(self, clock: str) -> tuple[Course, Course]:
        """The survival function and the density. Most laws stay general until the end."""
        law, zero = self._laws[clock], S.Zero
        if self._general:
            return [Piece(zero, survival(clock, t))], [Piece(zero, density(clock, t))]
        low, high = law.support
        if law.is_fixed:
            end = self._time(high)
            return [Piece(zero, S.One), Piece(end, -S.One)], [Piece(end, S.One, impulse=True)]
        alive, firing = survival(clock, t), density(clock, t)
        if phases := law.phases():
            alive, firing = GammaTail(*phases, t), GammaDensity(*phases, t)
        elif all(x.rest == 1 for x in terms_of(self._in_laws(alive), t)):
            alive, firing = self._in_laws(alive), self._in_laws(firing)
        start = self._time(low)
        ends = [start + self._time(high - low)] if high != oo else []
        return (
            summed(
                [Piece(zero, S.One), Piece(start, alive - 1), *(Piece(x, -alive) for x in ends)]
            ),
            [Piece(start, firing), *(Piece(x, -firing) for x in ends)],
        )

    def _time(self, time: Expr) -> Expr:
        if time.is_number:
            return time
        multiple, rest = time.as_coeff_Mul() if time.as_coeff_Mul()[0] > 0 else (S.One, time)
        return multiple * self._times.setdefault(rest, Dummy(positive=True))

    def _in_laws(self, expr: Expr) -> Expr:
        """The expression in the model's own laws and fixed times."""

        def curve(general: Expr) -> Expr:
            law, age = self._laws[general.clock], Dummy()
            found = law.survival(age) if isinstance(general, Survival) else law.density(age)
            # Only the ages within the law's support are asked for.
            if isinstance(found, Piecewise) and law.support[1] != oo:
                found = found.args[-2].expr
            return put_in(found, {age: general.args[0]})

        if not self._general:
            expr = expr.replace(lambda x: isinstance(x, Survival | Density), curve)
        return expr.xreplace({symbol: time for time, symbol in self._times.items()})
