"""SCREEN's 1963 punched cards, with stop and resume."""

from __future__ import annotations

from functools import partial

from batchstat.formats.cards.card import Card
from batchstat.formats.cards.log import CardLog
from batchstat.formats.cards.reader import CardReader
from batchstat.formats.tables.table import DataTable, Loader
from batchstat.jobs.common.program import CardForm, CardProblem, Outcome, StepContext
from batchstat.jobs.common.restatement import Restatement
from batchstat.jobs.screen.analysis import Screening, prepare
from batchstat.jobs.screen.cards import reels
from batchstat.jobs.screen.cards.observations import (
    MOST_FACTORS,
    OBSERVATION_CARD,
    PARAMETER_CARD,
    RESPONSES,
    WORD_DIGITS,
    SpareLevels,
    factor_names,
    is_card_of,
    is_remark,
    observation_blocks,
    read_items,
)
from batchstat.jobs.screen.cards.restate import restate
from batchstat.jobs.screen.problem import MOST_WAYS, Binning, ScreenProblem
from batchstat.jobs.screen.report import outcome
from batchstat.report import Column, Kind, Table
from batchstat.tape.reel import ReelReader
from batchstat.tape.tables import write_table
from batchstat.tape.units import FIRST_UNIT, LAST_UNIT

LAYOUTS = (PARAMETER_CARD, OBSERVATION_CARD)

# Each item of the parameter card: its least and greatest values, and its meaning.
_ITEMS = {
    "M": (1, MOST_WAYS, "most factors taken at a time"),
    "NBR": (1, None, "observations"),
    "FMAX": (1, MOST_FACTORS, "factors"),
    "R": (0, None, "divides X"),
    "S": (0, None, "divides Y"),
    "U1": (FIRST_UNIT, LAST_UNIT, "tape unit for the observations"),
    "U2": (FIRST_UNIT, LAST_UNIT, "tape unit for the sums"),
    "MINM": (2, None, "fewest observations for a variance"),
    "ALLEN": (1, None, "passes before a stop, if fewer than M"),
}
_DIVISORS = dict(zip(RESPONSES, ("R", "S"), strict=True))
_HIGHEST_LEVEL = 9


class ParameterCard:
    def __init__(self, card: Card, log: CardLog) -> None:
        self.words = words = read_items(card, PARAMETER_CARD)
        self._values: dict[str, int] = {}
        for name, word in words.items():
            least, greatest, meaning = _ITEMS[name]
            self._values[name] = word.integer(name, least, greatest)
            log.note(word.place, name, self[name], meaning)
        if self["U1"] == self["U2"]:
            hint = "The observations and the sums need a unit each, such as 1 and 2."
            raise words["U2"].error("U1 and U2 are the same unit", hint)

    def __getitem__(self, name: str) -> int:
        return self._values[name]


