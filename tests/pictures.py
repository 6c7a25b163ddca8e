"""The pictures that the web page would show for a deck."""

from pathlib import Path

from batchstat.printer.web.gallery import page_pictures
from batchstat.printer.wording import worded
from batchstat.report import as_written
from batchstat.stream.deck import Deck
from batchstat.stream.executors import Executor
from batchstat.stream.run import Stream
from batchstat.tape.spill import DEFAULT_BUDGET, Spill, Spool


def galleries(deck, budget=DEFAULT_BUDGET):
    """For each problem, its pictures and the remarks on them."""

    def draw(report):
        assert not report.rejected, report.messages
        found, remarks = page_pictures(report, charts=True)
        return [worded(picture, as_written) for picture in found], remarks

    is_path = isinstance(deck, Path)
    deck = Deck.at(deck) if is_path else Deck("text", Path.cwd(), content=deck.encode())
    with Spill(budget=budget) as spill, Spool(spill) as spool:
        parts = Stream([deck], None, spill, spool).run(draw, Executor())
        return [done.drawn for _, done in parts if done]


def pictures(deck, **options):
    """Those of a deck's one problem, by title."""
    ((found, remarks),) = galleries(deck, **options)
    assert remarks == []
    by_title = {picture.title: picture for picture in found}
    assert len(by_title) == len(found)
    return by_title
