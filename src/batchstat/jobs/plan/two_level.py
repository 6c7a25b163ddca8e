"""Regular fractions and Plackett-Burman plans. POOL10 analyses them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import combinations

from msgspec.structs import replace

from batchstat import limits
from batchstat.jobs.plan.deck import listing_statements
from batchstat.jobs.plan.incomplete import BLOCK_SIZE
from batchstat.jobs.plan.problem import (
    AnalysisStep,
    PlannedFactor,
    PlanProblem,
    RandomisedPlan,
    Source,
    Treatment,
    Unit,
    impossible,
    in_blocks,
)
from batchstat.numerics.precision.exact import decimal_text
from batchstat.report import Column, Kind, Table, Value, Wording
from batchstat.reporting.tables.shared import FACTOR, RESIDUAL, TERM
from batchstat.stats.designs.generator import Generator
from batchstat.stats.designs.two_level import (
    MOST_BASIC_FACTORS,
    RegularFraction,
    fraction_of_resolution,
    plackett_burman,
    regular_fraction,
)

CENTRE_POINTS = Column("centre_points", "Centre points", Kind.COUNT)
_MOST_RUNS = 2**MOST_BASIC_FACTORS
_PLACKETT_RUNS = (12, 20, 24)
_ALIASES = Column("aliases", "Aliases", Kind.TEXT)


def fraction(problem: PlanProblem) -> RandomisedPlan:
    problem.require_two_levels()
    regular = _regular_fraction(problem)
    aliases, factors = regular.aliases, len(problem.factors)
    interactions = aliases.runs - 1 - factors - len(regular.confounded)
    kind = f"2^({factors}-{len(aliases.generators)}) FRACTION"
    plan = _plan(problem, regular.blocks(), interactions, "SIZE" in problem.options)
    generators = ", ".join(
        f"{aliases.names[factor]} = {aliases.spelled(word)}"
        for factor, word in aliases.generators.items()
    )
    figures: list[tuple[Column, Value]] = [
        (Column("resolution", "Resolution", Kind.COUNT), aliases.resolution),
        (Column("generators", "Generators", Kind.TEXT), generators or None),
    ]
    notes, tables = [], []
    if aliases.generators:
        notes.append(
            "No regular fraction of this size has less aberration."
            if regular.proved
            else "Its aberration is the least that the search found, and is not proved the least."
        )
        tables.append(_words(regular))
    if aliases.generators or regular.confounded:
        tables.append(_aliases(regular))
    return replace(
        plan,
        description=kind if aliases.generators else f"2^{factors} FACTORIAL",
        figures=[*plan.figures, *figures],
        notes=[*notes, *plan.notes],
        tables=tables,
    )


def plackett(problem: PlanProblem) -> RandomisedPlan:
    problem.require_two_levels()
    word, factors = problem.option("RUNS"), len(problem.factors)
    runs, possible = (
        word.integer("RUNS", 1),
        [n for n in _PLACKETT_RUNS if factors < n < 2**factors],
    )
    if runs not in possible:
        text = f"there is no Plackett-Burman plan here for {factors} factors in {runs} runs"
        if possible:
            raise impossible(word, text, "RUNS={}", runs, possible)
        nearest = max(4, 2**factors if factors < 4 else 1 << factors.bit_length())
        raise word.error(text, f"The nearest possible is DESIGN FRACTION RUNS={nearest}.")
    rows = plackett_burman(runs, factors)
    plan = _plan(problem, [rows], 0, False)
    tables = [_partial_aliases(problem.names, rows)]
    return replace(plan, description=Wording(f"Plackett-Burman plan of {runs} runs"), tables=tables)


def _regular_fraction(problem: PlanProblem) -> RegularFraction:
    factors, options = len(problem.factors), problem.options
    if not 2 <= factors < _MOST_RUNS:
        text = f"FRACTION takes 2 to {_MOST_RUNS - 1} factors"
        raise problem.design.error(text, "For one factor, use DESIGN RANDOMISED.")
    if ("RUNS" in options) == ("RESOLUTION" in options):
        hint = "Write DESIGN FRACTION RUNS=n or DESIGN FRACTION RESOLUTION=r."
        raise problem.design.error("FRACTION needs one of RUNS= and RESOLUTION=", hint)
    if word := options.get("RUNS"):
        runs = word.integer("RUNS", 1)
        possible = [2**n for n in range(factors.bit_length(), min(factors, MOST_BASIC_FACTORS) + 1)]
        if runs not in possible:
            text = f"no regular fraction of up to {_MOST_RUNS} runs has {factors} factors in {runs}"
            if runs > 2**factors:
                text = f"{factors} factors make only {2**factors} runs, which REPLICATES can repeat"
            raise impossible(word, text, "RUNS={}", runs, possible)
        basic = runs.bit_length() - 1
        return regular_fraction(problem.names, basic, _block_count(problem, runs))
    word = options["RESOLUTION"]
    resolution = word.integer("RESOLUTION", 3)
    smallest = fraction_of_resolution(problem.names, resolution)
    if smallest is None:
        best = regular_fraction(problem.names, MOST_BASIC_FACTORS).aliases.resolution or 0
        text = f"{factors} factors cannot have resolution {resolution} in up to {_MOST_RUNS} runs"
        raise impossible(word, text, "RESOLUTION={}", resolution, [best])
    runs = smallest.aliases.runs
    blocked = regular_fraction(problem.names, runs.bit_length() - 1, _block_count(problem, runs))
    if (reached := blocked.aliases.resolution or resolution) < resolution:
        raise options["SIZE"].error(
            f"in blocks of this size, the best plan found of {runs} runs has resolution {reached}",
            f"Use larger blocks, or give RUNS={runs} in place of RESOLUTION=.",
        )
    return blocked


def _block_count(problem: PlanProblem, runs: int) -> int:
    word = problem.options.get("SIZE")
    if word is None:
        return 1
    size, factors = word.integer("SIZE", 1), len(problem.factors)
    sizes = [2**n for n in range(1, runs.bit_length()) if factors <= runs - runs // 2**n]
    if size not in sizes:
        text = f"{runs} runs do not make blocks of {size} that leave {factors} main effects clear"
        raise impossible(word, text, "SIZE={}", size, sizes)
    return runs // size


def _plan(
    problem: PlanProblem,
    blocks: Sequence[Sequence[Sequence[int]]],
    interactions: int,
    blocked: bool,
) -> RandomisedPlan:
    """Randomise the runs, which are given as -1 and +1."""
    replicates, generator = problem.replicate_count(), Generator(problem.seed)
    count = len(blocks) * replicates if blocked else 1
    corners = replicates * sum(map(len, blocks))
    total = corners + count * problem.centre_count()
    problem.require_at_most(total, limits.TWO_LEVEL_ROWS, "runs")
    factors = list(map(_minus_first, problem.factors))
    natural = [
        [tuple(f.levels[sign > 0] for f, sign in zip(factors, run, strict=True)) for run in block]
        for block in blocks
    ]
    centres = _centre_points(problem, (run for block in natural for run in block))
    if count > 1:
        units = []
        for replicate in range(replicates):
            # Blocks are numbered through, so that one column tells them all apart.
            before = replicate * len(blocks)
            for unit in in_blocks(generator, (block + centres for block in natural)):
                units.append(Unit((before + unit.position[0],), unit.treatment))
    else:
        units = [Unit((), run) for run in generator.shuffled(natural[0] * replicates + centres)]
    sources = [
        Source(Wording("Blocks"), count - 1),
        Source(Wording("Main effects"), len(factors)),
        Source(Wording("Interactions"), interactions),
        Source(Wording("Curvature"), len(set(centres))),
    ]
    error = total - 1 - sum(source.df for source in sources)
    statements = [
        *listing_statements("RESPONSE", problem.responses),
        *listing_statements("FACTORS", problem.names),
        *(["BLOCK block"] if count > 1 else []),
        "STRATEGY LENTH",
        "PRINT EFFECTS",
        "PLOT",
    ]
    # With centre points a quantity is no class, so it is read as a number however it is spelled.
    classes = [f for f in factors if not (centres and f.values)]
    lenth = (
        "The deck judges the effects by Lenth's method and a half-normal plot, which take most "
        "of them to be negligible."
    )
    return RandomisedPlan(
        "",
        ("block",) if count > 1 else (),
        units,
        replicates,
        [*sources, Source(RESIDUAL, error)],
        AnalysisStep("POOL10", statements, classes),
        noun="run",
        figures=[
            (BLOCK_SIZE, total // count if count > 1 else None),
            (CENTRE_POINTS, total - corners),
        ],
        no_error="" if error else lenth,
    )


def _minus_first(factor: PlannedFactor) -> PlannedFactor:
    """The factor with its minus level first: the lower number, or else the first word."""
    is_falling = factor.values and factor.values[0] > factor.values[1]
    return replace(factor, levels=factor.levels[::-1]) if is_falling else factor


def _centre_points(problem: PlanProblem, corners: Iterable[Treatment]) -> list[Treatment]:
    """The centre runs, shared equally among the corners' settings of any factors of words."""
    count = problem.centre_count()
    if not (problem.centre and count):
        return []
    middles = [
        decimal_text(sum(factor.values, Fraction()) / 2) if factor.values else None
        for factor in problem.factors
    ]
    if not any(middles):
        hint = "Give a factor numbers as its levels, or remove CENTRE."
        raise problem.centre.error("no factor is a quantity, so the plan has no centre", hint)
    points = dict.fromkeys(
        tuple(middle or level for middle, level in zip(middles, run, strict=True))
        for run in corners
    )
    each, left = divmod(count, len(points))
    if left:
        text = f"{count} centre points cannot stand equally at {len(points)} settings of the words"
        possible = [count - left, count - left + len(points)]
        raise impossible(problem.centre, text, "CENTRE {}", count, possible)
    return list(points) * each


