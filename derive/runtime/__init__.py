"""Numeric helpers. A generated module stands alone, so it gets a copy of those that it uses.

A public function calls `evaluate`, which tries the derived formula and otherwise solves from the
model's table of transitions, a `Process`:

    long_run/     long-run rates, totals before failure and transforms
    in_time/      values at a time t
    laws/         what the numeric class of a law extends
    quadrature/   the rules of integration that all of these share
    replacement/  the costs of equipment that ages

Most derivatives come from a complex step (see `gradient`). So any number may be complex, and every
comparison looks at real parts alone.

`codegen/helpers.py` makes the copy, and puts an underscore before each top-level name. Hence:

- Import only the standard library, NumPy, SciPy, and `from derive.runtime.x import name`.
- Import SciPy inside the function that needs it: it is slow to load.
- A top-level name is unique in this package, and no argument or local variable shares it.
- At the top level there are only imports, functions, classes and constants.
- A method is copied only if some code names it after a dot, so do not reach one by `getattr`.
"""
