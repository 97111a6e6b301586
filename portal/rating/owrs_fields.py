"""Calculates the fields of an Open Water Rate Specification tariff, as its reference calculator does.

A `suffix`, such as `_commodity`, tells apart the fields of two charges that both have tiers or a budget.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

from portal.core.errors import InvalidValue
from portal.core.parsing import parse_number
from portal.core.units import parse_meter_size, show_meter_size
from portal.core.wording import number
from portal.language.phrases import series
from portal.policy.formulas import BadFormula, evaluate, parse_formula
from portal.policy.owrs import KEYWORDS, BadTariff, Fields, choices_in, field_named, suffix_for

USAGE = "usage_ccf"  # The format's name for the usage, whatever its unit.
_LONGEST_CHAIN = 40
_MOST_KEYS_SHOWN = 20


class Tier(NamedTuple):
    lower: Fraction
    upper: Fraction | None  # The last has no end.
    used: Fraction
    price: Fraction


class Chosen(NamedTuple):
    value: Any  # A formula, or a list of them.
    inputs: list[tuple[str, str]]  # The name and the value of each input that chose it.


class TariffCalculator:
    """One class's fields, for one usage and one set of inputs. An input overrides a field of its name."""

    def __init__(self, fields: Fields, usage: Fraction, inputs: Mapping[str, str]) -> None:
        self.fields = fields
        self.usage = usage
        self.inputs = {name: text for name, text in inputs.items() if text and name != "bill"}
        self._calculated: dict[tuple[str, str], Fraction] = {}
        self._chain: list[str] = []  # The fields being calculated, outermost first.

    def value(self, name: str, suffix: str) -> Fraction:
        if name == USAGE:
            return self.usage
        field = field_named(self.fields, name, suffix)
        if given := self.inputs.get(name) or self.inputs.get(field or ""):
            return _parse_input(name, given)
        if field is None:
            problem = f"is needed by {self._chain[-1]}, and is neither a field of the tariff nor an input"
            raise InvalidValue(problem, name)
        if (field, suffix) not in self._calculated:
            with self.calculating(field):
                own_suffix = suffix_for(self.fields, field, suffix)
                self._calculated[field, suffix] = self._calculate(field, own_suffix)
        return self._calculated[field, suffix]

    def tiers(self, keyword: str, suffix: str) -> Iterator[Tier]:
        """Spread the usage over the tiers of a field that is `Tiered` or `Budget`."""
        starts = self._figures("tier_starts", suffix, keyword)
        prices = self._figures("tier_prices", suffix, keyword)
        if len(starts) != len(prices):
            raise BadFormula(f"has {len(starts)} tier_starts and {len(prices)} tier_prices")
        # Under Budget, the tier before ends at a start. Under Tiered, a start is the first unit of its tier.
        ends = starts[1:]
        if keyword == "Tiered":
            ends = [start - 1 for start in ends]
            if ends != sorted(ends):
                raise BadFormula("has tier_starts that are not in rising order")
        lower = Fraction(0)
        for end, price in zip([*ends, None], prices, strict=True):
            upper = None if end is None else max(end, lower)
            reached = self.usage if upper is None else min(self.usage, upper)
            yield Tier(lower, upper, max(reached - lower, Fraction(0)), price)
            lower = upper or lower

    def choose(self, field: str) -> Chosen:
        """Follow a field's `depends_on` tables down to its value for these inputs."""
        value = self.fields[field]
        used_inputs: list[tuple[str, str]] = []
        while isinstance(value, dict):
            names, options = choices_in(field, value)
            on_offer = f"{field} has {series(list(options)[:_MOST_KEYS_SHOWN])}"
            given = [self._choosing_input(name, on_offer) for name in names]
            value = options[_matching_key(names, given, options, on_offer)]
            used_inputs += zip(names, given, strict=True)
        return Chosen(value, used_inputs)

    @contextmanager
    def calculating(self, field: str) -> Iterator[None]:
        """Refuse a field that depends on itself, and name the field in any complaint about a formula."""
        if field in self._chain or len(self._chain) > _LONGEST_CHAIN:
            chain = " needs ".join([*self._chain[-6:], field])
            raise BadTariff(f"{field} depends on itself, or on too long a chain: {chain}.")
        self._chain.append(field)
        try:
            yield
        except BadFormula as error:
            raise BadTariff(f"{field} {error}.") from None
        self._chain.pop()

    def _calculate(self, field: str, suffix: str) -> Fraction:
        text = single_formula(self.choose(field).value)
        if text in KEYWORDS:
            return sum((tier.used * tier.price for tier in self.tiers(text, suffix)), Fraction(0))
        if field in ("budget", f"budget{suffix}"):  # Each of its parts is rounded to a whole unit.
            return evaluate(parse_formula(text), lambda name: Fraction(round(self.value(name, suffix))))
        return evaluate(parse_formula(text), lambda name: self.value(name, suffix))

    def _figures(self, name: str, suffix: str, keyword: str) -> list[Fraction]:
        """Calculate a field that is a list, such as `tier_starts`."""
        field = field_named(self.fields, name, suffix)
        if field is None:
            raise BadFormula(f"is {keyword}, which needs {name}")
        with self.calculating(field):
            value = self.choose(field).value
            items = value if isinstance(value, list) else [value]
            return [self._figure(single_formula(item).strip(), suffix) for item in items]

    def _figure(self, text: str, suffix: str) -> Fraction:
        """Calculate one item of a list. A percentage is of the budget."""
        figure = evaluate(parse_formula(text.removesuffix("%")), lambda name: self.value(name, suffix))
        if text.endswith("%"):
            return Fraction(round(figure * self.value("budget", suffix) / 100))
        if text in ("indoor", "outdoor"):
            return Fraction(round(figure))
        return figure

    def _choosing_input(self, name: str, on_offer: str) -> str:
        text = self.inputs.get(name) or self.fields.get(name)
        if not isinstance(text, str):
            raise InvalidValue(f"is needed; {on_offer}", name)
        return text


