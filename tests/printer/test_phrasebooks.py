"""Every kind of claim has words in every edition that says it."""

import re
from fractions import Fraction

import pytest

from batchstat import jobs
from batchstat.claims import kinds, terms
from batchstat.claims.significance import FTest
from batchstat.printer.editions import sentences, words_of
from batchstat.printer.editions.phrasebook import Phrasebook
from batchstat.report import NEWEST_EDITION, as_written, own_words

TEST = FTest(Fraction(9), 1, 10, 0.0133)
FIELDS = {
    **dict.fromkeys(["term", "error", "units", "x"], "a"),
    **dict.fromkeys(["terms", "aliases"], ("a", "b")),
    **dict.fromkeys(["count", "missing", "degree", "row", "rows_tested", "at_least"], 2),
    **dict.fromkeys(["r_squared", "explained", "observed", "fitted"], Fraction(1, 3)),
    **dict.fromkeys(["coefficient", "variance"], Fraction(5)),
    **dict.fromkeys(["is_masked", "is_curve", "is_inside", "is_punched"], True),
    "test": TEST,
    "members": frozenset("a"),
    "error_df": 4,
    "margins": None,
    "shape": "MAXIMUM",
    "point": {"a": Fraction(1)},
    "combination": "pair",
}


def example(kind):
    return kind(*(FIELDS[name] for name in kind.__struct_fields__))


def texts(claims, phrasebook):
    return [as_written(sentence.text) for sentence in phrasebook.sentences(claims)]


@pytest.mark.parametrize("edition", range(1, NEWEST_EDITION + 1))
def test_each_kind_has_words_from_its_first_edition_on(edition):
    programs = map(jobs.load, jobs.ANALYSERS)
    keywords = {syntax.keyword for program in programs for syntax in program.statements}
    assert {terms.Effect, terms.NoTerms} < set(kinds()) and terms.TermClaim not in kinds()
    for kind in kinds():
        assert 1 <= kind.since <= NEWEST_EDITION, kind
        assert (kind in words_of(edition)) == (kind.since <= edition), kind
        said = sentences([example(kind)], edition)
        assert len(said) == (kind.since <= edition), kind
        for sentence in said:
            assert sentence.text.endswith("."), kind
            # $EXEC and $OPTION take their own keywords, on punched cards too.
            if "$" not in sentence.text:
                words = re.findall(r"\w+", own_words(sentence.text))
                assert sentence.offers_statement == bool(keywords.intersection(words)), kind


def test_one_name_means_one_kind():
    assert len({kind.__name__ for kind in kinds()}) == len(kinds())


def test_a_later_edition_rewords_one_kind_and_keeps_the_rest():
    claims = [terms.Effect(TEST, name, frozenset(name)) for name in "ab"]
    claims.append(terms.SequentialTests())
    later = Phrasebook(words_of(1))
    later.each(terms.Effect)(lambda claim: f"{claim.term} matters.")
    kept = "Each test allows only for the terms before it."
    assert texts(claims, later) == ["a matters.", "b matters.", kept]
    assert texts(claims, words_of(1)) == ["a (prob 0.0133) and b (prob 0.0133) have effects.", kept]
    assert [sentence.claims for sentence in sentences(claims, 1)] == [claims[:2], claims[2:]]
