"""What a brief listing shows of a block design: findings, effects, means and large residuals."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from msgspec.structs import replace

from batchstat.formats.statements.formula import Variable
from batchstat.jobs.confound.analysis import BlockExperiment, ResponseAnalysis
from batchstat.jobs.confound.anova_tables import components
from batchstat.jobs.confound.estimate_tables import lost_notes
from batchstat.jobs.confound.findings import findings, treatment_tests
from batchstat.report import Table
from batchstat.reporting.findings.outliers import outlier_tables
from batchstat.reporting.findings.terms import findings_table, is_significant
from batchstat.reporting.tables.summaries import MeansSummary, Shown
from batchstat.stats.inference.means import EstimatedMeans
from batchstat.stats.inference.requests import MeansRequest

_MOST_EFFECTS = 31


def summary_tables(
    experiment: BlockExperiment, response: ResponseAnalysis, compared: Sequence[EstimatedMeans]
) -> Iterator[Table]:
    """Without MEANS, the means are each factor's, and those of each pair that interacts."""
    plan, fit = experiment.plan, response.best_fit()
    tests = treatment_tests(plan, response)
    yield findings_table(response.name, findings(response, tests))
    if response.factorial:
        yield _clearest(components(plan, response.factorial, response.name, with_errors=False))

    def shown(estimated: EstimatedMeans) -> Shown:
        notes = [] if response.recovery else lost_notes(response, estimated.means.functions)
        return Shown(estimated, fit, notes)

    def means_of(*names: str) -> Shown:
        return shown(plan.means(MeansRequest(tuple(map(Variable, names)))).of(fit))

    names = [factor.name for factor in plan.factors]
    pairs = {t.members: None for t in tests if len(t.members) == 2 and is_significant(t.test)}
    terms = [*([name] for name in names), *([n for n in names if n in pair] for pair in pairs)]
    asked = list(map(shown, compared)) or [means_of(*term) for term in terms]
    title = f"{response.best_kind.capitalize()} means"
    yield from MeansSummary(title, means_of, experiment.table.level_orders).tables(asked)
    predict, error = experiment.predictor(response), response.strata.intra_block_error
    yield from outlier_tables(experiment.table, predict, response.name, error, plan.factors)


def _clearest(table: Table) -> Table:
    """Of many effects, those with the greatest F lead."""
    rows = table.rows
    if len(rows) > _MOST_EFFECTS:
        ratios = [f if isinstance(f, Fraction) else Fraction(0) for f in table.column("f")]
        rows = [rows[at] for at in sorted(range(len(rows)), key=lambda at: -ratios[at])]
    return replace(table, rows=rows, leading=_MOST_EFFECTS)
