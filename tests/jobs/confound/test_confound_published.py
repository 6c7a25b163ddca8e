"""The thesis's two samples, Cochran and Cox's lattice and Yates's peas."""

import pytest
from confound_plans import lines
from support import DECKS, all_printed, by_first_column, printed, solved

import batchstat


@pytest.fixture(scope="module")
def samples():
    return batchstat.run(DECKS / "confound-two.deck").problems


def test_two_cubed(samples):
    problem = samples[0]
    assert lines(problem) == {
        "AMONG ALL BLOCKS": (7, 6665.5356),
        "REPLICATIONS": (1, 1528.81),
        "BLOCKS IN REPLICATES": (6, 5136.7256),
        "TREATMENTS AMONG BLOCKS": (5, 4488.0047),
        "INTER-BLOCK ERROR": (1, 648.7209),
        "WITHIN ALL BLOCKS": (8, 8900.3092),
        "TREATMENTS WITHIN BLOCKS": (6, 4518.7508),
        "INTRA-BLOCK ERROR": (2, 4381.5584),
        "TOTAL": (15, 15565.8448),
    }
    parts = {row[:2]: row[3] for row in problem.table("components").rows}
    assert parts["WITHIN", "A"] == 92.3521
    assert parts["WITHIN", "A BY REPLICATES"] == 4131.9184
    assert parts["AMONG", "ABC"] == 1395.7696
    effects = problem.table("effects")
    assert effects.column("level_0") == [-2.4025, 5.17, 11.625, -2.6375, -17.9375, 5.6, None]
    assert effects.column("information") == [1, 0.5, 0.5, 0.5, 0.5, 1, 0]
    deviations = "-0.5825, 0.8425, -16.8475, 6.9775, 45.3725, -24.9525, 18.5575, -29.3675"
    assert problem.table("means").column("deviation") == all_printed(deviations)
    assert "ABC IS CONFOUNDED IN EVERY REPLICATE" in problem.table("means").notes[-1]
    assert problem.table("summary").column("mean") == [48.89]
    assert by_first_column(problem.table("variances"))["ANY"]["variance"] is None


def test_three_squared(samples):
    problem = samples[1]
    found = lines(problem)
    assert "INTER-BLOCK ERROR" not in found
    assert found["TOTAL"] == (17, 90.245)
    assert found["REPLICATIONS"] == (1, printed("0.0938889"))
    assert found["TREATMENTS AMONG BLOCKS"] == (4, printed("30.4177778"))
    assert found["TREATMENTS WITHIN BLOCKS"] == (8, printed("36.0911111"))
    assert found["INTRA-BLOCK ERROR"] == (4, printed("23.6422222"))
    assert list(problem.table("effects").rows[0][3:]) == all_printed(
        "-1.1111111 -0.6777778 1.7888889"
    )
    deviations = "1.35 -2.65 -2.0333333 -1.5333333 1.05 -1.55 0.0333333 1.7 3.6333333"
    assert problem.table("means").column("deviation") == all_printed(deviations)
    variances = problem.table("variances")
    assert variances.column("shared_blocks") == [0, 1, "ANY"]
    assert variances.column("variance") == all_printed("9.8509259 7.8807407 8.8658333")


def test_only_treatments_are_tested_each_against_its_own_error(samples):
    tested = {r["source"]: r["f"] for r in samples[0].table("anova").records() if r["f"]}
    assert tested == {
        "TREATMENTS AMONG BLOCKS": pytest.approx(4488.0047 / 5 / 648.7209),
        "TREATMENTS WITHIN BLOCKS": pytest.approx(4518.7508 / 6 / (4381.5584 / 2)),
    }


def test_soybean_lattice():
    problem = solved(DECKS / "confound-soybean.deck")
    assert problem.table("design").column("plan") == ["SQUARE LATTICE"]
    assert lines(problem, "blocks_adjusted") == {
        "REPLICATIONS": (1, 212.18),
        "TREATMENTS UNADJUSTED": (24, 559.28),
        "BLOCKS ADJUSTED": (8, 501.84),
        "INTRA-BLOCK ERROR": (16, 218.48),
        "TOTAL": (49, 1491.78),
    }
    (recovery,) = problem.table("recovery").records()
    assert (recovery["coefficient"], recovery["block_variance"]) == (2.5, 19.63)
    assert recovery["efficiency"] == printed("174.34")
    combined = problem.table("combined_means").column("mean")
    assert combined[:3] == all_printed("19.0681 16.9728 14.6463")
    same_block = by_first_column(problem.table("combined_variances"))[1]["variance"]
    assert same_block == printed("15.7915")
    first_pair = problem.table("pairs").records()[0]
    assert first_pair["se"] ** 2 == printed("15.7915")
    assert first_pair["lsd"] == pytest.approx(2.119905 * first_pair["se"], rel=1e-6)


def test_peas_agree_with_r():
    # summary(aov(yield ~ N * P * K + Error(block), npk))
    problem = solved(DECKS / "confound-peas.deck")
    assert problem.table("replicates").column("confounded") == ["NPK"] * 3
    assert "LABEL ORDER" in problem.table("design").notes[-1]
    within = [r for r in problem.table("components").records() if r["stratum"] == "WITHIN"]
    chances = [r["p"] for r in within if r["p"]]
    assert chances == all_printed("0.00437 0.47490 0.02880 0.26317 0.16865 0.86275")
    assert lines(problem)["INTRA-BLOCK ERROR"] == (12, printed("185.29"))
