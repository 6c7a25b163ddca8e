import operator
from datetime import datetime, timedelta

import pytest
from support import (
    FIELD,
    INDUSTRY,
    all_printed,
    by_first_column,
    cautions,
    inline,
    needs_data,
    printed,
    rejection,
    solved,
)
from workbooks import WRITERS

import batchstat
from batchstat import jobs
from batchstat.formats.statements.script import PREPARATIONS

TABLE = "site,year,x,y\nNorth,2023,1,2\nNorth,2024,2,5\nHill,2024,0,4\nHill,2023,4,9\nVale,2024,5,8"
WIDE = "Control,T1,T2\n4.1,5.2,6.3\n4.4,5.0,6.9\n3.9,5.6,6.1\n4.6,5.1,6.6\n4.0,5.5,6.4"


def deck(statements, table=TABLE):
    model = "" if "MODEL" in statements else "\nMODEL y = 1"
    return inline("MLREG", f"{statements}{model}\nPRINT FITTED", table)


def observed(statements, table=TABLE):
    return solved(deck(statements, table)).table("fitted").column("observed")


@needs_data
def test_published_trials():
    path = FIELD / "gomez.nonnormal2.txt"
    problem = solved(f'$EXEC LSQRS DATA="{path}"\nMODEL sqrt(white + 0.5) = rep + gen')
    anova = by_first_column(problem.table("anova"))
    assert [anova["gen"]["ss"], anova["RESIDUAL"]["ss"]] == all_printed("48.01063 16.30889")
    assert anova["RESIDUAL"]["df"] == 26
    path = INDUSTRY / "poisons.csv"
    problem = solved(f'$EXEC LSQRS DATA="{path}"\nCLASS poison\nMODEL 1/time = poison * treat')
    assert problem.table("anova").column("f")[:3] == all_printed("72.63475 28.34307 1.09042")


def test_a_wide_table_stacked():
    statements = "STACK T2 Control T1 INTO=yield CLASS=treatment\nMODEL yield = treatment"
    problem = solved(inline("LSQRS", statements, WIDE))
    row = problem.table("anova").records()[0]
    assert (row["df"], row["ss"], row["f"]) == (2, printed("12.77733"), printed("78.229"))
    assert problem.table("levels").column("level") == ["T2", "Control", "T1"]
    assert problem.table("preparation").rows[0][1:3] == (5, 15)
    problem = solved(inline("LSQRS", f"{statements}\nLEVELS treatment T1", WIDE))
    assert problem.table("levels").column("level") == ["T1", "T2", "Control"]


@pytest.mark.parametrize("program", jobs.ANALYSERS)
def test_every_program_takes_them(program):
    assert set(PREPARATIONS) <= set(jobs.load(program).statements)


@pytest.mark.parametrize(
    ("statements", "values"),
    [
        ("WHERE year = 2024 AND site IN ('North', 'hill')", [5, 4]),
        ("where site not in ('North',\n 'Vale')", [4, 9]),
        ("WHERE x > 1 OR y = 2 AND x = 0", [5, 9, 8]),
        ("WHERE year = 2023\nWHERE site <> 'Vale'\nLEVELS site Vale Hill", [2, 9]),
        ("WHERE '2023' = year", [2, 9]),
        ("WHERE y / x > 2 AND x <> 0", [5, 9]),
        ("LET y = -x^2 + 2^3^2 - 10 - 1", [500, 497, 501, 485, 476]),
        ("LET y = if(x = 0, NA, y / x)", [2, 2.5, 2.25, 1.6]),
        ("LET y = max(x..y) + (site = 'Vale')", [2, 5, 4, 9, 9]),
        ("LET g = if(x > 1, 'big', site)\nWHERE g = site", [2, 4]),
        ("LET y = y + 1\nWHERE y > 5\nLET y = y * 2", [12, 20, 18]),
        ("AVERAGE y PER=site", [3.5, 6.5, 8]),
        ("AVERAGE y PER=year\nMODEL count = 1", [2, 3]),
        ("LET count = y\nAVERAGE count PER=site\nMODEL count = 1", [3.5, 6.5, 8]),
        ("LET y = 7", [7] * 5),
        ("MODEL (x + y) = 1", [3, 7, 4, 13, 13]),
        ("MODEL 'y' * \"x\" = 1", [2, 10, 0, 36, 40]),
    ],
)
def test_results(statements, values):
    assert observed(statements) == values


