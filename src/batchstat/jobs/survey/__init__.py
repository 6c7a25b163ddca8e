"""Finding what each column of a new table is for, so that a program can start a deck."""
