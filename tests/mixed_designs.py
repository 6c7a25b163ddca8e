"""Seeded trials with random terms, and a plain dense working of them in mpmath as an oracle."""

import math
import random
from dataclasses import dataclass
from itertools import combinations, product

from mpmath import mp, mpf
from support import ROOT, csv_text, inline, solved

R_FIGURES = ROOT / "tests" / "peers" / "lme4-figures.tsv"
NAMES = ("block", "a", "b", "x", "w", "y")
# Each has its fixed terms, and its random terms.
LAYOUTS = [
    (("a", "b", "a:b"), ("block", "block:a")),
    (("b",), ("block", "a")),
    (("a", "b"), ("block", "block:a", "block:b")),
    (("block", "b"), ("a", "a:block")),
    (("a",), ("block",)),
]


@dataclass
class Trial:
    fixed: tuple
    random: tuple
    weighted: bool
    rows: list

    @property
    def mean_term(self):
        return "a" if "a" in self.fixed else "b"

    def deck(self, keyword="RANDOM", more=""):
        statements = [
            "CLASS block a b",
            f"MODEL y = {' + '.join(self.fixed)}",
            f"{keyword} {' '.join(self.random)}",
            f"MEANS {self.mean_term} COMPARE=LSD",
            "WEIGHT w" * self.weighted,
            more,
        ]
        table = csv_text(NAMES, self.rows)
        return "$OPTION DIGITS=15\n" + inline("LSQRS", "\n".join(statements), table)


def trial(seed, balanced=False, shape=(4, 3, 2), offset=0):
    """Some components are 0 or tiny. The first block is whole, so no cell is empty."""
    rng = random.Random(seed)
    fixed, terms = LAYOUTS[seed % len(LAYOUTS)]
    sizes = {term: 6 if balanced else rng.choice([0, 0.1, 1, 3, 30]) for term in terms}
    effects, rows = {}, []
    for cell in product(*(range(1, count + 1) for count in shape)):
        level = dict(zip(NAMES, cell, strict=False))
        x, w = rng.randrange(100), rng.choice(["0.5", "1", "2.25", "3"])
        y = 50 + cell[1] + cell[2] / 2 + rng.gauss(0, 1)
        for term, size in sizes.items():
            key = (term, *(level[name] for name in term.split(":")))
            y += effects.setdefault(key, rng.gauss(0, size))
        if balanced or cell[0] == 1 or rng.random() > 0.12:
            rows.append((*cell, f"{offset + x // 10}.{x % 10}", w, f"{y:.2f}"))
    covariate = ("x",) * (not balanced and (bool(offset) or rng.random() < 0.4))
    return Trial(fixed + covariate, terms, not balanced and rng.random() < 0.4, rows)


def trace(left, right):
    return mp.fdot((left[i, j], right[j, i]) for i in range(left.rows) for j in range(left.cols))


