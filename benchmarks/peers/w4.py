import sys
from itertools import combinations

import polars as pl

table, y = pl.read_csv(sys.argv[1]), pl.col("y")
queries = [
    table.lazy().group_by(pair).agg(pl.len(), mean=y.mean(), variance=y.var())
    for pair in combinations(table.columns[:-1], 2)
]
print("FIGURES", *sorted(query.collect()["variance"].mean() for query in queries))
