"""The grammar of the PRISM language, as far as a CTMC needs it."""

from __future__ import annotations

from functools import cache, reduce
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedToken, v_args

from derive.errors import suggestion
from derive.read.nodes import quote
from derive.read.prism.program import (
    Command,
    Copy,
    Definition,
    Module,
    Program,
    Reward,
    Rewards,
    Variable,
)
from derive.read.prism.refusal import Refusal
from derive.read.prism.trees import FALSE, ONE, TRUE, Tree, named, tree

# Tools disagree on `a => b => c`, `a^b^c` and `-a^b`, so the grammar has none of them.
_GRAMMAR = r"""
file: (ctmc | constant | formula | label | shared | module | copy | rewards | initial)*
ctmc: "ctmc" | "stochastic"
constant: kind NAME ["=" expression] ";"
!kind: "const" ("int" | "double" | "bool" | "rate" | "prob")? | "rate" | "prob"
formula: "formula" NAME "=" expression ";"
label: "label" QUOTED "=" expression ";"
shared: "global" variable
initial: INIT expression "endinit"

module: "module" NAME (variable | command)* "endmodule"
copy: "module" NAME "=" NAME "[" NAME "=" NAME ("," NAME "=" NAME)* "]" "endmodule"
variable: NAME ":" bounds ["init" expression] ";"
bounds: "[" expression ".." expression "]" | "bool"
command: action expression "->" (unrated | rated ("+" rated)*) ";"
action: OPEN [NAME] "]"
rated: expression ":" update
unrated: update
update: "true" | assignment ("&" assignment)*
assignment: "(" PRIMED "=" expression ")"
rewards: REWARDS [QUOTED] reward* "endrewards"
reward: [action] expression COLON expression ";"

?expression: implication | implication "?" expression ":" expression -> choice
?implication: equivalence ("=>" equivalence)?
?equivalence: either ("<=>" either)*
?either: both ("|" both)*
?both: negation ("&" negation)*
?negation: equality | "!" negation -> negated
!?equality: relation (("=" | "!=") relation)*
!?relation: sum (("<" | "<=" | ">" | ">=") sum)?
!?sum: product (("+" | "-") product)*
!?product: power (("*" | "/") power)*
?power: signed | atom "^" signed
?signed: atom | "-" signed -> minus
?atom: NUMBER -> number | NAME -> name | QUOTED -> quoted | "true" -> true | "false" -> false
    | NAME "(" expression ("," expression)* ")" -> call | "(" expression ")"

INIT: "init"
REWARDS: "rewards"
OPEN: "["
COLON: ":"
PRIMED.2: /[A-Za-z_][A-Za-z0-9_]*[ \t]*'/
NAME: /[A-Za-z_][A-Za-z0-9_]*/
NUMBER: /([0-9]*\.[0-9]+|[0-9]+(\.(?!\.))?)([eE][-+]?[0-9]+)?/
QUOTED: /"[^"\n]*"/
%ignore /(\s|\/\/[^\n]*)+/
"""
_OTHER_MODELS = "dtmc probabilistic mdp nondeterministic pta pomdp popta smg csg ma ctmdp lts"
_NOT_TAKEN = {
    **{
        x: f"this is a model of the type `{x}`, and only a `ctmc` can be imported."
        for x in _OTHER_MODELS.split()
    },
    "system": "`system ... endsystem` cannot be imported. Without it, modules synchronise on the "
    "actions that they share: rename actions to get the composition that you want.",
    "int": "a variable needs bounds. Write `[low..high]` for `int`.",
    "clock": "a `ctmc` has no clocks. Add them to the model after importing it.",
}
_OPERANDS = {"floor": 1, "ceil": 1, "round": 1, "pow": 2, "mod": 2, "log": 2, "min": 0, "max": 0}


def parse(source: str) -> Program:
    return _parsed(source, "file")


def parse_option(text: str) -> Tree:
    """An expression from the command line. Its faults have no line."""
    try:
        return _unlocated(_parsed(text, "expression"))
    except Refusal as refusal:
        raise Refusal(refusal.message) from None


