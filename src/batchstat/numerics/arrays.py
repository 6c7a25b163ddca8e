"""Names for arrays that say what they hold and how many axes they have.

mypy checks the elements of `Doubles`, `Indices` and `Mask`. Whole numbers change their dtype as
they grow, and numpy's stubs lose an array's shape at the first index, so those are for the reader.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# One axis, unless a function works entry by entry on any shape.
Doubles: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[Any]  # of a fixed width while they fit, and Python's int after that
Indices: TypeAlias = NDArray[np.integer[Any]]  # places in another array, or codes of levels
Mask: TypeAlias = NDArray[np.bool_]
Bytes: TypeAlias = NDArray[np.uint8]
Objects: TypeAlias = NDArray[Any]  # Python's own values, such as text or fractions
Numbers: TypeAlias = NDArray[Any]  # doubles or decimals, in code that works in either precision

# Rows by columns.
DoubleMatrix: TypeAlias = Doubles
IntegerMatrix: TypeAlias = Integers
IndexMatrix: TypeAlias = Indices
FractionMatrix: TypeAlias = list[list[Fraction]]

# Limbs by rows by columns: the pieces of long numbers, each a whole number held in a double.
LimbStack: TypeAlias = Doubles
