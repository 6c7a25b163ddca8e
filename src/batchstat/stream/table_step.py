"""A step of statements about a table: one problem, or one for each BY group."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, NoReturn

from msgspec import Struct
from msgspec.structs import replace

from batchstat.diagnostics import Diagnostic, InputError, Place, counted, suggest, warning
from batchstat.formats.statements.script import (
    BY,
    CLASS,
    LET,
    LEVELS,
    PREPARATIONS,
    SAVE,
    TITLE,
    WHERE,
    Script,
)
from batchstat.formats.statements.statement import Statement, read_statements
from batchstat.formats.statements.tokens import QUOTED, QUOTES, SINGLE_QUOTES, Token
from batchstat.formats.tables.groups import groups
from batchstat.formats.tables.levels import Factor, Level
from batchstat.formats.tables.options import Needs
from batchstat.formats.tables.positions import with_positions
from batchstat.formats.tables.reader import FileTable
from batchstat.formats.tables.sources.delimited import DelimitedText
from batchstat.formats.tables.sources.file_sets import files_named
from batchstat.formats.tables.sources.opening import TableSource, TapeTable, open_files
from batchstat.formats.tables.table import DataTable
from batchstat.formats.tables.threads import Mapper
from batchstat.jobs.common.phases import Phases, alone, phases_of, together
from batchstat.jobs.common.program import StepContext, TableAnalysis
from batchstat.report import Report, Section
from batchstat.reporting.tables.shared import preparation_table
from batchstat.stream.call import Call
from batchstat.stream.deck import Step
from batchstat.stream.saving import Saver
from batchstat.tape.units import FIRST_UNIT, LAST_UNIT

if TYPE_CHECKING:
    from batchstat.formats.preparation.plan import Preparation
    from batchstat.formats.preparation.stage import Stage

_GROUPS_AT_ONCE, _ROWS_AT_ONCE, _LEAST_BATCHES = 32, 1000, 32
_DISTRIBUTED_BYTES = 16 * 2**20
_NAME = rf"{QUOTED}|[^\W\d][\w.]*"


class Group(Struct, frozen=True):
    """One problem, ready to be solved here or in another process."""

    report: Report
    analysis: TableAnalysis
    table: DataTable
    opening: Sequence[Section] = ()

    def solve(self, saver: Saver | None = None) -> Report:
        return alone(self.phases(saver))

    def phases(self, saver: Saver | None = None) -> Phases[Report]:
        table = replace(self.table, cautions=list(self.report.cautions))
        report = replace(self.report, cautions=table.cautions)
        try:
            outcome = yield from phases_of(self.analysis(table))
            if saver:
                saver.write(outcome.saved)
        except InputError as error:
            return replace(report, messages=[*report.messages, error.diagnostic])
        messages = _joined(report.messages, outcome.warnings)
        return replace(report, sections=[*self.opening, *outcome.sections], messages=messages)


def _joined(given: Sequence[Diagnostic], more: Sequence[Diagnostic]) -> list[Diagnostic]:
    """Both lists without repeats, since AVERAGE may have warned of the same levels already."""
    return [*given, *(message for message in more if message not in given)]


def _batches(all_groups: Sequence[Group]) -> list[Sequence[Group]]:
    """Solving a few in a row, and then printing them, keeps each part's code in the cache."""
    # A batch's reports are all held at once, and a report grows with its rows.
    room = _ROWS_AT_ONCE // max([1, *(group.table.rows for group in all_groups)])
    most = max(1, min(_GROUPS_AT_ONCE, room, len(all_groups) // _LEAST_BATCHES + 1))
    return [all_groups[start : start + most] for start in range(0, len(all_groups), most)]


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
                blank.title = title_of(statement)
            elif statement.syntax is SAVE:
                self.save = _save_unit(statement)

    def is_worth_distributing(self) -> bool:
        """Whether the step has groups, or blocks, enough to keep several workers busy."""
        return self._is_large() or any(statement.syntax is BY for statement in self._statements)

    def _is_large(self) -> bool:
        path = self._call.path
        files = [file for file in files_named(path) if file.is_file()] if path else []
        return sum(file.stat().st_size for file in files) > _DISTRIBUTED_BYTES

    def solve_in_order(self, all_groups: Sequence[Group]) -> Iterator[list[Report]]:
        """Small groups come several at a time."""
        saver = Saver(self._context.tapes.writer(*self.save)) if self.save else None
        for batch in _batches(all_groups):
            if saver:  # rows must reach the tape in the order of the groups
                yield [group.solve(saver) for group in batch]
            else:
                yield together([group.phases() for group in batch])
        if saver:
            saver.close()

    def groups(self, mapper: Mapper | None) -> list[Group]:
        """`mapper` spreads the parsing of a large table, and its blocks unless it has groups."""
        source = self._open(mapper if mapper and self._is_large() else None)
        script, plan, analysis = self._read(source)
        by, (classes, as_text) = script.columns(BY), _classes(script)
        orders = [(script.column(s.words(2)[0]), s.words(2)[1:]) for s in script.all(LEVELS)]
        classes |= {*script.classes, *(name for name, _ in orders)}
        known = source.columns if self.save else source.names
        wanted = [name for name in known if self.save or name in script.used]
        wanted = list(dict.fromkeys([*wanted, *script.used]))
        needs = Needs(wanted, script.used, classes, as_text, by, script.responses, script.optional)
        needs = plan.needs(needs, known, bool(self.save)) if plan else needs
        needs = replace(
            needs,
            selects=bool(by or script.all(WHERE)),
            ordered={name for name, _ in orders},
            compared=script.compared,
            saves=bool(self.save),
        )
        table = source.load(needs, self._context.spool)
        plan = plan or (_plan([], script) if table.uncalculated else None)
        table = replace(table, classes=table.classes | classes, date_order=self._call.date_order)
        table = with_positions(table, source, needs, self._statements)
        stage, opening = self._prepared(table, plan, bool(by)) if plan else (None, [])
        table, origins = (stage.table, stage.origins) if stage else (table, {})
        required = [name for name in script.used if name not in script.optional]
        if stage and (not by or stage.pending.columns.intersection(by)):
            stage.pending.check(table, required)
        cautions = list(table.cautions)
        table = replace(table, classes=table.classes | classes)
        table = replace(
            table, level_orders=_level_orders(table, orders, origins), cautions=cautions
        )
        if not by:
            report = replace(self._blank, messages=table.warnings, cautions=cautions)
            return [Group(report, analysis, replace(table, mapper=mapper or table.mapper), opening)]
        grouped = table.complete(by)
        factors = grouped.factors(by)
        lost = table.rows - grouped.rows
        messages = _joined(table.warnings, _group_warnings(factors, lost))
        all_groups: list[Group] = []
        for labels, rows in groups(grouped, factors, self._context.spool):
            report = replace(self._blank, by=labels, messages=messages, cautions=cautions)
            report.serial = len(all_groups) + 1
            try:
                if stage:
                    stage.pending.check(rows, required)
                all_groups.append(Group(report, analysis, rows, opening))
            except InputError as error:
                all_groups.append(Group(report, partial(_reject, error.diagnostic), rows))
            messages, cautions = [], []
        return all_groups

    def _prepared(
        self, table: DataTable, plan: Preparation, is_grouped: bool
    ) -> tuple[Stage, list[Section]]:
        """The stage that the plan leaves, and the listing's account of it."""
        from batchstat.formats.preparation.stage import Stage

        followed = (row for said in (*table.warnings, *table.cautions) for row in said.rows)
        stage = Stage(table, self._context.spool, followed)
        effects = plan.run(stage)
        left = set(stage.followed.tolist())
        warnings, cautions = (
            [said for said in diagnostics if not said.rows or not left.isdisjoint(said.rows)]
            for diagnostics in (stage.table.warnings, stage.table.cautions)
        )
        opening: list[Section] = [preparation_table(effects, is_grouped)] if effects else []
        stage.table = replace(stage.table, warnings=warnings, cautions=cautions)
        return stage, opening

    def _read(self, source: TableSource) -> tuple[Script, Preparation | None, TableAnalysis]:
        program = self._call.program
        script = Script(
            program.name,
            self._statements,
            source.names,
            source.by_place,
            program.tables,
            self._blank.setup.brief,
        )
        preparing = [
            statement for statement in self._statements if statement.syntax in PREPARATIONS
        ]
        plan = _plan(preparing, script) if preparing else None
        analysis = program.read_statements(script, self._context)
        self._blank.printed = frozenset(script.printed)
        if script.column.computed:
            plan = plan or _plan([], script)
            plan.add_model(script)
        return script, plan, analysis

    def _suits(self, source: TableSource) -> bool:
        """Whether a sheet has every column that the step names. If not, it may raise."""
        script, *_ = self._read(source)
        _classes(script)
        return bool(script.columns(BY) or script.used)

    def _open(self, mapper: Mapper | None) -> TableSource:
        call, step = self._call, self._step
        assert call.data is not None
        if frame := step.frames.get(call.data.text.casefold()):
            return frame.source(call.table_options)
        if call.unit:
            return TapeTable(self._context.tapes.reader(call.unit, call.data.place), call.unit)
        likely_names = _likely_names(self._statements)
        if call.path is None:
            if step.data_card is None:
                hint = "Put a $DATA card after the statements, and the table after that."
                raise call.data.error("DATA=* needs a table in the deck", hint)
            text = DelimitedText.of(step.data, call.table_options, likely_names)
            return FileTable([text], call.table_options)
        try:
            return open_files(
                call.path, call.data.text, call.table_options, likely_names, self._suits, mapper
            )
        except InputError as error:
            fault = error.diagnostic
            if step.frames and not call.path.suffix and not call.path.exists():
                names = [frame.name for frame in step.frames.values()]
                fault = replace(fault, hint=suggest(call.data.text, names, "tables"))
            raise InputError(fault.text, fault.hint, fault.place or call.data.place) from None


def _reject(fault: Diagnostic, table: DataTable) -> NoReturn:
    raise InputError(fault.text, fault.hint, fault.place)


def _plan(statements: Sequence[Statement], script: Script) -> Preparation:
    from batchstat.formats.preparation.plan import Preparation

    return Preparation(statements, script)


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
    warnings = [twins for factor in factors for twins in factor.twin_warnings()]
    if lost:
        names = " or ".join(factor.name for factor in factors)
        text = f"no group is given for {counted(lost, 'row')}, for lack of {names}"
        warnings.append(warning(text, "Such rows are dropped. Fill the cells to use them."))
    return warnings


def title_of(statement: Statement) -> str:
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
    words: list[str] = []
    for statement in (s for s in statements if s.syntax not in (TITLE, LEVELS)):
        for word in re.findall(_NAME, statement.text):
            is_text = statement.syntax in (WHERE, LET) and word[0] in SINGLE_QUOTES
            ends = filter(None, word.split("..")) if word[0] not in QUOTES else ()
            words += [] if is_text else [word, *ends]
    return set(map(_folded, words))


def _folded(name: str) -> str:
    """The text without its quotes, with single blanks and in one letter case."""
    return " ".join((name[1:-1] if re.match(QUOTED, name) else name).split()).casefold()


def _level_orders(
    table: DataTable,
    orders: Sequence[tuple[str, Sequence[Token]]],
    origins: Mapping[str, DataTable],
) -> dict[str, list[Level]]:
    by_column: dict[str, list[Level]] = {}
    for name, words in orders:
        (factor,) = table.factors([name])
        levels = by_column.setdefault(name, [])
        for word in words:
            index = factor.find(word.text)
            if index is None and name in origins:
                (earlier,) = origins[name].factors([name])
                if earlier.find(word.text) is not None:
                    continue  # WHERE has removed it
            if index is None:
                hint = suggest(word.text, factor.labels, "levels")
                raise word.error(f"{name} has no level {word.text}", hint)
            if factor.levels[index] in levels:
                raise word.error(f"level {word.text} is listed twice", "Remove one.")
            levels.append(factor.levels[index])
    for name, stacked in table.level_orders.items():
        by_column[name] = [*by_column.get(name, ()), *stacked]
    return by_column
