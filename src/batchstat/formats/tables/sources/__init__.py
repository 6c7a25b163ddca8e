"""The kinds of file and frame that a table can come from. Each gives a `Part`."""
