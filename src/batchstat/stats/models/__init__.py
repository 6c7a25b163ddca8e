"""Linear models, and `fit.py`, the one interface through which any fit is asked a question."""
