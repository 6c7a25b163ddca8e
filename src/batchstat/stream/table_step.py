"""A step of statements about a table: one problem, or one for each BY group."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from msgspec import Struct
from msgspec.structs import replace

from batchstat.diagnostics import Diagnostic, InputError, Place, counted, suggest, warning
from batchstat.files import files_named
from batchstat.formats.statements.script import BY, CLASS, LEVELS, SAVE, TITLE, Script
from batchstat.formats.statements.statement import Statement, read_statements
from batchstat.formats.statements.tokens import QUOTED, Token
from batchstat.formats.tables.delimited import DelimitedText
from batchstat.formats.tables.groups import groups
from batchstat.formats.tables.levels import Factor, Level
from batchstat.formats.tables.options import Needs
from batchstat.formats.tables.reader import FileTable
from batchstat.formats.tables.sources import TableSource, TapeTable, open_files
from batchstat.formats.tables.table import DataTable, Mapper
from batchstat.jobs.common.program import StepContext, TableAnalysis
from batchstat.report import Report
from batchstat.stream.call import Call
from batchstat.stream.deck import Step
from batchstat.tape.reel import ReelWriter
from batchstat.tape.tables import TableWriter
from batchstat.tape.units import FIRST_UNIT, LAST_UNIT

_GROUPS_AT_ONCE, _LEAST_BATCHES, _FEW_ROWS = 32, 32, 1000
_DISTRIBUTED_BYTES = 16 * 2**20


class Saver:
    """Writes the rows of every group as one table."""

    def __init__(self, reel: ReelWriter) -> None:
        self.reel = reel
        self.table: TableWriter | None = None


class Group(Struct, frozen=True):
    """One problem, ready to be solved here or in another process."""

    report: Report
    analysis: TableAnalysis
    table: DataTable

    def solve(self, saver: Saver | None = None) -> Report:
        table = replace(self.table, cautions=list(self.report.cautions))
        report = replace(self.report, cautions=table.cautions)
        try:
            outcome = self.analysis(table)
            for block in outcome.saved if saver else ():
                assert saver is not None
                saver.table = saver.table or TableWriter(saver.reel, list(block.columns))
                saver.table.write(block)
        except InputError as error:
            return replace(report, messages=[*report.messages, error.diagnostic])
        messages = [*report.messages, *outcome.warnings]
        return replace(report, sections=outcome.sections, messages=messages)


def are_small(found: Sequence[Group]) -> bool:
    return all(group.table.rows <= _FEW_ROWS for group in found)


def batches(found: Sequence[Group]) -> list[Sequence[Group]]:
    """Solving a few in a row, and then printing them, keeps each part's code in the cache."""
    most = min(_GROUPS_AT_ONCE, len(found) // _LEAST_BATCHES + 1) if are_small(found) else 1
    return [found[start : start + most] for start in range(0, len(found), most)]


class TableStep:
    def __init__(self, step: Step, call: Call, context: StepContext, blank: Report) -> None:
        self._step, self._call, self._context, self._blank = step, call, context, blank
        cards = (s.card(index, text) for s in step.body for index, text in enumerate(s.lines()))
        grammar = {syntax.keyword: syntax for syntax in call.program.statements}
        self._statements: list[Statement] = []
        self.save: tuple[int, Place] | None = None  # the unit, and where it is named
        for statement in read_statements(cards, grammar, call.program.name):
            self._statements.append(statement)
            if statement.syntax is TITLE:
                blank.title = _title(statement)
            elif statement.syntax is SAVE:
                self.save = _save_unit(statement)

    def is_worth_distributing(self) -> bool:
        """Whether the step has groups, or blocks, enough to keep several workers busy."""
        path = self._call.path
        files = [file for file in files_named(path) if file.is_file()] if path else []
        large = sum(file.stat().st_size for file in files) > _DISTRIBUTED_BYTES
        return large or any(statement.syntax is BY for statement in self._statements)

    def solve_in_order(self, found: Sequence[Group]) -> Iterator[Report]:
        saver = Saver(self._context.tapes.writer(*self.save)) if self.save else None
        for batch in batches(found):
            yield from [group.solve(saver) for group in batch]
        if saver and saver.table:
            saver.table.close()

    def groups(self, mapper: Mapper | None) -> list[Group]:
        """`mapper` spreads the blocks of a table that is not split into groups."""
        source = self._open()
        script, analysis = self._read(source)
        by, (classes, as_text) = script.columns(BY), _classes(script)
        orders = [(script.column(s.words(2)[0]), s.words(2)[1:]) for s in script.all(LEVELS)]
        classes |= {*script.classes, *(name for name, _ in orders)}
        known = source.columns if self.save else source.names
        wanted = [name for name in known if self.save or name in script.used]
        wanted = list(dict.fromkeys([*wanted, *script.used]))
        needs = Needs(wanted, script.used, classes, as_text, by, script.responses, script.optional)
        table = source.load(needs, self._context.spool)
        table = replace(table, classes=frozenset(classes), date_order=self._call.date_order)
        cautions = list(table.cautions)
        table = replace(table, level_orders=_level_orders(table, orders), cautions=cautions)
        if not by:
            report = replace(self._blank, messages=table.warnings, cautions=cautions)
            return [Group(report, analysis, replace(table, mapper=mapper or table.mapper))]
        grouped = table.complete(by)
        factors = grouped.factors(by)
        messages = [*table.warnings, *_group_warnings(factors, table.rows - grouped.rows)]
        found = []
        for labels, rows in groups(grouped, factors, self._context.spool):
            report = replace(self._blank, by=labels, messages=messages, cautions=cautions)
            found.append(Group(report, analysis, rows))
            messages, cautions = [], []
        return found

    def _read(self, source: TableSource) -> tuple[Script, TableAnalysis]:
        program = self._call.program
        script = Script(program.name, self._statements, source.names, source.by_place)
        return script, program.read_statements(script, self._context)

    def _suits(self, source: TableSource) -> bool:
        """Whether a sheet has every column that the step names. If not, it may raise."""
        script, _ = self._read(source)
        _classes(script)
        return bool(script.columns(BY) or script.used)

    def _open(self) -> TableSource:
        call, step = self._call, self._step
        assert call.data is not None
        if call.unit:
            return TapeTable(self._context.tapes.reader(call.unit, call.data.place), call.unit)
        likely_names = _likely_names(self._statements)
        if call.path is None:
            if step.data_card is None:
                hint = "Put a $DATA card after the statements, and the table after that."
                raise call.data.error("DATA=* needs a table in the deck", hint)
            return FileTable(
                [DelimitedText(step.data, call.table_options, likely_names)], call.table_options
            )
        try:
            return open_files(
                call.path, call.data.text, call.table_options, likely_names, self._suits
            )
        except InputError as error:
            fault = error.diagnostic
            raise InputError(fault.text, fault.hint, fault.place or call.data.place) from None


def _classes(script: Script) -> tuple[set[str], set[str]]:
    """The columns that CLASS names, and those of them that keep their spelling."""
    classes, as_text = set(), set()
    for statement in script.all(CLASS):
        arguments = statement.arguments(["AS"])
        if not arguments.words:
            raise statement.error("this CLASS statement is not complete")
        names = script.listed(arguments.words)
        classes.update(names)
        if "AS" in arguments.options and arguments.options["AS"].choice("AS", ["TEXT"]):
            as_text.update(names)
    return classes, as_text


def _group_warnings(factors: Sequence[Factor], lost: int) -> list[Diagnostic]:
    found = [twins for factor in factors for twins in factor.twin_warnings()]
    if lost:
        names = " or ".join(factor.name for factor in factors)
        text = f"no group is given for {counted(lost, 'row')}, for lack of {names}"
        found.append(warning(text, "Such rows are dropped. Fill the cells to use them."))
    return found


def _title(statement: Statement) -> str:
    quoted = re.fullmatch(QUOTED, statement.text)
    return statement.text[1:-1] if quoted else statement.text


def _save_unit(statement: Statement) -> tuple[int, Place]:
    arguments = statement.arguments(["TAPE"])
    if arguments.words or not arguments.options:
        raise statement.error("SAVE needs a unit, and nothing else")
    word = arguments.options["TAPE"]
    return word.integer("the unit", FIRST_UNIT, LAST_UNIT), word.place


def _likely_names(statements: Sequence[Statement]) -> set[str]:
    """Words that may be names of columns. They help to tell the header from title rows."""
    text = " ".join(s.text for s in statements if s.syntax not in (TITLE, LEVELS))
    words = re.findall(rf"{QUOTED}|[^\W\d][\w.]*", text)
    return {" ".join((w[1:-1] if re.match(QUOTED, w) else w).split()).casefold() for w in words}


def _level_orders(
    table: DataTable, orders: Sequence[tuple[str, Sequence[Token]]]
) -> dict[str, list[Level]]:
    found: dict[str, list[Level]] = {}
    for name, words in orders:
        (factor,) = table.factors([name])
        levels = found.setdefault(name, [])
        for word in words:
            index = factor.find(word.text)
            if index is None:
                hint = suggest(word.text, factor.labels, "levels")
                raise word.error(f"{name} has no level {word.text}", hint)
            if factor.levels[index] in levels:
                raise word.error(f"level {word.text} is listed twice", "Remove one.")
            levels.append(factor.levels[index])
    return found


def units_to_save(step: Step) -> set[int]:
    """The units that SAVE names, found even if the rest of the step cannot be read."""
    save = re.compile(rb"^\s*SAVE\b.*?([1-9])", re.IGNORECASE | re.MULTILINE)
    return {int(unit) for segment in step.body for unit in save.findall(segment.load())}
