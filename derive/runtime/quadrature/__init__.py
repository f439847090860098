"""Integrals over the age of a clock."""
