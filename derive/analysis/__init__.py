"""Decisions from a solved model: studies, elasticities, optima and break-even points."""
