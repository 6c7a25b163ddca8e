"""Statements and model formulas."""
