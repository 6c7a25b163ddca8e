"""Pairs and letters."""

import random
from fractions import Fraction
from itertools import combinations

import pytest
from families import family, pair_rows

from batchstat.diagnostics import InputError
from batchstat.formats.cards.card import Card
from batchstat.formats.statements.tokens import Token
from batchstat.jobs.common.means_statements import read_comparison
from batchstat.report import Mark
from batchstat.stats.inference.letters import letter_display
from batchstat.stats.inference.pair_tests import METHODS
from batchstat.stats.inference.requests import Comparison

GROUPS = [[10, 12, 11], [14, 15, 13, 16, 14], [12, 15], [18, 17, 20, 16]]
# From R: pairs(emmeans(lm(y ~ g), "g"), adjust = ...) on those groups.
EMMEANS = {
    "lsd": "0.008638016 0.08449487 0.0001041232 0.4692525 0.005802198 0.006419954",
    "tukey": "0.03658673 0.2815413 0.000502826 0.8737155 0.02511653 0.02764616",
    "scheffe": "0.05623475 0.3517942 0.0009467358 0.9017417 0.0396697 0.04337356",
    "bonferroni": "0.0518281 0.5069692 0.0006247393 1 0.03481319 0.03851973",
    "sidak": "0.05072167 0.4112042 0.0006245767 0.9776474 0.0343121 0.03790676",
    "holm": "0.02901099 0.1689897 0.0006247393 0.4692525 0.02901099 0.02901099",
}


def options(**texts):
    return {key: Token(text, Card(text, "deck", 1), 0, len(text)) for key, text in texts.items()}


def one_way(comparison, apart=()):
    means = [Fraction(sum(group), len(group)) for group in GROUPS]
    error = sum((y - mean) ** 2 for group, mean in zip(GROUPS, means, strict=True) for y in group)
    return family(comparison, means, [error / 10 / len(group) for group in GROUPS], 10, apart)


def column(found, name):
    names = ["level", "other", "estimate", "multiplier", "se", "df", "t", "lsd", "p", "mark"]
    return [row[names.index(name)] for row in pair_rows(found)]


def letter_set(text):
    return set(text.split() if text[-1].isdigit() else text)


@pytest.mark.parametrize("method", EMMEANS)
def test_probabilities_agree_with_emmeans(method):
    expected = [float(word) for word in EMMEANS[method].split()]
    assert column(one_way(Comparison(method.upper())), "p") == pytest.approx(expected, rel=1e-5)


def test_duncans_barley_example():
    # Duncan (1955), Multiple range and multiple F tests: seven varieties in six blocks.
    means = [Fraction(n, 10) for n in (496, 712, 676, 615, 713, 581, 610)]
    found = family(Comparison("DUNCAN"), means, [Fraction(7964, 600)] * 7, 30)
    assert found.order == [4, 1, 2, 3, 6, 5, 0]
    assert [found.letters[mean] for mean in found.order] == ["a", "a", "ab", "ab", "ab", "bc", "c"]


def test_duncan_finds_no_difference_inside_a_range_that_has_none():
    found = family(Comparison("DUNCAN"), [301, 300, 0], [Fraction(10_000)] * 3, 20)
    assert column(found, "estimate")[2] > column(found, "lsd")[2]
    assert found.letters == ["a", "a", "a"]


@pytest.mark.parametrize("method", [name for name in METHODS if name != "DUNNETT"])
@pytest.mark.parametrize("mixed_df", [False, True])
def test_letters_marks_and_probabilities_tell_one_story(method, mixed_df):
    chance = random.Random(method)
    means = [chance.randrange(60) for _ in range(12)]
    variances = [Fraction(chance.randrange(1, 60), 2) for _ in means]
    df = (lambda i, j: 9 + Fraction(12 * i + j, 7)) if mixed_df else 14
    found = family(Comparison(method), means, variances, df)
    figures = [column(found, name) for name in ("mark", "p", "estimate", "lsd")]
    assert set(figures[0]) == {"*", ""}
    for (i, j), mark, p, estimate, lsd in zip(combinations(range(12), 2), *figures, strict=True):
        assert bool(mark) == (p <= 0.05)
        assert bool(mark) != bool(letter_set(found.letters[i]) & letter_set(found.letters[j]))
        beyond = abs(estimate) >= Fraction(lsd)
        assert beyond >= bool(mark) if method in ("HOLM", "DUNCAN", "SNK") else beyond == bool(mark)


@pytest.mark.parametrize("method", [name for name in METHODS if name != "DUNNETT"])
def test_the_order_of_tied_levels_changes_no_figure(method):
    means, variances = [9, 4, 4, 0, 9], [Fraction(n) for n in (1, 2, 3, 1, 1)]
    one = family(Comparison(method), means, variances, 8)
    other = family(Comparison(method), means[::-1], variances[::-1], 8)
    for name in ("p", "lsd"):
        assert sorted(column(one, name)) == sorted(column(other, name))


def test_pairs_that_cannot_be_tested_share_no_letter_and_do_not_count():
    found = one_way(Comparison("BONFERRONI"), apart={2})
    assert column(found, "estimate").count(Mark.NON_ESTIMABLE) == 3
    assert found.letters == ["c", "b", None, "a"]
    assert column(found, "p")[0] == pytest.approx(3 * float(EMMEANS["lsd"].split()[0]), rel=1e-5)
    assert found.untested == 3


def test_no_error_leaves_differences_without_tests():
    found = family(Comparison("TUKEY"), [1, 3], [Fraction(0)] * 2, 4)
    assert (column(found, "estimate"), column(found, "p")) == ([-2], [None])
    assert found.letters == [None, None]


def test_a_control_keeps_only_its_own_pairs():
    found = one_way(read_comparison(options(COMPARE="bonferroni", CONTROL="01.0")))
    assert (column(found, "level"), column(found, "other")) == (["2", "3", "4"], ["1"] * 3)
    expected = [3 * float(word) for word in EMMEANS["lsd"].split()[:3]]
    assert column(found, "p") == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ({"COMPARE": "tuckey"}, "COMPARE cannot be"),
        ({"COMPARE": "LSD", "ALPHA": "5"}, "ALPHA cannot be"),
        ({"CONTROL": "1"}, "needs a method"),
        ({"COMPARE": "TUKEY", "CONTROL": "1"}, "takes no CONTROL"),
        ({"COMPARE": "HOLM", "CONTROL": "9"}, "no level 9"),
    ],
)
def test_bad_options(texts, message):
    with pytest.raises(InputError, match=message):
        one_way(read_comparison(options(**texts)))


@pytest.mark.parametrize(("count", "density"), [(6, 0.5), (15, 0.8), (70, 0.02), (70, 0.4)])
def test_means_share_a_letter_exactly_when_alike(count, density):
    chance = random.Random(count)
    for _ in range(5):
        alike = {pair for pair in combinations(range(count), 2) if chance.random() < density}
        sets = [letter_set(text) for text in letter_display(count, list(alike))]
        assert {(i, j) for i, j in combinations(range(count), 2) if sets[i] & sets[j]} == alike
