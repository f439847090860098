"""Bring an output folder up to date. A build that has nothing to do never imports SymPy."""
