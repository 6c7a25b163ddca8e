"""Reference grids, means, contrasts, comparisons and their plots, for any `models.fit.Fit`."""
