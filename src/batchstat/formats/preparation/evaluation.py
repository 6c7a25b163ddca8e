"""Working out an expression for a block of rows at a time."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial, reduce
from itertools import compress

import numpy as np
from msgspec import Struct

from batchstat import limits
from batchstat.diagnostics import InputError, caution
from batchstat.formats.preparation.date_tests import DateTest
from batchstat.formats.preparation.matching import Key, find_levels, holds
from batchstat.formats.preparation.pending import Deferred
from batchstat.formats.preparation.values import (
    GAP,
    Evaluated,
    chosen,
    labels,
    numbers_where,
    spread,
    truths,
)
from batchstat.formats.statements.expression_tree import (
    ABSENT,
    COLUMN,
    NEGATIVE,
    NUMBER,
    ORDERINGS,
    TEXT,
    Expression,
)
from batchstat.formats.tables.cells.census import stray_word, strays
from batchstat.formats.tables.cells.dates import DATES_HINT
from batchstat.formats.tables.levels import label_of
from batchstat.formats.tables.table import DataTable, holding
from batchstat.numerics.arrays import Indices, Integers, Mask
from batchstat.numerics.columns.arithmetic import are_whole, bounded, negative, quotient, raised
from batchstat.numerics.columns.decimals import Decimals
from batchstat.tape.blocks import Block, Cells

_ORDERINGS = dict(
    zip(ORDERINGS, (np.less, np.less_equal, np.greater, np.greater_equal), strict=True)
)
_ONE = Decimals.of([1])
_GREATEST_EXP = Decimals.of([3 * limits.COMPUTED_DIGITS])  # since e cubed is over ten
_TOO_LONG = f"has over {limits.COMPUTED_DIGITS} digits before or after the point"
_ROW_HINT = "Correct the value, or leave its row out with a WHERE that comes first."


class _Fault(Struct, frozen=True):
    part: Expression
    complaint: str = ""  # none for a stray word in a column
    culprit: Expression | None = None  # the operand to point at
    could_be_class: bool = False
    hint: str = _ROW_HINT
    is_error_cell: bool = False


def check_constants(expression: Expression) -> None:
    """Raise at a part such as 1/0 or 9^9^9, before any row is read."""
    if expression.columns:
        for operand in expression.operands:
            check_constants(operand)
    elif expression.operands:
        constant(expression)


def constant(expression: Expression) -> Cells:
    """The one cell that an expression without columns gives."""
    block = Block.numbered({"": GAP})
    table = DataTable.of(block.columns, lambda row, name: None)
    return Evaluator(expression, table, {}).strictly(block)


class Evaluator:
    """`origins` has, for each column, the table in which its levels are looked for."""

    def __init__(
        self, expression: Expression, table: DataTable, origins: Mapping[str, DataTable]
    ) -> None:
        self._expression, self._table, self._origins = expression, table, origins
        self._levels: dict[Expression, set[Key]] = {}
        self._date_tests: dict[Expression, DateTest] = {}
        self._faults: list[_Fault] = []
        self._block = Block.numbered({})
        self.deferred: list[Deferred] = []

    def strictly(self, block: Block) -> Cells:
        """The expression's cells for a block. Raises for the first row that has a fault."""
        cells, faults = self._evaluated(block)
        self._raise_any(faults)
        return cells

    def deferring(self, block: Block, every_fault: bool = False) -> tuple[Cells, Indices]:
        """The cells, and the rows whose stray words, or other faults too, go to `deferred`."""
        cells, faults = self._evaluated(block)
        if not self._faults:
            return cells, np.zeros(len(block), bool)
        waits = np.array([False, *(every_fault or not f.complaint for f in self._faults)])[faults]
        self._raise_any(faults * ~waits)
        if waits.any():
            self.deferred.append((block.rows[waits], self._error_in))
        return cells, waits

    def _evaluated(self, block: Block) -> tuple[Cells, Indices]:
        self._block, self._faults = block, []
        values = self._any(self._expression)
        return values.cells, np.zeros(
            len(block), np.int8
        ) if values.faults is None else values.faults

    def _raise_any(self, faults: Indices) -> None:
        if faults.any():
            at = int((faults != 0).argmax())
            raise self._error(self._faults[faults[at] - 1], at)

    def _error_in(self, row: int) -> InputError:
        block = next(block for block in self._table.blocks() if row in block.rows)
        _, (fault,) = self._evaluated(block.take(block.rows == row))
        return self._error(self._faults[fault - 1], 0)

    def _error(self, fault: _Fault, at: int) -> InputError:
        part, row = fault.part, int(self._block.rows[at])
        if not fault.complaint:
            (value,) = self._block[part.value][at : at + 1].values()
            assert value is not None
            if fault.is_error_cell:
                return self._table.error_cell(row, part.value, label_of(value))
            census = self._table.census[part.value]
            text, hint = stray_word(
                part.value, label_of(value), fault.could_be_class, census.sign, census.has_minus
            )
            if census.is_words and not census.sign:
                hint = "Words take =, <> or IN. Dates are compared as in date >= '2021-03-01'."
            return self._table.error(row, part.value, text, hint)
        text = f"{part.text} {fault.complaint}"
        if not part.columns:
            return part.word.error(text, "Correct the expression.")
        name = ((fault.culprit or part).columns or part.columns)[0]
        return self._table.error(row, name, f"in this row, {text}", fault.hint)

    def _flagged(self, faults: Indices | None, rows: Mask | None, fault: _Fault) -> Indices | None:
        if rows is None or not rows.any():
            return faults
        self._faults.append(fault)
        return _first_faults([faults, rows * len(self._faults)])

    def _repeated(self, cell: Cells) -> Evaluated:
        return Evaluated(cell[np.zeros(len(self._block), np.intp)])

    def _any(self, part: Expression) -> Evaluated:
        """Evaluate a part that may give numbers or words."""
        if part.operator == COLUMN:
            return Evaluated(self._block[part.value])
        if part.operator == TEXT:
            return self._repeated(labels([part.value]) if part.value else GAP)
        return self._if(part, self._any) if part.operator == "if" else self._numbers(part)

    def _numbers(self, part: Expression) -> Evaluated:
        operator = part.operator
        if operator == COLUMN:
            return self._column(part)
        if operator in (NUMBER, ABSENT):
            return self._repeated(GAP if operator == ABSENT else Cells(Decimals.of([part.value])))
        if operator == "if":
            return self._if(part, self._numbers)
        if operator == "missing":
            tested = self._any(part.operands[0])
            sound = np.ones(len(self._block), bool) if tested.faults is None else tested.faults == 0
            return Evaluated(truths(sound, ~tested.cells.present), tested.faults)
        if operator in ("AND", "OR", "NOT"):
            return _logic(operator, list(map(self._numbers, part.operands)))
        if operator in ("=", "<>", "IN"):
            equal = self._equal(part)
            return _logic("NOT", [equal]) if operator == "<>" else equal
        if operator in ORDERINGS and any(side.operator == TEXT for side in part.operands):
            return self._against_date(part)
        return self._arithmetic(part, list(map(self._numbers, part.operands)))

    def _column(self, part: Expression, could_be_class: bool = False) -> Evaluated:
        cells, census = self._block[part.value], self._table.census[part.value]
        if not census.words:
            return Evaluated(numbers_where(cells.present, cells.numbers))
        self._table.raise_doubt(part.value, census.sign)
        self._table.caution_of_brackets(part.value)
        flags = strays(cells, census.sign, census.has_minus)
        faults = self._flagged(None, flags, _Fault(part, could_be_class=could_be_class))
        return Evaluated(numbers_where(cells.present & ~flags, cells.numbers), faults)

    def _if(self, part: Expression, branch: Callable[[Expression], Evaluated]) -> Evaluated:
        test, (yes, no) = self._numbers(part.operands[0]), map(branch, part.operands[1:])
        cells = chosen(test.is_true, yes.cells, no.cells)
        if not test.cells.present.all():
            cells = chosen(test.cells.present, cells, self._repeated(GAP).cells)
        taken = [_only(yes.faults, test.is_true), _only(no.faults, test.is_false)]
        return Evaluated(cells, _first_faults([test.faults, *taken]))

    def _has_words(self, part: Expression) -> bool:
        if part.operator == "if":
            return any(map(self._has_words, part.operands[1:]))
        if part.operator == COLUMN:
            return self._origins[part.value].is_class(part.value)
        return part.operator == TEXT

    def _equal(self, part: Expression) -> Evaluated:
        """Evaluate = or IN. Levels are compared as levels, and quantities as numbers."""
        left, *others = part.operands
        if ABSENT in (left.operator, others[0].operator):
            raise part.word.error("nothing is equal or unequal to NA", "Write missing(x).")
        if len(others) == 1 and left.operator in (NUMBER, TEXT):
            left, others = others[0], [left]
        if not any(map(self._has_words, part.operands)):
            subject = self._column(left, True) if left.operator == COLUMN else self._numbers(left)
            sides = map(self._numbers, others)
        elif left.operator == COLUMN and others[0].operator in (NUMBER, TEXT):
            if part not in self._levels:
                self._levels[part] = find_levels(self._origins[left.value], left.value, others)
            column = self._compared(left, self._levels[part])
            true = holds(column.cells, self._levels[part])
            return Evaluated(truths(_sound(column), true), column.faults)
        else:
            subject, sides = self._compared(left), map(self._compared, others)
        true, present, faults = np.zeros(len(self._block), bool), _sound(subject), subject.faults
        for side in sides:
            true |= _same(subject.cells, side.cells)
            present, faults = present & _sound(side), _first_faults([faults, side.faults])
        return Evaluated(truths(present, true), faults)

    def _compared(self, part: Expression, named: Collection[Key] = ()) -> Evaluated:
        """A side of = or IN. A workbook's error cell is a fault, unless the test names it."""
        errors = self._table.error_values.difference(named)
        if part.operator != COLUMN or not errors:
            return self._any(part)
        cells, fault = self._block[part.value], _Fault(part, is_error_cell=True)
        return Evaluated(cells, self._flagged(None, holding(errors, cells), fault))

    def _against_date(self, part: Expression) -> Evaluated:
        """Evaluate a comparison with a date. One with no time stands for its whole day."""
        is_first = part.operands[0].operator == COLUMN
        column, date = part.operands if is_first else part.operands[::-1]
        cells, orders = self._block[column.value], self._table.date_orders(column.value)
        if part not in self._date_tests:
            compare = _ORDERINGS[part.operator]
            self._date_tests[part] = DateTest(
                date.value,
                lambda sign: bool(compare(sign if is_first else -sign, 0)),
                orders,
                partial(_words_of, self._origins[column.value], column.value),
            )
        verdicts = list(map(self._date_tests[part].verdict, cells.words))
        answers = [set(), *(verdict.answers for verdict in verdicts)]  # for each code
        codes = np.zeros(len(cells), np.intp) if cells.codes is None else cells.codes
        self._caution_of_utc(
            column.value, date.value, compress(cells.words, (v.turns_on_zone for v in verdicts))
        )
        count = np.array(list(map(len, answers)))[codes]
        fault = _Fault(part, "needs a date with a year", column)
        faults = self._flagged(None, cells.present & (count == 0), fault)
        fault = _Fault(part, "depends on which number is the day", column, hint=DATES_HINT)
        faults = self._flagged(faults, cells.present & (count > 1), fault)
        true = np.array([True in possible for possible in answers])[codes]
        return Evaluated(truths(cells.present & (count == 1), true), faults)

    def _caution_of_utc(self, name: str, limit: str, words: Iterable[str]) -> None:
        """`words` are times that lie on one side of the limit in UTC, and the other locally."""
        cells, topic = self._block[name], f"{name} in UTC"
        flags = holding(set(words), cells)
        if flags.any() and not any(said.topic == topic for said in self._table.cautions):
            at = int(flags.argmax())
            (value,) = cells[at : at + 1].values()
            text = (
                f"'{limit}' has no zone, so it counts in UTC, which changes the answer for {value}"
            )
            hint = "Give the date a time and a zone, as in '2021-03-01 00:00+01:00'."
            place = self._table.place(int(self._block.rows[at]), name)
            self._table.cautions.append(caution(text, hint, place, topic))

    def _arithmetic(self, part: Expression, operands: Sequence[Evaluated]) -> Evaluated:
        present = reduce(np.logical_and, (operand.cells.present for operand in operands))
        faults = _first_faults([operand.faults for operand in operands])
        numbers = [operand.cells.numbers for operand in operands]
        for outside, complaint, culprit in _outside_domain(part.operator, numbers):
            fault = _Fault(part, complaint, part.operands[culprit])
            faults, present = self._flagged(faults, outside & present, fault), present & ~outside
        if not present.any():
            return Evaluated(self._repeated(GAP).cells, faults)
        if not present.all():
            numbers = [column[present] for column in numbers]
        result, too_long = bounded(_operate(part.operator, numbers))
        if too_long is not None:
            rows = np.zeros(len(present), bool)
            rows[present] = too_long
            faults = self._flagged(faults, rows, _Fault(part, _TOO_LONG))
            result, present = result[~too_long], present & ~rows
        return Evaluated(spread(present, result), faults)


