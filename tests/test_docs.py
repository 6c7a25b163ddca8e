"""What the manual shows is what the product does."""

import re
import shutil

import pytest
from support import DECKS, ROOT

import batchstat
from batchstat import jobs, limits
from batchstat.formats.statements.script import TABLE_STATEMENTS

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]


def fenced(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text("utf-8"))


@pytest.fixture
def examples(folder):
    shutil.copytree(DECKS, folder, dirs_exist_ok=True)


@pytest.mark.parametrize("page", [p for p in PAGES if fenced(p, "deck")], ids=lambda p: p.stem)
def test_decks_run_and_give_the_listings_shown(page, examples):
    results = [batchstat.run(deck) for deck in fenced(page, "deck")]
    assert [result.status for result in results] == [0] * len(results)
    for excerpt in fenced(page, "listing"):
        for stretch in excerpt.split("...\n"):
            assert any(stretch in result.listing for result in results), stretch


def test_the_python_example(examples, capsys):
    exec("".join(fenced(ROOT / "docs/python.md", "python")))
    printed = capsys.readouterr().out
    assert printed.startswith("0 [99.41666666666667, -7.25, 0.025, 7500.0]")
    assert printed.endswith("[4.2, 5.1]\n")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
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
        assert syntax.keyword in (shared if syntax in TABLE_STATEMENTS else page)
    problems = [
        p for deck in DECKS.glob(f"{program.lower()}-*.deck") for p in batchstat.run(deck).problems
    ]
    names = {table.name for p in problems if p.program == program for table in p.tables}
    assert [name for name in names if f"`{name.rstrip('0123456789')}" not in page] == []


def test_every_limit_is_stated():
    rows = re.findall(r"\| ([\d,]+) \| `(\w+)` \|", (ROOT / "docs/limits.md").read_text("utf-8"))
    stated = {name: int(value.replace(",", "")) for value, name in rows}
    assert stated == {name: value for name, value in vars(limits).items() if name.isupper()}
