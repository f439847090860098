"""Modules are copied by renaming, and move together on the actions that they share."""

from __future__ import annotations

import math
from collections import defaultdict
from functools import cache
from graphlib import CycleError, TopologicalSorter
from itertools import product

from derive.errors import suggestion
from derive.read import limits
from derive.read.prism.program import Command, Copy, Module, Program, Variable, by_name
from derive.read.prism.refusal import Refusal, at
from derive.read.prism.trees import Tree, joined, named, names_in, substituted


def flattened(program: Program) -> list[Module]:
    """The modules, with each copy written out."""
    definitions, modules = by_name(program.definitions), by_name(program.modules)
    if not modules:
        raise Refusal("the file has no module. Add `module NAME ... endmodule`.", 1)
    uses = {name: names_in(x.value) for name, x in definitions.items() if x.value}
    try:
        TopologicalSorter(uses).prepare()
    except CycleError as error:
        circle = error.args[1][::-1]
        message = f"`{circle[0]}` is defined by itself: {' -> '.join(circle)}."
        raise Refusal(message, definitions[circle[0]].line) from None
    formulas = {name: x.value for name, x in definitions.items() if x.kind == "formula" and x.value}
    found = []
    for module in modules.values():
        if isinstance(module, Copy):
            original = modules.get(module.original)
            if not isinstance(original, Module):
                advice = " Copy its original." if original else suggestion(module.original, modules)
                cause = "is itself a copy" if original else "is no module"
                raise Refusal(f"`{module.original}` {cause}.{advice}", module.line)
            for name in sorted(module.renaming.keys() & formulas.keys()):
                cause = "formulas are written out before renaming, as PRISM does"
                program.doubts.append((f"{cause}, so renaming `{name}` does nothing.", module.line))
            with at(module.line):
                module = _copied(original, module, formulas)
        found.append(module)
    return found


def _copied(original: Module, copy: Copy, formulas: dict[str, Tree]) -> Module:
    def new(name: str) -> str:
        return copy.renaming.get(name, name)

    @cache
    def meaning(name: str) -> Tree:
        """A formula keeps its name unless the renaming reaches into it."""
        if name not in formulas:
            return named(new(name))
        body = renamed(formulas[name])
        return named(name) if body == formulas[name] else body

    def renamed(root: Tree) -> Tree:
        return substituted(root, meaning)

    variables = []
    for name, bounds, initial, _ in original.variables:
        if name not in copy.renaming:
            raise Refusal(f"a copy needs a variable of its own for `{name}`. Add `{name}=...`.")
        bounds, initial = tuple(map(renamed, bounds)), initial and renamed(initial)
        variables.append(Variable(new(name), bounds, initial, copy.line))
    commands = []
    for action, guard, rate, updates, line in original.commands:
        updates = tuple((new(name), renamed(value)) for name, value in updates)
        commands.append(Command(new(action), renamed(guard), renamed(rate), updates, line))
    return Module(copy.name, variables, commands, copy.line)


def synchronised(modules: list[Module]) -> list[Command]:
    """The commands of the whole: for an action, one from each module that has it, all at once."""
    choices: dict[str, dict[str, list[Command]]] = defaultdict(lambda: defaultdict(list))
    for module in modules:
        for command in module.commands:
            choices[command.action][module.name].append(command)
    found: list[Command] = []
    for module in modules:
        for command in module.commands:
            leader, *partners = choices[command.action] if command.action else [module.name]
            if leader != module.name:
                continue
            others = [choices[command.action][name] for name in partners]
            if others and len(found) + math.prod(map(len, others)) > limits.RULES:
                cause = f"the commands make over {limits.RULES:,} rules"
                raise Refusal(f"{cause}. Merge those of one action with `? :`.", command.line)
            with at(command.line):
                found += (_together(command, *rest) for rest in product(*others))
    return found


def _together(*commands: Command) -> Command:
    updates = [update for command in commands for update in command.updates]
    if len(dict(updates)) < len(updates):
        twice = max(dict(updates), key=[name for name, _ in updates].count)
        raise Refusal(f"`{twice}` gets two new values in one move. Keep one.")
    guard = joined("and", (command.guard for command in commands))
    rate = joined("*", (command.rate for command in commands))
    return Command(commands[0].action, guard, rate, tuple(updates), commands[0].line)
