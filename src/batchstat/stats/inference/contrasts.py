"""Contrasts among marginal means, singly and as joint hypotheses."""

from __future__ import annotations

from batchstat.diagnostics import InputError, counted, listed
from batchstat.stats.inference.reference_grid import ReferenceGrid
from batchstat.stats.inference.requests import Contrast
from batchstat.stats.models.fit import FormulaFit, JointTest


class MeansContrast:
    """A contrast as rows of L, which every response shares."""

    def __init__(self, grid: ReferenceGrid, contrast: Contrast) -> None:
        self.contrast = contrast
        self.margin = margin = grid.margin(grid.with_outer(grid.classes_of(contrast.term)))
        for row in contrast.rows:
            if len(row) != len(margin):
                raise InputError(
                    f"the contrast '{contrast.label}' has {counted(len(row), 'coefficient')} in a "
                    f"row, but {margin.name} has {counted(len(margin), 'mean')}",
                    f"Give one for each of {listed(margin.labels())}, in that order. "
                    "Put / between rows.",
                    contrast.place,
                )
        self.functions = grid.functions(margin).combined(contrast.rows)

    def joint_test(self, fit: FormulaFit) -> JointTest:
        """The test of all its rows at once. They must be estimable."""
        if test := fit.joint_test(self.functions):
            return test
        if not fit.errors.terms:
            raise InputError(
                f"the contrast '{self.contrast.label}' has no joint F, since its errors are too "
                "poorly estimated or its rows nearly dependent",
                "Give each row a CONTRAST of its own.",
                self.contrast.place,
            )
        variances = fit.covariance(self.functions).variances()
        errors = dict.fromkeys(name for variance in variances for name in variance.errors)
        first, second, *_ = *errors, "the residual"
        raise InputError(
            f"the rows of the contrast '{self.contrast.label}' need both {first} and {second} "
            "as errors, so they have no joint F",
            "Give each row a CONTRAST of its own, or contrast the means of whole plots.",
            self.contrast.place,
        )
