"""Prices a bill from an Open Water Rate Specification tariff, as its reference calculator reads one."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from fractions import Fraction
from itertools import product
from typing import Any

from portal.core.errors import InvalidValue
from portal.core.parsing import parse_number
from portal.core.units import parse_meter_size, show_meter_size
from portal.core.wording import number
from portal.language.phrases import series
from portal.policy.formulas import BadFormula, Formula, evaluate, names_in, parse_formula, terms_of, written
from portal.policy.owrs import KEYWORDS, BadTariff, Fields, choices_in, field_named, suffix_for

Line = tuple[str, str, Fraction]  # Description, working and dollars.
_DEEPEST = 40


def price_tariff(fields: Fields, usage: Fraction, unit: str, inputs: Mapping[str, str]) -> list[Line]:
    """A line for each term of the field `bill`, and for each tier. An input overrides a field of its name."""
    return _Sheet(fields, usage, unit, inputs).lines()


class _Sheet:
    def __init__(self, fields: Fields, usage: Fraction, unit: str, inputs: Mapping[str, str]) -> None:
        self.fields, self.usage, self.unit = fields, usage, unit
        self.inputs = {name: text for name, text in inputs.items() if text and name != "bill"}
        self.known: dict[tuple[str, str], Fraction] = {}
        self.path: list[str] = []

    def lines(self) -> list[Line]:
        lines: list[Line] = []
        with self._inside("bill"):
            for sign, term in terms_of(parse_formula(self._one(self._chosen("bill")[0]))):
                lines += [
                    (name, working, sign * amount)
                    for name, working, amount in self._explained(term)
                    if amount
                ]
        return lines

    def value(self, name: str, suffix: str) -> Fraction:
        if name == "usage_ccf":
            return self.usage
        field = field_named(self.fields, name, suffix)
        if given := self.inputs.get(name) or self.inputs.get(field or ""):
            try:
                return (
                    -Fraction(parse_number(given[1:])) if given[0] == "-" else Fraction(parse_number(given))
                )
            except InvalidValue as error:
                raise error.about(name) from None
        if field is None:
            raise InvalidValue(
                f"is needed by {self.path[-1]}, and is neither a field of the tariff nor an input", name
            )
        if (field, suffix) not in self.known:
            with self._inside(field):
                self.known[field, suffix] = self._worked_out(field, suffix_for(self.fields, field, suffix))
        return self.known[field, suffix]

    def _worked_out(self, field: str, suffix: str) -> Fraction:
        text = self._one(self._chosen(field)[0])
        if text in KEYWORDS:
            return sum((used * price for _, _, used, price in self._tiers(text, suffix)), Fraction(0))
        if field in ("budget", f"budget{suffix}"):
            return evaluate(parse_formula(text), lambda name: Fraction(round(self.value(name, suffix))))
        return evaluate(parse_formula(text), lambda name: self.value(name, suffix))

    def _tiers(
        self, keyword: str, suffix: str
    ) -> Iterator[tuple[Fraction, Fraction | None, Fraction, Fraction]]:
        """Each one's lower and upper end, the usage in it, and its price."""
        starts, prices = (self._figures(name, suffix, keyword) for name in ("tier_starts", "tier_prices"))
        if len(starts) != len(prices):
            raise BadFormula(f"has {len(starts)} tier_starts and {len(prices)} tier_prices")
        # Under Tiered a start is the first unit of its tier. Under Budget, the tier before ends there.
        ends, lower = [start - (keyword == "Tiered") for start in starts[1:]], Fraction(0)
        if keyword == "Tiered" and ends != sorted(ends):
            raise BadFormula("has tier_starts that are not in rising order")
        for end, price in zip([*ends, None], prices, strict=True):
            upper = None if end is None else max(end, lower)
            yield (
                lower,
                upper,
                max(min(self.usage, self.usage if upper is None else upper) - lower, Fraction(0)),
                price,
            )
            lower = upper or lower

    def _figures(self, name: str, suffix: str, keyword: str) -> list[Fraction]:
        if (field := field_named(self.fields, name, suffix)) is None:
            raise BadFormula(f"is {keyword}, which needs {name}")
        figures = []
        with self._inside(field):
            chosen = self._chosen(field)[0]
            for text in (
                self._one(each).strip() for each in (chosen if isinstance(chosen, list) else [chosen])
            ):
                figure = evaluate(
                    parse_formula(text.removesuffix("%")), lambda each: self.value(each, suffix)
                )
                figure = figure * self.value("budget", suffix) / 100 if text.endswith("%") else figure
                figures.append(
                    Fraction(round(figure)) if text.endswith("%") or text in ("indoor", "outdoor") else figure
                )
        return figures

    def _chosen(self, field: str) -> tuple[Any, str]:
        """A field's value for these inputs, and words for the inputs that chose it."""
        value, reasons = self.fields[field], []
        while isinstance(value, dict):
            names, values = choices_in(field, value)
            keys = f"{field} has {series(list(values)[:20], 'and')}"
            given = [self.inputs.get(name) or self.fields.get(name) for name in names]
            for name, text in zip(names, given, strict=True):
                if not isinstance(text, str):
                    raise InvalidValue(f"is needed; {keys}", name)
            # A key is never split, because 1|1/2" is one meter size.
            spelled = ["|".join(each) for each in product(*map(_spellings, names, map(str, given)))]
            loose = {key.lower(): key for key in values}
            key = next(
                (
                    each if each in values else loose[each.lower()]
                    for each in spelled
                    if each.lower() in loose
                ),
                None,
            )
            if key is None:
                raise InvalidValue(
                    f"has no price{f' as {spelled[0]}' if names[1:] else ''}; {keys}", names[0]
                )
            value = values[key]
            reasons += [
                f"{_words(name).lower()} {str(text).replace('|', ' ')}"
                for name, text in zip(names, given, strict=True)
            ]
        return value, f" for {series(reasons)}" if reasons else ""

    def _explained(self, term: Formula) -> Iterator[Line]:
        suffix = "_commodity"
        field = (
            field_named(self.fields, term, suffix)
            if isinstance(term, str) and term not in self.inputs
            else None
        )
        amount = evaluate(term, lambda name: self.value(name, "_commodity"))
        if field is None:
            yield (
                series(dict.fromkeys(map(_words, names_in(term)))).capitalize()
                if any(names_in(term))
                else "Fixed charge",
                self._working(term, suffix),
                amount,
            )
            return
        (chosen, reason), suffix = self._chosen(field), suffix_for(self.fields, field, suffix)
        if (text := self._one(chosen)) not in KEYWORDS:
            formula = parse_formula(text)
            yield (
                _words(field),
                (
                    f"${number(amount, 6)} a bill"
                    if isinstance(formula, Fraction)
                    else self._working(formula, suffix)
                )
                + reason,
                amount,
            )
            return
        for lower, upper, used, price in self._tiers(text, suffix):
            span = f"over {number(lower)}" if upper is None else f"{number(lower)} to {number(upper)}"
            yield (
                f"{_words(field)}, {span} {self.unit}",
                f"{number(used)} {self.unit} × ${number(price, 6)}",
                used * price,
            )

    def _working(self, formula: Formula, suffix: str) -> str:
        def show(part: Fraction | str) -> str:
            if part == "usage_ccf":
                return f"{number(self.usage)} {self.unit}"
            return (
                f"{number(self.value(part, suffix), 6)} ({_words(part).lower()})"
                if isinstance(part, str)
                else number(part, 6)
            )

        return written(formula, show)

    def _one(self, value: Any) -> str:
        while isinstance(value, list) and len(value) == 1:
            [value] = value
        if not isinstance(value, str):
            raise BadFormula("must be one number or formula, not a list")
        return value

    @contextmanager
    def _inside(self, field: str) -> Iterator[None]:
        if field in self.path or len(self.path) > _DEEPEST:
            raise BadTariff(
                f"{field} depends on itself, or on too long a chain: "
                f"{' needs '.join([*self.path[-6:], field])}."
            )
        self.path.append(field)
        try:
            yield
        except BadFormula as error:
            raise BadTariff(f"{field} {error}.") from None
        self.path.pop()


def _spellings(name: str, text: str) -> list[str]:
    with suppress(InvalidValue):
        if name == "meter_size":
            size = parse_meter_size(text.replace("|", " "))
            forms = [show_meter_size(size).replace(" ", gap) for gap in "| _-"] + [number(size)]
            return [text, *(form + mark for form in dict.fromkeys(forms) for mark in ('"', ""))]
    return [text]


def _words(name: str) -> str:
    words = name.replace("_", " ")
    return words[:1].upper() + words[1:]
