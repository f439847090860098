"""The `studies` section, and what it shares with `published`: names of results and settings."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from functools import cache

from sympy import Expr

from derive.errors import ModelError
from derive.model.base import BaseModel, Study
from derive.model.functions import Function, find_function
from derive.read import limits
from derive.read.arithmetic import BadExpression, constant
from derive.read.names import canonical, identifier, is_device, is_file_name, split_names
from derive.read.nodes import YamlNode, quote
from derive.read.numbers import RANGE, number, points
from derive.read.reader import Reader, listed
from derive.read.rivals import owner, read_rivals, takes
from derive.read.values import lost_digits, needed_for, parameter_named, value_faults

_KEYS = ("of", "over", "curves", "set", "by", "against", "band", "about")
VARIABLES = ("t", "s")
_STEP = re.compile(r"\s(?:by|step)\s", re.IGNORECASE)
_TWICE = "{} gives `{}` values in two places. Keep only one."
_NOT_WHOLE = "the size `{}` must be a whole number. Change its values."


def read_studies(
    reader: Reader, node: YamlNode | None, model: BaseModel, load: Callable[[str], BaseModel]
) -> tuple[Study, ...]:
    """The studies. `load` reads the file of a rival."""
    studies, files, load = [], set(), cache(load)
    for name, line, value in reader.entries(node, "`studies`", lambda n: "_".join(n.split())):
        name = canonical(name)
        if not is_file_name(name) or len(name) > limits.NAME_LENGTH:
            reader.fault(
                line,
                f"the study's name {quote(name)} cannot name a file. Use letters, digits and `_`, "
                f"as in `{'study' if is_device(name) else identifier(name) or 'study'}`.",
            )
        elif name.casefold() in files:
            reader.fault(line, f"two studies would share the file `{name}.csv`. Rename one.")
        files.add(name.casefold())
        if study := _study(reader, model, name, line, value, load):
            studies.append(study)
    return tuple(studies)


def result_named(reader: Reader, model: BaseModel, name: str, line: int | None) -> Function | None:
    try:
        return find_function(model, canonical(name).rstrip(".")[: 2 * limits.NAME_LENGTH])
    except ModelError as error:
        reader.fault(line, error.faults[0].message)
        return None


def argument_named(reader: Reader, model: BaseModel, name: str, line: int | None) -> str:
    try:
        return parameter_named(model, name).name
    except ModelError as error:
        reader.fault(line, error.faults[0].message)
        return name


def read_settings(
    reader: Reader, model: BaseModel, node: YamlNode | None, *rivals: BaseModel
) -> dict[str, Expr]:
    """The numbers under `set`, by parameter, `t` or `s`."""
    settings = {}
    for key, line, value in reader.entries(node, "`set`"):
        name = _varied(reader, [model, *rivals], key, line)
        if name in settings:
            reader.fault(line, f"`{name}` is set twice. Keep only one value.")
        if (given := reader.number(value, f"the value set for {quote(key)}")) is not None:
            settings[name] = given
    return settings


def read_points(reader: Reader, node: YamlNode, what: str, whole: bool = False) -> tuple[Expr, ...]:
    """The values of a number, a range, or a list of those. A `whole` range needs no step."""
    found: list[Expr] = []
    for item in listed(node):
        if item.text and RANGE.search(item.text):
            try:
                found += points(item.text + " by 1" * (whole and not _STEP.search(item.text)))
            except BadExpression as error:
                reader.fault(item.line, f"in {what}, {quote(item.text)} {error}")
        elif node.text and re.fullmatch(r"[^()]*,[^()]*", node.text):
            reader.fault(item.line, f"{what} is {node.kind}. Put a list in `[` and `]`.")
        elif (given := reader.number(item, what)) is not None:
            found.append(given)
        if len(found) > limits.STUDY_POINTS or reader.points + len(found) > limits.ALL_POINTS:
            reader.fault(item.line, f"{what} has too many points. Take fewer.")
            reader.stop_at_faults()
    reader.points += len(found)
    if node.items == []:
        reader.fault(node.line, f"{what} is an empty list. Give it values.")
    return tuple(found)


def check_values(
    reader: Reader,
    model: BaseModel,
    values: Mapping[str, Expr],
    results: Collection[str],
    what: str,
    line: int | None,
) -> bool:
    """Whether the results make sense at these values. Only new faults are recorded."""
    faults = []
    if values.keys() - VARIABLES:
        if faults := list(value_faults(model, values)):
            faults = list(value_faults(needed_for(model, results), values))
        for fault in set(lost_digits(model, values)) - set(lost_digits(model)):
            reader.warn(line, f"in {what}, {fault.message}")
    new = [fault.message for fault in faults if fault not in reader.faults]
    new += [_NOT_WHOLE.format(x) for x in model.sizes if x in values and not values[x].is_Integer]
    if "t" in values and constant(values["t"]) < 0:
        new.append("the time t is negative. Start at 0.")
    for message in new:
        reader.fault(line, f"in {what}, {message}")
    return not new


def _varied(reader: Reader, models: Sequence[BaseModel], name: str, line: int | None) -> str:
    model = owner(models, name)
    return name if name in (*VARIABLES, *model.sizes) else argument_named(reader, model, name, line)


def _study(
    reader: Reader,
    model: BaseModel,
    name: str,
    line: int | None,
    node: YamlNode,
    load: Callable[[str], BaseModel],
) -> Study | None:
    what, before = f"the study {quote(name)}", len(reader.faults)
    fields = reader.fields(node, what, _KEYS)
    of = reader.words(fields.get("of"), "`of`")
    if not of:
        reader.fault(line, f"{what} does not say what it shows. Add a line such as `of: mtsf`.")
    results = [result_named(reader, model, word, fields["of"].line) for word in of]
    known = len(reader.faults)
    against = read_rivals(reader, fields.get("against"), model, load)
    if len(reader.faults) > known:  # the names that a rival would have had are unknown
        return None
    models = [model, *against.values()]
    over, values, across = _over(reader, models, fields.get("over", YamlNode(line, "")), what)
    curves = {
        _varied(reader, models, key, at): read_points(
            reader, value, f"the curves of {what}", key in owner(models, key).sizes
        )
        for key, at, value in reader.entries(fields.get("curves"), f"the curves of {what}")
    }
    for twice in curves.keys() & across.keys():
        reader.fault(line, _TWICE.format(what, twice))
    by = reader.words(fields.get("by"), "`by`")
    study = Study(
        name,
        of=tuple(result.name for result in results if result),
        over=over,
        points=values,
        curves=curves | across,
        set=read_settings(reader, model, fields.get("set"), *against.values()),
        by=tuple(argument_named(reader, model, word, fields["by"].line) for word in by),
        about=reader.text(fields.get("about"), f"the `about` of {what}"),
        line=line,
        surface=next(iter(across), None),
        against=against,
        band=_band(reader, fields["band"], what) if "band" in fields else None,
    )
    # Where the records have faults, it is not known what they would estimate.
    if study.band and not reader.faults:
        _check_band(reader, model, study, what)
    if len(reader.faults) > before:
        return None
    _check(reader, model, study, [result for result in results if result], what)
    for label, rival in against.items() if len(reader.faults) == before else ():
        _check_rival(reader, rival, study, f"{what} of the rival `{label}`")
    return study


def _band(reader: Reader, node: YamlNode, what: str) -> float | None:
    words = {"yes": 0.95, "true": 0.95, "no": None, "false": None}
    if (word := (node.text or "").lower()) in words:
        return words[word]
    with suppress(BadExpression):
        if 1e-6 <= (level := float(number(node.text or ""))) <= 1 - 1e-9:
            return level
    reader.fault(node.line, f"the `band` of {what} is {node.kind}. Write `yes`, `0.9` or `90%`.")
    return None


def _check_band(reader: Reader, model: BaseModel, study: Study, what: str) -> None:
    if study.surface or study.against:
        cause = "is a surface" if study.surface else "has rivals"
        reader.fault(study.line, f"{what} {cause}, so it cannot have a `band`. Remove that.")
    elif not {*model.filled} - {*study.set, *study.curves, *study.over}:
        reader.fault(
            study.line,
            f"the `band` of {what} needs a parameter that has a record under `data`, and no "
            "value in the model or in the study. Leave a value out, or remove `band`.",
        )


def _over(
    reader: Reader, models: Sequence[BaseModel], node: YamlNode, what: str
) -> tuple[tuple[str, ...], tuple[Expr, ...], dict[str, tuple[Expr, ...]]]:
    """The names that a study varies, their points, and the second axis of a surface."""
    axes, names = [], list[str]()
    for key, _, value in reader.entries(node, f"the `over` of {what}") if node.text is None else ():
        names += (_varied(reader, models, name, node.line) for name in split_names(key))
        # Without its quotes, `{lambda, alpha: 1..9 by 1}` has an empty entry for lambda.
        if names and not value.empty:
            whole = names[0] in owner(models, names[0]).sizes
            axes.append((tuple(names), read_points(reader, value, f"the `over` of {what}", whole)))
            names = []
    if len(axes) == 1 and not names:
        return *axes[0], {}
    if names or [len(along) for along, _ in axes] != [1, 1]:
        reader.fault(
            node.line,
            f"{what} needs one range, as in `over: {{lambda: 0.1..0.9 by 0.1}}`, or two names with "
            "a range each for a surface. Put further parameters under `curves`.",
        )
        return (), (), {}
    for (name,), values in axes:
        if values and not 2 <= len(set(values)) <= limits.SURFACE_POINTS:
            need = f"from 2 to {limits.SURFACE_POINTS:,} values of `{name}`"
            reader.fault(node.line, f"{what} is a surface, which needs {need}. For one, use `set`.")
    return *axes[0], {axes[1][0][0]: axes[1][1]}


def _check(
    reader: Reader, model: BaseModel, study: Study, results: list[Function], what: str
) -> None:
    line, before = study.line, len(reader.faults)
    given = [*study.over, *study.curves]
    # A value under `set` is where a parameter rests while another of `over` varies.
    given += [name for name in study.set if len(study.over) == 1 or name not in study.over]
    for name in dict.fromkeys(name for name in given if given.count(name) > 1):
        reader.fault(line, _TWICE.format(what, name))
    for variable in VARIABLES:
        takers = [result.name for result in results if result.variable == variable]
        if takers and variable not in given:
            reader.fault(
                line,
                f"in {what}, `{takers[0]}` is a function of {variable}. "
                f"Put `{variable}` under `over`, `curves` or `set`.",
            )
        elif variable in given and not takers:
            reader.fault(
                line,
                f"in {what}, `{results[0].name}` is not a function of {variable}. Remove "
                f"`{variable}`, or name a function such as `availability_at` or `reliability`.",
            )
        elif variable in study.over and len(study.over) > 1:
            reader.fault(line, f"in {what}, `{variable}` has no value of its own. Vary it alone.")
    for size in (name for name in model.sizes if name in given):
        if any(result.by_state for result in results):
            reader.fault(line, f"in {what}, each `{size}` has other states. Show a measure.")
        values = study.points if size in study.over else study.curves.get(size, ())
        if not all(value.is_Integer for value in values):
            reader.fault(line, f"in {what}, {_NOT_WHOLE.format(size)}")
    if study.by and not any(result.gradient for result in results):
        reader.fault(line, f"in {what}, `by` picks from a gradient. Use `{study.of[0]}_gradient`.")
    if study.against and any(result.keyed for result in results):
        reader.fault(line, f"{what} compares models, which needs one number. Show a measure.")
    family = [values for name, values in study.curves.items() if name != study.surface]
    if math.prod(map(len, family)) > limits.STUDY_CURVES:
        reader.fault(line, f"{what} has over {limits.STUDY_CURVES} curves. Take fewer.")
    if _cells(model, study, results) > limits.STUDY_CELLS:
        reader.fault(line, f"{what} has over {limits.STUDY_CELLS:,} values. Take fewer points.")
    if len(reader.faults) > before:
        return
    # The ends of each range are tried here; the generated functions check every point.
    for pick in (min, max):
        end = pick(study.points, key=constant)
        curve = {name: pick(values, key=constant) for name, values in study.curves.items()}
        for name in study.over:
            if not check_values(
                reader, model, {**study.set, **curve, name: end}, study.of, what, line
            ):
                return


def _check_rival(reader: Reader, rival: BaseModel, study: Study, what: str) -> None:
    """The rival must have each result, and must not define what the study gives values to."""
    try:
        results = [find_function(rival, name) for name in study.of]
        for name in (*study.over, *study.curves, *study.set):
            if takes(rival, name) and name not in rival.sizes:
                parameter_named(rival, name)
    except ModelError as error:
        reader.fault(study.line, f"in {what}, {error.faults[0].message}")
    else:
        _check(reader, rival, study, results, what)


def _cells(model: BaseModel, study: Study, results: list[Function]) -> int:
    """The number of values in the study's table."""
    slopes, states = len(study.by or model.parameters), len(model.states)
    columns = sum(slopes if f.gradient else states if f.by_state else 1 for f in results)
    family = math.prod(map(len, study.curves.values()))
    return len(study.points) * len(study.over) * family * columns * (1 + 2 * len(study.against))
