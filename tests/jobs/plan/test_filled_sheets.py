"""Filled sheets that need BLOCK in LSQRS, SURFACE in MLREG, or POOL10, give their skeletons."""

import random

import pytest
from run_sheets import analysed, figure, plan_deck, skeleton, two_level
from support import by_first_column, solved


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("design", ["SPLITPLOT", "STRIPPLOT"])
def test_strata(design, seed, folder):
    rng = random.Random(seed)
    factors = {name: rng.randint(2, 4) for name in ["a", '"b c"', "d"][: 2 + seed % 2]}
    whole = rng.sample(list(factors), rng.randint(1, len(factors) - 1))
    more = f"REPLICATES {rng.randint(2, 4)}\nWHOLEPLOT {' '.join(whole)}\nRESPONSE y z"
    plan, _, analysis = analysed(folder, plan_deck(design, factors, more, seed))

    def strata(table):
        found = {}
        for row in table.records():
            source = "RESIDUAL" if row["source"] == "block" else row["source"]
            found.setdefault(row["stratum"], set()).add((source, row["df"]))
        return sorted(map(sorted, found.values()))

    assert strata(analysis.table("anova", "z")) == strata(plan.table("skeleton"))


@pytest.mark.parametrize(
    ("design", "factors", "more"),
    [
        ("BLOCKS", {"a": 4}, "REPLICATES 3"),
        ("SPLITPLOT", {"a": 3, "b": 3}, "REPLICATES 3"),
        ("ALPHA SIZE=3", {"a": 12}, "REPLICATES 3"),
        ("FRACTION RUNS=16", two_level(5), ""),
        ("COMPOSITE", two_level(2), ""),
    ],
)
def test_a_value_lost_from_one_response_is_no_loss_to_another(design, factors, more, folder):
    _, rows, whole = analysed(folder, plan_deck(design, factors, f"{more}\nRESPONSE y z"))
    sheet = folder / "trial.csv"
    sheet.write_text(sheet.read_text().replace(f",{rows[1]['z']}\n", ",\n"))
    lost = solved(folder / "trial.deck")

    def of(problem, response):
        return [table for table in problem.tables if table.response == response]

    assert of(lost, "y") == of(whole, "y") != []
    assert of(lost, "z") != of(whole, "z")


def check_two_level(folder, deck, blocks=0):
    # The first factor has an effect of 40, if both programs take the same level for minus.
    signal = {"10": -20, "15": 0, "20": 20}
    plan, _, analysis = analysed(folder, deck, lambda row: signal[row["x1"]])
    expected, effects = skeleton(plan), analysis.table("effects").records()
    clear = [row for row in effects if row["verdict"] != "CONFOUNDED WITH BLOCKS"]
    assert len(clear) == expected["MAIN EFFECTS"] + expected.get("INTERACTIONS", 0)
    assert (clear[0]["term"], clear[0]["estimate"]) == ("x1", pytest.approx(40, abs=4))
    if expected["RESIDUAL"]:
        assert analysis.table("summary").column("start_df") == [expected["RESIDUAL"]]
    assert all(row["se"] is None for row in clear) == (not expected["RESIDUAL"])
    if blocks > 1:
        assert analysis.table("layout").column("blocks") == [expected["BLOCKS"] + 1] == [blocks]
    return plan, analysis


@pytest.mark.parametrize("seed", range(24))
def test_fractions(seed, folder):
    rng = random.Random(seed)
    basic = rng.randint(2, 6)
    runs, size, replicates = 2**basic, 2 ** rng.randint(1, basic), rng.randint(1, 2)
    blocked = seed % 2
    factors = two_level(rng.randint(basic, min(12, runs - runs // size)), "20 10")
    if seed % 3 == 0:
        factors["x2"] = "wet dry"
    elif seed % 3 == 1:
        factors["x2"] = "0.50 02"
    design = f"FRACTION RUNS={runs}" + f" SIZE={size}" * blocked
    more = f"REPLICATES {replicates}\nCENTRE {rng.choice([0, 2, 4])}"
    deck = plan_deck(design, factors, more, seed)
    plan, analysis = check_two_level(folder, deck, blocked * replicates * runs // size)
    assert figure(analysis, "plan") == figure(plan, "design")
    assert figure(analysis, "resolution") == figure(plan, "resolution")
    assert "-" not in (figure(analysis, "defining_relation") or "")


@pytest.mark.parametrize(
    ("runs", "factors", "more"),
    [(12, 4, ""), (12, 7, "CENTRE 3"), (12, 11, ""), (12, 8, "REPLICATES 2"), (20, 5, ""),
     (20, 19, ""), (24, 5, ""), (24, 6, ""), (24, 17, "")],
)  # fmt: skip
def test_plackett_burman_plans(runs, factors, more, folder):
    check_two_level(folder, plan_deck(f"PLACKETT RUNS={runs}", two_level(factors, "10 20"), more))


@pytest.mark.parametrize(
    ("design", "factors", "more"),
    [
        ("COMPOSITE", 2, ""),
        ("COMPOSITE", 3, "CENTRE 6"),
        ("COMPOSITE", 5, "REPLICATES 2"),
        ("COMPOSITE STAR=FACE", 3, "CENTRE 2"),
        ("COMPOSITE STAR=FACE", 2, "CENTRE 0"),
        ("BEHNKEN", 3, ""),
        ("BEHNKEN", 4, "CENTRE 1"),
        ("BEHNKEN", 6, ""),
        ("BEHNKEN", 7, "CENTRE 6"),
    ],
)
def test_second_order_plans(design, factors, more, folder):
    given = two_level(factors, "0.75 0.25")

    def dome(row):
        return -2000 * sum((float(row[name]) - 0.6) ** 2 for name in given)

    plan, _, analysis = analysed(folder, plan_deck(design, given, more), dome)
    expected = skeleton(plan)
    found = {source: row["df"] for source, row in by_first_column(analysis.table("anova")).items()}
    assert found.pop("RESIDUAL") == expected["LACK OF FIT"] + expected["PURE ERROR"]
    if not expected["PURE ERROR"]:
        del expected["LACK OF FIT"], expected["PURE ERROR"]
    assert found == expected
    top = analysis.table("stationary_point")
    assert top.column("natural") == pytest.approx([0.6] * factors, abs=0.01)
    assert top.column("coded") == pytest.approx([0.4] * factors, abs=0.04)
