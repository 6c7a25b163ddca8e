"""The claims that follow from the tests of a curve."""

from __future__ import annotations

from batchstat.claims.models import CurveExplains, DegreeImproves, ExactCurve, NoDegreeShown
from batchstat.claims.terms import NoTerms
from batchstat.jobs.curvln.analysis import Curve, DegreeFit
from batchstat.report import Claim
from batchstat.reporting.findings.terms import against_error, lack_of_fit_findings
from batchstat.stats.models.fit import SumOfSquares


def findings(curve: Curve, pure_error: SumOfSquares) -> list[Claim]:
    """Each degree is tested against the residual that it leaves."""
    last, x = curve.fits[-1], str(curve.x)
    tests = {
        fit.degree: test
        for fit in curve.fits[1:]
        if (test := against_error(SumOfSquares(1, fit.ss), _residual(fit)))
    }
    claims: list[Claim] = [
        *(DegreeImproves(test, x, degree) for degree, test in tests.items() if test.is_significant),
        *(NoDegreeShown(t, x, degree) for degree, t in tests.items() if not t.is_significant),
    ]
    if exact := [fit.degree for fit in curve.fits if not fit.residual_ss]:
        claims.append(ExactCurve(exact[0]))
    elif last.degree:
        claims.append(CurveExplains(last.degree, 1 - last.residual_ss / curve.total_ss))
    lack = _residual(last).less(pure_error)
    claims += lack_of_fit_findings(against_error(lack, pure_error), is_curve=True)
    return claims or [NoTerms()]


def _residual(fit: DegreeFit) -> SumOfSquares:
    return SumOfSquares(fit.residual_df, fit.residual_ss)
