"""Every combination's surface variance, and the rankings that follow from them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from msgspec import Struct

from batchstat.diagnostics import InputError
from batchstat.formats.statements.formula import Variable
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.screen.candidates import Candidate, Candidates, find_candidates
from batchstat.jobs.screen.passes import CellSums, Passes
from batchstat.jobs.screen.problem import ScreenProblem
from batchstat.jobs.screen.stepwise import StepwiseChoice, steps
from batchstat.jobs.screen.surfaces import SurfaceVariance, Weighing, least_first, mean_of, ranked
from batchstat.numerics.sums.crossings import Combination
from batchstat.stats.models.variables import usable_rows


class Screening(Struct, frozen=True):
    """The rows and factors of a problem, ready for its passes."""

    problem: ScreenProblem
    candidates: Candidates
    passes: Passes
    weighing: Weighing

    @property
    def ways(self) -> int:
        return min(self.problem.ways, len(self.candidates.kept))

    def candidates_in(self, members: Combination) -> list[Candidate]:
        return [self.candidates.kept[factor] for factor in members]

    def term(self, members: Combination) -> str:
        return ":".join(candidate.name for candidate in self.candidates_in(members))

    def level_counts(self, factor: int) -> list[int]:
        """The rows at each level of the factor, and last any that lack a level."""
        counts: list[int] = next(iter(self.passes.cell_sums[factor,].values())).counts.tolist()
        return counts


class Standing(Struct, frozen=True):
    factor: int
    alone: SurfaceVariance
    pair_variance: Fraction | None  # the mean over its pairs


class Ranking(Struct, frozen=True):
    """The factors and their combinations, ranked for one response."""

    screening: Screening
    response: str
    surfaces: Mapping[Combination, SurfaceVariance]
    factors: Sequence[Standing]  # best first, as are the pairs and triples
    pairs: Sequence[SurfaceVariance]
    triples: Sequence[SurfaceVariance]
    steps: Sequence[StepwiseChoice]

    @property
    def combinations(self) -> list[Sequence[SurfaceVariance]]:
        """The pairs and the triples, as far as there are any."""
        return [surfaces for surfaces in (self.pairs, self.triples) if surfaces]

    def cells(self, members: Combination) -> CellSums:
        sums = self.screening.passes.cell_sums[members][self.response]
        return self.screening.weighing.levelled(members, sums)

    def moments(self, members: Combination) -> list[tuple[int, Fraction | None, Fraction | None]]:
        """Each cell's count, mean and variance."""
        return self.screening.weighing.moments(self.cells(members))

    def overall(self) -> tuple[Fraction, Fraction | None]:
        """The mean and variance of all the rows."""
        sums = self.screening.passes.cell_sums[0,][self.response]
        n, total, _ = map(sum, zip(*sums.flat(), strict=True))
        return total * sums.unit / n, sums.variance()

    def explained(self, members: Combination) -> Fraction | None:
        """The adjusted R squared of the cell means, on the rows that have these factors."""
        cells = self.cells(members)
        return _adjusted(*cells.within(), cells.variance())

    def explained_by_steps(self) -> Iterator[Fraction | None]:
        """The adjusted R squared after each step. Every level removed costs a d.f."""
        rows, variance = self.screening.passes.table.rows, self.overall()[1]
        df = rows - 1
        for step in self.steps:
            ss, within_df = step.sums.within()
            df -= rows - 1 - within_df
            yield _adjusted(ss, df, variance)

    def within(self, factor: int) -> dict[int, list[Fraction | None]]:
        """For each other factor, its pair's surface variance within each level of this one."""
        screening = self.screening
        return {
            sum(pair) - factor: screening.weighing.within(
                pair, screening.passes.cell_sums[pair][self.response], factor
            )
            for pair in self.surfaces
            if len(pair) == 2 and factor in pair
        }


def _adjusted(ss: Fraction, df: int, variance: Fraction | None) -> Fraction | None:
    return 1 - ss / df / variance if df > 0 and variance else None


def prepare(problem: ScreenProblem, table: DataTable) -> Screening:
    for name in problem.responses:
        if name in table.classes:
            hint = f"Take {name} out of CLASS and LEVELS."
            raise InputError(f"the response {name} is declared a class", hint)
    table = usable_rows(table, map(Variable, problem.responses))
    table = table.as_quantities(problem.bins)
    table = table.as_numbers(name for name in problem.bins if table.census[name].is_figures)
    quantities = [name for name in problem.factors if not table.is_class(name)]
    table = table.as_numbers(name for name in quantities if table.census[name].negatives)
    candidates = find_candidates(problem, table)
    passes = Passes(table, candidates.kept, problem.responses)
    weighing = Weighing(candidates.kept, table.rows, problem.minimum, problem.pooled)
    return Screening(problem, candidates, passes, weighing)


def analyse(screening: Screening) -> list[Ranking]:
    passes = screening.passes
    # Single factors are margins of the same tables as pairs, so the two share one reading.
    early = passes.every(1) + (passes.every(2) if screening.ways > 1 else [])
    if screening.ways > 2 and screening.problem.keep is None:
        passes.every(3)  # to refuse too many before any work is done
    passes.find(early)
    return [_ranking(screening, response, early) for response in screening.problem.responses]


def _ranking(screening: Screening, response: str, early: Sequence[Combination]) -> Ranking:
    problem, passes, weighing = screening.problem, screening.passes, screening.weighing

    def weighed(wanted: Sequence[Combination]) -> dict[Combination, SurfaceVariance]:
        passes.find(wanted)
        return {
            members: weighing.surface(members, passes.cell_sums[members][response])
            for members in wanted
        }

    surfaces = weighed(early)
    pairs = [surface for members, surface in surfaces.items() if len(members) == 2]
    in_pairs: list[list[Fraction | None]] = [[] for _ in passes.candidates]
    for pair in pairs:
        for factor in pair.members:
            in_pairs[factor].append(pair.variance)
    factors = sorted(
        (Standing(f, surfaces[f,], mean_of(variances)) for f, variances in enumerate(in_pairs)),
        key=lambda standing: (
            least_first(standing.pair_variance),
            least_first(standing.alone.variance),
        ),
    )
    best = [standing.factor for standing in factors[: problem.keep]]
    triples = weighed(passes.every(3, best)) if screening.ways > 2 else {}
    return Ranking(
        screening,
        response,
        surfaces | triples,
        factors,
        ranked(pairs),
        ranked(triples.values()),
        list(steps(passes, weighing, response, problem.top)),
    )
