"""Which of a problem's pictures the web page shows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice

from msgspec.structs import replace

from batchstat.report import Charts, Picture, Plot, Report, as_written

# The problems of a step that get pictures, and how many each gets: unasked, and with PLOT.
_EXTRA_PROBLEMS, _EXTRA_CHARTS = 12, 16
_PLOTTED_PROBLEMS, _PLOTS = 40, 60


def page_pictures(report: Report, charts: bool) -> tuple[list[Picture], list[str]]:
    """The pictures, still to be worded, and remarks on any that are left out.

    Without `charts` there are only the listing's, which can all be drawn as printer plots. A
    picture of `Charts` takes the place of the listing's that has the same title.
    """
    listed = [section for section in report.sections if isinstance(section, Picture)]
    if not charts:
        return listed, []
    makers = [section for section in report.sections if isinstance(section, Charts)]
    most = _PLOTTED_PROBLEMS if listed else _EXTRA_PROBLEMS
    if report.serial > most and (listed or makers):
        hint = " The listing has the plots of all." if listed else ""
        return [], [f"Only the first {most} problems of a step have charts.{hint}"]
    remarks = []
    if len(listed) > _PLOTS:
        remarks.append(f"The first {_PLOTS} of {len(listed)} plots are shown. The listing has all.")
    extras = list(islice(_made(makers, remarks), _EXTRA_CHARTS + 1))
    if len(extras) > _EXTRA_CHARTS:
        extras.pop()
        remarks.append("Later responses have fewer charts or none. Run one alone to see its own.")
    return _on_shared_scales(_merged(listed[:_PLOTS], extras)), remarks


def _merged(listed: Sequence[Picture], extras: Sequence[Picture]) -> list[Picture]:
    """Each title once. An extra that replaces a plot brings along the extras before it."""
    indices = {extra.title: at for at, extra in enumerate(extras)}
    pictures, taken = [], 0
    for plot in listed:
        if plot.title not in indices:
            pictures.append(plot)
        elif indices[plot.title] >= taken:
            pictures += extras[taken : indices[plot.title] + 1]
            taken = indices[plot.title] + 1
    return [*pictures, *extras[taken:]]


def _made(makers: Sequence[Charts], remarks: list[str]) -> Iterator[Picture]:
    for maker in makers:
        try:
            yield from maker.make()
        except Exception as error:  # nobody asked for the chart, so the results must outlive it
            remarks.append(f"A chart could not be made: {as_written(str(error) or repr(error))}.")


def _on_shared_scales(pictures: Sequence[Picture]) -> list[Picture]:
    heights: dict[str, list[float]] = {}
    for plot in pictures:
        if isinstance(plot, Plot) and plot.scale:
            for series in plot.series:
                ends = (y for limits in series.limits for y in limits)
                heights.setdefault(plot.scale, []).extend([*series.y, *ends])
    spans = {scale: (min(values), max(values)) for scale, values in heights.items() if values}
    return [
        replace(picture, y_span=spans[picture.scale])
        if isinstance(picture, Plot) and picture.scale in spans
        else picture
        for picture in pictures
    ]
