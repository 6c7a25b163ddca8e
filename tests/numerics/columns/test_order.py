"""Classes and order statistics against plain sorting."""

from functools import reduce
from operator import add

import numpy as np
import pytest

from batchstat.numerics.columns.decimals import Decimals
from batchstat.numerics.columns.order import Selection, Window, classify


@pytest.mark.parametrize("reach", [100, 10**5, 10**12, 2**63 - 1])
def test_many_quantiles_and_their_classes(reach):
    rng = np.random.default_rng(reach)
    values = rng.integers(-reach, reach, 20_000) >> rng.integers(0, 6, 20_000)
    ordered, places = sorted(values.tolist()), range(0, 20_000, 79)
    search = Selection.start(places, Window(ordered[0], ordered[-1]), 0)
    while search.open_windows:
        parts = (search.histogram(Decimals(part)) for part in np.split(values, [3, 9000]))
        search = search.narrowed(reduce(add, parts))
    assert search.values == [ordered[place] for place in places]
    cuts = sorted({ordered[place] for place in places[1:]})
    assert (classify(Decimals(values), cuts) == (values[:, None] >= cuts).sum(axis=1)).all()
