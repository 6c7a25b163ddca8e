"""Means, contrasts, comparisons, predictions and checks, for any `models.fit.Fit`."""
