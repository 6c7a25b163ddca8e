"""Exact values, values with a known error, their rounding, and the one solver."""
