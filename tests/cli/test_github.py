"""What the runner of GitHub Actions makes of our output."""

import re
from xml.etree import ElementTree

import pytest
from support import inline, invoke
from workbooks import xlsx

ON_GITHUB = {"GITHUB_ACTIONS": "true"}


def commands(done):
    """As the runner finds them: :: at the start of a line, or else ##[ anywhere."""
    lines = re.split(r"[\r\n]", done.stdout + done.stderr)
    return [line for line in lines if line.lstrip().startswith("::") or "##[" in line]


def check(deck, *options, **environment):
    return invoke("check", deck, "--golden", "golden", *options, env=ON_GITHUB | environment)


@pytest.mark.parametrize(
    ("data", "where"),
    [
        ("../t.xlsx", r"file=t\.xlsx,title=[^:]*::.*t\.xlsx\[Sheet\]:B4: error: "),
        ("../t[1].csv", r"file=t\[1\]\.csv,line=4,"),
        ("TAPE1", r"file=sub/a\.deck,title=[^:]*::TAPE1:3: error: "),
    ],
)
def test_an_annotation_names_a_file_of_the_repository(data, where, folder):
    table = "x,y\n1,2\n2,3\n3,4x\n4,5"
    (folder / "sub").mkdir()
    (folder / "t.xlsx").write_bytes(xlsx([row.split(",") for row in table.split()]))
    (folder / "t[1].csv").write_text(table)
    save = inline("MLREG", "MODEL x = 1\nSAVE TAPE=1", table)
    (folder / "sub/a.deck").write_text(f"{save}$EXEC MLREG DATA={data}\nMODEL y = x\n")
    (annotation,) = commands(check("sub/../sub/a.deck"))
    assert re.match(f"::error {where}", annotation)


def test_paths_count_from_the_workspace(folder, monkeypatch):
    (folder / "sub").mkdir()
    (folder / "a.deck").write_text(inline("MLREG", "MODEL y = 1", "y\n1\n2"))
    monkeypatch.chdir(folder / "sub")
    (annotation,) = commands(check("../a.deck", GITHUB_WORKSPACE=str(folder)))
    assert annotation.startswith("::error file=a.deck,line=1,")


def test_each_junit_case_has_the_path_by_which_ci_knows_its_deck(folder, monkeypatch):
    def files(*decks, **environment):
        invoke("check", *decks, "--golden", "golden", "--junit", "r.xml", env=environment)
        return [case.get("file") for case in ElementTree.parse("r.xml").iter("testcase")]

    (folder / "sub").mkdir()
    (folder / "a.deck").write_text(inline("MLREG", "MODEL y = 1", "y\n1\n2"))
    (folder / "sub/b.deck").write_text("")
    assert files(".") == files(folder) == ["a.deck", "sub/b.deck"]
    monkeypatch.chdir(folder / "sub")
    assert files("../a.deck", "b.deck") == ["../a.deck", "b.deck"]
    assert files("../a.deck", "b.deck", GITHUB_WORKSPACE=str(folder)) == ["a.deck", "sub/b.deck"]


def test_a_users_text_is_never_a_command(folder):
    deck = inline("LSQRS", "TITLE ##[warning]x\nMODEL y = g\nMEANS g", "g,y\n::a::,1\n::a::,2\nb,4")
    (folder / "a.deck").write_text(deck)
    assert commands(check("a.deck", "--update")) == []
    (folder / "a.deck").write_text(deck.replace(",1", ",3"))
    (annotation,) = commands(done := check("a.deck"))
    assert annotation.startswith("::error file=golden/a.lst")
    assert ("##[" in done.stdout, "## [warning]x" in done.stdout) == (False, True)

    (folder / "new").write_bytes(invoke("run", "a.deck", env=ON_GITHUB).stdout_bytes)
    assert b"##[warning]x" in (folder / "new").read_bytes()
    assert commands(invoke("diff", "golden/a.lst", "new", env=ON_GITHUB)) == []
    assert commands(invoke("diff", "golden/a.lst", "new"))

    (folder / "a.deck").write_text(deck.replace("MODEL", "::group:: ##[group]"))
    assert commands(invoke("run", "a.deck", "-o", "out", env=ON_GITHUB)) == []
    assert commands(invoke("run", "a.deck", "-o", "out"))
