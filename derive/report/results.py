"""Every result as a formula: for general laws, for the model's own, and in time."""

from __future__ import annotations

from sympy import S, Symbol

from derive.emit.latex.document import (
    Block,
    Code,
    Equation,
    Equations,
    Inline,
    Math,
    Paragraph,
    Section,
)
from derive.kernel.integrals import SymbolicIntegrals
from derive.model.base import python_name, s, t
from derive.model.functions import STATES
from derive.model.measures import declared, terms
from derive.model.transforms import density, mean, transform
from derive.report.balance import Balance
from derive.report.description import law_text
from derive.report.formulas import Formulas, is_within
from derive.report.kolmogorov import explain_probabilities
from derive.report.regenerative import Listing
from derive.report.symbols import Symbols, listed
from derive.report.tidy import tidy
from derive.report.words import BUILT_IN, described, heading

# The most operations in a formula that is printed, where it is not one of the main results.
_LONGEST_TRANSFORM = 300
_LONGEST_IN_TIME = 250
_MOST_STATES_IN_TIME = 24


def sections(symbols: Symbols, formulas: Formulas) -> list[Block]:
    blocks: list[Block] = []
    if formulas.twice:
        blocks += [Section("Measures for general laws"), *_measures(symbols, formulas, True)]
        blocks += [Section("Particular case"), *_laws(symbols)]
    else:
        own = any(clock.law != "general" for clock in symbols.process.clocks.values())
        blocks += [Section("Measures"), *(_laws(symbols) if own else [])]
    return [*blocks, *_measures(symbols, formulas, False), *_in_time(symbols, formulas)]


def _laws(symbols: Symbols) -> list[Block]:
    process = symbols.process
    integrals = SymbolicIntegrals(process, general=False)
    clocks = [clock for clock in process.clocks.values() if clock.law != "general"]
    text: list[Inline] = []
    rows = []
    for clock in clocks:
        name, law = clock.name, integrals.laws[clock.name]
        text += ["; " if text else "In the model, ", Symbol(name), " has ", *law_text(clock)]
        if law.support == (0, S.Infinity):
            rows.append(Equation(density(name, t), law.density(t)))
        rows.append(Equation(transform(name, s), integrals.passage(name, [s])))
        rows.append(Equation(mean(name), tidy(integrals.passage(name, [S.Zero, S.Zero]))))
    if not rows:
        return []
    blocks: list[Block] = [Paragraph(*text, ". Hence"), Equations("laws", rows, compact=True)]
    if symbols.model.method == "regenerative":
        chances, times = Listing(symbols).values(general=False)
        blocks += [
            Paragraph("The transition probabilities and mean sojourn times become"),
            Equations("transition-probabilities-particular", chances, compact=True),
            Equations("sojourn-times-particular", times, compact=True),
        ]
    return blocks


def _measures(symbols: Symbols, formulas: Formulas, general: bool) -> list[Block]:
    blocks: list[Block] = []
    for measure in ("mtsf", *declared(symbols.model)):
        blocks += [
            Section(heading(symbols, measure), 2),
            *_measure(symbols, formulas, measure, general),
        ]
    # The other methods have given the state probabilities, for general laws.
    if symbols.model.method == "regenerative" or (formulas.twice and not general):
        balance = Balance(symbols)
        explain_probabilities(balance)
        blocks += [
            Section("State probabilities", 2),
            *formulas.by_state(
                STATES, balance.limit, general, "The long-run probabilities of the states are"
            ),
            *formulas.by_state(
                f"{STATES}_laplace",
                lambda i: balance.probability(i, s),
                general,
                "The transforms of the probabilities in time are",
            ),
        ]
    return blocks


