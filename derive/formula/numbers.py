"""Put numbers into expressions: exact ones without vast roots, and floats without cancellation."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from sympy import Add, Expr, Function, Mul, Pow, Rational, S, Symbol, bottom_up, exp, log

ROOT_DIGITS = 40
LONGEST_ROOT = 300  # digits times the order of the root
LONGEST_POWER = 1000  # digits


def digits_of(number: Expr) -> float:
    """Roughly the digits of a fraction's longer side, and 0 for anything that is no fraction."""
    return (max(abs(number.p), number.q).bit_length() - 1) * 0.302 if number.is_Rational else 0


def raised(base: Expr, exponent: Expr, longest: int = LONGEST_POWER) -> Expr:
    """base**exponent. It is exact, except for a root of high order or a vast power of a number."""
    if not exponent.is_Rational:
        return Pow(base, exponent)
    # SymPy works out the power of the numbers in a product too. For a root it factors them, and
    # raises each prime to a power below the root's order.
    number, rest = base.as_independent(Symbol, as_Add=False)
    length = sum(map(digits_of, number.atoms(Rational)))
    if not length:
        return Pow(base, exponent)
    if exponent.q - 1 <= LONGEST_ROOT / length and abs(exponent) <= longest / length:
        return Pow(base, exponent)
    if number.is_negative and not exponent.is_Integer:
        number, rest = -number, -rest
    # Near 1, the digits that matter come after a run of nines, and a difference may cancel more.
    nines = [-log(abs(x).evalf(5), 10) for x in (abs(number) - 1, exponent) if x != 0]
    digits = ROOT_DIGITS + min(4 * int(sum(x for x in nines if x > 3)), 1500)
    working = digits + 20 + int(digits_of(S(abs(exponent.p) // exponent.q + 1)))
    near = (number.evalf(working) ** exponent.evalf(working)).evalf(digits)
    plain = Rational(1, 10**1000) < abs(near) < 10**1000
    return Mul(Rational(str(near)) if plain else near, Pow(rest, exponent))


def exponential(x: Expr, power: Callable[[Expr, Expr], Expr] = raised) -> Expr:
    """exp(x). SymPy would work exp(n*log(2)) out as 2^n, however large n is."""
    powers, others = [], []
    for term in Add.make_args(x):
        multiple, rest = term.as_coeff_Mul()
        if isinstance(rest, log):
            powers.append(power(rest.args[0], multiple))
        else:
            others.append(term)
    return Mul(*powers, exp(Add(*others)))


def put_in(expr: Expr, values: Mapping[Symbol, Expr]) -> Expr:
    """The same as `expr.xreplace(values)`, but safe from vast powers: see `raised`."""
    if not expr.args:
        return values.get(expr, expr)
    arguments = tuple(put_in(argument, values) for argument in expr.args)
    if arguments == expr.args:
        return expr
    build = raised if expr.is_Pow else exponential if isinstance(expr, exp) else expr.func
    return build(*arguments)


class expit(Function):
    """1/(1 + e^-x), under the name that SciPy has for it."""


class log_expit(Function):
    """The logarithm of that."""


def without_overflow(expr: Expr) -> Expr:
    """The expression with logistic steps for its sums 1 + e^x, where e^x may overflow."""

    def rewritten(node: Expr) -> Expr:
        if isinstance(node, log) and isinstance(growth := node.args[0] - 1, exp):
            return -log_expit(-growth.exp)
        if node.is_Add and len(node.args) == 2 and isinstance(1 - node, expit):
            return expit(-(1 - node).args[0])
        if node.is_Pow and node.exp.is_Integer and node.exp < 0:
            growth = node.base - 1
            return expit(-growth.exp) ** -node.exp if isinstance(growth, exp) else node
        for step in (x.as_base_exp()[0] for x in node.args if node.is_Mul):
            for growth in (x for x in node.args if isinstance(x, exp) and isinstance(step, expit)):
                x = -step.args[0]
                if {*Add.make_args(x)} <= {*Add.make_args(growth.exp)}:
                    others = (y for y in node.args if y != growth)
                    rest = Add(*(y for y in Add.make_args(growth.exp) if y not in Add.make_args(x)))
                    return rewritten(Mul(*others, 1 / step, expit(x), exp(rest)))
        return node

    return bottom_up(expr, rewritten)


def without_cancellation(expr: Expr) -> Expr:
    """The expression for floats: e^x - 1 and powers of 1 + x keep their digits for a small x."""
    from sympy.codegen.cfunctions import expm1, log1p

    def rewritten(node: Expr) -> Expr:
        for term in node.args if node.is_Add else ():
            for growth in (x for x in Mul.make_args(term) if isinstance(x, exp)):
                if -term / growth in node.args:
                    return node - term + term / growth + term / growth * expm1(growth.exp)
        if isinstance(node, log) and S.One in Add.make_args(node.args[0]):
            return log1p(node.args[0] - 1)
        if node.is_Pow and not node.exp.is_Integer and S.One in Add.make_args(node.base):
            return exp(node.exp * log1p(node.base - 1))
        return node

    return bottom_up(without_overflow(expr), rewritten)
