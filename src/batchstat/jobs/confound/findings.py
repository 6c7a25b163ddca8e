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
from batchstat.jobs.confound.factorial import ConfoundedFactorial
from batchstat.jobs.inference.means import EstimatedMeans
from batchstat.jobs.inference.requests import MeansRequest
from batchstat.jobs.inference.summaries import MeansSummary, Shown
from batchstat.report import Table, Value, Wording

_MOST_EFFECTS = 31


def summary_tables(
    experiment: BlockExperiment, response: ResponseAnalysis, compared: Sequence[EstimatedMeans]
) -> Iterator[Table]:
    """Without MEANS: each factor's, and those of the pairs of factors that interact."""
    plan, fit = experiment.plan, response.best_fit()
    names, (df, ss) = [factor.name for factor in plan.factors], response.strata.intra_block_error
    if response.factorial:
        table = components(plan, response.factorial, response.name)
        # The other rows are parts of the errors.
        table.rows = [row for row in table.rows if not isinstance(row[1], Wording)]
        tests = list(_effect_tests(names, response.factorial, table.column("p")))
        yield findings_table(response.name, term_findings(tests))
        yield _clearest(table)
    else:
        within = response.strata.treatments_within
        tests = [TermTest(names[0], frozenset(names), f_test(within.ss, within.df, ss, df)[1])]
        scope = ["This test uses only the comparisons within blocks."] if response.recovery else []
        yield findings_table(response.name, [*term_findings(tests), *scope])

    def shown(found: EstimatedMeans) -> Shown:
        notes = [] if response.recovery else lost_notes(response, found.means.functions)
        return Shown(found, fit, notes)

    def means_of(*names: str) -> Shown:
        return shown(plan.means(MeansRequest(tuple(map(Variable, names)))).of(fit))

    pairs = {t.members: None for t in tests if len(t.members) == 2 and is_significant(t.p)}
    terms = [*([name] for name in names), *([n for n in names if n in pair] for pair in pairs)]
    asked = list(map(shown, compared)) or [means_of(*term) for term in terms]
    title = f"{response.best_kind.capitalize()} means"
    yield from MeansSummary(title, means_of, experiment.table.level_orders).tables(asked)
    predict = experiment.predictor(response)
    yield from Outliers(experiment.table, predict, response.name, ss, df, plan.factors).tables()


def _clearest(table: Table) -> Table:
    """Of many effects, those with the greatest F lead."""
    rows = table.rows
    if len(rows) > _MOST_EFFECTS:
        rows = sorted(rows, key=lambda row: -row[5] if isinstance(row[5], Fraction) else 0)
    return replace(table, rows=rows, leading=_MOST_EFFECTS)


def _effect_tests(
    names: Sequence[str], factorial: ConfoundedFactorial, p_values: Sequence[Value]
) -> Iterator[TermTest]:
    """An effect is tested within blocks, unless every replicate confounds it."""
    geometry, parts = factorial.geometry, [*factorial.among, *factorial.within]
    found = {part.effect: p for part, p in zip(parts, p_values, strict=True)}
    for index, effect in enumerate(geometry.effects):
        members = (names[at // geometry.parts] for at, x in enumerate(effect) if x)
        yield TermTest(geometry.name(effect), frozenset(members), found[index])
