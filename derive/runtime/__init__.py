"""Numeric helpers. A generated module stands alone, so it gets a copy of those that it uses.

The copy takes top-level definitions by name, and puts an underscore before each. Hence:

- Import only the standard library, NumPy, SciPy, and `from derive.runtime.x import name`.
- Import SciPy inside the function that needs it: it is slow to load.
- A top-level name is unique in this package, and no argument or local variable shares it.
- At the top level there are only imports, functions, classes and constants.
"""
