"""What the tests of a curve say."""

from __future__ import annotations

from batchstat.diagnostics import listed
from batchstat.jobs.common.findings import (
    either,
    findings_table,
    is_significant,
    is_tested,
    lack_of_fit_findings,
    percent,
    with_p,
)
from batchstat.jobs.common.tables import f_test
from batchstat.jobs.curvln.analysis import Curve
from batchstat.report import Table, verbatim


def findings(curve: Curve, lack_of_fit: Table | None) -> Table:
    last, sentences = curve.fits[-1], []
    tests = {
        str(f.degree): f_test(f.ss, 1, f.residual_ss, f.residual_df)[1] for f in curve.fits[1:]
    }
    if found := [with_p(degree, p) for degree, p in tests.items() if is_significant(p)]:
        verb = "s of degree {} improve" if found[1:] else " of degree {} improves"
        sentences.append(f"The term{verb.format(listed(found))} the fit on {verbatim(curve.x)}.")
    if others := [degree for degree, p in tests.items() if is_tested(p) and not is_significant(p)]:
        sentences.append(f"There is no evidence for a term of degree {either(others)}.")
    if exact := [fit.degree for fit in curve.fits if not fit.residual_ss]:
        sentences.append(f"From degree {exact[0]} the fit is exact, so nothing more is tested.")
    elif last.degree:
        part = percent(1 - last.residual_ss / curve.total_ss)
        sentences.append(f"The curve of degree {last.degree} explains {part} of the variation.")
    if lack_of_fit:
        sentences += lack_of_fit_findings("curve", lack_of_fit.column("p")[-2])
    return findings_table(str(curve.y), sentences or ["There is no term to test."])
