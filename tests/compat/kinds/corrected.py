"""Small cases that show one correction each, or that stand just beside one."""

from support import csv_text, inline

from compat.kinds.common import measured


def one_way(labels, options=""):
    def case(rng):
        rows = [(label, measured(rng)) for label in labels * 3]
        table = csv_text(("g", "y"), rows)
        return {"run.deck": inline("LSQRS", "CLASS g\nMODEL y = g\nMEANS g", table, options)}

    return case


def table(text, options="", statements="MODEL y = g", program="LSQRS"):
    return deck(inline(program, statements, text, options))


def deck(text):
    return lambda _: {"run.deck": text}