@pytest.mark.parametrize(
    ("statements", "message"),
    [
        ("WHERE site = 'Nroth'", "site has no level Nroth. Did you mean North?"),
        ("WHERE year = 2042", "year has no level 2042"),
        ("WHERE site = North", "no column North. Text takes single quotes"),
        ("WHERE x > 9", "true in none of 5 rows"),
        ("WHERE site IN ('Hill' 'Vale')", "a comma or ) is due"),
        ("LET z = 1,5 * x", "Write decimals with a point"),
        ("WHERE x", "x is not a test"),
        ("WHERE 1 < x < 3", "Join tests with AND"),
        ("WHERE site > 'Hill'", "is text, but a number or a date is due"),
        ("WHERE site > '2021-02-30'", "is text, but a number or a date is due"),
        ("WHERE site > '1/3/2021'", "Write a date like '2021-03-01'"),
        ("WHERE year > '2021-03-01'", "needs a date with a year"),
        ("WHERE x = NA", "Write missing(x)"),
        ("WHERE x > 1 AND", "a value is due after this"),
        ("LET z = y / x", "CARD 8, COLUMN 11: in this row, y/x divides by zero"),
        ("LET z = asin(x)", "CARD 7, COLUMN 12: in this row, asin(x) needs a number"),
        ("LET z = (-x)^0.5", "root of a negative number"),
        ("LET z = site * 2", "'North' in column site is not a number"),
        ("LET z = 9^9^9^9", "CARD 1, COLUMN 12: 9^9^9 has over 500 digits"),
        ("LET z = x^9^9", "has over 500 digits"),
        ("LET z = exp(exp(exp(y)))", "has over 500 digits"),
        ("LET z = ((year^30)^30)^30", "has over 500 digits"),
        ("LET z = " + "(" * 5000 + "x" + ")" * 5000, "nested over 20 deep"),
        ("LET z = " + "-" * 5000 + "x", "nested over 20 deep"),
        ("LET z = x" + " + x" * 5000, "over 100 operations"),
        ("MODEL log(" + "(" * 5000 + "x" + ")" * 5001 + " = 1", "nested over 20 deep"),
        ("LET z = x\n" * 201, "over 200 statements"),
        ("LET z = ln(x)", "Did you mean log?"),
        ("LET z = if(x > 1, 2)", "Write if(test, a, b)"),
        ("LET z = __import__('os')", "not a function"),
        ("WHERE z > 1\nLET z = x", "no column z"),
        ("STACK x y INTO=site CLASS=k", "there is a column site already"),
        ("STACK x y INTO=v CLASS=k", "column y is gone by now. STACK has put its values in v"),
        ("STACK x y INTO=v", "INTO= and CLASS="),
        ("AVERAGE x PER=site", "AVERAGE keeps only what it names"),
        ("AVERAGE y PER=y", "both averaged and in PER="),
        ("FILL y..x", "y comes after x"),
        ("FILL x..", "lacks an end"),
    ],
    ids=lambda text: text[:30],
)
def test_faults(statements, message):
    assert message in rejection(deck(statements))


def test_an_expression_in_a_model_can_be_declared_a_class():
    problem = solved(deck('CLASS "min(x, 2)"\nMODEL y = min(x, 2)'))
    assert problem.table("levels").column("level") == ["0", "1", "2"]


def test_a_faulty_cell_is_never_taken_for_a_missing_one():
    table = "g,y\na,1\nb,lost\na,2\na,3"
    for later in ("WHERE z > 0", "WHERE NOT missing(z)", "FILL z", "AVERAGE z PER=g", "BY z"):
        assert "'lost' in column y" in rejection(
            deck(f"LET z = y * 1\n{later}\nMODEL z = 1", table)
        )


def test_a_sum_at_the_limit_runs():
    assert observed("MODEL (y" + " + y" * 100 + ") = 1")[0] == 202


@pytest.mark.parametrize(
    "statements",
    [
        "STACK a b INTO=y CLASS=k",
        "STACK a b INTO=v CLASS=k\nWHERE g <> 'p'\nLET y = v + 1",
        "STACK a b INTO=y CLASS=k\nAVERAGE y PER=k",
        "LET y = a + b\nWHERE y > 0",
        "LET y = b",
        "WHERE b > 0\nLET y = a",
        "MODEL log(a + b) = 1",
    ],
)
def test_a_stray_word_is_found_in_the_file(statements, folder, any_blocks):
    (folder / "t.csv").write_text("g,a,b\n" + "p,1,2\n" * 30 + "q,3,4x\nq,5,6\n")
    model = "" if "MODEL" in statements else "MODEL y = 1"
    found = rejection(f"$EXEC MLREG DATA=t.csv\n{statements}\n{model}")
    assert found.startswith("TABLE LINE 32, COLUMNS 5-6: '4x' in column")


