"""What the manual shows is what the product does."""

import re
import shlex
import shutil
from pathlib import Path

import openpyxl
import pytest
from support import DECKS, ROOT, invoke

import batchstat
from batchstat import jobs, limits
from batchstat.formats.statements.script import SAVE, TABLE_STATEMENTS, TITLE
from batchstat.report import NEWEST_EDITION

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
WALKTHROUGH = ROOT / "docs/walkthrough.md"


def fenced(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text("utf-8"))


@pytest.fixture
def examples(folder):
    shutil.copytree(DECKS, folder, dirs_exist_ok=True)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if fenced(p, "deck") and p != WALKTHROUGH], ids=lambda p: p.stem
)
def test_decks_run_and_give_the_listings_shown(page, examples):
    results = [batchstat.run(deck) for deck in fenced(page, "deck")]
    assert [result.status for result in results] == [0] * len(results)
    for excerpt in fenced(page, "listing"):
        for stretch in excerpt.split("...\n"):
            assert any(stretch in result.listing for result in results), stretch


def fill_in(sheet, shown):
    filled = (ROOT / "examples/walkthrough" / sheet).read_text("utf-8")
    assert filled.startswith(shown)
    assert re.sub(r"(?m),[\d.]+$", ",", filled) == sheet.read_text("utf-8")
    sheet.write_text(filled, "utf-8")


def edit(path, diff):
    old, new = (
        "".join(line[1:] for line in diff.splitlines(True) if line[0] != left_out)
        for left_out in "+-"
    )
    text = path.read_text("utf-8")
    assert text.count(old) == 1, old
    path.write_text(text.replace(old, new), "utf-8")


def run_command(line):
    """What it prints. It must give no caution, and have the status that its comment states."""
    name, *arguments = shlex.split(line, comments=True)
    done = invoke(*arguments)
    status = int(line.partition("# status")[2] or 0)
    assert (name, done.exit_code, done.stderr) == ("batchstat", status, ""), line
    return done.stdout.replace("\\", "/") if arguments[0] == "check" else done.stdout


def test_the_walkthrough_can_be_followed(folder):
    """A deck, sheet or diff is of the file that the text before it names last."""
    printed = ""
    blocks = re.findall(r"(?ms)(.*?)^```(\w+)\n(.*?)^```", WALKTHROUGH.read_text("utf-8"))
    for text, language, block in blocks:
        if language == "sh":
            printed = "".join(map(run_command, block.splitlines()))
        elif language == "listing":
            for stretch in block.split("...\n"):
                assert stretch in printed
        else:
            follow = {"deck": Path.write_text, "csv": fill_in, "diff": edit}[language]
            follow(Path(re.findall(r"`([\w-]+\.(?:deck|csv))`", text)[-1]), block)
    assert "Birch" in (folder / "barley.html").read_text("utf-8")
    assert "6.397" in (folder / "golden/barley.lst").read_text("utf-8")


def test_the_first_screen_of_the_readme_can_be_followed(folder):
    readme = ROOT / "README.md"
    (deck, *_), (make, commands, *_) = fenced(readme, "deck"), fenced(readme, "sh")
    demo = re.search(r"(?m)^demo:.*\n\t.* run (\S+)$", (ROOT / "Makefile").read_text())[1]
    assert make.startswith("make demo") and deck == (ROOT / demo).read_text("utf-8")
    (folder / "deck.txt").write_text(deck, "utf-8")
    listing, created, same = map(run_command, commands.splitlines())
    for stretch in fenced(readme, "listing")[0].split("...\n"):
        assert stretch in listing
    assert (folder / "golden/deck.lst").read_text("utf-8") == listing
    assert created.endswith("1 deck: 1 created\n") and same.endswith("1 deck: 1 same\n")
    (folder / "deck.txt").write_text(deck.replace("20.3", "20.4"), "utf-8")
    assert "20.3" in run_command(commands.splitlines()[-1].partition("#")[0] + "# status 1")


def test_the_spreadsheet_route_of_the_readme_can_be_followed(folder):
    book = openpyxl.Workbook()
    for line in (DECKS / "lsqrs-water.csv").read_text().splitlines():
        book.active.append([float(cell) if "." in cell else cell for cell in line.split(",")])
    book.save("trial.xlsx")
    for line in fenced(ROOT / "README.md", "sh")[2].splitlines():
        assert invoke(*shlex.split(line, comments=True)[1:]).exit_code == 0
    assert "variety" in (folder / "trial.html").read_text("utf-8")


def test_the_python_example(examples, capsys):
    exec("".join(fenced(ROOT / "docs/python.md", "python")))
    printed = capsys.readouterr().out
    assert printed.startswith("0 [99.41666666666667, -7.25, 0.025, 7500.0]")
    assert printed.endswith("[4.2, 5.1]\n")


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("program", jobs.NAMES)
def test_each_program_has_a_page_with_all_its_statements_and_tables(program):
    page = (ROOT / "docs/programs" / f"{program.lower()}.md").read_text("utf-8")
    shared = (ROOT / "docs/deck-language.md").read_text("utf-8")
    for syntax in jobs.load(program).statements:
        if syntax in (TITLE, *TABLE_STATEMENTS):
            assert f"`{syntax.keyword}" in shared
        else:
            options = [] if syntax is SAVE else re.findall(r"[A-Z]+=", syntax.usage)
            assert [word for word in (f"`{syntax.keyword}", *options) if word not in page] == []
    problems = [
        p for deck in DECKS.glob(f"{program.lower()}-*.deck") for p in batchstat.run(deck).problems
    ]
    names = {table.name for p in problems if p.program == program for table in p.tables}
    assert [name for name in names if f"`{name.rstrip('0123456789')}" not in page] == []


def test_the_architecture_names_only_files_that_there_are():
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    paths = [path for folder in ("src", "tests") for path in (ROOT / folder).rglob("*")]
    ends = [path.as_posix() + "/" * path.is_dir() for path in paths]
    named = re.findall(r"`([\w/]+(?:\.py|/))`", page)
    assert [name for name in named if not any(end.endswith(f"/{name}") for end in ends)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_manuals_decks_ask_for_the_newest_edition(page):
    assert [deck for deck in fenced(page, "deck") if f"EDITION={NEWEST_EDITION}" not in deck] == []


def test_every_limit_is_stated():
    rows = re.findall(r"\| ([\d,]+) \| `(\w+)` \|", (ROOT / "docs/limits.md").read_text("utf-8"))
    stated = {name: int(value.replace(",", "")) for value, name in rows}
    assert stated == {name: value for name, value in vars(limits).items() if name.isupper()}
