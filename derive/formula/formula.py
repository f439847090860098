"""A result, as an expression with named parts."""

from __future__ import annotations

from sympy import Expr

from derive.formula.program import Program


class Formula(Program):
    r"""A SymPy expression `expr`, and in `where` the named parts that it uses, in order.

    Named parts keep a formula short, where one fraction would fill pages. Each part uses only
    parameters, `s`, `t` and earlier parts.

    >>> from sympy import symbols
    >>> a, b, C = symbols("a b C")
    >>> formula = Formula(1 / a + a / C, {C: a + b})
    >>> print(formula)
    1/a + a/C
    where
      C = a + b
    >>> formula.expr
    1/a + a/C
    >>> formula.where
    {C: a + b}
    """

    # The methods import on first use, so that a command which prints only numbers starts quickly.

    def expanded(self) -> Expr:
        """The formula as one SymPy fraction in lowest terms, with no named parts.

        Raises `ModelError` where that would be too large.

        >>> from sympy import symbols
        >>> a, b, C = symbols("a b C")
        >>> Formula(1 / a + a / C, {C: a + b}).expanded()
        (a**2 + a + b)/(a**2 + a*b)
        """
        from derive.formula.algebra.expand import expanded

        return expanded(self)

    def latex(self) -> str:
        r"""LaTeX for a mathematical environment, with the named parts. It needs only amsmath.

        >>> from sympy import Symbol
        >>> print(Formula(1 / Symbol("mu_1")).latex())
        \frac{1}{\mu_{1}}
        """
        from derive.formula.latex.whole import formula_latex

        return formula_latex(self)

    def __str__(self) -> str:
        from derive.formula.text import formula_text

        return formula_text(self)

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.latex()}$"
