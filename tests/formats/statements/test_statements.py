from collections import Counter

import pytest
from support import inline, rejection, solved

from batchstat.diagnostics import InputError
from batchstat.formats.cards.card import Card
from batchstat.formats.statements.columns import ColumnScope
from batchstat.formats.statements.formula import term_name
from batchstat.formats.statements.formula_parser import parse_formula
from batchstat.formats.statements.statement import Syntax, read_statements
from batchstat.formats.tables.levels import Factor

NAMES = [*"abcxy", "log", "BY", "p+q", "r-s", "2020", *(f"a{i}" for i in range(40))]


def formula(text):
    cards = [Card(line) for line in f"MODEL {text}".split("\n")]
    (statement,) = read_statements(cards, {"MODEL": Syntax("MODEL y = x", "")}, "TEST")
    return parse_formula(statement, ColumnScope(NAMES))


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("a*b", "a b a:b"),
        ("a*b*c", "a b c a:b a:c b:c a:b:c"),
        ("a/b/c", "a a:b a:b:c"),
        ("(a + b)/c", "a b a:b:c"),
        ("(a + b + c)^2", "a b c a:b a:c b:c"),
        ("a*b + c - b:a", "a b c"),
        ("a:(b + c)", "a:b a:c"),
        ("b:a + a:b", "b:a"),
        ("x + x^2 + LOG(x)^3 + (x)^4", "x x^2 log(x)^3 x^4"),
        ("log + BY + C", "log BY c"),
        ("a +\n  b", "a b"),
        ("\u201cp+q\u201d + 'r-s'", "p+q r-s"),
        ("1", ""),
        ("log(2020) + exp(a*b)^2 + sqrt(a/'r-s'):c", 'log(2020) exp(a*b)^2 sqrt(a/"r-s"):c'),
        ("a1..a3 + b:a1..a2 - a2", "a1 a3 b:a1 b:a2"),
        ('a..c^2 + "p+q".."r-s"', "a b c a:b a:c b:c p+q r-s"),
    ],
)
def test_terms(text, terms):
    assert list(map(term_name, formula(f"y = {text}").terms)) == terms.split()


@pytest.mark.parametrize(
    ("text", "responses"),
    [
        ("a + b", ["a", "b"]),
        ("(a+b), 1/c", ["(a + b)", "1/c"]),
        ("a - b + c^2 -1/y", ["a - b", "c^2 - 1/y"]),
        ("log(a+1), (b)", ["log(a + 1)", "b"]),
        ("2020 LOG(a + 1E-3)", ["2020", "log(a + 1E-3)"]),
        ("a1..a3 if(a = 1, b, c)", ["a1", "a2", "a3", "if(a = 1, b, c)"]),
    ],
)
def test_responses(text, responses):
    assert list(map(str, formula(f"{text} = x").responses)) == responses


@pytest.mark.parametrize("text", ["y = x - 1", "y ~ 0 + x", "y = -1 + x", "y = x \u2013 1"])
def test_dropping_the_constant(text):
    assert not formula(text).constant


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("y x", "no ="),
        ("y = a b", "'b' is not expected"),
        ("y = a +", "name is due"),
        ("y = (a + b", "not closed"),
        ("y = sin(a)", "sin is not a function"),
        ("y = log(1 + 2)", "has no column in it"),
        ("y = log(a + 1", "not closed"),
        ("y = a3..a1", "a3 comes after a1"),
        ("y = __import__('os')", "not a function"),
        ("y = x*x", "crossed with itself"),
        ("y = x^0.5", "a power cannot be"),
        ("y = x^31", "a power cannot be"),
        ("y = (x^30)^30", "a power cannot be"),
        ("y = a - b", "not in the model"),
        ("y = y", "both a response and a term"),
        ('y = "a', "quote is not closed"),
        ("y = " + "(" * 500 + "a" + ")" * 500, "nested over"),
        ("y = " + "*".join(f"a{i}" for i in range(40)), "expands to over"),
    ],
)
def test_faulty_formulas(text, message):
    with pytest.raises(InputError, match=message):
        formula(text)


def test_levels_sort_naturally():
    def natural_order(levels):
        return list(Factor.of("a", Counter(levels)).levels)

    assert natural_order(["T10", 50, "T2", "control", 5]) == [5, 50, "T2", "T10", "control"]
    assert natural_order(["+", "-"]) == ["-", "+"]
    assert natural_order(["High", "Low", "Medium"]) == ["Low", "Medium", "High"]


def levels(statements, cells):
    table = "a,y\n" + "".join(f"{cell},{place}\n" for place, cell in enumerate(cells))
    problem = solved(inline("MLREG", f"{statements}\nMODEL y = a", table))
    return [row[1:] for row in problem.table("levels").rows], problem.messages


def test_equal_numbers_are_one_level_and_a_declared_class_may_mix_in_words():
    found, _ = levels("CLASS a", ["1", "01", "1.0", "0.50", "control"])
    assert found == [("0.5", 1), ("1", 3), ("control", 1)]


def test_a_level_may_end_a_statement_with_plus():
    assert levels("LEVELS a - +", "+-+")[0] == [("-", 1), ("+", 2)]


def test_near_twins_are_warned_of():
    _, (message,) = levels("", ["Low", "low", "low.", "high"])
    assert "'Low', 'low' and 'low.', which look alike" in message.text


def test_names_match_in_any_case_unless_two_differ_only_by_it():
    table = '"Yield (t/ha)",x,X,Rain\n1,1,5,2\n2,2,3,7\n4,3,9,1\n7,5,2,2'
    problem = solved(inline("mlreg", 'model "yield (T/HA)" = X + rain', table))
    assert problem.table("coefficients", "Yield (t/ha)").column("term")[1:] == ["X", "Rain"]
    assert "could be column" in rejection(inline("MLREG", "MODEL y = AB", "y,ab,Ab\n1,2,3"))


@pytest.mark.parametrize(
    ("statements", "message"),
    [
        ("MODLE y = x", "CARD 1, COLUMNS 1-5: MLREG has no statement MODLE. Did you mean MODEL?"),
        ("MODEL yeild = x", "COLUMNS 7-11: the table has no column yeild. Did you mean yield?"),
        ("MODEL yield = x\nMODEL x = yield", "CARD 2, COLUMNS 1-5: this is a second MODEL"),
        ("MODEL yield = x\nWEIGHT", "not complete. Write it as: WEIGHT w"),
        ("MODEL yield = x\nSAVE TAPE=10", "from 1 to 9"),
        ("MODEL yield = x\nLEVELS x 1 7", "x has no level 7"),
        ("MODEL yield = x\nBY x x", "listed twice"),
    ],
)
def test_faulty_statements(statements, message):
    assert message in rejection(inline("MLREG", statements, "x,yield\n1,2\n2,3\n3,5"))


def test_no_word_of_a_statement_is_lost():
    table = "x15,x16,y\n1,2,3\n2,1,5\n4,4,4"
    assert "WIEGHT" in rejection(inline("MLREG", "TITLE Ca++\nWIEGHT x15\nMODEL y = 1", table))
    assert "more of the CLASS" in rejection(inline("MLREG", "CLASS x15,\nMODEL y = x15", table))
    long = solved(inline("MLREG", f"{'CLASS':72}x15  x16\nMODEL y = x15", table))
    assert long.table("levels").column("level") == ["1", "2", "4"]
