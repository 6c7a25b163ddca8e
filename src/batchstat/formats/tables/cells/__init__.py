"""Reading a cell: numbers, words, dates and missing values."""
