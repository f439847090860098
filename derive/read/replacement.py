"""A replacement model, from its costs."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from typing import Any

from sympy import Expr, S

from derive.model.replacement import Cost, Replacement
from derive.read import limits
from derive.read.nodes import YamlNode
from derive.read.parameters import declared, read_parameters
from derive.read.reader import Reader, listed

KEYS = ("purchase_price", "running_cost", "resale", "interest", "table", "sheet", "decimal")
_COSTS = ("running_cost", "resale")


def read_replacement(
    reader: Reader, fields: Mapping[str, YamlNode], heading: Mapping[str, Any]
) -> Replacement:
    entries = declared(reader, fields.get("parameters"), "parameter")
    parameters, definitions = read_parameters(reader, entries)
    for key, example in (("purchase_price", "25000"), ("running_cost", "3000 + 500*t")):
        if key not in fields:
            message = f"the model has no `{key}`. Add a line such as `{key}: {example}`."
            reader.fault(1 if heading["path"] else None, message)
    price, interest = (_amount(reader, fields, key) for key in ("purchase_price", "interest"))
    costs, tables = _from_table(reader, fields, os.path.dirname(heading["path"] or ""))
    for key in _COSTS:
        if key in fields and fields[key].pairs is None:
            costs[key] = _cost(reader, fields[key], f"`{key}`")
    years = [len(cost) for key in _COSTS if isinstance(cost := costs.get(key), tuple)]
    if len(set(years)) > 1:
        reader.fault(
            fields["resale"].line,
            f"`running_cost` has {years[0]} years and `resale` has {years[1]}. "
            "Give both for the same years, from year 1.",
        )
    return Replacement(
        **heading,
        parameters=parameters,
        definitions=definitions,
        purchase_price=price,
        running_cost=costs.get("running_cost", S.Zero),
        resale=costs.get("resale", S.Zero),
        interest=interest,
        years=years[0] if years else None,
        tables=tables,
        lines={key: fields[key].line for key in KEYS if key in fields},
    )


def _amount(reader: Reader, fields: Mapping[str, YamlNode], key: str) -> Expr:
    """The price or the interest, which must not be negative. It is 0 if missing or faulty."""
    parsed = reader.expression(fields[key], f"`{key}`") if key in fields else None
    if parsed is None:
        return S.Zero
    message = f"the {key.replace('_', ' ')} {parsed.expr} must not be negative"
    reader.require(parsed.expr, ">=", message, fields[key].line)
    return parsed.expr


def _cost(reader: Reader, node: YamlNode, what: str) -> Cost:
    if node.items is None:
        if re.fullmatch(r"[\d.]+(?:, [\d.]+)+", node.text or ""):
            reader.fault(node.line, f"{what} has several numbers. Put a list in `[` and `]`.")
            return S.Zero
        parsed = reader.expression(node, what, ["t"])
        return parsed.expr if parsed else S.Zero
    if not 0 < len(node.items) <= limits.YEARS:
        reader.fault(node.line, f"{what} has {len(node.items)} years. Give 1 to {limits.YEARS:,}.")
        return S.Zero
    years = [reader.expression(item, f"year {n} of {what}") for n, item in enumerate(node.items, 1)]
    return tuple(parsed.expr if parsed else S.Zero for parsed in years)


def _from_table(
    reader: Reader, fields: Mapping[str, YamlNode], folder: str
) -> tuple[dict[str, Cost], tuple[str, ...]]:
    """The costs that name columns, and the file that they came from."""
    wanted = {}
    for key in _COSTS:
        if key in fields and any((x.text or "").isdigit() for x, _ in fields[key].pairs or ()):
            message = f"`{key}` numbers its years. List them in order, as in `[3000, 3500]`."
            reader.fault(fields[key].line, message)
        elif key in fields and fields[key].pairs is not None:
            column = reader.fields(fields[key], f"`{key}`", ["column"]).get("column")
            names = [reader.text(item, "`column`") for item in listed(column)] if column else []
            if not names or not all(names) or len(set(names)) < len(names):
                message = f"`{key}` must name each of its columns once, as in `{{column: Cost}}`."
                reader.fault(fields[key].line, message)
            elif "table" not in fields:
                message = f"`{key}` names a column, but there is no table. Add `table: costs.csv`."
                reader.fault(fields[key].line, message)
            else:
                wanted[key] = names
    name = reader.text(fields.get("table"), "`table`")
    if name and not wanted:
        message = "the table is not used. Name a column, as in `running_cost: {column: Cost}`."
        reader.warn(fields["table"].line, message)
    if not wanted:
        return {}, ()
    from derive.read.cost_table import yearly_costs  # few models have a table
    from derive.read.table import from_table

    names = list(dict.fromkeys(name for names in wanted.values() for name in names))
    found, path = from_table(reader, fields, folder, names, yearly_costs)
    if found is None:
        return {}, ()
    columns = dict(zip(names, found, strict=True))
    costs: dict[str, Cost] = {
        key: tuple(map(sum, zip(*(columns[name] for name in names), strict=True)))
        for key, names in wanted.items()
    }
    return costs, (path,)
