"""Reading the options of MEANS: COMPARE, ALPHA, CONTROL, SIDE and SCALE."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING

from batchstat.formats.statements.formula import Variable
from batchstat.formats.statements.tokens import Token
from batchstat.numerics.precision.exact import significant
from batchstat.numerics.precision.functions import FUNCTIONS, WORKING_DIGITS
from batchstat.stats.inference.original_scale import Inverse, ScaleStep
from batchstat.stats.inference.pair_tests import METHODS
from batchstat.stats.inference.questions import Word
from batchstat.stats.inference.requests import DEFAULT_ALPHA, SIDES, Comparison

if TYPE_CHECKING:
    from batchstat.formats.statements.expression_tree import Expression

COMPARISON_OPTIONS = ("COMPARE", "ALPHA", "CONTROL", "SIDE")
_LEAST_ALPHA = Fraction(1, 10**12)


def read_alpha(token: Token | None) -> Fraction:
    if token is None:
        return DEFAULT_ALPHA
    alpha = token.number("ALPHA")
    if not _LEAST_ALPHA <= alpha <= 1 - _LEAST_ALPHA:
        hint = "Give a chance between 0 and 1, such as 0.05 for 5%, and no nearer them than 1E-12."
        raise token.error(f"ALPHA cannot be '{token.text}'", hint)
    return alpha


def read_comparison(options: Mapping[str, Token]) -> Comparison | None:
    """What a statement's options ask for. Without COMPARE there are no pairs."""
    alpha, control = read_alpha(options.get("ALPHA")), options.get("CONTROL")
    method = options["COMPARE"].choice("COMPARE", METHODS) if "COMPARE" in options else None
    if (side := options.get("SIDE")) and method != "DUNNETT":
        raise side.error("SIDE is only for Dunnett's test", "Remove it, or use COMPARE=DUNNETT.")
    if method is None:
        if control:
            raise control.error("CONTROL needs a method of comparison", "Add COMPARE=HOLM, say.")
        return None
    if method == "DUNNETT" and not control:
        text = "DUNNETT compares each mean with a control, but none is named"
        raise options["COMPARE"].error(text, "Add CONTROL=level.")
    if method == "DUNNETT" and 2 * alpha >= 1:
        hint = "ALPHA is the chance of a false alarm, such as 0.05 for 95% confidence."
        raise options["ALPHA"].error("DUNNETT needs an ALPHA under 0.5", hint)
    if control and method in ("TUKEY", "DUNCAN", "SNK"):
        raise control.error(
            f"{method} compares all pairs, so it takes no CONTROL",
            "Remove CONTROL, or use LSD, SCHEFFE, BONFERRONI, SIDAK or HOLM.",
        )
    level = Word(control.text, control.place) if control else None
    return Comparison(method, alpha, level, side.choice("SIDE", SIDES) if side else "BOTH")


def read_scale(word: Token | None, responses: Sequence[Variable]) -> tuple[Inverse, ...]:
    if word is None:
        return ()
    word.choice("SCALE", ["ORIGINAL"])
    if inverses := tuple(filter(None, map(_inverse, responses))):
        return inverses
    raise word.error(
        "no response is written as a logarithm, a root or a reciprocal",
        "Write it in MODEL and not in LET, as in log(y + 1), sqrt(y) or 1/y. Or remove SCALE=.",
    )


def _inverse(response: Variable) -> Inverse | None:
    steps = _function(response.function) if response.function else []
    part, original = response.expression, response.column
    while part and (peeled := _peeled(part)):
        more, part = peeled
        steps, original = steps + more, part.value or part.text
    if all(step.operator in "+*" for step in steps):
        return None
    return Inverse(str(response), original, tuple(steps))


def _function(name: str) -> list[ScaleStep]:
    return [ScaleStep("^", Decimal("0.5")) if name == "sqrt" else ScaleStep(name)]


def _peeled(part: Expression) -> tuple[list[ScaleStep], Expression] | None:
    """An expression's outermost operation and its operand, if the operation can be undone."""
    from batchstat.formats.preparation.evaluation import constant
    from batchstat.formats.statements.expression_tree import NEGATIVE

    operator, minus = part.operator, ScaleStep("*", Decimal(-1))
    if operator in (*FUNCTIONS, NEGATIVE):
        return [minus] if operator == NEGATIVE else _function(operator), part.operands[0]
    varying = [operand for operand in part.operands if operand.columns]
    if operator not in ("+", "-", "*", "/", "^") or len(varying) != 1:
        return None
    leads = varying[0] is part.operands[0]
    (value,) = constant(part.operands[leads]).values()
    if not isinstance(value, Fraction) or (not value and operator not in "+-"):
        return None
    if operator == "^" and not (leads and -1 <= value < 1):
        return None
    if leads and operator in "-/":
        operator, value = ("+", -value) if operator == "-" else ("*", 1 / value)
    c = significant(value, WORKING_DIGITS)
    after = {"-": [ScaleStep("+", c), minus], "/": [ScaleStep("*", c), ScaleStep("^", Decimal(-1))]}
    return after.get(operator, [ScaleStep(operator, c)]), varying[0]