def _unlocated(root: Tree) -> Tree:
    return root._replace(operands=tuple(map(_unlocated, root.operands)), text=str(root.text))


@cache
def _parser() -> Lark:
    starts = ["file", "expression"]
    return Lark(_GRAMMAR, parser="lalr", lexer="basic", start=starts, transformer=_Records())


def _parsed(source: str, start: str) -> Any:
    parser, last = _parser().parse_interactive(source, start), Token("", "", line=1)
    try:
        for token in parser.lexer_thread.lex(parser.parser_state):
            parser.feed_token(token)
            last = token
        return parser.feed_eof(last)
    except UnexpectedCharacters as error:
        message = f"{quote(error.char)} is no part of the PRISM language. Remove or retype it."
        raise Refusal(message, error.line) from None
    except UnexpectedToken as error:
        raise _unexpected(error.token, last, error.expected) from None
    except Refusal as refusal:
        raise Refusal(refusal.message, refusal.line or last.line) from None


def _unexpected(token: Token, last: Token, expected: set[str]) -> Refusal:
    if token in _NOT_TAKEN and (last == ":" if token in ("int", "clock") else "MODULE" in expected):
        return Refusal(_NOT_TAKEN[token], token.line)
    if token.type == "$END":
        after = f", after {quote(last)}" * bool(last)
        return Refusal(f"the text ends too soon{after}. Complete it.", last.line)
    if token in ("^", "=>") and "NAME" not in expected:
        return Refusal(f"tools differ on how `{token}` binds here. Add brackets.", token.line)
    if "SEMICOLON" in expected and token.line != last.line:
        return Refusal(f"a `;` or a sign is missing after {quote(last)}.", last.line)
    if "MODULE" in expected:
        advice = "A PRISM file has `ctmc`, constants, formulas, modules, labels and rewards."
        return Refusal(f"{quote(token)} cannot stand here. {advice}", token.line)
    after = f"follow {quote(last)}" if last else "come first"
    return Refusal(f"{quote(token)} cannot {after}. Check the signs and brackets.", token.line)


def _chain(operation: str, inverse: str, first: Tree, rest: tuple[Any, ...]) -> Tree:
    pairs = zip(rest[::2], rest[1::2], strict=True)
    return tree(
        operation, first, *(tree(inverse, x) if sign == inverse else x for sign, x in pairs)
    )


