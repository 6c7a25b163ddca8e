"""Text in: encodings, cards, FORMAT, statements, model formulas and tables."""
