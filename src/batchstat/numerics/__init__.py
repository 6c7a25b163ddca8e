"""Exact sums, linear models and distributions. Nothing here knows of cards or pages."""
