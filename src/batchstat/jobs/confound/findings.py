"""What the tests of a block design say, and the means that they make worth showing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from msgspec.structs import replace

from batchstat.formats.statements.formula import Variable
from batchstat.jobs.common.findings import TermTest, findings_table, is_significant, term_findings
from batchstat.jobs.common.outliers import Outliers
from batchstat.jobs.common.tables import f_test
from batchstat.jobs.confound.analysis import BlockExperiment, ResponseAnalysis
from batchstat.jobs.confound.anova_tables import components
from batchstat.jobs.confound.estimate_tables import lost_notes
from batchstat.jobs.confound.plan import BlockPlan
from batchstat.jobs.inference.means import EstimatedMeans
from batchstat.jobs.inference.requests import MeansRequest
from batchstat.jobs.inference.summaries import MeansSummary, Shown
from batchstat.jobs.models.fit import SumOfSquares
from batchstat.report import Table, Wording

_MOST_EFFECTS = 31


def summary_tables(
    experiment: BlockExperiment, response: ResponseAnalysis, compared: Sequence[EstimatedMeans]
) -> Iterator[Table]:
    """Without MEANS: each factor's, and those of the pairs of factors that interact."""
    plan, fit = experiment.plan, response.best_fit()
    tests = list(_tests(plan, response))
    within = (
        ["This test uses only the comparisons within blocks."]
        if response.recovery and not response.factorial
        else []
    )
    yield findings_table(response.name, [*term_findings(tests), *within])
    if response.factorial:
        yield _tested(components(plan, response.factorial, response.name))

    def shown(found: EstimatedMeans) -> Shown:
        notes = [] if response.recovery else lost_notes(response, found.means.functions)
        return Shown(found, fit, notes)

    def means_of(*names: str) -> Shown:
        return shown(plan.means(MeansRequest(tuple(map(Variable, names)))).of(fit))

    names = [factor.name for factor in plan.factors]
    pairs = {t.members: None for t in tests if len(t.members) == 2 and is_significant(t.p)}
    terms = [*([name] for name in names), *([n for n in names if n in pair] for pair in pairs)]
    asked = list(map(shown, compared)) or [means_of(*term) for term in terms]
    title = f"{response.best_kind.capitalize()} means"
    yield from MeansSummary(title, means_of, experiment.table.level_orders).tables(asked)
    (df, ss), predict = response.strata.intra_block_error, experiment.predictor(response)
    yield from Outliers(experiment.table, predict, response.name, ss, df, plan.factors).tables()


def _tested(table: Table) -> Table:
    """Without the parts of the errors. Of many effects, the clearest."""
    effects = [row for row in table.rows if not isinstance(row[1], Wording)]
    if len(effects) > _MOST_EFFECTS:
        effects.sort(key=lambda row: -row[5] if isinstance(row[5], Fraction) else 0)
    return replace(table, rows=effects, leading=_MOST_EFFECTS)


def _tests(plan: BlockPlan, response: ResponseAnalysis) -> Iterator[TermTest]:
    """An effect is tested within blocks, unless every replicate confounds it."""
    strata, factorial = response.strata, response.factorial

    def p_value(line: SumOfSquares, error: SumOfSquares) -> float | None:
        return f_test(line.ss, line.df, error.ss, error.df)[1]

    if factorial is None:
        name = ":".join(factor.name for factor in plan.factors)
        p = p_value(strata.treatments_within, strata.intra_block_error)
        yield TermTest(name, frozenset([name]), p)
        return
    geometry = factorial.geometry
    found = {part.effect: p_value(part.line, strata.inter_block_error) for part in factorial.among}
    found |= {
        part.effect: p_value(part.line, strata.intra_block_error) for part in factorial.within
    }
    for index, effect in enumerate(geometry.effects):
        members = (plan.factors[at // geometry.parts].name for at, x in enumerate(effect) if x)
        yield TermTest(geometry.name(effect), frozenset(members), found.get(index))
