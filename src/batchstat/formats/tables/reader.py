"""Reading the columns that a step needs, from one file or from several alike."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from msgspec import Struct, field
from msgspec.structs import replace

from batchstat.diagnostics import Diagnostic, InputError, Place, caution
from batchstat.formats.statements.quoting import quoted_name
from batchstat.formats.tables.categories import with_categories
from batchstat.formats.tables.cells.census import Census
from batchstat.formats.tables.cells.error_values import error_values_in
from batchstat.formats.tables.cells.fields import Convention, read_columns
from batchstat.formats.tables.cells.file_marks import FileMarks
from batchstat.formats.tables.cells.marks import Doubt, Evidence, Marks
from batchstat.formats.tables.cells.spellings import Spellings
from batchstat.formats.tables.cleaning.asides import Sieve, Sifted
from batchstat.formats.tables.cleaning.cautions import Oddities, doubtful_marks, unnamed_numbers
from batchstat.formats.tables.cleaning.totals import Lookout, RowLabels
from batchstat.formats.tables.cleaning.uncalculated import set_aside
from batchstat.formats.tables.options import Needs, TableOptions
from batchstat.formats.tables.part import Part, Rows, by_place, column_of
from batchstat.formats.tables.sources.delimited import DelimitedFile
from batchstat.formats.tables.sources.ranges import Task, spread
from batchstat.formats.tables.table import DataTable, Loader
from batchstat.formats.tables.threads import Mapper
from batchstat.tape.blocks import Cells
from batchstat.tape.spill import Encoded, Spool

T = TypeVar("T")


class FileTable:
    def __init__(
        self,
        parts: Sequence[Part],
        options: TableOptions,
        mapper: Mapper | None = None,
        cautions: Sequence[Diagnostic] = (),
    ) -> None:
        """`mapper` spreads the parsing, if every part is a file of text.

        `cautions` are about the set of files that the parts were chosen from.
        """
        self._parts, self._options, self._cautions = parts, options, cautions
        self._mapper = mapper if all(isinstance(part, DelimitedFile) for part in parts) else None
        fields = parts[0].names
        self._counts = Counter(fields)
        self.names = [name for name in self._counts if name]
        taken = {name.casefold() for name in self.names}
        unique_names = [name if self._counts[name] == 1 else "" for name in fields]
        indices = [by_place(column) for column in range(len(fields))]
        self.by_place = [
            p for p, name in zip(indices, unique_names, strict=True) if not name and p not in taken
        ]
        pairs = zip(fields, unique_names, indices, strict=True)
        self.columns = [name or p for field, name, p in pairs if name or (field and p not in taken)]

    def load(self, needs: Needs, spool: Spool) -> DataTable:
        for part in self._parts:
            self._require_plain_columns(part, needs)
        cautions = [said for part in self._parts for said in part.review(needs)]
        table = _TableReading(self._parts, self._options, needs, self._mapper).table(spool)
        table.cautions[:0] = [*self._cautions, *cautions]
        table = with_categories(table, self._parts, needs)
        if needs.selects and any(part.is_typed for part in self._parts):
            table = set_aside(table, needs, spool)
        return table

    def _require_plain_columns(self, part: Part, needs: Needs) -> None:
        """Each name must stand for one column of this file, and for its like in the first."""
        first, counts, by_places = self._parts[0], Counter(part.names), set(self.by_place)
        for name in needs.columns:
            if name not in by_places:
                if counts[spelled := part.names[column_of(part, name)]] > 1:
                    raise self._twins(part, spelled)
                continue
            column = column_of(first, name)
            if [n.casefold() for n in part.names[column : column + 1]] != [
                first.names[column].casefold()
            ]:
                raise InputError(
                    f"{name} is not the same column in this file as in the first",
                    "Give each column its own name, or put the columns in one order.",
                    part.heading(min(column, len(part.names) - 1)),
                )

    @staticmethod
    def _twins(part: Part, name: str) -> InputError:
        first, second, *_ = (column for column, heading in enumerate(part.names) if heading == name)
        return InputError(
            f"columns {first + 1} and {second + 1} are both named {name}",
            "Give each column its own name. If this row is not the header, SKIP=n on $EXEC "
            "passes over n lines.",
            part.heading(second),
        )


class _Parsed(Struct, frozen=True):
    """What one batch of rows holds. If it has no rows, it has no columns."""

    columns: Mapping[str, Cells] | Encoded
    marks: Mapping[str, Marks]
    census: Mapping[str, Census]
    labels: RowLabels


class _Pass(Struct):
    """What one reading of the whole table finds."""

    loader: Loader
    lookout: Lookout
    marks: dict[str, Marks]
    passed_over: Counter[str] = field(default_factory=Counter)
    oddities: Oddities = field(default_factory=Oddities)
    files: list[FileMarks] = field(default_factory=list)

    def start_file(self, part: Part) -> None:
        self.files.append(FileMarks(part, self.loader.rows))
        self.lookout.start_file()
        self.oddities.guesses.start_file()


class _TableReading:
    """A table as one step reads it. It can go back to the files to find a cell."""

    def __init__(
        self, parts: Sequence[Part], options: TableOptions, needs: Needs, mapper: Mapper | None
    ) -> None:
        self._parts, self._options, self._needs, self._mapper = parts, options, needs, mapper
        self._sieves: dict[int, Sieve] = {}
        self._last_batch: tuple[int, Part, Rows] | None = None
        self._spellings: dict[str, Spellings] = {}
        self._conventions: dict[str, Convention] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_sieves": {}, "_last_batch": None, "_mapper": None}

    def table(self, spool: Spool) -> DataTable:
        """A column is read again if its decimal mark was misjudged, or its spellings matter."""
        in_head = {} if self._options.decimal else self._head_marks(self._parts[0], self._sieve(0))
        self._settle(
            {name: in_head.get(name, (Marks(), Census())) for name in self._needs.columns}, in_head
        )
        assumed, read = self._conventions, self._pass(spool)
        table = read.loader.table()
        whole = {name: (marks, table.census[name]) for name, marks in read.marks.items()}
        doubts = {}
        for name, doubt in self._settle(whole, in_head).items():
            doubts[name] = table.error(doubt.row, doubt.column, doubt.text, doubt.hint)
            if read.marks[name].has_marks and not doubt.meanwhile:
                raise doubts[name]
        clashing = [
            n
            for n in self._needs.columns
            if read.marks[n].may_clash and n not in self._needs.as_text
        ]
        is_typed = any(part.is_typed for part in self._parts)
        for name in (name for name in clashing if is_typed or table.census[name].words):
            apart = self._spellings_of(name).clashes
            self._conventions[name] = replace(self._conventions[name], apart=frozenset(apart))
        if self._conventions != assumed:
            read = self._pass(spool)
            table = read.loader.table()
        merged = frozenset(name for name in clashing if not self._conventions[name].apart)
        is_plain = bool(self._options.decimal) or self._parts[0].separator == ","
        warnings, cautions = read.lookout.verdicts(table, self._needs, self._sieve(0))
        return replace(
            table,
            warnings=warnings,
            cautions=[
                *read.oddities.cautions(),
                *unnamed_numbers(self._parts[0], self._sieve(0), self._needs),
                *doubtful_marks(table, read.marks, self._conventions, self._needs, is_plain),
                *self._borrowed_marks(table, read.files),
                *cautions,
            ],
            file_starts=[file.rows_before + 1 for file in read.files[1:]],
            passed_over=dict(read.passed_over),
            doubts=doubts,
            error_values=error_values_in(self._parts),
            clash=partial(self._clash, merged) if merged else None,
        )

    def place(self, row: int, name: str) -> Place:
        """Where a cell is. Only messages need this, so the file is read again to find it."""
        batch = self._last_batch
        if batch is None or not batch[0] < row <= batch[0] + len(batch[2].grid):
            before = 0
            for part, sifted, _ in self._batches(_nothing):
                batch = before, part, sifted.rows
                before += len(sifted.rows.grid)
                if row <= before:
                    break
            self._last_batch = batch
        assert batch is not None
        before, part, rows = batch
        return rows.place(rows.lines[row - before - 1], column_of(part, name))

    def _sieve(self, index: int) -> Sieve:
        if index not in self._sieves:
            self._sieves[index] = Sieve(self._parts[index], self._needs, self._options.missing)
        return self._sieves[index]

    def _batches(self, read: Callable[[Part, Rows], T]) -> Iterator[tuple[Part, Sifted, T]]:
        """What `read` makes of the rows of data. It must pickle, and so must what it gives."""
        if self._mapper:
            for text_range, (index, sifted, result) in spread(self._tasks(read), self._mapper):
                rows = replace(sifted.rows, place=text_range.place)
                yield self._parts[index], replace(sifted, rows=rows), result
            return
        for index, part in enumerate(self._parts):
            sift = partial(_sift, part, self._sieve(index), read)
            yield from ((part, sifted, result) for sifted, result in part.rows(self._needs, sift))
            if index:
                self._sieves.pop(index, None)

    def _tasks(self, read: Callable[[Part, Rows], T]) -> Iterator[Task[tuple[int, Sifted, T]]]:
        for index, part in enumerate(self._parts):
            assert isinstance(part, DelimitedFile)
            sieve = Sieve(part, self._needs, self._options.missing)
            sift = partial(_sift_apart, index, part, sieve, read)
            yield from (Task(text_range, sift) for text_range in part.ranges())

    def _pass(self, spool: Spool) -> _Pass:
        names = list(self._conventions)
        this_pass = _Pass(
            Loader(names, spool, self.place), Lookout(), {name: Marks() for name in names}
        )
        parse = partial(_parse, self._conventions)
        if self._mapper:
            parse = partial(_encoded, parse, spool.inbox())
        for part, sifted, parsed in self._batches(parse):
            before = this_pass.loader.rows
            if not this_pass.files or part is not this_pass.files[-1].part:
                this_pass.start_file(part)
            if len(self._parts) > 1:
                this_pass.files[-1].add(parsed.marks, before)
            for name, marks in parsed.marks.items():
                this_pass.marks[name].add(marks, before)
            if parsed.census:
                piece = spool.keep_numbered(parsed.columns, before + 1)
                this_pass.loader.add_counted(piece, parsed.census)
            this_pass.lookout.add(part, sifted.rows, parsed.labels, before)
            this_pass.passed_over += sifted.passed_over
            this_pass.oddities.add(part, sifted, before)
        return this_pass

    def _borrowed_marks(self, table: DataTable, files: Sequence[FileMarks]) -> Iterator[Diagnostic]:
        """A file must not be read with the decimal mark of others, if it shows another itself."""
        needs = self._needs
        marks = {
            name: convention.decimal
            for name, convention in self._conventions.items()
            if name in needs.named and not convention.as_text and not table.census[name].is_words
        }
        for file in () if self._options.decimal else files:
            if unsettled := file.unsettled(marks):
                sieve = Sieve(file.part, needs, self._options.missing)
                witnesses = self._witnesses(self._head_marks(file.part, sieve))
                witnesses |= {name: file.marks[name] for name in marks if name in file.marks}
                evidence = self._evidence(file.part, witnesses)
                yield from file.review(table, unsettled, evidence)

    def _witnesses(self, columns: Mapping[str, tuple[Marks, Census]]) -> dict[str, Marks]:
        return {
            name: marks
            for name, (marks, census) in columns.items()
            if _holds_numbers(marks, census, name in self._needs.named)
        }

    def _evidence(self, part: Part, witnesses: Mapping[str, Marks]) -> Evidence:
        needs = self._needs
        quantities = {name for name in needs.named if name not in {*needs.classes, *needs.by}}
        return Evidence(witnesses, quantities, part.separator == ";")

    def _head_marks(self, part: Part, sieve: Sieve) -> dict[str, tuple[Marks, Census]]:
        """The evidence of every column's first rows, since a used column may have none."""
        if part.separator == "," and b"," not in sieve.head.grid.data:
            return {}
        convention = Convention(".", self._options.missing)
        names = dict.fromkeys([*filter(None, part.names), *self._needs.columns], convention)
        columns = _read(names, part, sieve.data_in_head())
        return {name: (marks, Census.of(cells)) for name, (cells, marks) in columns.items()}

    def _settle(
        self, used: Mapping[str, tuple[Marks, Census]], others: Mapping[str, tuple[Marks, Census]]
    ) -> dict[str, Doubt]:
        """Choose each column's decimal mark, and give the doubts where none can be sure."""
        needs, options = self._needs, self._options
        evidence = self._evidence(self._parts[0], self._witnesses({**others, **used}))
        self._conventions, doubts = {}, {}
        for name, (marks, _) in used.items():
            as_text = name in needs.as_text
            deciding = marks if marks.has_marks or not marks.amounts else marks.amounts
            mark = options.decimal or evidence.decimal_mark(name, deciding)
            if isinstance(mark, Doubt) and not as_text:
                doubts[name] = mark
            decimal = mark if isinstance(mark, str) else mark.meanwhile or "."
            self._conventions[name] = Convention(decimal, options.missing, as_text)
        return doubts

    def _spellings_of(self, name: str) -> Spellings:
        if name not in self._spellings:
            convention = replace(self._conventions[name], as_text=True)
            spellings, before = Spellings(convention.decimal), 0
            for _, sifted, columns in self._batches(partial(_read, {name: convention})):
                if columns:
                    spellings.add(columns[name][0], before)
                before += len(sifted.rows.grid)
            self._spellings[name] = spellings.clashing()
        return self._spellings[name]

    def _clash(self, merged: frozenset[str], name: str) -> Diagnostic | None:
        clashes = self._spellings_of(name).clashes if name in merged else {}
        if not clashes:
            return None
        (first, _), (second, row), *_ = sorted(next(iter(clashes.values())).values(), key=_row)
        return caution(
            f"in column {name}, {first} and {second} are one number, and so are one level",
            f"If they are two, write CLASS {quoted_name(name)} AS=TEXT.",
            self.place(row, name),
        )


