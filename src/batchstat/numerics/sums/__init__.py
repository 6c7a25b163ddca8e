"""Exact sums over rows: cross-products, cell totals and transforms."""
