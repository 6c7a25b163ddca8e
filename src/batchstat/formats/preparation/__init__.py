"""WHERE, LET, STACK, FILL and AVERAGE: from the rows of a file to the rows analysed."""
