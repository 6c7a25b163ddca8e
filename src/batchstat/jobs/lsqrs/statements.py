"""LSQRS's statements."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial

from msgspec import Struct
from msgspec.structs import replace

from batchstat.diagnostics import InputError, suggest
from batchstat.formats.numbers import number
from batchstat.formats.statements.formula import Formula, Term, term_name
from batchstat.formats.statements.formula_parser import parse_formula, parse_term
from batchstat.formats.statements.script import PLOT, SAVE, TABLE_STATEMENTS, TITLE, WEIGHT, Script
from batchstat.formats.statements.statement import Statement, Syntax
from batchstat.formats.statements.tokens import QUOTED, Token, tokens
from batchstat.jobs.common.means_statements import (
    COMPARISON_OPTIONS,
    read_alpha,
    read_comparison,
    read_scale,
)
from batchstat.jobs.common.program import StepContext, TableAnalysis
from batchstat.jobs.common.question_statements import CHECKS, HYPOTHESIS, PREDICT, read_questions
from batchstat.jobs.common.separately import by_response
from batchstat.jobs.lsqrs.layout import BLOCK, RANDOM, idle_blocks, read_layout
from batchstat.jobs.lsqrs.problem import PRINT_ITEMS, LsqrsProblem, Test
from batchstat.jobs.lsqrs.report import solve
from batchstat.stats.inference.requests import Contrast, MeansRequest

MODEL = Syntax(
    "MODEL y ... = a + b + a:b + x ...", "the responses, and the terms that explain them"
)
SS = Syntax("SS 1 2 3", "the types of sums of squares; without it, type 3")
MEANS = Syntax(
    "MEANS term ... [COMPARE=method] [ALPHA=a] [WITHIN=class] [CONTROL=level] [SIDE=side] "
    "[ERROR=term] [SCALE=ORIGINAL]",
    "least-squares means, compared by LSD, TUKEY, DUNNETT, DUNCAN, SNK, SCHEFFE, BONFERRONI, "
    "SIDAK or HOLM; SIDE is GREATER or LESS; for a RANDOM term, predicted means",
    repeats=True,
)
CONTRAST = Syntax(
    "CONTRAST 'label' term c1 c2 ... [/ c1 c2 ...] [ERROR=term]",
    "coefficients on the term's means, in listed order; several rows are tested together",
    repeats=True,
)
TEST = Syntax("TEST term ... ERROR=term", "tests against another term's mean square", repeats=True)
PRINT = Syntax(
    "PRINT PAIRS FITTED TESTS LACKOFFIT BOXCOX",
    "pairs of over 30 levels; fitted values; tests of random terms; checks of the fit",
    repeats=True,
)
STATEMENTS = (
    TITLE,
    MODEL,
    BLOCK,
    RANDOM,
    *TABLE_STATEMENTS,
    WEIGHT,
    SS,
    MEANS,
    CONTRAST,
    TEST,
    PREDICT,
    HYPOTHESIS,
    PRINT,
    PLOT,
    SAVE,
)

_NAME = rf"(?:{QUOTED}|[^\s,=:*])+"
_TERM = rf"[:*\s]*{_NAME}(?:\s*[:*]\s*{_NAME})*[:*]*|[:*]"
# A slash parts rows, unless it stands inside a fraction such as 1/3.
_COEFFICIENT = r"[^/]+/\d[^/]*|[^/]+|/"


def read(script: Script, step: StepContext) -> TableAnalysis:
    formula = parse_formula(script.require(MODEL), script.column)
    reader = _Reader(script, formula, *read_layout(script, formula))
    types = (
        word.integer("a type of sums of squares", 1, 3)
        for s in script.all(SS)
        for word in s.words()
    )
    means = [request for statement in script.all(MEANS) for request in reader.means(statement)]
    problem = LsqrsProblem(
        reader.formula,
        script.optional_column(WEIGHT),
        tuple(sorted(set(types))) or (3,),
        tuple(request for request in means if request.term not in reader.random),
        tuple(map(reader.contrast, script.all(CONTRAST))),
        reader.tests(),
        script.choices(PRINT, PRINT_ITEMS),
        script.flag(PLOT),
        blocks=reader.blocks,
        random=reader.random,
        predicted=tuple(request for request in means if request.term in reader.random),
        questions=read_questions(script, formula, script.require(MODEL)),
        cautions=idle_blocks(script, formula),
    )
    if problem.tests and problem.questions.hypotheses:
        text = "HYPOTHESIS would test against the residual, and not the errors that TEST names"
        raise script.require(HYPOTHESIS).keyword.error(text, "Use CONTRAST, or BLOCK for TEST.")
    if (problem.blocks or problem.random) and not problem.prints.isdisjoint(CHECKS):
        text = "LACKOFFIT and BOXCOX rest on one error, but BLOCK or RANDOM gives several"
        hint = "Ask for them in a step that has those terms in MODEL."
        raise script.require(PRINT).keyword.error(text, hint)
    if problem.types != (3,) and (problem.blocks or problem.random):
        text = "with BLOCK or RANDOM, the tests are of type III only"
        raise script.require(SS).keyword.error(text, "Remove SS.")
    if "TESTS" in problem.prints and not (script.all(BLOCK) or problem.random):
        text = "PRINT TESTS tests random terms, but there are none"
        raise script.require(PRINT).keyword.error(text, "Add BLOCK or RANDOM, or remove TESTS.")
    return by_response(
        script,
        {response: response.column for response in formula.responses},
        lambda responses: partial(
            solve, replace(problem, formula=replace(formula, responses=responses))
        ),
    )


class _Reader(Struct, frozen=True):
    script: Script
    formula: Formula
    blocks: tuple[Term, ...]
    random: tuple[Term, ...]

    def means(self, statement: Statement) -> Iterator[MeansRequest]:
        arguments = statement.arguments((*COMPARISON_OPTIONS, "SCALE"), ("WITHIN", "ERROR"))
        comparison = read_comparison(arguments.options)
        alpha = read_alpha(arguments.options.get("ALPHA"))
        groups = self._terms(statement, arguments.lists.get("WITHIN", ()))
        within = tuple(dict.fromkeys(v for term in groups for v in self._of_classes(term)))
        error = self._error(statement, arguments.lists.get("ERROR", ()))
        inverses = read_scale(arguments.options.get("SCALE"), self.formula.responses)
        for term in self._required_terms(statement, arguments.words):
            if random := next((unit for unit in self.random if set(unit) == set(term)), None):
                if comparison or within:
                    raise InputError(
                        f"{term_name(term)} is random, so its means are predicted and not compared",
                        "Give it a MEANS with no options. To test its levels, move it to MODEL.",
                        term[0].place,
                    )
                yield MeansRequest(random, inverses=inverses)
                continue
            if set(term) <= set(within):
                hint = "Write it like MEANS a WITHIN=b."
                text = f"WITHIN leaves nothing of {term_name(term)} to compare"
                raise InputError(text, hint, within[0].place)
            yield MeansRequest(self._of_classes(term), comparison, alpha, within, error, inverses)

    def contrast(self, statement: Statement) -> Contrast:
        arguments = statement.arguments(lists=["ERROR"])
        words = arguments.words
        first = next((i for i, word in enumerate(words) if i and _is_coefficient(word)), len(words))
        if first < 2 or first == len(words):
            raise statement.error("a CONTRAST needs a label, a term and its coefficients")
        term, *others = self._terms(statement, words[1:first])
        if others:
            raise statement.error("a CONTRAST has one term, and then numbers", words[first - 1])
        rows: list[list[Fraction]] = [[]]
        for word in tokens(words[first:], re.compile(_COEFFICIENT)):
            if word.text == "/":
                rows.append([])
            else:
                rows[-1].append(word.number("a coefficient"))
        if not all(map(any, rows)):
            raise statement.error("a row of this CONTRAST has no coefficient but 0", words[first])
        return Contrast(
            words[0].text,
            self._of_classes(term),
            tuple(map(tuple, rows)),
            words[first].place,
            self._error(statement, arguments.lists.get("ERROR", ())),
        )

    def tests(self) -> tuple[Test, ...]:
        tests: dict[Term, Test] = {}
        for statement in self.script.all(TEST):
            arguments = statement.arguments(lists=["ERROR"])
            error = self._error(statement, arguments.lists.get("ERROR", ()))
            if not error:
                raise statement.error("this TEST does not say what to test against")
            for typed in self._required_terms(statement, arguments.words):
                term = self._in_model(typed)
                if term == error or term in tests:
                    why = "against itself" if term == error else "twice"
                    hint = "Give each term one error, which is another term of the model."
                    raise InputError(f"{term_name(term)} is tested {why}", hint, typed[0].place)
                tests[term] = Test(term, error)
        return tuple(tests.values())

    def _terms(self, statement: Statement, words: Sequence[Token]) -> list[Term]:
        """The terms that these words spell.

        Words are cut at blanks, even in a : b or a:"b c", so their text is cut afresh.
        """
        stretches: list[Token] = []
        for word in words:
            last = stretches[-1] if stretches else None
            if last and last.card is word.card and "=" not in last.card.text[last.end : word.start]:
                stretches[-1] = Token("", word.card, last.start, word.end)
            else:
                stretches.append(word)
        return [
            parse_term(statement, [Token("", part.card, *match.span())], self.script.column)
            for part in stretches
            for match in re.compile(_TERM).finditer(part.card.text, part.start, part.end)
        ]

    def _required_terms(self, statement: Statement, words: Sequence[Token]) -> list[Term]:
        if terms := self._terms(statement, words):
            return terms
        raise statement.error(f"this {statement.syntax.keyword} statement names no term")

    def _error(self, statement: Statement, words: Sequence[Token]) -> Term:
        terms = self._terms(statement, words)
        if terms and (self.blocks or self.random):
            text = "with BLOCK or RANDOM, every test finds its own error"
            raise words[0].error(text, "Remove TEST and ERROR=, and name the error term in BLOCK.")
        if len(terms) > 1:
            raise statement.error("ERROR is one term of the model", words[-1])
        return self._in_model(terms[0]) if terms else ()

    def _in_model(self, typed: Term) -> Term:
        for term in self.formula.terms:
            if set(term) == set(typed):
                return term
        name = term_name(typed)
        hint = suggest(name, map(term_name, self.formula.terms), "terms")
        raise InputError(
            f"{name} is not a term of the model", f"{hint} Or add it to MODEL.", typed[0].place
        )

    def _of_classes(self, term: Term) -> Term:
        """A term whose means are asked for. The table is told that its columns are compared."""
        used = {variable for other in self.formula.terms for variable in other}
        for variable in term:
            if variable not in used:
                text = f"{variable} is not among the model's terms, so it has no means"
                hint = "Add it to MODEL."
                if any(variable in other for other in (*self.blocks, *self.random)):
                    hint = "Move it to MODEL. Or, for predicted means, give MEANS a term of RANDOM."
                raise InputError(text, hint, variable.place)
        self.script.compared.update(variable.column for variable in term)
        return term


def _is_coefficient(word: Token) -> bool:
    return not word.quoted and number(word.text.partition("/")[0]) is not None
