"""Fisher's combination of the tests among and within blocks."""

import random
from itertools import product

import pytest
from scipy import stats
from support import by_first_column, csv_text, inline, rejection, solved


def deck(statements, replicates=4, effect=1, treatments="FACTORS a b"):
    rng = random.Random(replicates)
    rows = [
        (r, (a + (1 + r % 2) * b) % 3, a, b, f"t{a}{b}", effect * a + r + rng.randint(0, 9))
        for r, a, b in product(range(replicates), range(3), range(3))
    ]
    head = f"RESPONSE y\nREPLICATE rep\nBLOCK block\n{treatments}\n"
    return inline("CONFOUND", head + statements, csv_text(["rep", "block", *"abty"], rows))


@pytest.mark.parametrize("treatments", ["FACTORS a b", "TREATMENT t"])
@pytest.mark.parametrize("pool", ["", "POOL"])
def test_against_scipy(pool, treatments):
    problem = solved(deck(f"PRINT COMBINED {pool}", treatments=treatments))
    lines = by_first_column(problem.table("anova"))
    errors = [lines["INTER-BLOCK ERROR"], *([lines["REPLICATIONS"]] if pool else [])]
    df, ss = (sum(line[name] for line in errors) for name in ("df", "ss"))
    among = lines["TREATMENTS AMONG BLOCKS"]
    tests = [
        stats.f.sf(among["ms"] * df / ss, among["df"], df),
        lines["TREATMENTS WITHIN BLOCKS"]["p"],
    ]
    statistic, p = stats.combine_pvalues(tests, "fisher")
    table = problem.table("combined_test")
    assert table.column("p") == pytest.approx([*tests, p], rel=1e-8)
    assert table.column("chi_square")[2] == pytest.approx(statistic, rel=1e-8)


def test_with_no_inter_block_error_only_pooling_gives_a_test():
    table = solved(deck("PRINT COMBINED", 2)).table("combined_test")
    assert "COMBINED" not in table.column("source")
    assert "NO ERROR AMONG BLOCKS" in table.notes[-1]
    pooled = solved(deck("PRINT COMBINED POOL", 2)).table("combined_test")
    assert pooled.column("error_df") == [1, 4, None]


def test_a_p_value_too_small_for_a_double():
    table = solved(deck("PRINT COMBINED", effect=10**40)).table("combined_test")
    assert table.rows[-1][-2:] == (None, 0)


def test_pool_alone():
    assert "POOL belongs to COMBINED" in rejection(deck("PRINT POOL"))
