"""The web page: its order, its look in a browser, and its place in a notebook."""

import copy
import html
import json
import pickle
import re
from dataclasses import asdict

from browser import in_browser, needs_browser
from support import DECKS, csv_text, inline, invoke

import batchstat

MARKUP = "<img src=x onerror=alert(1)>&amp;"
ROWS = [
    (g, b, 3 * at + b + at * b % 2)
    for at, g in enumerate([MARKUP, "</svg>", "c"])
    for b in (1, 2, 3)
]
AWKWARD = inline(
    "LSQRS",
    'TITLE </title><b>x</b>\nCLASS b\nMODEL "<i>y" = b + g\nMEANS g COMPARE=LSD',
    csv_text(["g", "b", "<i>y"], ROWS),
)
PROBE = """<script>
const all = selector => [...document.querySelectorAll(selector)];
const found = {
  title: document.title,
  foreign: all("img, b, i, link").length,
  charts: all("figure svg").map(svg => svg.getBoundingClientRect().width),
  labels: all("svg").map(svg => svg.textContent.replace(/\\s/g, "")),
  cells: all("td").map(cell => cell.textContent),
  overflow: document.documentElement.scrollWidth - innerWidth,
  requests: performance.getEntriesByType("resource").length,
};
document.body.textContent = "@@" + JSON.stringify(found) + "@@";
</script>"""


@needs_browser
def test_a_browser_finds_the_charts_and_text_stays_text(folder):
    decks = [DECKS / f"{name}.deck" for name in ("screen-table", "pool10-table", "plan-alpha")]
    (folder / "a.deck").write_text(AWKWARD)
    for width, others in ((1200, []), (500, decks)):
        invoke("run", "a.deck", *others, "--html", "a.html")
        page = folder / "a.html"
        page.write_text(page.read_text("utf-8").replace("</body>", PROBE + "</body>"), "utf-8")
        found = json.loads(html.unescape(in_browser(page, width).split("@@")[1]))
        assert others or found["title"] == "</title><b>x</b>"
        assert (found["foreign"], found["requests"]) == (0, 0)
        assert found["overflow"] <= 0
        assert len(found["charts"]) >= 3 + 2 * len(others)
        assert all(300 < size <= width for size in found["charts"])
        assert MARKUP in found["cells"]
        assert any("</svg>" in labels for labels in found["labels"])


def test_the_page_has_the_answer_first_whichever_style_the_listing_has(folder):
    pages = []
    for style in ("FULL", "BRIEF"):
        deck = f"$OPTION STYLE={style}\n$INCLUDE {DECKS / 'pool10-table.deck'}\n"
        invoke("run", "-", "--html", "a.html", input=deck)
        pages.append((folder / "a.html").read_text("utf-8"))
    assert pages[0] == pages[1]
    marks = ("<h1>Stress", "Findings for", "Caution:", "<svg", ">-0.767<", "<details><summary>Equ")
    places = [pages[0].index(mark) for mark in (*marks, ">-0.38326291")]
    assert places == sorted(places)


def test_a_result_shows_as_the_page_and_is_still_a_plain_value(folder):
    result = batchstat.run(AWKWARD)
    invoke("run", "-", "--html", "a.html", input=AWKWARD)
    assert result._repr_html_() == (folder / "a.html").read_text("utf-8")
    assert list(asdict(result)) == ["listing", "problems", "cautions"]
    for other in (copy.deepcopy(result), pickle.loads(pickle.dumps(result))):
        assert other == result
        assert html.unescape(re.sub("</?pre>", "", other._repr_html_())) == result.listing
    assert b"Wording" not in pickle.dumps(result)
