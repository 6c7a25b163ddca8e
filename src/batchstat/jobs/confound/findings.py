"""The claims that follow from the tests of a block design."""

from __future__ import annotations

from collections.abc import Sequence

from batchstat.claims.terms import WithinBlocksOnly
from batchstat.jobs.confound.analysis import ResponseAnalysis
from batchstat.jobs.confound.plan import BlockPlan
from batchstat.report import Claim
from batchstat.reporting.findings.terms import TermTest, against_error, term_findings


def treatment_tests(plan: BlockPlan, response: ResponseAnalysis) -> list[TermTest]:
    """The test of each effect of a factorial, or else the one test of all the treatments.

    An effect is tested within blocks, unless every replicate confounds it.
    """
    names, strata = [factor.name for factor in plan.factors], response.strata
    if not (factorial := response.factorial):
        test = against_error(strata.treatments_within, strata.intra_block_error)
        return [TermTest(names[0], frozenset(names), test)]
    lines = {part.effect: (part.line, strata.inter_block_error) for part in factorial.among}
    lines |= {part.effect: (part.line, strata.intra_block_error) for part in factorial.within}
    geometry, tests = factorial.geometry, []
    for index, effect in enumerate(geometry.effects):
        members = frozenset(names[at // geometry.parts] for at, power in enumerate(effect) if power)
        tests.append(TermTest(geometry.name(effect), members, against_error(*lines[index])))
    return tests


def findings(response: ResponseAnalysis, tests: Sequence[TermTest]) -> list[Claim]:
    claims = term_findings(tests)
    if response.recovery and not response.factorial:
        claims.append(WithinBlocksOnly())
    return claims
