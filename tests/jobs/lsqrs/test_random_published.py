"""BLOCK and RANDOM on published trials, against textbooks and a 60-digit dense working."""

from support import FIELD, INDUSTRY, all_printed, needs_data, printed, solved

pytestmark = needs_data

OATS = "CLASS nitro\nMODEL yield = gen * nitro\nBLOCK block / gen\nMEANS gen COMPARE=LSD"


def run(path, statements):
    return solved(f"$OPTION DIGITS=15\n$EXEC LSQRS DATA='{path}'\n{statements}\n")


def find(problem, name, **keys):
    return next(r for r in problem.table(name).records() if keys.items() <= r.items())


def cells(record, *names):
    return [record[name] for name in names]


def variances(problem):
    return [row["variance"] for row in problem.table("components").records()]


def sed(problem, level, other):
    return cells(find(problem, "pairs", level=level, other=other), "se", "df")


def test_a_strip_plot():
    problem = run(
        FIELD / "gomez.stripplot.txt",
        "CLASS nitro\nMODEL yield = gen*nitro\nBLOCK rep/(gen + nitro)\n"
        "MEANS gen nitro gen:nitro COMPARE=LSD",
    )
    tests = {"gen": "7.65284 5 10", "nitro": "34.069 2 4", "gen:nitro": "5.80061 10 20"}
    for source, figures in tests.items():
        row = find(problem, "anova", source=source)
        assert cells(row, "f", "df", "error_df") == all_printed(figures)
    assert sed(problem, "G1", "G2") == [printed("575.85915"), 10]
    assert sed(problem, "0", "60") == [printed("287.46535"), 4]
    assert sed(problem, "G1:0", "G1:60") == all_printed("557.96817 22.425")
    assert sed(problem, "G1:0", "G2:0") == all_printed("717.33359 20.8975")
    assert sed(problem, "G1:0", "G2:60") == all_printed("742.60715 22.287")


def test_a_split_split_plot():
    problem = run(
        FIELD / "gomez.splitsplit.txt",
        "CLASS nitro\nMODEL yield = nitro*management*gen\nBLOCK rep/nitro/management\n"
        "MEANS nitro:management management:gen nitro:management:gen COMPARE=LSD\nPRINT PAIRS",
    )
    errors = [r for r in problem.table("anova").records() if r["source"] == "RESIDUAL"][1:]
    assert [r["ms"] for r in errors] == all_printed("0.55641884 0.26181674 0.4955415")
    assert [r["df"] for r in errors] == [8, 20, 60]
    assert sed(problem, "0:Intensive", "50:Intensive") == all_printed("0.28285 22.2575")
    assert sed(problem, "Intensive:V1", "Minimum:V1") == all_printed("0.23598 79.2881")
    assert sed(problem, "0:Intensive:V1", "50:Minimum:V2") == all_printed("0.54795 82.2504")


def test_a_mean_in_a_split_plot_has_the_variance_of_blocks_too():
    mean = find(run(FIELD / "yates.oats.txt", OATS), "means", level="Victory")
    assert cells(mean, "se", "df") == all_printed("7.80 8.87")


def test_a_split_plot_with_lost_plots(tmp_path):
    lines = (FIELD / "yates.oats.txt").read_text().splitlines(keepends=True)
    lost = ("\tVictory\tB1\t", "\t0.2\tMarvellous\tB4\t")
    path = tmp_path / "lost.txt"
    path.write_text("".join(line for line in lines if not any(own in line for own in lost)))
    problem = run(path, OATS)
    assert variances(problem) == all_printed("211.977180905 121.711911529 186.482641071")
    test, mean = find(problem, "anova", source="gen"), find(problem, "means", level="Victory")
    assert cells(test, "f", "error_df") == all_printed("1.26035506099 9.13108120657")
    assert cells(mean, "mean", "se", "df") == all_printed(
        "96.3942943840 8.47678183277 10.1259706186"
    )
    pair = find(problem, "pairs", level="Marvellous", other="Victory")
    assert cells(pair, "estimate", "se") == all_printed("12.7661738520 8.07306057659")


def test_an_alpha_design():
    problem = run(FIELD / "john.alpha.txt", "MODEL yield = rep + gen\nBLOCK rep/block\nMEANS gen")
    assert variances(problem) == all_printed("0.0619438767090 0.0852251103816")
    test, mean = find(problem, "anova", source="gen"), find(problem, "means", level="G01")
    assert cells(test, "f", "error_df") == all_printed("5.36277956814 35.4982606988")
    assert cells(mean, "mean", "se") == all_printed("5.10769953042 0.199012240254")


def test_an_alpha_design_with_random_genotypes():
    problem = run(FIELD / "john.alpha.txt", "MODEL yield = rep\nRANDOM gen rep:block\nMEANS gen")
    assert variances(problem) == all_printed("0.142901972754 0.0702183178780 0.0816171740816")
    figures = cells(find(problem, "blups", level="G01"), "effect", "mean", "se")
    assert figures == all_printed("0.501183645719 4.98070 0.17658")
    assert find(problem, "heritability")["heritability"] == printed("0.80913")


def test_a_lattice_square():
    problem = run(FIELD / "cochran.lattice.txt", "MODEL y = rep + trt\nBLOCK rep/(row + col)")
    assert variances(problem) == all_printed("15.3431265921 4.92894033324 22.6367095916")
    test = find(problem, "anova", source="trt")
    assert cells(test, "f", "error_df") == all_printed("1.43019690258 46.8816249139")


def test_a_gauge_study_with_a_component_of_zero():
    problem = run(INDUSTRY / "gagerr.csv", "MODEL y = 1\nRANDOM part * oper")
    part, residual = all_printed("0.0225514814815 0.000751666666667")
    assert variances(problem) == [part, 0, 0.012465, residual]
    assert "NO VARIANCE FOR oper" in " ".join(problem.table("components").notes)