def test_an_average_is_found_at_the_first_row_of_its_group():
    found = rejection(deck("AVERAGE y PER=site\nLET y = 1/(y - 6.5)"))
    assert found.startswith("CARD 9, COLUMN 13")


@pytest.mark.parametrize(
    "statements",
    [
        "WHERE g = 'a'",
        "WHERE y > 0 AND g = 'a'",
        "WHERE y > 0\nWHERE g = 'a'",
        "LET y = y * 1\nWHERE g = 'a'",
        "WHERE NOT y IN ('lost', 'dead')",
        "LET y = y * 1\nWHERE y > 0\nWHERE g = 'a'",
        "LET y = y * 1\nFILL g\nWHERE g = 'a'",
        "LET v = y * 1\nSTACK v INTO=w CLASS=k\nWHERE g = 'a'\nLET y = w",
    ],
)
def test_a_stray_word_in_a_row_that_is_removed_does_not_matter(statements):
    assert observed(statements, "g,y\na,1\nb,lost\na,2\nb,dead\na,3") == [1, 2, 3]


PLOTS = "g,p,y\n" + "a,1,1\na,1,3\na,2,6\n" * 9 + "b,1,3\nb,2,4\nb,2,oops\nb,1,5\nc,1,7\nc,2,9"


@pytest.mark.parametrize("first", ["", "LET y = y * 1", "WHERE y > 0"])
def test_a_stray_word_spoils_only_the_average_of_its_group(first, any_blocks):
    average = f"{first}\nAVERAGE y PER=g,p\n"
    assert observed(average + "WHERE p <> 2", PLOTS) == [2, 4, 7]
    a, b, c = batchstat.run(deck(average + "BY g", PLOTS)).problems
    assert [own.table("fitted").column("observed") for own in (a, c)] == [[2, 6], [7, 9]]
    assert "COLUMNS 5-8: 'oops' in column y" in b.messages[0].text
    for later in ("", "WHERE y > 5", "WHERE count = 9", "BY y", "AVERAGE y PER=g", "FILL y"):
        assert "'oops' in column y" in rejection(deck(average + later, PLOTS))


def test_the_kind_of_a_column_is_judged_on_the_rows_that_are_left():
    table = "x,y\n1,2\n2,4\n4,8\n" + "none,1\n" * 4
    problem = solved(deck("WHERE x <> 'none'\nMODEL y = x", table))
    assert problem.table("coefficients").column("estimate") == [0, 2]


def test_a_fault_in_a_model_rejects_only_its_group():
    problems = batchstat.run(deck("BY site\nMODEL y/x = 1")).problems
    assert [problem.status for problem in problems] == ["rejected", "ok", "ok"]


def test_percentages_become_a_quantity():
    table = "x,y\n10%,1\n20%,2\n40%,4\n50%,5"
    fixed = deck("LET x = x * 1\nWHERE x < 45\nMODEL y = x", table)
    assert solved(fixed).table("coefficients").column("estimate") == [0, 0.1]
    assert cautions(deck("MODEL y = x", table)) and not cautions(fixed)
    assert observed("WHERE x IN (20, '50%')", table) == [2, 5]


def test_levels_are_matched_as_they_are_spelled():
    table = "g,y\n1.1,1\n1.10,2\n01,3\n1.1,4\n1.10,5\n1,6"
    assert observed("CLASS g AS=TEXT\nWHERE g IN (1.10, 01)", table) == [2, 3, 5]
    assert observed("WHERE g = 1", table) == [3, 6]
    assert observed("CLASS g\nWHERE g = 0.3", "g,y\n0.3,1\n0.30000000000000004,2\n1,3") == [1, 2]


def test_cautions():
    gappy = "g,y\na,1\n,2\nb,3\na,4"
    (text,) = cautions(deck("WHERE g <> 'b'", gappy))
    assert "also removes 1 row" in text and text.endswith("WHERE missing(g) OR g <> 'b'")
    assert cautions(deck("WHERE missing(g) OR g <> 'b'", gappy)) == []
    assert "year has no level 2042" in cautions(deck("WHERE year IN (2023, 2042)"))[0]
    years = "g,2023,2024\na,1,2\nb,3,5"
    assert "2024 is taken as a number" in cautions(deck('LET y = 2024 - "2023"', years))[0]
    assert observed("STACK 2023..2024 INTO=v CLASS=t\nLET y = v + t", years)[:2] == [2024, 2026]