def _words_of(table: DataTable, name: str) -> Iterator[str]:
    return (word for block in table.blocks() for word in block[name].words)


def _first_faults(faults: Sequence[Indices | None]) -> Indices | None:
    given = [codes for codes in faults if codes is not None]
    return reduce(lambda a, b: np.where(a != 0, a, b), given) if given else None


def _sound(values: Evaluated) -> Mask:
    """The rows that have a value and no fault."""
    present: Mask = values.cells.present
    return present if values.faults is None else present & (values.faults == 0)


def _only(faults: Indices | None, rows: Mask) -> Indices | None:
    return None if faults is None else faults * rows


def _logic(operator: str, tests: Sequence[Evaluated]) -> Evaluated:
    """Kleene's three-valued logic, as in SQL: a side that settles the matter is enough."""
    first, last = tests[0], tests[-1]
    if operator == "AND":
        true, false = first.is_true & last.is_true, first.is_false | last.is_false
    elif operator == "OR":
        true, false = first.is_true | last.is_true, first.is_false & last.is_false
    else:
        true, false = first.is_false, first.is_true
    known = true | false
    return Evaluated(truths(known, true), _only(_first_faults([t.faults for t in tests]), ~known))


def _difference(left: Decimals, right: Decimals) -> Integers:
    """Whole numbers with the signs of left - right."""
    return (left + negative(right)).digits


