"""A whole model, from a file or a dict."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from sympy import Symbol

from derive.errors import Fault, ModelError
from derive.model.graph import Model
from derive.model.replacement import Replacement
from derive.read import graph, replacement
from derive.read.lint import warn_of_costs, warn_of_graph, warn_of_unused
from derive.read.measures import refuse_clashes
from derive.read.names import module_name
from derive.read.nodes import YamlNode, from_python, quote
from derive.read.published import read_published
from derive.read.reader import Reader, in_order, keyword, nearest
from derive.read.report import read_report
from derive.read.studies import read_studies
from derive.read.text import decode, read_bytes
from derive.read.values import lost_digits, value_faults

_TEXTS = ("title", "source", "about")
_SHARED = ("kind", "name", *_TEXTS, "parameters", "studies", "published", "report")
_KEYS = {"graph": graph.KEYS, "replacement": replacement.KEYS}


def load(source: str | os.PathLike[str] | Mapping[str, Any]) -> Model | Replacement:
    """Read the model in a YAML file, or in a dict of the same shape.

    Raises `ModelError`, with every fault that was found. Likely slips are in `model.warnings`.

    >>> import derive
    >>> derive.load("models/parallel_pair.yaml").name
    'parallel_pair'
    >>> unit = derive.load({
    ...     "parameters": {"lambda": 0.01, "mu": 0.5},
    ...     "states": {"working": "up", "broken": "failed"},
    ...     "transitions": [{"working -> broken": "lambda"}, {"broken -> working": "mu"}],
    ... })
    >>> print(derive.solve(unit).formula("availability"))
    mu/(lambda + mu)
    """
    return load_sized(source, {})


def load_sized(
    source: str | os.PathLike[str] | Mapping[str, Any], values: Mapping[str, object]
) -> Model | Replacement:
    """`load`, with those of the `values` that are for sizes, so that the graph is made once."""
    if isinstance(source, Mapping):
        name = source.get("name")
        name = name if isinstance(name, str) and name.strip() else "model"
        return _read(from_python(source, module_name(name)), name, None, (), values)
    if not isinstance(source, str | os.PathLike) or "\n" in str(source):
        raise ModelError("`load` takes the path of a model file, or a dict of the file's shape.")
    path = os.fspath(source)
    return from_bytes(read_bytes(path), path, values)


def from_bytes(
    data: bytes, path: str, values: Mapping[str, object] | None = None
) -> Model | Replacement:
    from derive.read.document import from_yaml  # a dict needs no YAML parser

    text, warnings = decode(data, path)
    return _read(from_yaml(text, path), Path(path).stem, path, tuple(warnings), values or {})


def _rival(path: str) -> Model | Replacement:
    """A model without its studies, so that two which name each other are not read for ever."""
    from derive.read.document import from_yaml

    root = from_yaml(decode(read_bytes(path), path)[0], path)
    pairs = root.pairs and [x for x in root.pairs if keyword(x[0].text or "") != "studies"]
    return _read(replace(root, pairs=pairs), Path(path).stem, path, (), {})


def _read(
    root: YamlNode,
    stem: str,
    path: str | None,
    warnings: tuple[Fault, ...],
    values: Mapping[str, object],
    changes: Mapping[str, object] | None = None,
    listed: bool = False,
) -> Model | Replacement:
    name, values = module_name(stem), {**values, **(changes or {})}
    reader = Reader(path or name, values)
    reread = partial(_read, root, stem, path, warnings, values)
    if root.pairs is None:
        cause = "the file is empty" if root.empty else f"the file holds {root.kind}, not a model"
        reader.fault(root.line, f"{cause}. `derive new NAME` writes one to start from.")
        reader.stop_at_faults()
    kind = _kind(reader, root)
    fields = reader.fields(root, f"a {kind} model", (*_SHARED, *_KEYS[kind]))
    if name != stem:
        reader.warn(
            1 if path else None,
            f"Python could not import a module called {quote(stem)}, so the model is named "
            f"`{name}`. To choose its name, rename {'the file' if path else 'it'}.",
        )
    if path and "name" in fields and fields["name"].text != stem:
        reader.warn(fields["name"].line, "a model takes its file's name. For text, use `title`.")
    heading = {key: reader.text(fields.get(key), f"`{key}`") for key in _TEXTS}
    known = {"name": name, "path": path, **heading}
    model: Model | Replacement
    if kind == "graph":
        model = graph.read_graph(reader, fields, known, listed)
        model = replace(model, reread=reread) if model.sizes or model.rules else model
    else:
        model = replacement.read_replacement(reader, fields, known)
    model = replace(model, conditions=tuple(reader.conditions.values()))
    for fault in value_faults(model):
        reader.fault(fault.line, fault.message)
    if isinstance(model, Model):
        if "data" in fields or "priors" in fields:
            from derive.read.data import with_records  # few models have any

            model = with_records(reader, fields, model)
        if any(fault.line in {m.line for m in model.measures} for fault in reader.faults):
            model = _with_plain_measures(model)
        refuse_clashes(reader, model)
    warn_of_unused(reader, model)
    studies = read_studies(reader, fields.get("studies"), model, _rival)
    rivals = (rival for study in studies for rival in study.against.values())
    model = replace(model, tables=sum(((str(x.path), *x.tables) for x in rivals), model.tables))
    published = read_published(reader, fields.get("published"), model)
    model = replace(model, report=read_report(reader, fields.get("report"), model))
    reader.stop_at_faults()
    if isinstance(model, Model):
        warn_of_graph(reader, model)
    else:
        warn_of_costs(reader, model)
    warnings = in_order([*warnings, *reader.warnings, *lost_digits(model)])
    model = replace(model, decimals=frozenset(reader.decimals))
    return replace(model, studies=studies, published=published, warnings=warnings)


def _with_plain_measures(model: Model) -> Model:
    """Measures that keep only their names, so that a faulty one is never worked out."""
    plain = (replace(measure, expr=Symbol("availability")) for measure in model.measures)
    return replace(model, measures=tuple(plain))


def _kind(reader: Reader, root: YamlNode) -> str:
    """The kind as written or, failing that, as the keys show it."""
    keys = {keyword(key.text or ""): value for key, value in root.pairs or ()}
    shown = "replacement" if "purchase_price" in keys and "states" not in keys else "graph"
    if "kind" not in keys or keys["kind"].empty:
        return shown
    kind = keyword(keys["kind"].text or "")
    if kind not in _KEYS:
        advice = nearest(kind, _KEYS) or " Write `replacement`, or leave it out for a graph."
        reader.fault(keys["kind"].line, f"there is no kind of model {keys['kind'].kind}.{advice}")
    return kind if kind in _KEYS else shown
