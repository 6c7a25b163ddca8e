"""The benchmark's data, made from fixed seeds a block of rows at a time."""

import numpy as np

BLOCK = 100_000


def _write(path, names, formats, rows, make, seed):
    rng = np.random.default_rng(seed)
    line = ",".join(formats) + "\n"
    with path.open("w") as file:
        file.write(",".join(names) + "\n")
        for done in range(0, rows, BLOCK):
            columns = [column.tolist() for column in make(rng, min(BLOCK, rows - done))]
            file.writelines(line % row for row in zip(*columns, strict=True))


def small_trials(path, problems):
    """2 x 4 trials of 33 rows, each unbalanced in its own way and with no empty cell."""

    def make(rng, rows):
        cells = np.hstack(
            [np.tile(np.arange(8), (problems, 1)), rng.integers(0, 8, (problems, 25))]
        )
        a, b = np.divmod(cells.ravel(), 4)
        score = 5 + 0.3 * a + b + 0.4 * a * b + rng.normal(0, 1.7, rows)
        return np.repeat(np.arange(1, problems + 1), 33), a + 1, b + 1, score

    _write(path, ["trial", "a", "b", "y"], ["%d", "%d", "%d", "%.1f"], 33 * problems, make, 1)


def _regression(rng, rows):
    x = rng.normal(50, 15, (20, rows))
    return [x.T @ np.linspace(-1, 1, 20) + rng.normal(0, 10, rows), *x]


def regression(path, rows, style="%.3f"):
    names = ["y", *(f"x{place}" for place in range(1, 21))]
    _write(path, names, [style] * 21, rows, _regression, 3)


def screening(path, rows, labels=(1, 2, 3, 4)):
    def make(rng, rows):
        levels = rng.integers(1, 5, (30, rows))
        y = 20 + levels[2] + levels[6] * levels[11] / 2 + rng.normal(0, 3, rows)
        return [*np.array(labels)[levels - 1], y]

    names = [*(f"f{place}" for place in range(1, 31)), "y"]
    _write(path, names, ["%s"] * 30 + ["%.2f"], rows, make, 4)


def variety_trial(path, rows):
    def make(rng, rows):
        block, variety, site = (rng.integers(1, count + 1, rows) for count in (20, 200, 5))
        y = 50 + block % 7 + variety % 11 / 2 + site + variety * site % 3 / 4
        return block, variety, site, y + rng.normal(0, 4, rows)

    _write(path, ["block", "variety", "site", "y"], ["%d", "%d", "%d", "%.2f"], rows, make, 5)


def many_responses(path, responses):
    """24 entries in 4 complete blocks. Each response has entry effects of its own."""

    def make(rng, rows):
        block, entry = np.divmod(np.arange(rows), 24)
        y = 50 + rng.normal(0, 2, (responses, 4))[:, block] + rng.normal(0, 3, (responses, rows))
        return block + 1, entry + 1, *(y + rng.normal(0, 3, (responses, 24))[:, entry])

    names = ["block", "entry", *(f"y{place}" for place in range(1, responses + 1))]
    _write(path, names, ["%d", "%d"] + ["%.2f"] * responses, 96, make, 8)


def many_entries(path):
    """1,000 entries in 3 blocks, with 3% of the plots lost."""

    def make(rng, rows):
        block, entry = np.divmod(np.sort(rng.permutation(3000)[:rows]), 1000)
        y = 50 + 2 * block + rng.normal(0, 5, 1000)[entry] + rng.normal(0, 3, rows)
        return block + 1, entry + 1, y

    _write(path, ["block", "entry", "y"], ["%d", "%d", "%.2f"], 2910, make, 9)


def multi_site_trial(path):
    """400 genotypes at 20 sites in 3 replicates, with a fifth of the genotype-site cells absent."""

    def make(rng, rows):
        cells = np.sort(rng.permutation(8000)[: rows // 3])
        gen, site = np.divmod(np.repeat(cells, 3), 20)
        rep = np.tile(np.arange(3), len(cells))
        y = 50 + rng.normal(0, 6, 20)[site] + rng.normal(0, 1, (20, 3))[site, rep]
        y += rng.normal(0, 2.5, 400)[gen] + rng.normal(0, 1.5, (400, 20))[gen, site]
        return gen + 1, site + 1, rep + 1, y + rng.normal(0, 3, rows)

    _write(path, ["gen", "site", "rep", "y"], ["%d", "%d", "%d", "%.2f"], 19_200, make, 7)


def data_cards(path, cards):
    """An LSQRS deck with one record on each card."""
    rng = np.random.default_rng(6)
    a, b = rng.integers(1, 3, cards), rng.integers(1, 5, cards)
    y = 5 + a + b + rng.normal(0, 2, cards)
    with path.open("w") as file:
        file.write("$EXEC LSQRS\nTITLE,CARDS\nDATA,3.\nLABEL(1)=A,B,Y\nRHM,3.\n")
        file.write("DISCRETE,1-1-2.\nDISCRETE,2-1-4.\nMODEL,Y=U+1+2+1*2.\nEND\n")
        file.write("FORMAT(2F2.0,F8.3)\n")
        rows = zip(a.tolist(), b.tolist(), y.tolist(), strict=True)
        file.writelines(f"{first:2}{second:2}{value:8.3f}\n" for first, second, value in rows)