def _same(left: Cells, right: Cells) -> Mask:
    equal: Mask = _difference(left.numbers, right.numbers) == 0
    if not left.words and not right.words:
        return equal
    codes = Cells.joined([left, right]).codes
    assert codes is not None
    left_codes, right_codes = codes[: len(left)], codes[len(left) :]
    same: Mask = (left_codes == right_codes) & (equal | (left_codes > 0))
    return same


def _size(numbers: Decimals) -> Decimals:
    return Decimals(np.abs(numbers.digits), numbers.power, numbers.shifts)


def _outside_domain(operator: str, numbers: Sequence[Decimals]) -> list[tuple[Mask, str, int]]:
    """The rows that an operation cannot take, what is wrong, and which operand is at fault."""
    x, y = numbers[0], numbers[-1]
    match operator:
        case "/":
            return [(y.stored == 0, "divides by zero", 1)]
        case "log" | "log10":
            return [(x.stored <= 0, "is the logarithm of a number that is not positive", 0)]
        case "sqrt":
            return [(x.stored < 0, "is the root of a negative number", 0)]
        case "asin":
            return [(_difference(_size(x), _ONE) > 0, "needs a number from -1 to 1", 0)]
        case "exp":
            return [(_difference(_size(x), _GREATEST_EXP) > 0, _TOO_LONG, 0)]
        case "^":
            return [
                ((x.stored == 0) & (y.stored < 0), "divides by zero", 0),
                ((x.stored < 0) & ~are_whole(y), "is a root of a negative number", 0),
            ]
    return []


def _operate(operator: str, numbers: Sequence[Decimals]) -> Decimals:
    x, y = numbers[0], numbers[-1]
    if operator in _ORDERINGS:
        return Decimals(_ORDERINGS[operator](_difference(x, y), 0).astype(np.int8))
    if operator in ("min", "max"):
        keeps = np.less if operator == "min" else np.greater
        for other in numbers[1:]:
            x = chosen(keeps(_difference(x, other), 0), Cells(x), Cells(other)).numbers
        return x
    operations: dict[str, Callable[[], Decimals]] = {
        "+": lambda: x + y,
        "-": lambda: x + negative(y),
        "*": lambda: x * y,
        "/": lambda: quotient(x, y),
        "^": lambda: raised(x, y),
        NEGATIVE: lambda: negative(x),
        "abs": lambda: _size(x),
    }
    return operations[operator]() if operator in operations else x.apply(operator)
