"""What each name of a PRISM file stands for. A file that passes the checks here has one meaning."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache

from derive.errors import suggestion
from derive.read.nodes import quote
from derive.read.prism.program import Definition, Module, Program, Variable, by_name
from derive.read.prism.refusal import Refusal, at
from derive.read.prism.syntax import parse_option
from derive.read.prism.trees import FALSE, TESTS, TRUE, Tree, names_in, substituted, text_of
from derive.read.reader import nearest

_SORTS = {True: "a condition", False: "a number"}


class Scope:
    def __init__(self, program: Program, modules: list[Module], values: Mapping[str, str]) -> None:
        self.program, self.modules = program, modules
        self.variables = by_name([*program.shared, *(x for m in modules for x in m.variables)])
        self.definitions, self.labels = by_name(program.definitions), by_name(program.labels)
        sharing: list[Definition | Variable] = [*program.definitions, *self.variables.values()]
        by_name(sharing)
        by_name(x for x in program.rewards if x.name)
        self._is_test, self._varies = cache(self._name_is_test), cache(self._name_varies)
        self._expanded = cache(self._name_expanded)
        for name, text in values.items():
            with at(None, f"--set {name}={text}"):
                self._set(name, parse_option(text))
        self._check_definitions()
        if program.initial:
            with at(program.initial[1]):
                self._start_in(program.initial[0])
        for variable in self.variables.values():
            with at(variable.line):
                for bound in variable.bounds:
                    self.require(bound, False, constant=True)
                if variable.initial:
                    self.require(variable.initial, not variable.bounds, constant=True)
        for module in modules:
            self._check_commands(module)
        self._check_rewards()

    def require(self, root: Tree, test: bool, constant: bool = False) -> None:
        """Refuses a number where a condition goes, and the other way round."""
        if self.is_test(root) != test:
            cause = f"{quote(text_of(root))} is {_SORTS[not test]}, where {_SORTS[test]} goes."
            raise Refusal(f"{cause} Write {'`x > 0`' if test else '`x ? 1 : 0`'} or the like.")
        if constant and self.varies(root):
            raise Refusal(f"{quote(text_of(root))} has a variable, where only constants can stand.")

    def is_test(self, root: Tree) -> bool:
        sign, operands = root.operation, root.operands
        if sign == "name":
            return self._is_test(root.text)
        if sign == "label":
            raise Refusal(f'the label "{root.text}" cannot stand here. Make it a formula.')
        if sign == "if":
            self.require(operands[0], True)
            operands = operands[1:]
        sort = sign in ("or", "and", "not")
        if sign in ("if", "==", "!="):
            sort, operands = self.is_test(operands[0]), operands[1:]
        for operand in operands:
            self.require(operand, sort)
        return sort if sign == "if" else sign in (*TESTS, "truth")

    def varies(self, root: Tree) -> bool:
        return any(map(self._varies, names_in(root)))

    def expanded(self, root: Tree) -> Tree:
        """The expression with its formulas written out."""
        return substituted(root, self._expanded)

    def _name_is_test(self, name: str) -> bool:
        if name in self.variables:
            return not self.variables[name].bounds
        if name not in self.definitions:
            advice = nearest(name, [*self.variables, *self.definitions])
            raise Refusal(f"`{name}` is not declared.{advice}", getattr(name, "line", None))
        _, kind, value, line = self.definitions[name]
        with at(line):
            return self.is_test(value) if kind == "formula" and value else kind == "bool"

    def _name_varies(self, name: str) -> bool:
        value = self.definitions[name].value if name in self.definitions else None
        return self.varies(value) if value else name in self.variables

    def _name_expanded(self, name: str) -> Tree:
        found = self.definitions.get(name)
        if found and found.kind == "formula" and found.value:
            return self.expanded(found.value)
        return Tree("name", (), name)

    def _set(self, name: str, value: Tree) -> None:
        constants = [x.name for x in self.definitions.values() if x.kind != "formula"]
        if name not in constants:
            raise Refusal(f"`{name}` is no constant of this file.{suggestion(name, constants)}")
        if names_in(value):
            raise Refusal("the value has a name in it. Write a number, `true` or `false`.")
        self.require(value, self.definitions[name].kind == "bool")
        self.definitions[name] = self.definitions[name]._replace(value=value)

    def _check_definitions(self) -> None:
        constants = self.definitions.values()
        if missing := [x for x in constants if x.kind in ("int", "bool") and not x.value]:
            raise needs_values(missing, "the states depend on whole constants")
        for _, kind, value, line in (*constants, *self.labels.values()):
            with at(line):
                if value and kind == "formula":
                    self.is_test(value)
                elif value:
                    self.require(value, kind in ("bool", "label"), constant=kind != "label")

    def _start_in(self, condition: Tree) -> None:
        """`init ... endinit` is taken where it gives each variable one value."""
        self.require(condition, True)
        if own := [x.name for x in self.variables.values() if x.initial]:
            raise Refusal(f"`{own[0]}` has an `init` of its own too. Keep only one of the two.")
        advice = "A model has one initial state: give each variable once, as in `x=0 & !flag`."
        waiting = [self.expanded(condition)]
        while waiting:
            part = waiting.pop()
            if part.operation == "and":
                waiting += part.operands
                continue
            sides = {"==": part.operands, "not": (*part.operands, FALSE)}.get(part.operation)
            left, value = sorted(sides or (part, TRUE), key=self.varies, reverse=True)
            variable = self.variables.get(left.text)
            if not variable or variable.initial or self.varies(value):
                raise Refusal(f"{quote(text_of(part))} does not set one variable. {advice}")
            self.variables[variable.name] = variable._replace(initial=value)
        if free := [x.name for x in self.variables.values() if not x.initial]:
            raise Refusal(f"`{free[0]}` may start at any value. {advice}")

    def _check_commands(self, module: Module) -> None:
        own: dict[str, Variable] = by_name([*self.program.shared, *module.variables])
        for command in module.commands:
            with at(command.line):
                self.require(command.guard, True)
                self.require(command.rate, False)
                for name, value in command.updates:
                    if name not in own:
                        cause = f"`{name}` is no variable of `{module.name}`, and is not global"
                        raise Refusal(f"{cause}, so it cannot be updated here.")
                    self.require(value, not own[name].bounds)

    def _check_rewards(self) -> None:
        actions = {command.action for module in self.modules for command in module.commands}
        for action, guard, amount, line in (x for each in self.program.rewards for x in each.items):
            with at(line):
                if action and action not in actions:
                    advice = nearest(action, actions)
                    raise Refusal(f"no command has the action `{action}`.{advice}")
                self.require(guard, True)
                self.require(amount, False)


def needs_values(constants: list[Definition], reason: str) -> Refusal:
    settings = " ".join(f"--set {x.name}={'true' if x.kind == 'bool' else 2}" for x in constants)
    cause = f"`{constants[0].name}` has no value, and {reason}"
    return Refusal(f"{cause}. Give one, as in `{settings}`.", constants[0].line)
