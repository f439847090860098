"""Algebra on formulas with named parts: factoring, expanding, derivatives and zeros."""