@pytest.mark.parametrize("spelling", ["%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M", "%b %d %Y %I:%M %p"])
@pytest.mark.parametrize("sign", ["<", "<=", ">", ">="])
def test_dates_are_compared_in_time(spelling, sign):
    times = [datetime(2020, 12, 20) + timedelta(hours=7 * n) for n in range(120)]
    table = "\n".join(["at,y", *(f"{at:{spelling}},{n}" for n, at in enumerate(times))])
    holds = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}[sign]
    limit = times[50]
    kept = [n for n, at in enumerate(times) if holds(at.date(), limit.date())]
    assert observed(f"WHERE at {sign} '{limit:%Y-%m-%d}'", table) == kept
    kept = [n for n, at in enumerate(times) if holds(limit, at)]
    assert observed(f"WHERE '{limit:%Y-%m-%d %H:%M}' {sign} at", table) == kept


def test_a_date_that_could_be_on_either_side_is_not_guessed():
    table = "at,y\n1/2/2021,1\n2/1/2021,2\n3/3/2021,3\n,4\n4/4/2021,5"
    assert observed("WHERE at > '2021-03-01'", table) == [3, 5]
    doubtful = deck("WHERE at > '2021-01-15'", table)
    assert "Add DATES=DMY" in rejection(doubtful)
    for order, kept in (("DMY", [1, 3, 5]), ("MDY", [2, 3, 5])):
        stated = doubtful.replace("MLREG", f"MLREG DATES={order}", 1)
        assert solved(stated).table("fitted").column("observed") == kept


def test_ranges():
    table = 'g,t1,"t 2",t3,a..b\np,1,2,3,4\np,2,4,7,9\nq,3,5,4,1\nq,1,1,1,1'
    for listed in ("t1..t3", 't1.."t 2" t3', 't1 "t 2"..t3'):
        assert observed(f"STACK {listed} INTO=y CLASS=k", table)[:4] == [1, 2, 3, 2]
    assert observed("MODEL a..b = 1", table) == [4, 9, 1, 1]
    problem = solved(inline("NOVAN", "RESPONSE t1..t3\nFACTORS g", table))
    assert [t.response for t in problem.tables if t.name == "anova"] == ["t1", "t 2", "t3"]


def test_a_range_lists_whole_plot_factors():
    runs = [f"{n & 1},{n >> 1 & 1},{n >> 2 & 1},{n >> 3},{n * n % 23}" for n in range(16)]
    table, start = "\n".join(["a,b,c,d,y", *runs]), "RESPONSE y\nFACTORS a..d\nPRINT EFFECTS\n"
    ranged, named = (
        solved(inline("POOL10", f"{start}WHOLEPLOT {own}", table)).table("effects").rows
        for own in ("a..c", "a b c")
    )
    assert ranged == named


def test_saved_rows_and_tapes(folder):
    first = inline(
        "MLREG", "STACK Control..T2 INTO=y CLASS=k\nLET z = 2*y\nMODEL y = k\nSAVE TAPE=1", WIDE
    )
    second = "$EXEC MLREG DATA=TAPE1\nWHERE k = 'T1'\nMODEL z = 1"
    assert batchstat.run(first + second).problems[1].table("coefficients").rows[0][1] == 10.56


@pytest.mark.parametrize("kind", WRITERS)
def test_workbooks(kind, folder):
    rows = [("g", "a", "b"), ("p", 1, 2), (None, 3, 0), ("q", 5, 6)]
    (folder / "w.xlsx").write_bytes(WRITERS[kind](rows))
    start = "$EXEC MLREG DATA=w.xlsx\nFILL g\nSTACK a b INTO=y CLASS=k\nWHERE g = 'p'\n"
    assert solved(start + "MODEL y = 1").table("coefficients").rows[0][1] == 1.5
    assert rejection(start + "MODEL 1/y = 1").startswith("CELL C3")


def test_a_range_lists_the_factors_of_a_surface():
    runs = [f"{n % 3},{n // 3 % 3},{n // 9},{n * n % 23}" for n in range(27)]
    table = "\n".join(["a,b,c,y", *runs])
    ranged, named = (
        solved(inline("MLREG", f"MODEL y = 1\nSURFACE {own}\nCODE {own} STEP=2", table)).tables
        for own in ("a..c", "a b c")
    )
    assert ranged == named
