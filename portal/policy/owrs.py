"""Reads a tariff in the Open Water Rate Specification. Every value stays text until a bill needs it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from portal.core.errors import PortalError
from portal.language.phrases import alternatives
from portal.policy.formulas import BadFormula, names_in, parse_formula

LARGEST_CHARACTERS = 1_000_000
_MOST_VALUES, _DEEPEST = 200_000, 20
KEYWORDS = ("Tiered", "Budget")
Fields = dict[str, Any]
_MONTHS = {"monthly": 1, "bimonthly": 2, "quarterly": 3, "annually": 12}


class BadTariff(PortalError):
    pass


@dataclass(frozen=True)
class Tariff:
    unit: str
    classes: dict[str, Any]
    months: int  # That one bill covers.

    def fields_of(self, name: str) -> Fields:
        key = (
            name
            if name in self.classes
            else next((each for each in self.classes if each.lower() == name.strip().lower()), None)
        )
        if key is None:
            raise BadTariff(f"class '{name}' is not in this tariff; use {alternatives(self.classes)}.")
        if not isinstance(fields := self.classes[key], dict) or not fields.get("bill"):
            raise BadTariff(f"rate_structure.{key} has no field bill.")
        return fields


@lru_cache(maxsize=64)
def parse_tariff(text: str) -> Tariff:
    import yaml

    if len(text) > LARGEST_CHARACTERS:
        raise BadTariff("The tariff is over 1 MB.")
    try:
        events = yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
        document = _Builder(
            each for each in events if not isinstance(each, yaml.StreamStartEvent | yaml.DocumentStartEvent)
        ).next_value("")
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", "it has a character that is not allowed")
        raise BadTariff(
            f"The tariff is not valid YAML{f', at line {mark.line + 1}' if mark else ''}: {cause}."
        ) from None
    classes = document.get("rate_structure") if isinstance(document, dict) else None
    if not classes or not isinstance(classes, dict):
        raise BadTariff("The tariff has no rate_structure with a class in it.")
    about = document["metadata"] if isinstance(document.get("metadata"), dict) else {}
    unit, frequency = about.get("bill_unit"), str(about.get("bill_frequency") or "monthly")
    if (months := _MONTHS.get(frequency.lower().replace("-", "").strip())) is None:
        raise BadTariff(f"metadata.bill_frequency must be {alternatives(_MONTHS)}.")
    return Tariff(unit if unit and isinstance(unit, str) else "ccf", classes, months)


def field_named(fields: Fields, name: str, suffix: str) -> str | None:
    """Many files end the names of a charge's fields with its own, and leave that off in formulas."""
    return next((each for each in (name + suffix, name) if each in fields), None)


def suffix_for(fields: Fields, name: str, otherwise: str) -> str:
    own = [f"_{word}" for word in name.split("_") if f"tier_starts_{word}" in fields]
    return own[0] if own else otherwise


def choices_in(name: str, value: dict[str, Any]) -> tuple[list[str], dict[str, Any]]:
    """The inputs that a field depends on, and its value for each key."""
    inputs, values = value.get("depends_on"), value.get("values")
    inputs = [inputs] if isinstance(inputs, str) else inputs
    if isinstance(values, list) and all(isinstance(each, dict) for each in values):
        values = {key: one for each in values for key, one in each.items()}
    if not (
        inputs
        and isinstance(inputs, list)
        and all(isinstance(each, str) for each in inputs)
        and values
        and isinstance(values, dict)
    ):
        raise BadTariff(
            f"{name} needs depends_on, with the names of inputs, and values, with one for each key."
        )
    return inputs, values


def inputs_of(fields: Fields) -> list[str]:
    """What a bill may need besides its usage. Raises `BadTariff` if a field that it needs is unreadable."""
    inputs: dict[str, None] = {}
    waiting, seen = [("bill", "_commodity")], set()
    while waiting:
        name, suffix = waiting.pop()
        if (field := field_named(fields, name, suffix)) is None:
            inputs[name] = None
        elif (field, suffix) not in seen:
            seen.add((field, suffix))
            waiting += [(each, suffix_for(fields, field, suffix)) for each in _mentions(field, fields[field])]
    if missing := [name for name in inputs if name.startswith("tier_")]:
        raise BadTariff(f"{missing[0]} is missing.")
    return sorted(set(inputs) - {"usage_ccf"})


def _mentions(name: str, value: Any) -> Iterator[str]:
    if isinstance(value, dict | list):
        inputs, values = (
            choices_in(name, value)
            if isinstance(value, dict)
            else ([], {str(n): each for n, each in enumerate(value)})
        )
        yield from inputs
        for each in values.values():
            yield from _mentions(name, each)
    elif value in KEYWORDS:
        yield from ("tier_starts", "tier_prices")
    else:
        try:
            yield from names_in(parse_formula(re.sub(r"%$", "*budget", value.strip())))
        except BadFormula as error:
            raise BadTariff(f"{name} {error}.") from None


class _Builder:
    """Builds from YAML's events, so that depth, aliases and repeated keys can be refused before they cost."""

    def __init__(self, events: Iterator[Any]) -> None:
        self._events, self._values = events, 0
        self._anchors: dict[str, tuple[Any, int]] = {}

    def next_value(self, path: str, depth: int = 0) -> Any:
        """None at the end of a list or a map."""
        event, before = next(self._events), self._values
        kind = type(event).__name__
        self._values += 1
        value: Any = getattr(event, "value", None)
        if kind == "AliasEvent":
            value, size = self._anchors.get(event.anchor, ("", 0))
            self._values += size
        if depth > _DEEPEST or self._values > _MOST_VALUES:
            raise BadTariff(f"The tariff is nested too deeply, or has too many values, at {path[:80]}.")
        if kind == "SequenceStartEvent":
            value = list(iter(lambda: self.next_value(path, depth + 1), None))
        elif kind == "MappingStartEvent":
            value = self._mapping(path, depth + 1)
        if getattr(event, "anchor", None) and kind != "AliasEvent":
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _mapping(self, path: str, depth: int) -> dict[str, Any]:
        found: dict[str, Any] = {}
        while (key := self.next_value(path, depth)) is not None:
            place = f"{path}.{key}".lstrip(".")
            value = self.next_value(place, depth)
            if not isinstance(key, str) or found.setdefault(key, value) != value:
                raise BadTariff(f"{place[:120]} is given twice, or is not a plain name.")
        return found
