"""Rows and cells that are not data: remarks, totals, headings and empty formulas."""