class ScreenCards(CardForm):
    marked = True

    def __init__(self, cards: CardReader, step: StepContext) -> None:
        super().__init__(cards, step)
        # The units of this step's problems so far, and whether each must be kept to itself.
        self._units: dict[int, bool] = {}
        self._last_end = 0  # the index of the card after the last problem

    def read(self) -> CardProblem:
        option = self.step.options.get("RESUME")
        resumes = option is not None and option.choice("RESUME", ("YES", "NO")) == "YES"
        self._skip_remarks()
        given = ParameterCard(self.cards.take(f"the {PARAMETER_CARD.name}"), self.cards.log)
        self._claim_units(given, resumes)
        if resumes:
            hint = "With RESUME=YES they come from unit U1. Remove the cards, or RESUME=YES."
            end = self.cards.position
            self._refuse_observation("this step takes no observation cards", hint)
            restater = partial(self._restate, given, None, self._span(end))
            return CardProblem(partial(self._resume, given), restater)
        for unit in ("U1", "U2"):
            self.step.tapes.intend(given[unit])
        names = reels.observation_names(given["FMAX"])
        loader = Loader(names, self.step.spool, lambda row, name: None)
        spare = SpareLevels(given["FMAX"])
        for block in observation_blocks(self.cards, given["NBR"], given["FMAX"], spare):
            loader.add(block)
        end = self.cards.position
        text = f"observations are left over after the {given['NBR']} that NBR calls for"
        self._refuse_observation(text, "Correct NBR, or remove what is extra.")
        table = loader.table()
        table.cautions.extend(spare.cautions())
        restater = partial(self._restate, given, table, self._span(end))
        return CardProblem(partial(self._start, given, table), restater, table.cautions)

    def starts_problem(self, card: Card) -> bool:
        return is_card_of(PARAMETER_CARD, card)

    def _span(self, end: int) -> range:
        """The problem's cards with the remarks before them, and those after a step's last."""
        span = range(self._last_end, end if self.cards.left else len(self.cards))
        self._last_end = end
        return span

    def _skip_remarks(self) -> Card | None:
        while (card := self.cards.peek()) and is_remark(card):
            self.cards.position += 1
        return card

    def _refuse_observation(self, text: str, hint: str) -> None:
        card = self._skip_remarks()
        if card and is_card_of(OBSERVATION_CARD, card):
            raise card.error(text, hint)

    def _claim_units(self, given: ParameterCard, resumes: bool) -> None:
        """Problems may follow one another on a tape, unless one of them is to be resumed."""
        for name in ("U1", "U2"):
            unit = given[name]
            alone = resumes or (given["ALLEN"] < given["M"] and self.step.tapes.is_mounted(unit))
            if unit in self._units and (alone or self._units[unit]):
                raise given.words[name].error(
                    f"an earlier problem of this step has unit {unit}",
                    "A problem that stops or resumes needs its tapes to itself. Give other units.",
                )
            self._units[unit] = alone

    def _start(self, given: ParameterCard, table: DataTable) -> Outcome:
        screening = prepare(_problem(given, table), table)
        result = self._outcome(given, screening)
        unit = self.step.tapes.writer(given["U1"], given.words["U1"].place)
        write_table(unit, table.names, table.blocks())
        self._write_sums(given, screening, reels.digest_of(table))
        return result

    def _resume(self, given: ParameterCard) -> Outcome:
        sums, checkpoint, table = self._read_reels(given)
        screening = prepare(_problem(given, table, checkpoint.passes), table)
        reels.read_sums(sums, checkpoint, screening.passes)
        result = self._outcome(given, screening)
        if screening.ways > checkpoint.passes:
            self._write_sums(given, screening, checkpoint.digest)
        return result

    def _read_reels(self, given: ParameterCard) -> tuple[ReelReader, reels.Checkpoint, DataTable]:
        """The tape of sums just after its checkpoint, that checkpoint, and the observations."""
        tapes = self.step.tapes
        sums = tapes.reader(given["U2"], given.words["U2"].place)
        checkpoint = reels.read_checkpoint(sums)
        for name, value in checkpoint.items.items():
            if given[name] != value:
                raise given.words[name].error(
                    f"{name} is {given[name]}, but the sums on {sums.name} were made with {value}",
                    "Correct the card, or mount the reels of this problem.",
                )
        observations = tapes.reader(given["U1"], given.words["U1"].place)
        return sums, checkpoint, reels.read_observations(observations, checkpoint, self.step.spool)

    def _restate(self, given: ParameterCard, table: DataTable | None, span: range) -> Restatement:
        """The problem as statements. `table` is None if the problem is resumed."""
        resumes, finished = table is None, 0
        if table is None:
            _, checkpoint, table = self._read_reels(given)
            finished = checkpoint.passes
        units = {given[name]: self.step.tapes.is_mounted(given[name]) for name in ("U1", "U2")}
        restatement = restate(_problem(given, table, finished), table, given["M"], units, resumes)
        cards = (card for card in map(self.cards.card_at, span) if "*" in card.text)
        remarks = (card for card in cards if is_remark(card) or self.starts_problem(card))
        restatement.comments = [card.content.partition("*")[2].strip() for card in remarks]
        return restatement

    def _write_sums(self, given: ParameterCard, screening: Screening, digest: str) -> None:
        items = {name: given[name] for name in reels.FIXED_ITEMS}
        unit = self.step.tapes.writer(given["U2"], given.words["U2"].place)
        reels.write_sums(unit, reels.Checkpoint(items, screening.ways, digest), screening.passes)

    def _outcome(self, given: ParameterCard, screening: Screening) -> Outcome:
        wanted = min(given["M"], len(screening.candidates.kept))
        if screening.ways == wanted:
            return outcome(screening)
        units = given["U1"], given["U2"]
        note = f"$EXEC SCREEN RESUME=YES goes on from units {units[0]} and {units[1]}"
        if not all(map(self.step.tapes.is_mounted, units)):
            note += ", but only in this job unless $TAPE mounts a reel on each"
        columns = [Column(name, name.upper(), Kind.COUNT) for name in ("finished", "wanted")]
        counts = [(screening.ways, wanted)]
        return outcome(
            screening, [Table("passes", "Passes", columns, counts, [f"{note}."], layout="line")]
        )


def _problem(given: ParameterCard, table: DataTable, finished: int = 0) -> ScreenProblem:
    """The problem on the parameter card, of which an earlier run made `finished` passes."""
    live: set[str] = set()
    for block in table.blocks():
        live.update(name for name in RESPONSES if block[name].numbers.digits.any())
    responses = {name: given[divisor] for name, divisor in _DIVISORS.items() if name in live}
    if not responses:
        hint = f"An observation card is: {OBSERVATION_CARD.form}"
        raise given.words["R"].error("X and Y are both zero throughout", hint)
    for name in (name for name, divisor in responses.items() if not divisor):
        hint = "Punch 1 to leave it as it is, or 100 for two decimals."
        raise given.words[_DIVISORS[name]].error(f"{name} cannot be divided by 0", hint)
    factors = factor_names(given["FMAX"])
    if not any(table.census[name].numbers for name in factors):
        raise given.words["FMAX"].error(
            "every level of every factor is 0",
            f"A word's {WORD_DIGITS} digits count from the left, so fill a short one with zeros "
            "on the right: 1230000000 for three factors.",
        )
    # A stop that has already been reached does not hold the problem again.
    stop = given["ALLEN"] if given["ALLEN"] > finished else given["M"]
    return ScreenProblem(
        responses,
        factors,
        default_bins=Binning(_HIGHEST_LEVEL),
        ways=min(given["M"], stop),
        minimum=given["MINM"],
        list_cells=True,
        name_cells=False,
    )
