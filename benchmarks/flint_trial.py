"""python-flint beside batchstat's own arithmetic, on the work of the solver and of its models.

Run it with the development environment. It prints the least CPU time of three runs, in ms.
"""

import os
import random
import subprocess
import sys
import time
from decimal import Decimal
from fractions import Fraction

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import flint
import numpy as np

from batchstat.numerics.precision import ball_functions
from batchstat.numerics.precision.balls import Balls
from batchstat.numerics.precision.exact import precision
from batchstat.numerics.precision.multiprecision import Matrix, length_for
from batchstat.numerics.precision.positive import solve_positive

BITS = 128
LENGTH = length_for(BITS)
flint.ctx.prec = BITS
rng = random.Random(1)


def milliseconds(work):
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return 1000 * min(times)


def show(task, ours, theirs):
    print(f"{task:48}{milliseconds(ours):10.2f}{milliseconds(theirs):10.2f}", flush=True)


def entries(rows, columns, bits=BITS):
    return np.array([[rng.getrandbits(bits) for _ in range(columns)] for _ in range(rows)], object)


def definite(size):
    whole = entries(size, size)
    return whole + whole.T + np.eye(size, dtype=object) * (size << BITS + 1)


def step(size):
    whole, side = definite(size).tolist(), entries(1, size).tolist()
    matrix, sides = ([[Fraction(x) for x in row] for row in rows] for rows in (whole, side))
    show(
        f"Newton step, {size} parameters",
        lambda: solve_positive(matrix, sides, BITS),
        lambda: flint.arb_mat(whole).solve(flint.arb_mat(side).transpose()),
    )


def information(rows, columns):
    x, weighted = entries(rows, columns, 16), entries(rows, columns)
    ours = Matrix.of(x).T, Matrix.of(weighted, LENGTH)
    theirs = flint.arb_mat(x.T.tolist()), flint.arb_mat(weighted.tolist())
    show(f"X'WX, {rows} by {columns}", lambda: ours[0] @ ours[1], lambda: theirs[0] * theirs[1])


def inverse(size):
    whole = definite(size)
    ours, theirs = Matrix.of(whole, LENGTH), flint.arb_mat(whole.tolist())
    show(f"inverse, {size} columns", ours.inverse, theirs.inv)


def exponentials(count):
    values = [rng.uniform(-5, 5) for _ in range(count)]
    balls, theirs = Balls.around(np.array(values)), [flint.arb(x) for x in values]
    decimals, context = [Decimal(x) for x in values], precision(39)
    for task, ours in [
        ("balls, to 22 digits", lambda: ball_functions.exp(balls)),
        ("decimal, to 39 digits", lambda: [context.exp(x) for x in decimals]),
    ]:
        show(f"exp of {count} values; ours in {task}", ours, lambda: [x.exp() for x in theirs])


def import_time():
    code = "import time; t = time.process_time(); import flint; print(time.process_time() - t)"
    return 1000 * min(float(subprocess.check_output([sys.executable, "-c", code])) for _ in "123")


if __name__ == "__main__":
    print(f"python-flint {flint.__version__} imports in {import_time():.0f} ms")
    print(f"{'':48}{'ours':>10}{'flint':>10}")
    for size in (3, 8, 30, 55):
        step(size)
    for shape in ((1300, 16), (5000, 50)):
        information(*shape)
    for size in (60, 300):
        inverse(size)
    exponentials(5000)
