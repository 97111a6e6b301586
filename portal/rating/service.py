"""The facts about one service that its price can depend on."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeVar

from portal.core.errors import InvalidValue
from portal.core.parsing import parse_number
from portal.core.units import parse_meter_size
from portal.language.phrases import alternatives
from portal.policy.model import Cycle, Policy

ATTRIBUTES = ("meter_size", "capacity_units", "sewer_average", "cycle", "period")
T = TypeVar("T")
Word = TypeVar("Word", bound=str)


@dataclass(frozen=True)
class Service:
    class_key: str
    meter_sizes: tuple[Fraction, ...]  # Several when meters are combined.
    capacity_units: Fraction
    sewer_average: Fraction | None
    cycle: Cycle
    period: str  # regular, opening or closing
    inputs: tuple[tuple[str, str], ...] = ()  # For an Open Water Rate Specification tariff.


def parse_service(policy: Policy, class_name: str, attributes: Mapping[str, str]) -> Service:
    """Blank attributes count as unset, and those that the class has no use for are ignored."""

    def read(name: str, parse: Callable[[str], T], default: T) -> T:
        text = attributes.get(name, "").strip()
        try:
            return parse(text) if text else default
        except InvalidValue as error:
            raise error.about(name) from None

    key = policy.class_key(class_name)
    default_size = policy.classes[key].default_meter_size
    cycles = policy.billing.cycles
    return Service(
        class_key=key,
        meter_sizes=read("meter_size", _sizes, (default_size,) if default_size else ()),
        capacity_units=read("capacity_units", _quantity, Fraction(1)),
        sewer_average=read("sewer_average", _quantity, None),
        cycle=read("cycle", lambda text: _one_of(text, cycles), cycles[0]),
        period=read("period", lambda text: _one_of(text, ["regular", "opening", "closing"]), "regular"),
        inputs=tuple(
            (name, attributes[name].strip())
            for name in policy.classes[key].tariff_inputs
            if attributes.get(name)
        ),
    )


def _sizes(text: str) -> tuple[Fraction, ...]:
    return tuple(parse_meter_size(size) for size in text.split("+"))


def _quantity(text: str) -> Fraction:
    return Fraction(parse_number(text))


def _one_of(text: str, words: list[Word]) -> Word:
    for word in words:
        if text.lower().replace("-", "") == word:
            return word
    raise InvalidValue(f"must be {alternatives(words)} under this policy")
