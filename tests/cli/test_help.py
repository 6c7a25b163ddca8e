"""`--help` and `cards` know what the readers accept."""

import re
import textwrap

import click
import pytest
from support import csv_text, inline, invoke, rejection, solved

import batchstat
from batchstat import jobs
from batchstat.cli import main

TABLE = csv_text("abyx", [(n % 2, n // 2 % 2, n * n % 7 + 1, n) for n in range(8)])


def accepted(deck):
    """The words that the hint offers for an unknown one."""
    return set(re.split(", | and ", re.search(r" are (.*)\.$", rejection(deck))[1]))


def section(heading):
    text = invoke("cards").stdout
    return re.search(rf"(?ms)^{re.escape(heading)}.*?\n\n(.*?)(\n\n|\Z)", text)[1]


@pytest.mark.parametrize(
    ("heading", "deck"),
    [
        ("CONTROL CARDS", "$QQQQQ\n"),
        ("OPTIONS ON $OPTION", "$OPTION Q=1\n"),
        ("OPTIONS ON $EXEC", "$EXEC LSQRS Q=1\n"),
    ],
)
def test_cards_lists_just_the_control_cards_and_options_that_there_are(heading, deck):
    assert set(re.findall(r"(?m)^  (\$?\w+)", section(heading))) == accepted(deck)


def test_the_defaults_that_cards_shows_change_nothing():
    defaults = re.findall(r"(?m)^  (\w+=\w+)", section("OPTIONS ON $OPTION"))
    deck = inline("LSQRS", "MODEL y = a + x\nPRINT FITTED\nPLOT", TABLE)
    with_them = batchstat.run(f"$OPTION {' '.join(defaults)}\n{deck}")
    assert (with_them.status, with_them.listing) == (0, batchstat.run(deck).listing)


@pytest.mark.parametrize("program", jobs.ANALYSERS)
def test_cards_shows_each_statement_once(program):
    text = invoke("cards", program).stdout
    assert {text.count(f"\n  {own.usage}\n") for own in jobs.load(program).statements} == {1}


def test_the_deck_in_the_help_runs(folder):
    deck = re.search(r"(?s)\n( +\$OPTION.*?\n)\n", invoke("--help").stdout)[1]
    rows = [
        (block, variety, 4 + n * n % 5)
        for n, (block, variety) in enumerate(["1a", "1b", "2a", "2b", "3a", "3b"])
    ]
    (folder / "trial.csv").write_text(csv_text(["block", "variety", "yield"], rows))
    assert solved(textwrap.dedent(deck)).table("means").column("level") == ["a", "b"]


def commands(group=main, path=()):
    yield path, group
    for name, command in getattr(group, "commands", {}).items():
        yield from commands(command, (*path, name))


@pytest.mark.parametrize(
    ("path", "command"), list(commands()), ids=[" ".join(p) for p, _ in commands()]
)
def test_help_is_whole_and_its_examples_use_real_options(path, command):
    text = invoke(*path, "--help").stdout
    assert not re.search(r"(?m)[a-z]\.\.\.$", text), "a summary is cut short"
    assert all(option.help for option in command.params if isinstance(option, click.Option))
    for example in re.findall(r"(?m)(?:^ +|\| )batchstat ([^|\n]*)", text):
        words, called = example.split(), main
        while isinstance(called, click.Group):
            called = called.commands[words.pop(0)]
        known = {name for option in called.params for name in option.opts}
        assert {word for word in words if re.match(r"--?[a-z]", word)} <= known
