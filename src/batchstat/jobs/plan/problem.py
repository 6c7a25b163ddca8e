"""What the statements ask for, and the plan that a design makes of it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import product
from math import prod

from msgspec import Struct, field

from batchstat.diagnostics import Diagnostic, InputError, counted, listed
from batchstat.formats.numbers import number
from batchstat.formats.statements.statement import Statement
from batchstat.formats.statements.tokens import Token
from batchstat.report import Column, Table, Value
from batchstat.stats.designs.generator import Generator

MOST_PLOTS = 100_000

Treatment = tuple[str, ...]  # a level of each factor


class PlannedFactor(Struct, frozen=True):
    word: Token  # its name, where it is written
    name: str
    levels: tuple[str, ...]
    source: str = ""  # a note on the file that they came from

    @property
    def values(self) -> list[Fraction]:
        """The levels as quantities, or none if any is a word."""
        values = [value for level in self.levels if (value := number(level)) is not None]
        return values if len(set(values)) == len(self.levels) else []


class PlanProblem(Struct, frozen=True):
    title: str
    design: Token
    options: Mapping[str, Token]  # those of DESIGN
    factors: tuple[PlannedFactor, ...]
    responses: Mapping[str, Token]
    seed: int
    replicates: Token | None
    centre: Token | None
    whole_plot: tuple[PlannedFactor, ...]
    confound: Sequence[Statement]

    @property
    def design_name(self) -> str:
        return self.design.text.upper()

    @property
    def names(self) -> list[str]:
        return [factor.name for factor in self.factors]

    def option(self, key: str) -> Token:
        if key not in self.options:
            hint = f"Write it as: DESIGN {self.design_name} {key}=n"
            raise self.design.error(f"{self.design_name} needs {key}=", hint)
        return self.options[key]

    def replicate_count(self, least: int = 1) -> int:
        if self.replicates:
            return self.replicates.integer(f"REPLICATES of {self.design_name}", least, MOST_PLOTS)
        if least > 1:
            text = f"{self.design_name} needs a REPLICATES statement"
            raise self.design.error(text, f"Add one, with {least} or more.")
        return 1

    def centre_count(self, default: int = 0) -> int:
        return self.centre.integer("CENTRE", 0, MOST_PLOTS) if self.centre else default

    def require_at_most(self, count: int, most: int, noun: str) -> None:
        if count > most:
            text = f"this plan has {count} {noun}, and the most is {most}"
            raise self.design.error(text, "Use fewer replicates, factors or levels.")

    def require_two_levels(self) -> None:
        for factor in self.factors:
            if len(factor.levels) != 2:
                text = f"{factor.name} has {counted(len(factor.levels), 'level')}"
                hint = f"For {self.design_name}, give each factor its low and its high level."
                raise factor.word.error(text, hint)


class Unit(Struct, frozen=True):
    """A plot or a run."""

    position: tuple[int, ...]  # in the plan's layout, counting from 1
    treatment: Treatment


class Source(Struct, frozen=True):
    """A line of the skeleton analysis of variance."""

    name: str
    df: int
    stratum: str | None = None


class AnalysisStep(Struct, frozen=True):
    """The step that will analyse the sheet."""

    program: str
    statements: Sequence[str]
    classes: Sequence[PlannedFactor] = ()  # whose levels must keep their spelling and order
    layout_classes: Sequence[str] = ()  # columns of the layout that CLASS must name


class RandomisedPlan(Struct, frozen=True):
    description: str
    layout: tuple[str, ...]  # the sheet's columns that place a unit, the largest grouping first
    units: Sequence[Unit]
    replicates: int
    skeleton: Sequence[Source]
    analysis: AnalysisStep
    noun: str = "plot"
    figures: Sequence[tuple[Column, Value]] = ()
    notes: Sequence[str] = ()
    no_error: str = ""  # how to analyse a plan that has no error degrees of freedom
    tables: Sequence[Table] = ()
    messages: list[Diagnostic] = field(default_factory=list)


def count_treatments(factors: Iterable[PlannedFactor]) -> int:
    return prod(len(factor.levels) for factor in factors)


def treatments(factors: Iterable[PlannedFactor]) -> list[Treatment]:
    """In standard order, the last factor changing fastest."""
    return list(product(*(factor.levels for factor in factors)))


def in_blocks(
    generator: Generator, blocks: Iterable[Sequence[Treatment]], within: tuple[int, ...] = ()
) -> list[Unit]:
    """The blocks in random order, and then the units of each in turn."""
    return [
        Unit((*within, place), treatment)
        for place, block in enumerate(generator.shuffled(blocks), 1)
        for treatment in generator.shuffled(block)
    ]


def impossible(word: Token, text: str, form: str, wanted: int, known: Iterable[int]) -> InputError:
    """A refusal that names the possible values on each side of the one that is wanted."""
    possible = sorted(known)
    nearest = [n for n in possible if n < wanted][-1:] + [n for n in possible if n > wanted][:1]
    verb = "are" if len(nearest) > 1 else "is"
    return word.error(text, f"The nearest possible {verb} {listed(map(form.format, nearest))}.")
