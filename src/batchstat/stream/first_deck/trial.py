"""Running a deck before it is offered, and judging what comes out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

from msgspec import Struct

from batchstat.diagnostics import Diagnostic
from batchstat.files import creating
from batchstat.formats.tables.levels import levels_in
from batchstat.report import Mark, Report, Table
from batchstat.stream.deck import Deck
from batchstat.stream.executors import Executor
from batchstat.stream.first_deck.reading import SurveyedTable
from batchstat.stream.run import Stream
from batchstat.survey.study import Study
from batchstat.tape.blocks import Block
from batchstat.tape.reel import ReelWriter
from batchstat.tape.spill import Spill, Spool
from batchstat.tape.tables import TableWriter

_REEL = "part.tap"
_LONG_SERIES, _SITES_TRIED = 1500, 2  # rows of a trial at several sites, and sites


class Trial(Struct, frozen=True):
    errors: Sequence[Diagnostic]
    flaws: Sequence[str]  # what makes a deck that runs unsound
    remarks: Sequence[str]  # its warnings and cautions


class Bench:
    """Where decks for one table are tried. Of a large table, some rows stand for the rest."""

    def __init__(
        self, reading: SurveyedTable, study: Study, folder: Path, spill: Spill, spool: Spool
    ) -> None:
        self._folder, self._spill, self._spool = folder, spill, spool
        part = _part(reading, study)
        self.rows_of_part = len(part) if part else 0
        if part:
            with creating(spill.directory / _REEL) as (file,):
                reel = ReelWriter(file.write)
                table = TableWriter(reel, list(part.columns))
                table.write(part)
                table.close()
                reel.finish()

    def run(self, text: str, program: str) -> Trial:
        if self.rows_of_part:
            card = next(line for line in text.splitlines() if line.startswith("$EXEC"))
            on_tape = text.replace(card, f"$TAPE 1 FILE={_REEL}\n$EXEC {program} DATA=TAPE1", 1)
            trial = self._run(on_tape, self._spill.directory)
            if not trial.errors and not trial.flaws:
                return Trial([], [], [])  # its remarks would be about the part
        return self._run(text, self._folder)

    def _run(self, text: str, folder: Path) -> Trial:
        deck = Deck("<new deck>", folder, content=text.encode())
        stream = Stream([deck], None, self._spill, self._spool)
        problems = [done for _, done in stream.run(lambda r: list(_flaws(r)), Executor()) if done]
        reports = [problem.report for problem in problems]
        said = [message for report in reports for message in (*report.messages, *report.cautions)]
        remarks = (f"{m.text}. {m.hint}".strip() for m in said if m.severity != "error")
        return Trial(
            [message for message in said if message.severity == "error"],
            list(dict.fromkeys(flaw for problem in problems for flaw in problem.drawn)),
            list(dict.fromkeys(remarks)),
        )


def _part(reading: SurveyedTable, study: Study) -> Block | None:
    """The sample of a long log, or the first sites of a long series of trials."""
    block, census = reading.block, reading.table.census.values()
    has_strays = any(counts.words and not counts.is_words for counts in census)
    if has_strays or study.deck_notes.preparation:
        return None
    if not study.is_experiment:
        return block if len(block) < reading.table.rows else None
    site = max(study.sites, key=lambda column: column.levels, default=None)
    if site and site.levels > _SITES_TRIED and _LONG_SERIES < len(block) == reading.table.rows:
        codes = levels_in(block[site.name])[1]
        return block.take(codes <= sorted(set(codes.tolist()))[_SITES_TRIED - 1])
    return None


def _flaws(report: Report) -> Iterator[str]:
    tables = [section for section in report.sections if isinstance(section, Table)]
    needs_tests = report.program != "CONFOUND" and all(t.name != "components" for t in tables)
    for table in tables:
        if table.name not in ("anova", "means") or report.program == "POOL10":
            continue
        names = [column.name for column in table.columns]
        records = [dict(zip(names, row, strict=False)) for row in table.rows]
        if any(record.get("mean") is Mark.NON_ESTIMABLE for record in records):
            yield "some means cannot be estimated"
        is_untested = all(isinstance(record.get("f"), Mark | None) for record in records)
        if table.name == "anova" and needs_tests and is_untested:
            yield "nothing can be tested"
        for record in records if table.name == "anova" else ():
            if record.get("df") == 0:
                yield f"{str(record['source']).strip()} has no degrees of freedom"
