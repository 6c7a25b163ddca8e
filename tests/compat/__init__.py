"""Holding this tree to the last release."""
