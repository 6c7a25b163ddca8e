"""Level digits beyond FMAX, which a word that has slipped leaves."""

import pytest

import batchstat


def run(factors, *words):
    cards = [f"5 {n} {word} {n * n} 0" for n, word in enumerate(words, 1)]
    return batchstat.run(
        "\n".join(["$EXEC SCREEN", f"5 1 {len(words)} {factors} 1 1 1 2 2 1", *cards])
    )


@pytest.mark.parametrize(
    ("factors", "sound", "slipped", "place"),
    [
        (2, "{0}{0}00000000 0 0", "120000000 0 0", "5-13"),
        (10, "{0}111111111 0 0", "1111111111 1 0", "16"),
        (11, "{0}111111111 1000000000 0", "1111111111 100000000 0", "16-24"),
        (29, "{0}111111111 0 1111111110", "1111111111 0 1111111111", "18-27"),
    ],
)
def test_they_get_one_caution_at_the_first_card(factors, sound, slipped, place):
    words = [sound.format(level) for level in (1, 1, 2, 2)]
    assert run(factors, *words).cautions == ()
    result = run(factors, *words, slipped, slipped)
    (caution,) = [c.text for c in result.cautions if "FMAX" in c.text]
    assert caution.startswith("CARD 6, COLUMN") and f" {place}: FMAX is {factors}" in caution
    assert "2 cards" in caution and result.status == 0 and "FMAX" not in result.listing


def test_thirty_factors_leave_no_digit_spare():
    words = [" ".join([str(level) * 10] * 3) for level in (1, 1, 2, 2)]
    assert run(30, *words).cautions == ()
