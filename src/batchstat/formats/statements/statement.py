"""Cards into statements, and a statement into its words and options."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from msgspec import Struct

from batchstat.diagnostics import InputError, suggest
from batchstat.formats.cards.card import Card
from batchstat.formats.statements.tokens import QUOTED, QUOTES, Token, tokens
from batchstat.formats.text import one_line

_KEYWORD = re.compile(r"\s*([A-Za-z]\w*|\S+)")
# A range may end at a quoted name, as t1.."last one" does.
_WORD = re.compile(rf"{QUOTED}|=|[^\s,={QUOTES}]*\.\.(?={QUOTED})|[^\s,=]+")


class Syntax(Struct, frozen=True):
    """One kind of statement, declared for the reader, its messages and `batchstat cards`."""

    usage: str  # starts with the keyword, as in "DEGREE n"
    meaning: str
    repeats: bool = False
    # A closing + may be a level or text here, so it continues only if it stands apart and the
    # next line has no keyword.
    may_end_in_plus: bool = False

    @property
    def keyword(self) -> str:
        return self.usage.split()[0]


class Arguments(Struct, frozen=True):
    words: list[Token]
    options: dict[str, Token]
    lists: dict[str, list[Token]]


class Statement(Struct, frozen=True):
    syntax: Syntax
    keyword: Token
    pieces: Sequence[Token]  # what follows the keyword, a stretch for each card

    @property
    def text(self) -> str:
        return " ".join(piece.text.strip() for piece in self.pieces).strip()

    def error(self, text: str, token: Token | None = None) -> InputError:
        """A fault whose hint is the statement's usage."""
        return (token or self.keyword).error(text, f"Write it as: {self.syntax.usage}")

    def arguments(self, options: Collection[str] = (), lists: Collection[str] = ()) -> Arguments:
        """Plain words, and KEY=value pairs. A key in `lists` takes all words up to the next key."""
        *leading, last = [list(tokens([piece], _WORD)) for piece in self.pieces]
        joined = [w for line in leading for w in line[: -1 if _ends_in_plus(line) else None]]
        words, arguments = joined + last, Arguments([], {}, {})
        collecting, index = arguments.words, 0
        while index < len(words):
            word, following = words[index], words[index + 1 : index + 3]
            if word.is_symbol("="):
                raise self.error("this = has no option before it", word)
            if not (following and following[0].is_symbol("=")):
                collecting.append(word)
                index += 1
                continue
            key = word.text.upper()
            if not options and not lists:
                raise self.error(f"{self.syntax.keyword} takes no options", word)
            if key not in options and key not in lists:
                hint = suggest(key, [*options, *lists], "options")
                raise word.error(f"{self.syntax.keyword} has no option {word.text}", hint)
            if key in arguments.options or key in arguments.lists:
                raise word.error(f"{key} is given twice", "Remove one.")
            if len(following) < 2 or following[1].is_symbol("="):
                raise self.error(f"{key}= has no value", word)
            if key in lists:
                collecting = arguments.lists[key] = [following[1]]
            else:
                arguments.options[key], collecting = following[1], arguments.words
            index += 3
        return arguments

    def words(self, least: int = 1, most: int | None = None) -> list[Token]:
        words = self.arguments().words
        if len(words) < least:
            raise self.error(f"this {self.syntax.keyword} statement is not complete")
        if most is not None and len(words) > most:
            raise self.error(f"{self.syntax.keyword} does not take this word", words[most])
        return words

    def word(self) -> Token:
        return self.words(1, 1)[0]


def _ends_in_plus(words: Sequence[Token]) -> bool:
    return bool(words) and words[-1].is_symbol("+")


def read_statements(
    cards: Iterable[Card], grammar: Mapping[str, Syntax], program: str
) -> Iterator[Statement]:
    cards = [card for card in cards if not card.is_blank]
    index = 0
    while index < len(cards):
        keyword = _keyword(cards[index])
        syntax = grammar.get(keyword.text.upper())
        if syntax is None:
            hint = suggest(keyword.text, grammar, "statements")
            if re.match(r"[\d.+-]|.*\w[,;]\w", keyword.card.content.lstrip()):
                hint += " With DATA=, a step holds statements; an inline table follows $DATA."
            raise keyword.error(f"{program} has no statement {keyword.text}", hint)
        pieces = [_piece(cards[index], keyword.end)]
        index += 1
        while pieces[-1].text.endswith(("+", ",")) and index < len(cards):
            if syntax.may_end_in_plus and (
                _keyword(cards[index]).text.upper() in grammar
                or re.search(r"\S\+$", pieces[-1].text)
            ):
                break
            pieces.append(_piece(cards[index], 0))
            index += 1
        yield Statement(syntax, keyword, pieces)


def _keyword(card: Card) -> Token:
    match = _KEYWORD.match(card.content)
    assert match is not None
    return Token(one_line(match[1]), card, *match.span(1))


def _piece(card: Card, start: int) -> Token:
    return Token(one_line(card.content[start:]), card, start, len(card.content))
