"""Finding what each column of a new table is for, so that `batchstat new` can start a deck."""