@v_args(inline=True)
class _Records(Transformer):
    """A method for each rule of the grammar, which lark calls with that rule's parts."""

    def file(self, *items: tuple[str, Any]) -> Program:
        program = Program()
        if not items:
            raise Refusal("the file is empty. Name a file with a CTMC in it.", 1)
        if ("ctmc", None) not in items:
            raise Refusal("the file does not say `ctmc`, so it is an MDP. Add `ctmc` if not.", 1)
        for place, record in items:
            if place == "initial" and program.initial:
                raise Refusal("this is a second `init ... endinit`. Keep one.", record[1])
            if place == "initial":
                program.initial = record
            elif record:
                getattr(program, place).append(record)
        return program

    def ctmc(self) -> tuple[str, None]:
        return "ctmc", None

    def kind(self, *words: Token) -> str:
        return {"const": "int", "rate": "double", "prob": "double"}.get(words[-1], str(words[-1]))

    def constant(self, kind: str, name: Token, value: Tree | None) -> tuple[str, Definition]:
        return "definitions", Definition(str(name), kind, value, name.line)

    def formula(self, name: Token, value: Tree) -> tuple[str, Definition]:
        return self.constant("formula", name, value)

    def label(self, name: Token, value: Tree) -> tuple[str, Definition]:
        return "labels", Definition(name[1:-1], "label", value, name.line)

    def shared(self, variable: Variable) -> tuple[str, Variable]:
        return "shared", variable

    def initial(self, word: Token, condition: Tree) -> tuple[str, Any]:
        return "initial", (condition, word.line)

    def module(self, name: Any, *parts: Any) -> tuple[str, Module]:
        variables = [x for x in parts if isinstance(x, Variable)]
        commands = [command for x in parts if isinstance(x, list) for command in x]
        return "modules", Module(str(name), variables, commands, name.line)

    def copy(self, name: Any, original: Token, *pairs: Token) -> tuple[str, Copy]:
        old, new = [*map(str, pairs[::2])], map(str, pairs[1::2])
        if len(renaming := dict(zip(old, new, strict=True))) < len(old):
            twice = max(old, key=old.count)
            raise Refusal(f"`{twice}` is renamed twice. Keep one.", name.line)
        return "modules", Copy(str(name), str(original), renaming, name.line)

    def variable(self, name: Any, bounds: tuple[Tree, ...], initial: Tree | None) -> Variable:
        return Variable(str(name), bounds, initial, name.line)

    def command(self, action: tuple[str, int], guard: Tree, *choices: Any) -> list[Command]:
        return [Command(action[0], guard, rate, updates, action[1]) for rate, updates in choices]

    def action(self, bracket: Any, name: Token | None) -> tuple[str, int]:
        return str(name or ""), bracket.line

    def update(self, *parts: Any) -> tuple[Any, ...]:
        return parts

    bounds = rated = update

    def unrated(self, updates: Any) -> tuple[Tree, Any]:
        return ONE, updates

    def assignment(self, name: Token, value: Tree) -> tuple[str, Tree]:
        return name.rstrip("' \t"), value

    def rewards(self, word: Any, name: Token | None, *items: Reward) -> tuple[str, Rewards]:
        return "rewards", Rewards(name[1:-1] if name else "", list(items), word.line)

    def reward(self, action: Any, guard: Tree, colon: Any, amount: Tree) -> Reward:
        return Reward(action and action[0], guard, amount, colon.line)

    def choice(self, *parts: Tree) -> Tree:
        return tree("if", *parts)

    def implication(self, premise: Tree, conclusion: Tree) -> Tree:
        return tree("or", tree("not", premise), conclusion)

    def equivalence(self, *sides: Tree) -> Tree:
        return reduce(lambda a, b: tree("==", a, b), sides)

    def either(self, *parts: Tree) -> Tree:
        return tree("or", *parts)

    def both(self, *parts: Tree) -> Tree:
        return tree("and", *parts)

    def negated(self, condition: Tree) -> Tree:
        return tree("not", condition)

    def equality(self, left: Tree, *rest: Any) -> Tree:
        for sign, right in zip(rest[::2], rest[1::2], strict=True):
            left = tree("==" if sign == "=" else str(sign), left, right)
        return left

    relation = equality

    def sum(self, first: Tree, *rest: Any) -> Tree:
        return _chain("+", "-", first, rest)

    def product(self, first: Tree, *rest: Any) -> Tree:
        return _chain("*", "/", first, rest)

    def power(self, base: Tree, exponent: Tree) -> Tree:
        return tree("^", base, exponent)

    def minus(self, operand: Tree) -> Tree:
        return tree("-", operand)

    def number(self, digits: Token) -> Tree:
        return Tree("number", (), str(digits))

    def name(self, name: Token) -> Tree:
        return named(name)  # a token is a string that knows its line

    def quoted(self, name: Token) -> Tree:
        return Tree("label", (), name[1:-1])

    def true(self) -> Tree:
        return TRUE

    def false(self) -> Tree:
        return FALSE

    def call(self, token: Token, *operands: Tree) -> Tree:
        name = str(token)
        if name == "func" and operands[0].operation == "name":
            name, operands = str(operands[0].text), operands[1:]
        if name not in _OPERANDS:
            advice = suggestion(name, _OPERANDS) or f" There are {', '.join(_OPERANDS)}."
            raise Refusal(f"there is no function `{name}`.{advice}", token.line)
        count = _OPERANDS[name]
        if len(operands) != count if count else len(operands) < 2:
            wanted = ("two or more arguments", "one argument", "two arguments")[count]
            raise Refusal(f"`{name}` takes {wanted}.", token.line)
        if name == "round":
            return tree("floor", tree("+", *operands, Tree("number", text="0.5")))
        if name == "log":
            return tree("*", tree("log", operands[0]), tree("/", tree("log", operands[1])))
        return tree("^" if name == "pow" else name, *operands)
