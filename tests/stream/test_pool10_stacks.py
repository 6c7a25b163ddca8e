"""POOL10's problems of punched cards, one after another in a step."""

import random

import card_decks
import pytest
from support import DECKS

import batchstat

ALLOY = [c for c in (DECKS / "pool10-alloy.deck").read_text().splitlines() if c[0] != "$"]
POINTS, STRATEGIES = ALLOY[2:22], ALLOY[22:]


def run(*problems):
    cards = [card for problem in problems for card in problem]
    return batchstat.run("\n".join(["$EXEC POOL10", *cards, ""])).problems


@pytest.mark.parametrize("seed", range(8))
def test_a_stack_gives_what_each_gives_alone(seed):
    rng = random.Random(seed)
    problems = [card_decks.STEPS["POOL10"](rng, 1) + [""] * rng.randint(0, 2) for _ in range(3)]
    assert run(*problems) == tuple(run(problem)[0] for problem in problems)


@pytest.mark.parametrize("title", ["", "1982 RUN", "41", "    7 HEATS", "RUN 1        1982"])
@pytest.mark.parametrize("strategies", [[], STRATEGIES])
def test_any_title_opens_the_next_problem(title, strategies):
    first, second = [*ALLOY[:22], *strategies], [title, "21", *POINTS[:18]]
    assert run(first, second) == (*run(first), *run(second))


def test_the_title_and_the_control_card_may_both_be_blank():
    second = ["", "", *POINTS[:16]]
    assert run(ALLOY, second)[1].tables == run(second)[0].tables


@pytest.mark.parametrize("at", [1, 2, 10, 21, 22, 23, 24])
def test_a_mispunched_card_rejects_only_its_own_problem(at):
    bad = [*ALLOY]
    bad[at] = "x" + bad[at][1:] if at == 1 else bad[at][:14] + "x" + bad[at][15:]
    problems = run(ALLOY, bad, ALLOY)
    if at == 1:  # without a control card, nothing shows that a problem starts there
        assert [problem.status for problem in problems] == ["rejected", "ok"]
    else:
        assert [problem.status for problem in problems] == ["ok", "rejected", "ok"]
        assert problems[1].messages[0].text.startswith(f"CARD {at + 1},")


@pytest.mark.parametrize("blanks", [1, 2])
def test_empty_lines_among_the_points_start_no_problem(blanks):
    for at in range(2, 22):
        (problem,) = run([*ALLOY[:at], *[""] * blanks, *ALLOY[at:]])
        assert "this card is blank" in problem.messages[0].text


def test_a_lost_point_does_not_swallow_the_next_problem():
    assert [p.status for p in run(ALLOY[:21], ALLOY)] == ["rejected", "ok"]