def single_formula(value: Any) -> str:
    """Return a field's one formula, which some tariffs wrap in a list."""
    while isinstance(value, list) and len(value) == 1:
        [value] = value
    if not isinstance(value, str):
        raise BadFormula("must be one number or formula, not a list")
    return value


def _parse_input(name: str, text: str) -> Fraction:
    try:
        size = Fraction(parse_number(text.removeprefix("-")))
    except InvalidValue as error:
        raise error.about(name) from None
    return -size if text.startswith("-") else size


def _matching_key(names: list[str], given: list[str], options: Mapping[str, Any], on_offer: str) -> str:
    """Find the option for these inputs. A key is never split at its bars, as 1|1/2" is one meter size."""
    spellings = ["|".join(parts) for parts in product(*map(_spellings, names, given))]
    by_lowercase = {key.lower(): key for key in options}
    for spelling in spellings:
        if spelling in options:
            return spelling
        if spelling.lower() in by_lowercase:
            return by_lowercase[spelling.lower()]
    if len(names) > 1:
        raise InvalidValue(f"has no price as {spellings[0]}; {on_offer}", names[0])
    raise InvalidValue(f"has no price; {on_offer}", names[0])


def _spellings(name: str, text: str) -> list[str]:
    """List the ways that a tariff may write an input. Only meter sizes have more than one."""
    if name != "meter_size":
        return [text]
    try:
        size = parse_meter_size(text.replace("|", " "))
    except InvalidValue:
        return [text]
    forms = [show_meter_size(size).replace(" ", gap) for gap in "| _-"]
    spellings = [text]
    for form in dict.fromkeys([*forms, number(size)]):
        spellings += [f'{form}"', form]
    return spellings
