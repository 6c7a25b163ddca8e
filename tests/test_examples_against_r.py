"""Figures of the golden listings, held to R 4.2.2's aov, lm and lme4 on the same data."""

from support import DECKS, all_printed, solved

import batchstat


def example(name):
    return solved(DECKS / f"{name}.deck")


def test_strata():
    assert example("lsqrs-blocks").table("anova").column("ms")[:-1] == all_printed(
        "460.229 332.479 42.4142 34.8519 3.20194 3.39824"
    )


def test_reml():
    problem = example("lsqrs-random")
    assert problem.table("components").column("variance") == all_printed(
        "0.009786 0.2345 0.1040 0.1011"
    )
    effects = "-0.434 0.239 0.454 -0.00700 -0.530 0.204 0.120 0.787 -0.371 -0.462"
    assert problem.table("blups").column("effect") == all_printed(effects)


def test_weighted_prediction():
    (row,) = example("curvln-calibrate").table("predictions").records()
    assert [row["fitted"], row["new_lower"], row["new_upper"]] == all_printed(
        "0.5104976 0.4908078 0.5301875"
    )


def test_weighted_calibration():
    (row,) = example("curvln-calibrate").table("calibration").records()
    assert [row[name] for name in ("se", "lower", "upper")] == all_printed(
        "0.2608792 19.63110 20.83428"
    )


def test_two_level_effects_in_blocks():
    assert example("pool10-blocks").table("effects").column("t")[:4] == all_printed(
        "17.3122 -11.6088 6.41006 5.50155"
    )


def test_prepared_rows():
    assert example("prepared").table("original_means").column("mean") == all_printed(
        "169.2477 46.11495 14.49879"
    )


def test_hypothesis_and_predictions():
    problem = batchstat.run(DECKS / "mlreg-choose.deck").problems[1]
    (f,) = problem.table("hypothesis_tests").column("f")
    assert [f, *problem.table("predictions").column("fitted")] == all_printed(
        "0.0114793 3.10905 4.26646"
    )


def test_the_way_to_an_optimum():
    plane, path, top = map(solved, sorted(DECKS.glob("mlreg-process-*.deck")))
    assert plane.table("direction").column("natural") == all_printed("3.333974 3.726207")
    assert path.table("stationary_point").column("natural") == all_printed("7.000000")
    assert top.table("stationary_point").column("natural") == all_printed("157.2347 51.52527")
