"""Bring an output folder up to date. A build that has nothing to do never imports SymPy.

`run` plans the build, `cache` tells what is stale, `generate` and `pdf` make the contents, and
`folder` puts them in place. `stamp` does the same for a file that stands alone. Both write
through `files`.
"""
