"""The free-form punched cards that describe a problem, from TITLE to END."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence

from msgspec import Struct

from batchstat import limits
from batchstat.diagnostics import InputError, Place, listed, suggest
from batchstat.formats.cards.card import Card
from batchstat.formats.cards.layout import FreeLayout
from batchstat.formats.cards.log import CardLog
from batchstat.formats.cards.reader import CardReader
from batchstat.formats.statements.formula import Formula, Term, Variable, term_name
from batchstat.formats.statements.tokens import Token
from batchstat.jobs.common.means_statements import read_alpha
from batchstat.jobs.lsqrs.problem import PRINT_ITEMS, LsqrsProblem
from batchstat.numerics.precision.exact import decimal_text
from batchstat.report import verbatim
from batchstat.stats.inference.pair_tests import METHODS
from batchstat.stats.inference.requests import Comparison, MeansRequest

LAYOUTS = (
    FreeLayout("TITLE card", "TITLE,text", "starts a problem"),
    FreeLayout("DATA card", "DATA,3.", "the number of variables on each record"),
    FreeLayout("LABEL card", "LABEL(1)=A,B,Y", "names, from the variable in brackets on"),
    FreeLayout("RHM card", "RHM,3.", "the responses (right-hand members), one or more"),
    FreeLayout(
        "DISCRETE card",
        "DISCRETE,2-1-4.",
        "variable 2 is a class with levels 1 to 4; a record outside the range is dropped",
    ),
    FreeLayout("OUTPUT card", "OUTPUT,MEANS", "any of MEANS, PAIRS, FITTED and PLOT"),
    FreeLayout(
        "MRT card",
        "MRT,LSD,0.05,2,1*2",
        "separates the means of each significant effect, or of those listed, by LSD, TUKEY, "
        "DUNCAN, SNK, SCHEFFE, BONFERRONI, SIDAK or HOLM",
    ),
    FreeLayout(
        "MODEL card",
        "MODEL,Y=U+1+2+1*2.",
        "U is the mean, and 1*2 the interaction alone; what is not discrete is a covariate",
    ),
    FreeLayout("END card", "END", "ends the parameter cards"),
)
_FORMS = {layout.name.split()[0]: layout.form for layout in LAYOUTS}
_OUTPUTS = {
    "MEANS": "means of every effect",
    "PAIRS": "differences between pairs of means",
    "FITTED": "fitted values",
    "TESTS": "tests of variance components, if there are any",
    "LACKOFFIT": "test for lack of fit",
    "BOXCOX": "likelihood of each power of the response",
    "PLOT": "plots",
}
_REPEATED = ("LABEL", "RHM", "DISCRETE", "OUTPUT", "MRT")
TITLE = re.compile(r"\s*TITLE\s*,", re.IGNORECASE)
_KEYWORD = re.compile(r"\s*([A-Za-z]+|\S+)")
_ITEM = re.compile(r"[^\s,]+(?:\s*[-*]\s*[^\s,]+)*")
_RANGE = re.compile(r"(.+?)\s*-\s*(-?\d{1,15})\s*-\s*(-?\d{1,15})")


class _KeywordCard(Struct):
    """One parameter card and its continuations."""

    keyword: Token
    pieces: list[Token]

    def split(self, pattern: re.Pattern[str]) -> list[Token]:
        return [word for piece in self.pieces for word in _parts(piece, pattern)]

    def items(self, least: int = 1) -> list[Token]:
        items = self.split(_ITEM)
        if len(items) < least:
            raise self.error(f"this {self.keyword.text} card is not complete")
        return items

    def error(self, text: str, word: Token | None = None) -> InputError:
        return (word or self.keyword).error(text, f"Punch it like {_FORMS[self.keyword.text]}")


def _parts(word: Token, pattern: re.Pattern[str]) -> Iterator[Token]:
    for match in pattern.finditer(word.card.text, word.start, word.end):
        yield Token(" ".join(match[0].split()), word.card, *match.span())


def read_parameters(cards: CardReader, set_title: Callable[[str], None]) -> Parameters:
    entries: dict[str, list[_KeywordCard]] = {keyword: [] for keyword in _FORMS}
    while not entries["END"]:
        cards.skip_blank_cards()
        entry = _next_entry(cards)
        keyword = entry.keyword
        if keyword.text == "TITLE" and any(entries.values()):
            text = "a problem starts here, but the cards before it have no END"
            raise keyword.error(text, "TITLE comes first, and END after the other parameter cards.")
        if entries[keyword.text] and keyword.text not in _REPEATED:
            raise keyword.error(f"this is a second {keyword.text} card", "Remove one.")
        if keyword.text == "TITLE":
            set_title(
                " ".join(keyword.card.content[keyword.end :].lstrip().removeprefix(",").split())
            )
        entries[keyword.text].append(entry)
    for name in ("DATA", "RHM", "MODEL"):
        if not entries[name]:
            hint = f"Add one before END, like {_FORMS[name]}"
            raise entries["END"][0].keyword.error(f"this problem has no {name} card", hint)
    return Parameters(entries, cards.log)


def _next_entry(cards: CardReader) -> _KeywordCard:
    card = cards.take("the END card")
    match = _KEYWORD.match(card.content)
    assert match is not None
    keyword = Token(match[1].upper(), card, *match.span(1))
    if keyword.text not in _FORMS:
        hint = suggest(keyword.text, _FORMS, "cards")
        if keyword.text == "FORMAT":
            hint = "An END card comes before the FORMAT card."
        raise card.error("this is not one of LSQRS's parameter cards", hint)
    if keyword.text == "TITLE" and not TITLE.match(card.content):
        raise _KeywordCard(keyword, []).error("a comma is due after TITLE")
    entry = _KeywordCard(keyword, [_piece(card, keyword.end)])
    while keyword.text not in ("TITLE", "END") and card.content.endswith((",", "+", "*", "=")):
        following = cards.skip_blank_cards()
        word = following and _KEYWORD.match(following.content)
        if not word or word[1].upper() in _FORMS:
            break
        card = cards.take("")
        entry.pieces.append(_piece(card, 0))
    return entry


def _piece(card: Card, start: int) -> Token:
    return Token("", card, start, len(card.content.removesuffix(".")))


class Parameters:
    """The variables' names, each discrete one's first and last level, and the problem."""

    def __init__(self, entries: dict[str, list[_KeywordCard]], log: CardLog) -> None:
        self._entries, self._note = entries, log.note
        (data,) = entries["DATA"]
        count, *others = data.items()
        if others:
            raise data.error("DATA takes one number", others[0])
        self.names = self._labels(count.integer("the number of variables", 1, limits.TABLE_COLUMNS))
        self._note(count.place, "DATA", len(self.names), "variables on each record")
        self._by_name = {name.casefold(): name for name in self.names}
        self.ranges = dict(self._discrete())
        self.problem = self._problem()

    def _problem(self) -> LsqrsProblem:
        formula = self._formula()
        choices = ("MEANS", *PRINT_ITEMS, "PLOT")
        outputs = set()
        for word in self._items("OUTPUT"):
            outputs.add(item := word.choice("an item of OUTPUT", choices))
            self._note(word.place, "OUTPUT", item, f"prints the {_OUTPUTS[item]}")
        effects = [t for t in formula.terms if all(v.column in self.ranges for v in t)]
        separated = [r for entry in self._entries["MRT"] for r in self._separations(entry, effects)]
        means = []
        for term in effects:
            requests = [request for request in separated if request.term == term]
            means += requests or ([MeansRequest(term)] if "MEANS" in outputs else [])
        return LsqrsProblem(
            formula,
            means=tuple(means),
            prints=frozenset(outputs),
            plot="PLOT" in outputs,
            from_cards=True,
        )

    def _items(self, keyword: str) -> Iterator[Token]:
        return (word for entry in self._entries[keyword] for word in entry.items())

    def _labels(self, count: int) -> list[str]:
        labels: dict[int, Token] = {}
        for entry in self._entries["LABEL"]:
            words = entry.split(re.compile(r"^\(|(?<=\()\s*\d+\s*\)\s*=|[^\s,(][^,]*"))
            if len(words) < 2 or not (start := re.fullmatch(r"(\d{1,9}) ?\) ?=", words[0].text)):
                raise entry.error("this LABEL card cannot be read")
            for index, word in enumerate(words[1:], int(start[1])):
                if not 1 <= index <= count:
                    text = f"this names variable {index}, but DATA gives {count} variables"
                    raise word.error(text, "Correct DATA, or the number in brackets.")
                labels[index] = word
        names = [labels[p].text if p in labels else f"X{p}" for p in range(1, count + 1)]
        for index, word in labels.items():
            self._note(word.place, "LABEL", word.text, f"name of variable {index}")
        seen: dict[str, int] = {}
        for index, name in enumerate(names, 1):
            if (first := seen.setdefault(name.casefold(), index)) != index:
                text = f"variables {first} and {index} are both named {name}"
                raise (labels.get(index) or labels[first]).error(text, "Give each its own name.")
        return names

    def _variable(self, word: Token) -> Variable:
        if word.text[0].isalpha() and word.text.casefold() in self._by_name:
            return Variable(self._by_name[word.text.casefold()], place=word.place)
        number = word.integer("a variable's number", 1, len(self.names))
        return Variable(self.names[number - 1], place=word.place)

    def _discrete(self) -> Iterator[tuple[str, tuple[int, int, Place]]]:
        seen = set()
        for entry in self._entries["DISCRETE"]:
            for word in entry.split(re.compile(r"[^\s,][^,]*")) or entry.items():
                match = _RANGE.fullmatch(word.text)
                if not match or int(match[2]) > int(match[3]):
                    raise entry.error("this is not a variable, its first level and its last", word)
                name = self._variable(Token(match[1], word.card, word.start, word.end)).column
                if name in seen:
                    raise word.error(f"{name} is declared discrete twice", "Remove one.")
                seen.add(name)
                first, last = int(match[2]), int(match[3])
                meaning = f"{verbatim(name)} is a class, with levels from {first} to {last}"
                self._note(word.place, "DISCRETE", word.text, meaning)
                yield name, (first, last, word.place)

    def _term(self, entry: _KeywordCard, word: Token) -> Term:
        parts = list(_parts(word, re.compile(r"[^\s*][^*]*")))
        if len(parts) != word.text.count("*") + 1:
            raise entry.error("a * stands between two variables", word)
        variables = [self._variable(part) for part in parts]
        term = []
        for variable in dict.fromkeys(variables):
            power = variables.count(variable)
            if power > (1 if variable.column in self.ranges else limits.POWER):
                hint = f"Only a covariate has powers, and those up to {limits.POWER}."
                raise word.error(f"{variable} is crossed with itself", hint)
            term.append(Variable(variable.column, "", power, variable.place))
        return tuple(term)

    def _formula(self) -> Formula:
        responses = tuple(dict.fromkeys(map(self._variable, self._items("RHM"))))
        for word in self._items("RHM"):
            self._note(
                word.place, "RHM", word.text, f"{verbatim(self._variable(word))} is a response"
            )
        for response in responses:
            if response.column in self.ranges:
                text = f"{response} is a response, so it cannot be discrete"
                raise InputError(text, "Correct RHM or DISCRETE.", response.place)
        (entry,) = self._entries["MODEL"]
        words = entry.split(re.compile(r"[+=]|[^\s,+=][^+=]*"))
        outline, parts = "".join(w.text if w.text in "+=" else "t" for w in words), words[2::2]
        if not re.fullmatch(r"t=t(\+t)*", outline):
            raise entry.error("this MODEL card cannot be read")
        terms: dict[frozenset[Variable], Term] = {}
        for word in parts:
            if word.text.upper() == "U":
                self._note(word.place, "MODEL", word.text, "the constant")
            else:
                term = self._term(entry, word)
                if both := [r for r in responses if r.column in {v.column for v in term}]:
                    hint = "Correct RHM, or take it out of the model."
                    raise word.error(f"{both[0]} is both a response and a term", hint)
                terms.setdefault(frozenset(term), term)
                self._note(word.place, "MODEL", word.text, self._term_meaning(term))
        if len(terms) > limits.MODEL_TERMS:
            raise entry.keyword.error(
                f"this model has over {limits.MODEL_TERMS} terms", "Use fewer."
            )
        return Formula(responses, tuple(terms.values()), any(w.text.upper() == "U" for w in parts))

    def _term_meaning(self, term: Term) -> str:
        covariates = [verbatim(v.column) for v in term if v.column not in self.ranges]
        kind = "is a covariate" if len(covariates) == 1 else "are covariates"
        meaning = f"the term {verbatim(term_name(term))}"
        return f"{meaning}; {listed(covariates)} {kind}" if covariates else meaning

    def _separations(self, entry: _KeywordCard, effects: Sequence[Term]) -> Iterator[MeansRequest]:
        method, *rest = entry.items()
        alpha = read_alpha(rest[0] if rest else None)
        comparison = Comparison(method.choice("the method", METHODS), alpha)
        if comparison.method == "DUNNETT":
            hint = (
                "Punch LSD here and run `batchstat convert`. In the deck that it writes, change "
                "COMPARE=LSD to COMPARE=DUNNETT CONTROL=level."
            )
            raise method.error("DUNNETT needs a control, which an MRT card cannot name", hint)
        chosen = {frozenset(self._term(entry, word)): word for word in rest[1:]}
        for wanted, word in chosen.items():
            if wanted not in map(frozenset, effects):
                hint = f"It has {', '.join(map(term_name, effects)) or 'none'}."
                raise word.error(f"{word.text} is not a discrete effect of the model", hint)
        terms = [term for term in effects if not chosen or frozenset(term) in chosen]
        names = listed(verbatim(term_name(term)) for term in terms) or "no effect"
        meaning = f"separates the means of {names} at {decimal_text(alpha)}, where F is significant"
        self._note(method.place, "MRT", comparison.method, meaning)
        return (MeansRequest(term, comparison, alpha) for term in terms)