class DenseWorking:
    """The formulas of the papers, on the whole covariance matrix. Use it inside mp.workdps."""

    def __init__(self, trial):
        self.trial = trial
        self.records = [dict(zip(NAMES, row, strict=True)) for row in trial.rows]
        self.levels = {n: sorted({r[n] for r in self.records}) for n in ("block", "a", "b")}
        self.x = mp.matrix([self.coded(record) for record in self.records])
        self.y = mp.matrix([mpf(record["y"]) for record in self.records])
        self.z = []
        for term in trial.random:
            keys = [tuple(r[name] for name in term.split(":")) for r in self.records]
            self.z.append(mp.matrix([[int(k == own) for own in sorted(set(keys))] for k in keys]))
        weights = [mpf(r["w"]) if trial.weighted else 1 for r in self.records]
        self.g = [*(z * z.T for z in self.z), mp.diag([1 / mpf(w) for w in weights])]

    def term_columns(self, term, record, last=-1):
        """Effects that sum to zero; with last=0, treatment contrasts."""
        if term == "x":
            return [mpf(record["x"])]
        parts = [
            [
                int(record[name] == own) + last * (record[name] == self.levels[name][-1])
                for own in self.levels[name][:-1]
            ]
            for name in term.split(":")
        ]
        return [mp.fprod(values) for values in product(*parts)]

    def coded(self, record, last=-1):
        return [1, *(v for term in self.trial.fixed for v in self.term_columns(term, record, last))]

    def at(self, components):
        self.components = components
        self.v = sum((g * c for g, c in zip(self.g, components, strict=True)), 0 * self.g[0])
        self.inverse = self.v**-1
        self.t = self.inverse * self.x
        self.phi = (self.x.T * self.t) ** -1
        self.b = self.phi * (self.t.T * self.y)
        self.p = self.inverse - self.t * self.phi * self.t.T
        self.py = self.p * self.y
        self.pg = [self.p * g for g in self.g]
        self.information = mp.matrix([[trace(a, b) / 2 for b in self.pg] for a in self.pg])
        self.score = [((self.py.T * g * self.py)[0] - trace(self.p, g)) / 2 for g in self.g]

    def polish(self, start):
        """Newton's method, with zeros kept. Whether it is a maximum is checked."""
        components = [mpf(value) for value in start]
        free = [index for index, value in enumerate(components) if value]
        for _ in range(2):
            self.at(components)
            loads = [g * self.py for g in self.g]
            hessian = mp.matrix(
                [
                    [(loads[i].T * self.p * loads[j])[0] - self.information[i, j] for j in free]
                    for i in free
                ]
            )
            step = mp.cholesky_solve(hessian, mp.matrix([self.score[i] for i in free]))
            for index, change in zip(free, step, strict=True):
                components[index] += change
        self.at(components)
        assert all(score <= 0 for score, c in zip(self.score, components, strict=True) if not c)
        self.adjust()

    def adjust(self):
        """Kenward and Roger's covariance of the fixed effects, at the current components."""
        self.w = self.information**-1
        self.first = [self.t.T * g * self.t for g in self.g]
        loads, self.adjusted = [g * self.t for g in self.g], self.phi
        for i, j in product(range(len(self.g)), repeat=2):
            inner = loads[i].T * self.inverse * loads[j] - self.first[i] * self.phi * self.first[j]
            self.adjusted = self.adjusted + 2 * self.w[i, j] * self.phi * inner * self.phi

    def test(self, rows):
        """F and its denominator's degrees of freedom."""
        q, theta = rows.rows, rows.T * (rows * self.phi * rows.T) ** -1 * rows
        u = [theta * self.phi * first * self.phi for first in self.first]
        one, pairs = mp.eye(theta.rows), list(product(range(len(u)), repeat=2))
        a1 = sum(self.w[i, j] * trace(u[i], one) * trace(u[j], one) for i, j in pairs)
        a2 = sum(self.w[i, j] * trace(u[i], u[j]) for i, j in pairs)
        b, g = (a1 + 6 * a2) / (2 * q), ((q + 1) * a1 - (q + 4) * a2) / ((q + 2) * a2)
        c1, c2, c3 = (c / (3 * q + 2 * (1 - g)) for c in (g, q - g, q + 2 - g))
        mean, variance = 1 / (1 - a2 / q), 2 * (1 + c1 * b) / (q * (1 - c2 * b) ** 2 * (1 - c3 * b))
        df = 4 + (q + 2) / (q * variance / (2 * mean**2) - 1)
        value = rows * self.b
        wald = (value.T * (rows * self.adjusted * rows.T) ** -1 * value)[0] / q
        return wald * df / (mean * (df - 2)), df

    def mean_row(self, **held):
        x = mp.fsum(mpf(record["x"]) for record in self.records) / len(self.records)
        grid = [dict(zip(self.levels, c, strict=True)) for c in product(*self.levels.values())]
        rows = [mp.matrix([self.coded({**cell, "x": x, **held})]) for cell in grid]
        return sum(rows[1:], rows[0]) / len(rows)

    def figures(self):
        trial, name = self.trial, self.trial.mean_term
        for source, value in zip((*trial.random, "RESIDUAL"), self.components, strict=True):
            yield f"variance {source}", value
        start = 1
        for term in trial.fixed:
            stop = start + len(self.term_columns(term, self.records[0]))
            test = self.test(mp.eye(self.x.cols)[start:stop, :])
            yield from zip((f"f {term}", f"error_df {term}"), test, strict=True)
            start = stop
        rows = {f"mean {own}": self.mean_row(**{name: own}) for own in self.levels[name]}
        for a, b in combinations(self.levels[name], 2):
            rows[f"pair {a} {b}"] = rows[f"mean {a}"] - rows[f"mean {b}"]
        for key, row in rows.items():
            yield key, (row * self.b)[0]
            yield f"se {key}", mp.sqrt((row * self.adjusted * row.T)[0])
            yield f"df {key}", self.test(row)[1]
        x = mp.matrix([self.coded(record, 0) for record in self.records])
        logs = mp.log(mp.det(self.v) * mp.det(x.T * self.inverse * x))
        constant = (x.rows - x.cols) * mp.log(2 * mp.pi)
        yield "log_likelihood", -(logs + (self.y.T * self.py)[0] + constant) / 2

    def predictions(self):
        """Of the first random term, which is a single class, and of each row."""
        name, z, size = self.trial.random[0], self.z[0], self.components[0]
        errors, row = size * mp.eye(z.cols) - size**2 * z.T * self.p * z, self.mean_row()
        for index, level in enumerate(self.levels[name]):
            effect = size * (z[:, index].T * self.py)[0]
            across = size * (row * self.phi * self.t.T * z[:, index])[0]
            yield f"effect {level}", effect
            yield f"effect_se {level}", mp.sqrt(errors[index, index])
            yield f"blup {level}", (row * self.b)[0] + effect
            variance = (row * self.phi * row.T)[0] + errors[index, index] - 2 * across
            yield f"blup_se {level}", mp.sqrt(variance)
        if size:
            pairs = list(combinations(range(z.cols), 2))
            total = sum(errors[i, i] + errors[j, j] - 2 * errors[i, j] for i, j in pairs)
            yield "heritability", 1 - total / len(pairs) / (2 * size)
        for index, residual in enumerate(self.components[-1] * self.g[-1] * self.py):
            yield f"residual {index + 1}", residual


