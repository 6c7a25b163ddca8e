"""Control cards: their words and options, and the settings they leave in force."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from datetime import date
from pathlib import Path

from msgspec import Struct, field
from msgspec.structs import replace

from batchstat.diagnostics import suggest
from batchstat.formats.cards.card import Card
from batchstat.formats.statements.tokens import QUOTED, Token
from batchstat.formats.text import one_line
from batchstat.report import NEWEST_EDITION, PageSetup
from batchstat.tape.units import FIRST_UNIT, LAST_UNIT, Mount

KEYWORDS = ("$JOB", "$EXEC", "$DATA", "$TAPE", "$INCLUDE", "$DATE", "$OPTION", "$END")

_KEYWORD = re.compile(r"\$(?:\*|\w+)")
_MARK = rf"(?:{QUOTED}|[^\s,=]+)"
# Commas join the marks of MISSING=, any of which may be quoted. Elsewhere they may part items.
_LIST = rf"(?i:(?<=MISSING=)|(?<=MISSING = )){_MARK}(?:, *(?!\w+ *=){_MARK})+(?=[\s,]|$)"
_ITEM = re.compile(rf"(?:(\w+) *= *)?(?:({_LIST})|({QUOTED}(?=[\s,]|$)|\S+))(?:,(?=\s|$))?")
_GREATEST_PAGE = 10_000


class Control(Struct, frozen=True):
    card: Card
    folder: Path  # of the file it stands in, which its paths are relative to

    @property
    def keyword(self) -> Token:
        match = _KEYWORD.match(self.card.text)
        assert match is not None
        return Token(match[0].upper(), self.card, *match.span())

    @property
    def text(self) -> str:
        return one_line(self.card.content[self.keyword.end :]).strip()

    def items(self) -> tuple[list[Token], list[tuple[Token, Token]]]:
        """The plain words, and the KEY=value pairs."""
        words, pairs = [], []
        card = self.card
        for match in _ITEM.finditer(card.text, self.keyword.end, len(card.content)):
            marks, (start, end) = match[2], match.span(3)
            if end - start > 1 and card.text[end - 1] == ",":
                end -= 1  # a comma between items
            value = Token(marks, card, *match.span(2)) if marks else Token.at(card, start, end)
            if match[1]:
                pairs.append((Token.at(card, *match.span(1)), value))
            else:
                words.append(value)
        return words, pairs

    def read(
        self, usage: str, words: int, keys: Collection[str] = ()
    ) -> tuple[list[Token], dict[str, Token]]:
        """Exactly so many words, and options by their upper-case keys."""
        plain_words, pairs = self.items()
        if len(plain_words) > words:
            hint = f"Write it as {usage}, with quotes round a value that has blanks."
            raise plain_words[words].error(
                f"'{plain_words[words].text}' is not expected here", hint
            )
        if len(plain_words) < words:
            raise self.keyword.error("this card is not complete", f"Write it as {usage}.")
        options: dict[str, Token] = {}
        for key, value in pairs:
            if key.text.upper() not in keys:
                hint = suggest(key.text, keys, "options")
                raise key.error(f"{key.text} is not an option here", hint)
            if options.setdefault(key.text.upper(), value) is not value:
                raise key.error(f"{key.text} is given twice", "Remove one.")
        return plain_words, options

    def path(self, name: str) -> Path:
        # Decks travel between systems, so either slash parts folders.
        return self.folder / name.replace("\\", "/")


class JobSettings(Struct, frozen=True):
    setup: PageSetup = field(default_factory=PageSetup)
    zero_blanks: bool = False
    blanks_in_doubt: bool = False  # a card that names BLANK was rejected
    echo: str = "NONE"  # or CONTROL or ALL
    banner: bool = False
    today: date | None = None
    mounts: Mapping[int, Mount] = field(default_factory=dict)

    def with_option(self, control: Control) -> JobSettings:
        keys = (
            "DIGITS",
            "WIDTH",
            "LINES",
            "BLANK",
            "STYLE",
            "DECIMALS",
            "EDITION",
            "ECHO",
            "BANNER",
        )
        _, options = control.read("$OPTION KEY=value ...", 0, keys)
        setup = self.setup
        if word := options.get("DIGITS"):
            setup = replace(setup, digits=word.integer("DIGITS", 3, 15))
        if word := options.get("WIDTH"):
            setup = replace(setup, width=word.integer("WIDTH", 72, _GREATEST_PAGE))
        if word := options.get("LINES"):
            setup = replace(setup, lines=word.integer("LINES", 0))
            if 0 < setup.lines < 10:
                raise word.error("a page cannot be so short", "Give 10 or more, or 0 for no pages.")
        if word := options.get("STYLE"):
            setup = replace(setup, brief=word.choice("STYLE", ("FULL", "BRIEF")) == "BRIEF")
        if word := options.get("DECIMALS"):
            is_auto = word.text.upper() == "AUTO"
            setup = replace(setup, decimals=None if is_auto else word.integer("DECIMALS", 0, 15))
        if word := options.get("EDITION"):
            setup = replace(setup, edition=_edition(word))
        settings = replace(self, setup=setup)
        if word := options.get("ECHO"):
            settings = replace(settings, echo=word.choice("ECHO", ("NONE", "CONTROL", "ALL")))
        if word := options.get("BANNER"):
            settings = replace(settings, banner=word.choice("BANNER", ("YES", "NO")) == "YES")
        if word := options.get("BLANK"):
            zero_blanks = word.choice("BLANK", ("NULL", "ZERO")) == "ZERO"
            settings = replace(settings, zero_blanks=zero_blanks, blanks_in_doubt=False)
        return settings

    def with_reels_in_doubt(self) -> JobSettings:
        mounts = {unit: replace(mount, in_doubt=True) for unit, mount in self.mounts.items()}
        return replace(self, mounts=mounts)

    def with_date(self, control: Control) -> JobSettings:
        (word,), _ = control.read("$DATE 1964-02-13", 1)
        try:
            today = date.fromisoformat(word.text)
        except ValueError:
            hint = "Write the year, month and day, as in $DATE 1964-02-13."
            raise word.error(f"'{word.text}' is not a date", hint) from None
        return replace(self, today=today, setup=replace(self.setup, date=today.isoformat()))

    def with_tape(self, control: Control, deck_folder: Path) -> JobSettings:
        usage = "$TAPE unit FILE=path"
        (word,), options = control.read(usage, 1, ("FILE", "ACCEPT"))
        unit = word.integer("the unit", FIRST_UNIT, LAST_UNIT)
        if "FILE" not in options:
            raise control.keyword.error("this card names no file", f"Write it as {usage}.")
        accept = "ACCEPT" in options and options["ACCEPT"].choice("ACCEPT", ("YES", "NO")) == "YES"
        name = options["FILE"].text
        mount = Mount(control.path(name), name, deck_folder, accept)
        return replace(self, mounts={**self.mounts, unit: mount})


def _edition(word: Token) -> int:
    if word.text.isascii() and word.text.isdigit() and word.integer("EDITION", 1) > NEWEST_EDITION:
        raise word.error(
            f"this version of batchstat has no edition {word.text}",
            f"Upgrade batchstat, or ask for EDITION={NEWEST_EDITION}, which is the newest here.",
        )
    return word.integer("EDITION", 1, NEWEST_EDITION)
