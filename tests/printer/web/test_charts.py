"""Pictures as SVG."""

import json
import random
import re
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import pytest
from browser import in_browser, needs_browser

from batchstat.report import Contours, Plot, Series, ShadedMap

matplotlib = pytest.importorskip("matplotlib")

from batchstat.printer.web.charts import chart_svg  # noqa: E402

WORDS = [
    "A",
    "12",
    "<b>&$x$",
    "WWWWWWWW",
    "北海道産の小麦",
    "Озимая",
    "early sowing",
    "قمح",
    "x_1:",
]


def texts(picture):
    nodes = ElementTree.fromstring(chart_svg(picture)).iterfind(".//{*}text")
    return [node.text for node in nodes]


def random_pictures(seed):
    """One of each kind, with awkward names and sizes."""
    rng = random.Random(seed)
    unit, origin = rng.choice([(1, 0), (1e-9, 0), (0.01, 1e6), (1e200, -1e201), (100, 0)])
    most = rng.choice([1, 2, 9])

    def names(count):
        return [" ".join(rng.choices(WORDS, k=rng.randint(1, most))) for _ in range(count)]

    def values(count):
        return [origin + unit * rng.random() for _ in range(count)]

    count, lines = rng.choice([2, 5, 12, 70]), rng.choice([1, 3, 14])
    series = [Series(label, range(count), values(count), "joined") for label in names(lines)]
    yield Plot("", *names(2), series, names(count))
    yield Plot("", *names(2), [Series("", values(9), sorted(values(9)), names=names(9))])
    sizes = [rng.choice([2, 3, 9]) for _ in range(rng.choice([2, 5]))]
    panels, levels = [], []
    for label, size in zip(names(len(sizes)), sizes, strict=True):
        panels.append(Series(label, range(len(levels), len(levels) + size), values(size), "joined"))
        levels += [f"{label}={level}" for level in names(size)]
    yield Plot("", *names(2), panels, levels, panels=True)
    down, across = rng.choice([1, 4, 45]), rng.choice([2, 6, 30])
    grid, counts = [values(across) for _ in range(down)], [[3, 9] * (across // 2)] * down
    columns = rng.choice([names(across), [str(90 + k) for k in range(across)]])
    yield ShadedMap("", *names(2), names(down), columns, grid, counts=counts)
    words = [names(6) for _ in range(4)]
    yield ShadedMap("", *names(2), names(4), names(6), [range(6)] * 4, (), "classes", texts=words)
    x, y = sorted(values(4)), sorted(values(4))
    yield Contours("", *names(2), x, y, [values(4) for _ in y], [Series("A run", x, y)])


MEASURE = """<script>
const boxes = [...document.querySelectorAll("svg")].map(svg =>
  [svg, ...svg.querySelectorAll("text")].map(node => {
    const box = node.getBoundingClientRect();
    return [box.left, box.top, box.right, box.bottom];
  }));
document.body.textContent = JSON.stringify(boxes);
</script>"""


@needs_browser
def test_in_a_browser_no_label_is_cut_off_or_overprints_another(folder):
    charts = [chart_svg(picture) for seed in range(6) for picture in random_pictures(seed)]
    (folder / "a.html").write_text(f"<meta charset=utf-8>{''.join(charts)}{MEASURE}", "utf-8")
    page = in_browser(folder / "a.html")
    measured = json.loads(re.search(r"\[\[\[.*\]\]\]", page)[0])
    assert len(measured) == len(charts)
    for number, (frame, *labels) in enumerate(measured):
        assert len(labels) > 3
        for index, a in enumerate(labels):
            assert min(a[0] - frame[0], a[1] - frame[1], frame[2] - a[2], frame[3] - a[3]) > -1
            for b in labels[:index]:
                # A line's box is taller than its letters.
                shared = min(min(a[2], b[2]) - max(a[0], b[0]), min(a[3], b[3]) - max(a[1], b[1]))
                assert shared < 3, (number, index)


def test_threads_draw_what_one_thread_does_and_leave_the_settings_alone():
    drawn = list(random_pictures(1))
    expected, settings = list(map(chart_svg, drawn)), matplotlib.rcParams["svg.fonttype"]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(chart_svg, drawn * 2)) == expected * 2
    assert matplotlib.rcParams["svg.fonttype"] == settings


def test_names_stay_text_and_charts_share_no_ids():
    names = ["<b>&$x$", 'id="p1" 1.23456', "url(#m0)"]
    plots = [Plot("", "x", "y", [Series("", [0, 1, 2], [k, 2, 3])], names) for k in (0, 1)]
    assert set(names) <= {*texts(plots[0]), " ".join(texts(plots[0])[-4:-2])}
    first, second = (set(re.findall(r'<\w+ id="([^"]+)"', chart_svg(plot))) for plot in plots)
    assert first
    assert not first & second


def test_a_heat_map_shows_its_values_and_its_thin_cells():
    values, counts = [[10.26, None], [-3.0, 250.0]], [[9, 0], [2, 5]]
    found = texts(ShadedMap("", "r", "c", ["a", "b"], ["p", "q"], values, counts=counts))
    assert {"10", "-3", "250", "Fewer than 5 rows"} <= set(found)
    assert [text for text in found if text.startswith("n=")] == ["n=2"]


def test_close_points_are_all_named():
    names = [f"term {k}" for k in range(8)]
    series = Series("", [0, *(1 + k / 1000 for k in range(8))], [0, *[1] * 8], names=["", *names])
    assert set(names) <= set(texts(Plot("", "x", "y", [series])))


def test_many_points_make_a_small_chart():
    rng = random.Random(0)
    x, y = ([rng.gauss(0, 1) for _ in range(100_000)] for _ in "xy")
    assert len(chart_svg(Plot("", "x", "y", [Series("", x, y)]))) < 150_000


@pytest.mark.parametrize("y", [[], [0.0], [5.0, 5.0], [-1e300, 1e300], [0.0, float("inf")]])
def test_any_values_give_a_chart(y):
    found = texts(Plot("", "across", "up", [Series("", range(len(y)), y)]))
    assert ("across" in found) == (float("inf") not in y)
