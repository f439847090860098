"""Labels become tags, and so does the condition of failure."""

from __future__ import annotations

from derive.read.nodes import quote
from derive.read.prism.program import Definition
from derive.read.prism.refusal import Refusal, at
from derive.read.prism.scope import Scope
from derive.read.prism.spelling import Names, Spelling
from derive.read.prism.syntax import parse_option
from derive.read.prism.trees import FALSE, Tree, named, tree
from derive.read.reader import nearest


def as_tags(
    scope: Scope, names: Names, failed: str | None, exported: bool
) -> dict[str, Definition]:
    """The label behind each tag. The statuses `failed` and `down` come last."""
    labels = dict(scope.labels)
    failure = labels.get("failed")
    if failed is not None:
        with at(None, "--failed"):
            condition = _without_labels(scope, parse_option(failed))
            scope.require(condition, True)
        if not (failure and _same(scope, condition, failure)):
            failure = Definition("failed", "label", condition, None)
    elif not failure:
        advice = "To say when the system has failed, give `--failed CONDITION`."
        scope.program.doubts.append((f'the file has no label "failed". {advice}', None))
    statuses = {"failed": failure} if failure else {}
    if failure and labels.get("failed") is failure:
        del labels["failed"]
        if exported and {"up", "down"} <= labels.keys():
            _, down = labels.pop("up"), labels.pop("down")
            # Where no state is failed, an export has the down states under both labels.
            if down.value != FALSE:
                statuses = {"down": down} | ({} if down.value == failure.value else statuses)
    return {names.new(name, "tag"): label for name, label in labels.items()} | statuses


def add_tags(scope: Scope, spelt: Spelling, labels: dict[str, Definition]) -> None:
    """A formula that has a label's name and meaning shares its tag."""
    for name, label in labels.items():
        twin = named(label.name)
        if label.name in scope.definitions and scope.varies(twin) and _same(scope, twin, label):
            spelt.ours[label.name] = name
    written: dict[Tree, Tree] = {}
    for name, label in labels.items():
        with at(label.line):
            is_twin = spelt.ours.get(label.name) == name and label.name in scope.definitions
            condition = spelt(named(label.name) if is_twin else label.value or FALSE)
            if name not in spelt.tags:
                spelt.tag(_with_tags(condition, written), label, name)
        written[spelt.tags[name][0]] = written[condition] = named(name)


def _same(scope: Scope, condition: Tree, label: Definition) -> bool:
    return scope.expanded(condition) == scope.expanded(label.value or FALSE)


def _without_labels(scope: Scope, root: Tree) -> Tree:
    if root.operands:
        return tree(root.operation, *(_without_labels(scope, x) for x in root.operands))
    name, quoted = root.text, root.operation == "label"
    # A shell may have taken the quotes away.
    bare = root.operation == "name" and name not in (*scope.variables, *scope.definitions)
    if (quoted or bare) and name in scope.labels:
        return scope.labels[name].value or FALSE
    if quoted:
        raise Refusal(f"there is no label {quote(name)}.{nearest(name, scope.labels)}")
    return root


def _with_tags(condition: Tree, tags: dict[Tree, Tree]) -> Tree:
    """The condition, with the name of each tag that it repeats."""
    if not condition.operands:
        return condition
    parts = (_with_tags(x, tags) for x in condition.operands)
    return tags.get(condition) or tree(condition.operation, *parts)
