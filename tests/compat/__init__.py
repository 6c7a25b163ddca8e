"""Holding this tree to every release."""
