"""Tail probabilities and critical values, the same on every machine."""
