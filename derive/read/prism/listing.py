"""A file that lists its graph, as an export does: one variable, and a command for each transition.

Thousands of rules that each apply in one state would be slow to read and to explore. So a long file
of this form becomes `states` and `transitions` again.
"""

from __future__ import annotations

from collections.abc import Mapping

from derive.read import limits
from derive.read.prism.program import Command, Definition
from derive.read.prism.scope import Scope
from derive.read.prism.trees import FALSE, TRUE, ZERO, Tree, is_arithmetic

FEWEST_COMMANDS = 500


class NotListed(Exception):
    """The file has another form."""


class Listing:
    def __init__(
        self, scope: Scope, commands: list[Command], labels: Mapping[str, Definition]
    ) -> None:
        if len(commands) < FEWEST_COMMANDS or len(scope.variables) != 1:
            raise NotListed
        if any(x.kind != "double" for x in scope.definitions.values()):
            raise NotListed
        (self.variable,) = scope.variables.values()
        low, high = map(_whole, self.variable.bounds or (FALSE, TRUE))
        self.numbers = range(low, high + 1)
        self.initial = _whole(self.variable.initial) if self.variable.initial else low
        items = [item for each in scope.program.rewards for item in each.items]
        amounts = {x.rate for x in commands} | {x.amount for x in items}
        amounts |= {x.value or ZERO for x in scope.definitions.values()}
        if (
            high - low >= limits.STATES
            or any(scope.varies(x) or not is_arithmetic(x) for x in amounts)
            or any(x.action is not None and x.guard != TRUE for x in items)
        ):
            raise NotListed
        self.moves: list[tuple[int, int, Command]] = []
        for command in commands:
            for source in sorted(self.states(command.guard)):
                target = _whole(command.updates[0][1]) if command.updates else source
                self.moves.append((source, target, command))
            if len(self.moves) > len(commands) + len(self.numbers):
                raise NotListed
        self.tags = {name: self.states(label.value or FALSE) for name, label in labels.items()}
        self.earning = {x.guard: self.states(x.guard) for x in items}

    def states(self, condition: Tree) -> frozenset[int]:
        """Where a condition holds, if it is made of `state=3` and `state>=5 & state<=8`."""
        if condition in (TRUE, FALSE):
            return frozenset(self.numbers if condition == TRUE else ())
        if condition.operation == "or":
            return frozenset().union(*map(self.states, condition.operands))
        tests = condition.operands if condition.operation == "and" else (condition,)
        signs = [test.operation for test in tests]
        if signs not in (["=="], [">=", "<="]) or any(
            test.operands[0].text != self.variable.name for test in tests
        ):
            raise NotListed
        first, last = _whole(tests[0].operands[1]), _whole(tests[-1].operands[1])
        return frozenset(range(max(first, self.numbers.start), min(last + 1, self.numbers.stop)))


def _whole(root: Tree) -> int:
    if not root.text.isdigit() or len(root.text) > 9:
        raise NotListed
    return int(root.text)
