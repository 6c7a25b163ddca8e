"""Edition 1's words for a model as a whole: what it explains, its shape, and the rows it misses."""

from __future__ import annotations

from collections.abc import Sequence

from batchstat.claims import models
from batchstat.diagnostics import either, listed
from batchstat.printer.editions.first.phrases import percent, with_p
from batchstat.printer.editions.phrasebook import Phrasebook
from batchstat.report import Claim, verbatim

WORDS = Phrasebook()


@WORDS.each(models.ModelExplains)
def _model_explains(claim: models.ModelExplains) -> str:
    text = f"The model explains {percent(claim.r_squared)} of the variation"
    if claim.test:
        text = with_p(text if claim.test.is_significant else f"{text}, which may be chance", claim)
    return f"{text}."


@WORDS.each(models.LackOfFit)
def _lack_of_fit(claim: models.LackOfFit) -> str:
    model = "curve" if claim.is_curve else "model"
    return with_p(f"The {model} misses the data by more than repeats vary", claim) + "."


@WORDS.jointly(models.DegreeImproves)
def _degrees(claims: Sequence[models.DegreeImproves], _: Sequence[Claim]) -> str:
    degrees = listed(with_p(str(claim.degree), claim) for claim in claims)
    phrase = "terms of degree {} improve" if claims[1:] else "term of degree {} improves"
    return f"The {phrase.format(degrees)} the fit on {verbatim(claims[0].x)}."


@WORDS.jointly(models.NoDegreeShown)
def _no_degrees(claims: Sequence[models.NoDegreeShown], _: Sequence[Claim]) -> str:
    degrees = either([str(claim.degree) for claim in claims])
    return f"There is no evidence for a term of degree {degrees}."


@WORDS.each(models.ExactCurve)
def _exact_curve(claim: models.ExactCurve) -> str:
    return f"From degree {claim.degree} the fit is exact, so nothing more is tested."


@WORDS.each(models.CurveExplains)
def _curve_explains(claim: models.CurveExplains) -> str:
    share = percent(claim.r_squared)
    return f"The curve of degree {claim.degree} explains {share} of the variation."


@WORDS.each(models.SurfaceShape)
def _surface_shape(claim: models.SurfaceShape) -> str:
    where = f" {'inside' if claim.is_inside else 'outside'} the design" if claim.point else ""
    verb = "has" if claim.shape in ("MAXIMUM", "MINIMUM", "SADDLE") else "is"
    return f"The fitted surface {verb} a {claim.shape.lower()}{where}."


@WORDS.jointly(models.Outlier)
def _outliers(_: Sequence[models.Outlier], __: Sequence[Claim]) -> str:
    """The table above the note names the rows."""
    return "Check the data. Fewer than one sound analysis in ten has a residual so large."


WORDS.fixed(models.MoreOutliers, "There are more, which are not as large.")
WORDS.fixed(models.NoLackOfFitShown, "There is no evidence of lack of fit.")