def _row(spelling: tuple[str, int]) -> int:
    return spelling[1]


def _sift(
    part: Part, sieve: Sieve, read: Callable[[Part, Rows], T], rows: Rows
) -> tuple[Sifted, T]:
    sifted = sieve.sift(rows)
    return sifted, read(part, sifted.rows)


def _sift_apart(
    index: int, part: Part, sieve: Sieve, read: Callable[[Part, Rows], T], rows: Rows
) -> tuple[int, Sifted, T]:
    """`_sift` on a worker. The text is not sent back, since the main process can read it again."""
    sifted, result = _sift(part, sieve, read, rows)
    return index, replace(sifted, rows=sifted.rows.without_fields()), result


def _nothing(part: Part, rows: Rows) -> None:
    return None


def _parse(conventions: Mapping[str, Convention], part: Part, rows: Rows) -> _Parsed:
    read = _read(conventions, part, rows)
    columns = {name: cells for name, (cells, _) in read.items()}
    return _Parsed(
        columns,
        {name: marks for name, (_, marks) in read.items()},
        {name: Census.of(cells) for name, cells in columns.items()},
        RowLabels.of(
            rows.grid, list(columns.values()) if len(columns) == len(part.names) else None
        ),
    )


def _encoded(
    parse: Callable[[Part, Rows], _Parsed], inbox: Path | None, part: Part, rows: Rows
) -> _Parsed:
    parsed = parse(part, rows)
    assert not isinstance(parsed.columns, Encoded)
    return replace(parsed, columns=Encoded.of(parsed.columns, inbox)) if parsed.columns else parsed


def _read(
    conventions: Mapping[str, Convention], part: Part, rows: Rows
) -> dict[str, tuple[Cells, Marks]]:
    if not len(rows.grid):
        return {}
    indices = {name: column for column, name in enumerate(part.names)}
    columns = [indices[name] if name in indices else column_of(part, name) for name in conventions]
    cells_and_marks = read_columns(rows.grid, columns, list(conventions.values()))
    return dict(zip(conventions, cells_and_marks, strict=True))


def _holds_numbers(marks: Marks, census: Census, is_named: bool) -> bool:
    """Whether a column holds numbers. One of notes, with a 1,2 here and there, does not."""
    # Cells with the other decimal mark were counted as words.
    misread = max(marks.sure.counts.values(), default=0) if census.words else 0
    misread = min(census.words, marks.sure.counts[","] or misread)
    numbers, words = census.numbers + misread, census.words - misread
    return numbers >= words if is_named else 10 * words <= numbers > census.missing
