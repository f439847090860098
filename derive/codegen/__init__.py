"""From a model to its generated Python module, and to the PRISM language.

`graph` and `replacement` each fill a `module.Module` for their kind of model. A public function of
a graph model has up to two ways to its value: straight-line code from `formulas`, and a call of
the numeric solvers from `tables`. `domain` writes the checks on its arguments, `printer` prints
expressions, and `helpers` copies from `runtime/` what all this code calls, less what `reach` rules
out. `templates/module.py.j2` puts the pieces in order.
"""
