"""Arithmetic on numbers and names, with + - * / and parentheses. It is parsed here, and never run."""

import operator
import re
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

_TOKEN = re.compile(r"(?:\d{1,15}\.?\d{0,15}|\.\d{1,15})(?:[eE][-+]?\d{1,2})?|[A-Za-z_][\w.]*|\S", re.ASCII)
_MOST_TOKENS = 200
_MOST_BITS = 2000
_OPERATORS: dict[str, Callable[[Fraction, Fraction], Fraction]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
}
_PRINTED_SIGNS = {"*": "×", "/": "÷"}


class BadFormula(ValueError):
    """Its message has no subject, so that the caller can name the field that holds the formula."""


@dataclass(frozen=True)
class Operation:
    sign: str
    left: "Formula"
    right: "Formula"

    @property
    def is_sum(self) -> bool:
        return self.sign in ("+", "-")


Formula = Fraction | str | Operation  # A string is a name.


@lru_cache(maxsize=4096)
def parse_formula(text: str) -> Formula:
    tokens = deque(_TOKEN.findall(text))
    if len(tokens) > _MOST_TOKENS:
        raise BadFormula("is too long a formula")
    formula = _read_sum(tokens)
    if tokens:
        raise BadFormula(f"has '{tokens[0]}' where one of + - * / should be")
    return formula


def evaluate(formula: Formula, value_of: Callable[[str], Fraction]) -> Fraction:
    """Calculate a formula exactly. `value_of` gives the value of each name in it."""
    if isinstance(formula, str):
        return value_of(formula)
    if not isinstance(formula, Operation):
        return formula
    left = evaluate(formula.left, value_of)
    right = evaluate(formula.right, value_of)
    if formula.sign == "/" and not right:
        raise BadFormula("divides by zero")
    result = _OPERATORS[formula.sign](left, right)
    if max(result.numerator.bit_length(), result.denominator.bit_length()) > _MOST_BITS:
        raise BadFormula("comes to a number that is too large")
    return result


def names_in(formula: Formula) -> Iterator[str]:
    if isinstance(formula, Operation):
        yield from names_in(formula.left)
        yield from names_in(formula.right)
    elif isinstance(formula, str):
        yield formula


def terms_of(formula: Formula, sign: int = 1) -> Iterator[tuple[int, Formula]]:
    """Yield the terms that a formula adds up, each with its sign: 1 or -1."""
    if isinstance(formula, Operation) and formula.is_sum:
        yield from terms_of(formula.left, sign)
        yield from terms_of(formula.right, sign if formula.sign == "+" else -sign)
    else:
        yield sign, formula


def write_formula(formula: Formula, show: Callable[[Fraction | str], str]) -> str:
    """Write a formula for a bill. `show` gives the text of each number and name."""
    if not isinstance(formula, Operation):
        return show(formula)
    right = write_formula(formula.right, show)
    order_matters = isinstance(formula.right, Operation) and formula.sign in ("-", "/")
    if order_matters or _is_sum_in_product(formula.right, formula):
        right = f"({right})"
    left = write_formula(formula.left, show)
    if _is_sum_in_product(formula.left, formula):
        left = f"({left})"
    return f"{left} {_PRINTED_SIGNS.get(formula.sign, formula.sign)} {right}"


def _is_sum_in_product(part: Formula, whole: Operation) -> bool:
    return isinstance(part, Operation) and part.is_sum and not whole.is_sum


def _read_sum(tokens: deque[str]) -> Formula:
    formula = _read_product(tokens)
    while tokens and tokens[0] in ("+", "-"):
        sign = tokens.popleft()
        formula = Operation(sign, formula, _read_product(tokens))
    return formula


def _read_product(tokens: deque[str]) -> Formula:
    formula = _read_operand(tokens)
    while tokens and tokens[0] in ("*", "/"):
        sign = tokens.popleft()
        formula = Operation(sign, formula, _read_operand(tokens))
    return formula


def _read_operand(tokens: deque[str]) -> Formula:
    if not tokens:
        raise BadFormula("is empty, or ends too soon")
    token = tokens.popleft()
    if token in ("-", "+"):
        return Operation(token, Fraction(0), _read_operand(tokens))
    if token == "(":
        inner = _read_sum(tokens)
        if not tokens or tokens.popleft() != ")":
            raise BadFormula("has a bracket that is not closed")
        return inner
    if re.match(r"\.?[0-9]", token):
        return Fraction(token)
    if re.match(r"[A-Za-z_]", token):
        return token
    raise BadFormula(f"has '{token}' where a number or a name should be")
