"""The statements, and the faults that users of other tools report."""

import pytest
from lsqrs_designs import by_request
from support import DECKS, by_first_column, csv_text, inline, printed, rejection, solved

import batchstat
from batchstat import limits

DIALS = (DECKS / "lsqrs-dials.csv").read_text()
GAPPY = "\n".join(line for line in DIALS.splitlines() if not line.startswith("2,1,"))
MODEL = "CLASS dial light\nMODEL score = dial * light\n"


def run(statements, table=DIALS):
    return solved(inline("LSQRS", statements, table))


def notes(table):
    return " ".join(table.notes)


def warnings(problem):
    return " ".join(message.text for message in problem.messages)


def test_the_order_of_levels_leaves_type_three_alone():
    assert (
        run(MODEL + "LEVELS light 3 1", GAPPY).table("anova").rows
        == run(MODEL, GAPPY).table("anova").rows
    )


def test_plots_numbered_across_blocks_get_their_true_degrees_of_freedom():
    rows = [
        (plot // 4, plot + 1, plot * plot % 7 + k * plot % 3) for plot in range(12) for k in (1, 2)
    ]
    table = csv_text(("block", "plot", "y"), rows)
    nested = run("CLASS block plot\nMODEL y = block/plot", table).table("anova")
    assert nested.column("df") == [2, 9, 12, 23]
    assert "EMPTY" not in notes(nested)
    assert (
        run("CLASS block plot\nMODEL y = block + plot\nSS 1", table).table("anova").rows[1][1:]
        == nested.rows[1][1:]
    )
    crossed = run("CLASS block plot\nMODEL y = block + plot", table).table("anova")
    assert crossed.column("df")[0] == 0
    assert "plot IS CONFOUNDED IN 2 DEGREES OF FREEDOM WITH block" in notes(crossed)
    assert "block/plot" in notes(crossed)


def test_an_empty_cell_is_named_and_what_needs_it_is_not_estimable():
    problem = run(
        MODEL
        + "MEANS light COMPARE=TUKEY\nCONTRAST c dial 1 -1\nCONTRAST j light 1 -1 0 0 / 0 0 1 -1",
        GAPPY,
    )
    anova, means = problem.table("anova"), problem.table("means")
    assert anova.column("df")[:3] == [1, 3, 2]
    assert "dial:light HAS 1 EMPTY CELL: 2:1." in notes(anova)
    assert "CONTAINMENT" in notes(anova)
    assert means.column("mean") == [None, 5.225, 8.375, 9.475]
    assert means.column("letters") == [None, "b", "a", "a"]
    assert "COULD NOT BE TESTED" in notes(means)
    assert problem.table("contrasts").column("estimate") == [None]
    assert problem.table("hypotheses").column("f") == [None]
    assert ("dial:light", "2:1", 0) in problem.table("subclasses").rows
    assert "NON-EST" in batchstat.run(inline("LSQRS", MODEL + "MEANS light", GAPPY)).listing


def test_a_difference_can_be_estimable_when_its_means_are_not():
    rows = [
        (0, "a", 1),
        (0, "b", 3),
        (1, "a", 2),
        (1, "b", 5),
        (2, "c", 4),
        (2, "d", 9),
        (3, "c", 1),
        (3, "d", 4),
    ]
    problem = run(
        "CLASS block\nMODEL y = block + v\nMEANS v COMPARE=LSD", csv_text(("block", "v", "y"), rows)
    )
    assert problem.table("means").column("mean") == [None] * 4
    assert problem.table("pairs").column("estimate") == [-2.5, None, None, None, None, -4]
    a, b, c, d = problem.table("means").column("letters")
    assert not set(a + b) & set(c + d)


def test_near_twin_levels_are_listed_and_warned_of():
    problem = run("MODEL y = a", "a,y\nLow,1\nlow,2\nlow.,3\nhigh,4\nhigh,6")
    assert len(problem.table("levels").rows) == 4
    assert "look alike" in warnings(problem)


@pytest.mark.parametrize("model", ["kind / (dose * form)", "kind + dose * form"])
def test_a_factorial_with_an_added_control_has_means(model):
    cells = [("control", 0, "none", 2)] + [
        ("treated", d, f, y) for d, f, y in [(1, "p", 4), (1, "q", 6), (2, "p", 7), (2, "q", 11)]
    ]
    rows = [(*cell[:3], cell[3] + e) for cell in cells for e in (-1, 1)] + [("treated", 2, "q", 11)]
    problem = run(
        f"CLASS dose\nMODEL y = {model}\nMEANS kind dose",
        csv_text(("kind", "dose", "form", "y"), rows),
    )
    assert [t.column("mean") for t in by_request(problem, "means")] == [[2, 7], [2, 5, 9]]


def test_a_collinear_covariate_is_named_and_gets_no_t():
    rows = [("ab"[i % 2], i * 1.5, i * 3 + 1, i * i % 5) for i in range(9)]
    problem = run("MODEL y = a + x + z", csv_text(("a", "x", "z", "y"), rows))
    assert "z depends exactly on the constant and x" in warnings(problem)
    parameters = by_first_column(problem.table("parameters"))
    assert parameters["x"]["t"] is parameters["z"]["estimate"] is None
    assert parameters["a[a]"]["estimate"] is not None


def test_tukey_uses_the_models_error_and_is_not_clipped():
    # The probabilities are R's: TukeyHSD(aov(y ~ block + v), "v").
    yields = [10, 10.2, 16, 20.5, 20.1, 26, 30, 30.3, 36.6, 40.2, 40, 46.1]
    rows = [(f"B{i // 3}", "abc"[i % 3], y) for i, y in enumerate(yields)]
    pairs = run(
        "MODEL y = block + v\nMEANS v COMPARE=TUKEY", csv_text(("block", "v", "y"), rows)
    ).table("pairs")
    assert pairs.column("df") == [6] * 3
    assert pairs.column("p")[0] == printed("0.9887570")
    assert 0 < pairs.column("p")[1] < 1e-6


def test_labels_are_never_parsed_again():
    rows = [(level, i + k) for i, level in enumerate(["a-1", "a", "1 - b:c"]) for k in (0, 1)]
    pairs = run("MODEL y = g\nMEANS g COMPARE=HOLM CONTROL=a-1", csv_text(("g", "y"), rows)).table(
        "pairs"
    )
    assert [row[2:5] for row in pairs.rows] == [("1 - b:c", "a-1", 2), ("a", "a-1", 1)]


def test_rows_read_and_used_with_decimal_commas():
    problem = run("MODEL y = a", "a;y\np;0,435\np;0,5\n;\nq;\nq;1,25\nq;1")
    assert problem.table("rows").records()[0]["used"] == 4
    assert problem.table("rows").records()[0]["dropped"] == 1
    assert problem.table("summary").column("mean") == [0.79625]


def test_a_saturated_design_says_why_and_points_to_pool10():
    problem = run(
        "MODEL y = a * b\nMEANS a COMPARE=TUKEY\nCONTRAST c a 1 -1\nPLOT",
        "a,b,y\np,r,1\np,s,2\nq,r,4\nq,s,9",
    )
    assert "POOL10" in notes(problem.table("anova"))
    assert problem.table("means").column("mean") == [1.5, 6.5]
    assert problem.table("pairs").column("p") == [None]


def test_covariates_are_held_at_their_means():
    rows = [
        (a, x, (a == "q") + x * x + e)
        for a, xs in (("p", (1, 2, 4)), ("q", (3, 5, 9)))
        for x in xs
        for e in (-1, 1)
    ]
    problem = run("MODEL y = a + x + x^2\nMEANS a", csv_text(("a", "x", "y"), rows))
    assert problem.table("means").column("mean") == [16, 17]
    assert not problem.messages


def test_separate_slopes_test_the_class_at_zero():
    rows = [
        (a, x / 2, 3 + slope * x + e)
        for a, slope in (("p", 1), ("q", 4))
        for x in (1, 2, 5)
        for e in (-1, 1)
    ]
    problem = run("MODEL y = a * x", csv_text(("a", "x", "y"), rows))
    assert problem.table("anova").column("ss")[0] == 0
    assert "THE TEST OF a IS AT x = 0" in notes(problem.table("anova"))
    slopes = run("MODEL y = a + a:x", csv_text(("a", "x", "y"), rows)).table("parameters")
    assert slopes.column("estimate") == [3, 0, 2, 8]


def test_a_forgotten_class_is_warned_of():
    assert "add CLASS light" in rejection(
        inline("LSQRS", "MODEL score = light\nMEANS light", DIALS)
    )
    assert "only 4 different whole numbers" in warnings(run("MODEL score = light"))


def test_without_a_constant_the_means_are_the_same():
    first, second = (
        run(f"CLASS dial light\nMODEL score = dial + light {m}\nMEANS light") for m in ("", "- 1")
    )
    assert first.table("means").rows == second.table("means").rows
    assert first.table("anova").rows[:3] == second.table("anova").rows[:3]
    assert None not in second.table("parameters").column("estimate")


def test_several_responses_and_by_groups_match_single_runs():
    lines = DIALS.splitlines()[1:]
    rows = [f"{g},{line},{(i * i + g) % 11}" for g in (1, 2) for i, line in enumerate(lines)]
    table = "\n".join(["g,dial,light,score,z", *rows])
    both = inline(
        "LSQRS", "CLASS dial light\nMODEL score z = dial * light\nBY g\nMEANS light", table
    )
    second = batchstat.run(both).problems[1]
    alone = run(
        "CLASS dial light\nMODEL z = dial * light\nMEANS light",
        "\n".join(["g,dial,light,score,z", *rows[33:]]),
    )
    for name in ("anova", "means", "parameters"):
        assert second.table(name, "z") == alone.table(name)
    assert second.table("anova", "score") == run(MODEL).table("anova")


def test_saved_residuals_are_those_of_the_fit():
    deck = (
        inline("LSQRS", MODEL + "SAVE TAPE=2", DIALS)
        + "$EXEC LSQRS DATA=TAPE2\n"
        + MODEL.replace("score", "residual")
    )
    assert batchstat.run(deck).problems[1].table("anova").column("ss") == [0, 0, 0, 70.85, 70.85]


def test_pairs_of_over_thirty_levels_come_on_request():
    table = csv_text(("v", "y"), [(f"V{v}", 10 * v + k) for v in range(31) for k in (0, 1)])
    problem = run("MODEL y = v\nMEANS v COMPARE=LSD", table)
    assert "pairs" not in [t.name for t in problem.tables]
    assert len(set(problem.table("means").column("letters"))) == 31
    assert (
        len(run("MODEL y = v\nMEANS v COMPARE=LSD\nPRINT PAIRS", table).table("pairs").rows) == 465
    )


def test_terms_and_coefficients_may_be_written_freely():
    table = DIALS.replace("light", "back light")
    statements = """class dial "back light"
model score = dial * "back light"
means dial * "back light", dial:"back light" alpha=0.1
contrast 'a third' "back light" 1/3 1/3 1/3 -1
contrast two "back light" 1 -1 0 0/ 0,0,1,-1"""
    problem = run(statements, table)
    first, second = by_request(problem, "means")
    assert [row[:-1] for row in first.rows] == [row[:-1] for row in second.rows]
    assert (first.column("upper")[0] - 5) / first.column("se")[0] == printed("1.708")
    assert problem.table("contrasts").column("estimate") == [pytest.approx(17.6 / 3 - 9.475)]
    assert problem.table("hypotheses").column("df") == [2]


@pytest.mark.parametrize(
    ("statement", "complaint"),
    [
        ("SS 4", "from 1 to 3"),
        ("MEANS COMPARE=LSD", "names no term"),
        ("MEANS score", "not among the model's terms"),
        ("MEANS light COMPARE=TUKY", "Did you mean TUKEY"),
        ("MEANS light WITHIN=light", "nothing of light"),
        ("MEANS light COMPARE=LSD CONTROL=9", "no level 9"),
        ("MEANS light ERROR=score", "not a term of the model"),
        ("CONTRAST light 1 -1 0 0", "a label, a term"),
        ("CONTRAST c light 1 -1", "has 4 means"),
        ("CONTRAST c light 1 -1 0 0 /", "no coefficient but 0"),
        ("CONTRAST c light 1 -1 0 x", "not a number"),
        ("TEST dial", "what to test against"),
        ("TEST dial ERROR=dial", "against itself"),
    ],
)
def test_a_faulty_statement_is_explained(statement, complaint):
    assert complaint in rejection(inline("LSQRS", MODEL + statement, DIALS))


@pytest.mark.parametrize(
    ("limit", "complaint"),
    [
        ("COMPARED_PAIRS", "6 pairs of means"),
        ("SOLVER_WORK", "too long"),
        ("CELLS", "too many cells"),
    ],
)
def test_work_past_a_limit_is_refused(limit, complaint, monkeypatch):
    monkeypatch.setattr(limits, limit, 5)
    assert complaint in rejection(inline("LSQRS", MODEL + "MEANS light COMPARE=LSD", DIALS))


def test_the_means_of_all_requests_are_one_table():
    statements = "CLASS dial light\nMODEL score = dial * light\nMEANS dial\n"
    problem = run(statements + "MEANS dial WITHIN=light COMPARE=HOLM ALPHA=0.1", DIALS)
    names = [table.name for table in problem.tables]
    assert len(names) == len(set(names))
    plain, within = (None, None, 0.05, 1), ("light", "HOLM", 0.1, 2)
    means, pairs = problem.table("means"), problem.table("pairs")
    assert (
        means.columns[-4:] == pairs.columns[-4:] == ("within_class", "method", "alpha", "request")
    )
    assert [row[-4:] for row in means.rows] == [plain] * 2 + [within] * 8
    assert [row[-4:] for row in pairs.rows] == [within] * 4
    assert means.notes[0].startswith("LEAST-SQUARES MEANS OF score FOR dial: AVERAGED")


def test_too_many_pairs_are_refused_before_the_model_is_solved(monkeypatch):
    monkeypatch.setattr(limits, "COMPARED_PAIRS", 5)
    monkeypatch.delattr("batchstat.stats.models.linear_model.NormalEquations")
    assert "6 pairs of means" in rejection(
        inline("LSQRS", MODEL + "MEANS light COMPARE=LSD", DIALS)
    )