def _words(regular: RegularFraction) -> Table:
    columns = [Column("length", "Length", Kind.COUNT), Column("words", "Words", Kind.COUNT)]
    counts = regular.word_counts
    left = 2 ** len(regular.aliases.generators) - 1 - sum(counts)
    notes = [f"The defining relation has {left} more, which are longer."] if left else []
    return Table("words", "Word-length pattern", columns, list(enumerate(counts, 1))[2:], notes)


def _aliases(regular: RegularFraction) -> Table:
    aliases, rows = regular.aliases, []
    for column, term in sorted(enumerate(aliases.terms), key=lambda pair: (len(pair[1]), pair[1]))[
        1:
    ]:
        others = [aliases.spelled(word) for word in aliases.others[column]]
        if column in regular.confounded:
            others.insert(0, "BLOCKS")
        if others:
            rows.append((aliases.spelled(term), " = ".join(others)))
    notes = ["A term cannot be told from its aliases."]
    if not aliases.is_listed_in_full:
        notes.append("Only aliases of one or two factors are listed, and terms that have any.")
    return Table("aliases", "Aliases", [TERM, _ALIASES], rows, notes)


def _partial_aliases(names: Sequence[str], rows: Sequence[Sequence[int]]) -> Table:
    columns = [
        FACTOR,
        Column("interactions", "Two-factor interactions that bias it", Kind.COUNT),
        Column("greatest", "Greatest share", Kind.PROPORTION),
    ]
    biases = []
    for place, name in enumerate(names):
        pairs = combinations(range(len(names)), 2)
        sums = [abs(sum(run[place] * run[a] * run[b] for run in rows)) for a, b in pairs]
        biases.append((name, sum(map(bool, sums)), Fraction(max(sums), len(rows))))
    note = "A share of each such interaction is added to the estimate of the main effect."
    return Table("partial_aliases", "Partial aliases", columns, biases, [note])