def _measure(symbols: Symbols, formulas: Formulas, measure: str, general: bool) -> list[Block]:
    name = python_name(measure)
    lead = _introduction(symbols, measure) if general or not formulas.twice else []
    lead.append("The MTSF is" if measure == "mtsf" else "In the long run,")
    formula = formulas.get(name, general)
    if formula is None:
        blocks: list[Block] = [
            Paragraph("Its formula is too large to derive. ", *formulas.in_code(name))
        ]
    else:
        blocks = [Paragraph(*lead), formulas.block(name, formula, general)]
    if formulas.large:
        return blocks
    main = measure in ("mtsf", "availability")
    others = {
        "reliability_laplace" if measure == "mtsf" else f"{measure}_laplace": (
            "The transform of the reliability is"
            if measure == "mtsf"
            else "The transform of its value in time is"
        )
    }
    stops = len(symbols.model.up | symbols.model.failed) < len(symbols.model.states)
    if measure not in BUILT_IN or stops:
        others[f"{measure}_before_failure"] = "Its expected total until the first failure is"
    too_long = []
    for other, words in others.items():
        if other not in formulas.functions or (general and not main and other.endswith("_laplace")):
            continue
        formula = formulas.get(other, general)
        if formula is not None and (
            is_within(formula, _LONGEST_TRANSFORM) or main and other.endswith("_laplace")
        ):
            blocks += [Paragraph(words), formulas.block(other, formula, general)]
            if other.endswith("_before_failure"):
                symbols.explain(
                    Math(r"X^{\mathrm{F}}"),
                    "expected total of a measure ",
                    Math("X"),
                    " until the first failure",
                )
        elif not general:
            too_long.append(other)
    return blocks + _left_out(formulas, too_long)


def _introduction(symbols: Symbols, measure: str) -> list[Inline]:
    if measure in BUILT_IN:
        return []
    expr = declared(symbols.model)[measure]
    if term := terms(symbols.model).get(expr):
        return [
            "This is the ",
            "number of " * (term.kind != "fraction"),
            *described(symbols, term),
            ". ",
        ]
    return ["It is defined as ", Equation(Symbol(measure), expr), ". "]


def _in_time(symbols: Symbols, formulas: Formulas) -> list[Block]:
    """The inverse transforms, in symbols and with the model's numbers."""
    model = symbols.model
    names = ["reliability"] + [
        f"{measure}_{form}"
        for measure in declared(model)
        for form in ("at", "until")
        if f"{measure}_{form}" in formulas.functions
        and (measure, form) != ("unavailability", "until")
    ]
    blocks: list[Block] = [Section("Inversion of the transforms")]
    if len(symbols.process.nodes) > _MOST_STATES_IN_TIME:
        return [
            *blocks,
            Paragraph(
                "With so many states, closed forms in ",
                t,
                " are too long to print. ",
                *_numerically(formulas),
            ),
        ]
    numbered = not any(p.value is None for p in model.parameters) and bool(model.parameters)
    cases = [
        (
            None,
            "",
            "Partial fractions give closed forms in t, which hold where poles that differ as formulas differ in value:",
        )
    ]
    cases += [
        ({}, "-values", "With the values of the parameters put in, the inverse transforms are")
    ] * numbered
    missing = dict.fromkeys(names)
    for values, suffix, words in cases:
        found: list[Block] = []
        for name in names:
            formula = formulas.get(name, values=values)
            if formula is not None and is_within(formula, _LONGEST_IN_TIME):
                found.append(formulas.block(name, formula, part=name + suffix))
                missing.pop(name, None)
            elif name == "availability_at":
                break  # the others have the same poles
        before, _, after = words.partition(" t,")
        blocks += (
            [Paragraph(before, *([" ", t, ",", after] if after else [])), *found] if found else []
        )
    if len(missing) == len(names):
        blocks.append(
            Paragraph(
                "The transforms have no inverse in a closed form that is short enough to print. ",
                *_numerically(formulas),
            )
        )
    elif missing:
        blocks.append(
            Paragraph(
                "The other functions of time have no short closed form. ", *_numerically(formulas)
            )
        )
    return blocks


def _numerically(formulas: Formulas) -> list[Inline]:
    return ["The functions in ", formulas.module, " give their values at any time."]


def _left_out(formulas: Formulas, names: list[str]) -> list[Block]:
    if not names:
        return []
    return [
        Paragraph(
            "The formula for ",
            *listed([Code(name) for name in names]),
            " is too long to print here; ",
            formulas.command(" ".join(names)),
            " gives it.",
        )
    ]
