"""Linear models, and the one interface through which any fit is asked a question."""
