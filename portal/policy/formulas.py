"""Arithmetic on numbers and names, with + - * / and brackets. It is parsed here, and nothing is ever run."""

import re
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

_TOKEN = re.compile(r"(?:\d{1,15}\.?\d{0,15}|\.\d{1,15})(?:[eE][-+]?\d{1,2})?|[A-Za-z_][\w.]*|\S", re.ASCII)
_MOST_TOKENS, _MOST_BITS = 200, 2000


class BadFormula(ValueError):
    pass


@dataclass(frozen=True)
class Operation:
    sign: str
    left: "Formula"
    right: "Formula"


Formula = Fraction | str | Operation


@lru_cache(maxsize=4096)
def parse_formula(text: str) -> Formula:
    tokens = deque(_TOKEN.findall(text))
    if len(tokens) > _MOST_TOKENS:
        raise BadFormula("is too long a formula")
    formula = _chain(tokens, "+-")
    if tokens:
        raise BadFormula(f"has '{tokens[0]}' where one of + - * / should be")
    return formula


def evaluate(formula: Formula, value_of: Callable[[str], Fraction]) -> Fraction:
    if not isinstance(formula, Operation):
        return value_of(formula) if isinstance(formula, str) else formula
    left, right = evaluate(formula.left, value_of), evaluate(formula.right, value_of)
    if formula.sign == "/" and not right:
        raise BadFormula("divides by zero")
    match formula.sign:
        case "+" | "-":
            result = left + right if formula.sign == "+" else left - right
        case _:
            result = left * right if formula.sign == "*" else left / right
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
    """What it adds up, each with 1 or -1."""
    if isinstance(formula, Operation) and formula.sign in "+-":
        yield from terms_of(formula.left, sign)
        yield from terms_of(formula.right, sign if formula.sign == "+" else -sign)
    else:
        yield sign, formula


def written(formula: Formula, show: Callable[[Fraction | str], str], is_inside: bool = False) -> str:
    if not isinstance(formula, Operation):
        return show(formula)
    is_sum, sign = formula.sign in "+-", {"*": "×", "/": "÷"}.get(formula.sign, formula.sign)
    right = written(formula.right, show)
    right = (
        f"({right})"
        if isinstance(formula.right, Operation)
        and (formula.sign in "-/" or (not is_sum and formula.right.sign in "+-"))
        else right
    )
    text = f"{written(formula.left, show, not is_sum)} {sign} {right}"
    return f"({text})" if is_sum and is_inside else text


def _chain(tokens: deque[str], signs: str) -> Formula:
    def part() -> Formula:
        return _chain(tokens, "*/") if signs == "+-" else _operand(tokens)

    formula = part()
    while tokens and tokens[0] in signs:
        formula = Operation(tokens.popleft(), formula, part())
    return formula


def _operand(tokens: deque[str]) -> Formula:
    token = tokens.popleft() if tokens else ""
    if token in ("-", "+"):
        return Operation(token, Fraction(0), _operand(tokens))
    if token == "(":
        inner = _chain(tokens, "+-")
        if not tokens or tokens.popleft() != ")":
            raise BadFormula("has a bracket that is not closed")
        return inner
    if re.match(r"\.?[0-9]", token):
        return Fraction(token)
    if re.match(r"[A-Za-z_]", token):
        return token
    raise BadFormula(
        f"has '{token}' where a number or a name should be" if token else "is empty, or ends too soon"
    )
