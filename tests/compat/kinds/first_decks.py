"""Decks that `new` wrote. Later versions may write others, but must run these."""

from itertools import product

from support import csv_text

from compat.kinds.common import measured, observations, settings


def new(rng):
    cells = product("123", ("Alder", "Birch", "Cedar"), ("dry", "wet"))
    trial = ("block", "variety", "water", "yield"), [(*cell, measured(rng)) for cell in cells]
    table, words = rng.choice(
        [
            (trial, []),
            (trial, ["NOVAN"]),
            (trial, ["LSQRS", "--treatments", "variety,water", "--blocks", "block"]),
            (observations(rng), [rng.choice(["MLREG", "CURVLN", "SCREEN"]), "--response", "y"]),
        ]
    )
    commands = [["new", *words, "--data", "t.csv", "-o", "next.deck"], ["cards"]]
    return {"t.csv": csv_text(*table)} | settings(commands=commands)


def run_it(_, files):
    return {"run.deck": files["next.deck"], "t.csv": files["t.csv"]}