def figures_of(problem):
    """batchstat's, under the same keys."""
    keys = {
        "components": {"variance {source}": "variance"},
        "anova": {"f {source}": "f", "error_df {source}": "error_df"},
        "means": {"mean {level}": "mean", "se mean {level}": "se", "df mean {level}": "df"},
        "pairs": {
            "pair {level} {other}": "estimate",
            "se pair {level} {other}": "se",
            "df pair {level} {other}": "df",
            "p pair {level} {other}": "p",
        },
        "summary": {"log_likelihood": "log_likelihood"},
        "blups": {
            "effect {level}": "effect",
            "effect_se {level}": "effect_se",
            "blup {level}": "mean",
            "blup_se {level}": "se",
        },
        "heritability": {"heritability": "heritability"},
        "random_tests": {"chi_square {source}": "chi_square"},
        "fitted": {"residual {row}": "residual"},
    }
    return {
        key.format(**record): record[column]
        for table in problem.tables
        for record in table.records()
        for key, column in keys.get(table.name, {}).items()
    }


def peer_trial(seed):
    return trial(seed, shape=(5, 4, 3))


def disagreements(seed, lines):
    """With R's lines of seed, key and value. lme4 and multcomp have only 4 to 7 digits right."""
    own = peer_trial(seed)
    ours = figures_of(solved(own.deck(more=f"MEANS {own.random[0]}")))
    side = ("BOTH", "GREATER", "LESS")[seed % 3]
    statements = f"CLASS block\nMODEL y = block\nMEANS block COMPARE=DUNNETT CONTROL=1 SIDE={side}"
    pairs = solved(inline("LSQRS", statements, csv_text(NAMES, own.rows))).table("pairs")
    ours |= {f"dunnett {row['level']}": row["p"] for row in pairs.records()}
    theirs = [line.split("\t")[1:] for line in lines if int(line.split()[0]) == seed]
    assert theirs
    return [
        f"trial {seed}, {key}: {ours[key]} here, {value} in R"
        for key, value in theirs
        if not math.isclose(
            ours[key], float(value), rel_tol=1e-9 if "log" in key else 1e-4, abs_tol=2e-5
        )
    ]
