"""Pictures as SVG. Importing this package needs matplotlib."""

from __future__ import annotations

import io
import re
import threading
import warnings
import zlib

import matplotlib

from batchstat.printer.web.charts.maps import draw_contours, draw_map
from batchstat.printer.web.charts.plots import draw_plot
from batchstat.printer.web.charts.sheet import WIDTH, Sheet
from batchstat.report import Contours, Picture, Plot

_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "batchstat",
    "text.parse_math": False,  # a $ in a name is not mathematics
    "font.family": "DejaVu Sans",
}
_PIXELS_TO_A_POINT = 1.5
# matplotlib's settings and Python's warning filters belong to the process, not to a thread.
_ONE_AT_A_TIME = threading.Lock()


def chart_svg(picture: Picture) -> str:
    """An <svg> element without the title and notes. It can be read down to 340 pixels wide."""
    defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    with _ONE_AT_A_TIME, warnings.catch_warnings(), matplotlib.rc_context(defaults | _STYLE):
        # The browser draws the text, so a glyph that matplotlib's font lacks does no harm.
        warnings.simplefilter("ignore")
        sheet = Sheet()
        try:
            if isinstance(picture, Plot):
                draw_plot(picture, sheet)
            elif isinstance(picture, Contours):
                draw_contours(picture, sheet)
            else:
                draw_map(picture, sheet)
        except (ArithmeticError, ValueError):
            sheet = Sheet()
            sheet.caption("These values are beyond the range of a chart.")
        text = io.StringIO()
        blank = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        sheet.finished().savefig(text, format="svg", dpi=200, metadata=blank)
    width, height = (round(_PIXELS_TO_A_POINT * size) for size in (WIDTH, sheet.height))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
        f'width="{width}" height="{height}" viewBox="0 0 {WIDTH} {sheet.height}" '
        f'font-family="system-ui, sans-serif" stroke-linejoin="round">{_body(text.getvalue())}'
    )


def _body(svg: str) -> str:
    """What follows the opening tag, made short and fit to share a page with other charts."""
    svg = re.sub(r"(?s)<style.*?</style>", "", svg[svg.index(">", svg.index("<svg")) + 1 :])
    ids: dict[str, int] = {}

    def numbered(match: re.Match[str]) -> str:
        return f"{match[1]}\0{ids.setdefault(match[2], len(ids))}"

    def tidied(match: re.Match[str]) -> str:
        tag = re.sub(r'^<g id="[^"]*"', "<g", match[1])
        tag = re.sub(r"font-family: 'DejaVu Sans'(; )?| transform=\"rotate\(-?0 [^)]*\)\"", "", tag)
        tag = re.sub(r"font: ([\d.]+px) 'DejaVu Sans'", r"font-size: \1", tag)  # before 3.10
        tag = re.sub(r'( id="|url\(#|href="#)(\w+)', numbered, tag)
        return tag if "transform" in tag else re.sub(r"(\.\d\d)\d+", r"\1", " ".join(tag.split()))

    # Only tags are touched, since a user's name may look like anything.
    svg = re.sub(r"(<[^>]*>)(?:\s*\n\s*)?", tidied, svg.lstrip())
    return svg.replace("\0", f"c{zlib.crc32(svg.encode(errors='replace')):08x}-")
