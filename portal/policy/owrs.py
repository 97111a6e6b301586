"""Reads a tariff in the Open Water Rate Specification. Every value stays text until a bill needs it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeGuard

from portal.core.errors import PortalError
from portal.language.phrases import alternatives
from portal.policy.formulas import BadFormula, names_in, parse_formula

LARGEST_CHARACTERS = 1_000_000
_MOST_VALUES = 200_000
_DEEPEST = 20
KEYWORDS = ("Tiered", "Budget")
Fields = dict[str, Any]  # One class of a tariff. Each value is text, a list, or a table of choices.
_MONTHS = {"monthly": 1, "bimonthly": 2, "quarterly": 3, "annually": 12}


class BadTariff(PortalError):
    """A tariff file cannot be read, or cannot price a bill."""


@dataclass(frozen=True)
class Tariff:
    unit: str
    classes: dict[str, Any]
    months: int  # That one bill covers.

    def fields_of(self, class_name: str) -> Fields:
        key = self._key_of(class_name)
        fields = self.classes[key]
        if not isinstance(fields, dict) or not fields.get("bill"):
            raise BadTariff(f"rate_structure.{key} has no field bill.")
        return fields

    def _key_of(self, class_name: str) -> str:
        if class_name in self.classes:
            return class_name
        for key in self.classes:
            if key.lower() == class_name.strip().lower():
                return key
        raise BadTariff(f"class '{class_name}' is not in this tariff; use {alternatives(self.classes)}.")


@lru_cache(maxsize=64)
def parse_tariff(text: str) -> Tariff:
    if len(text) > LARGEST_CHARACTERS:
        raise BadTariff("The tariff is over 1 MB.")
    document = _read_yaml(text)
    classes = document.get("rate_structure") if isinstance(document, dict) else None
    if not classes or not isinstance(classes, dict):
        raise BadTariff("The tariff has no rate_structure with a class in it.")
    metadata = document.get("metadata")
    if not isinstance(metadata, dict):
        metadata = {}
    unit = metadata.get("bill_unit")
    if not unit or not isinstance(unit, str):
        unit = "ccf"
    frequency = str(metadata.get("bill_frequency") or "monthly").lower().replace("-", "").strip()
    if frequency not in _MONTHS:
        raise BadTariff(f"metadata.bill_frequency must be {alternatives(_MONTHS)}.")
    return Tariff(unit, classes, _MONTHS[frequency])


def field_named(fields: Fields, name: str, suffix: str) -> str | None:
    """Return the field that a name in a formula stands for, if there is one.

    Many files end the names of a charge's fields with its own, and leave that suffix off in formulas.
    """
    if name + suffix in fields:
        return name + suffix
    return name if name in fields else None


def suffix_for(fields: Fields, name: str, otherwise: str) -> str:
    """Return the suffix for names inside a field: `_sewer` in `sewer_charge`, if it has tiers of its own."""
    for word in name.split("_"):
        if f"tier_starts_{word}" in fields:
            return f"_{word}"
    return otherwise


def choices_in(name: str, table: dict[str, Any]) -> tuple[list[str], dict[str, Any]]:
    """Return the inputs that a field depends on, and its value for each key."""
    inputs = table.get("depends_on")
    if isinstance(inputs, str):
        inputs = [inputs]
    values = table.get("values")
    if _is_list_of(values, dict):  # Some files write each key as an item of a list.
        values = {key: value for item in values for key, value in item.items()}
    if inputs and _is_list_of(inputs, str) and values and isinstance(values, dict):
        return inputs, values
    raise BadTariff(f"{name} needs depends_on, with the names of inputs, and values, with one for each key.")


def inputs_of(fields: Fields) -> list[str]:
    """Return what a bill may need besides its usage. Raise `BadTariff` if a needed field is unreadable."""
    inputs = []
    to_visit = [("bill", "_commodity")]
    visited = set()
    while to_visit:
        name, suffix = to_visit.pop()
        field = field_named(fields, name, suffix)
        if field is None:
            inputs.append(name)
        elif (field, suffix) not in visited:
            visited.add((field, suffix))
            inner_suffix = suffix_for(fields, field, suffix)
            to_visit += [(inner, inner_suffix) for inner in _names_used_by(field, fields[field])]
    for name in inputs:
        if name.startswith("tier_"):
            raise BadTariff(f"{name} is missing.")
    return sorted(set(inputs) - {"usage_ccf"})


def _names_used_by(field: str, value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        inputs, choices = choices_in(field, value)
        yield from inputs
        for choice in choices.values():
            yield from _names_used_by(field, choice)
    elif isinstance(value, list):
        for item in value:
            yield from _names_used_by(field, item)
    elif value in KEYWORDS:
        yield from ("tier_starts", "tier_prices")
    else:
        formula = re.sub(r"%$", "*budget", value.strip())  # A tier can start at a percent of the budget.
        try:
            yield from names_in(parse_formula(formula))
        except BadFormula as error:
            raise BadTariff(f"{field} {error}.") from None


def _is_list_of(value: object, item_type: type) -> TypeGuard[list[Any]]:
    return isinstance(value, list) and all(isinstance(item, item_type) for item in value)


def _read_yaml(text: str) -> Any:
    import yaml

    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    preamble = (yaml.StreamStartEvent, yaml.DocumentStartEvent)
    try:
        events = (event for event in yaml.parse(text, loader) if not isinstance(event, preamble))
        return _Builder(events).next_value("")
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f", at line {mark.line + 1}" if mark else ""
        cause = getattr(error, "problem", "it has a character that is not allowed")
        raise BadTariff(f"The tariff is not valid YAML{place}: {cause}.") from None


class _Builder:
    """Builds from YAML's events, so that depth, aliases and repeated keys can be refused before they cost."""

    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
        self._values_read = 0  # An alias counts as all the values that it stands for.
        self._anchors: dict[str, tuple[Any, int]] = {}  # Each one's value, and how many values are in it.

    def next_value(self, path: str, depth: int = 0) -> Any:
        """Return the next value, or None at the end of a list or a map."""
        event = next(self._events)
        event_type = type(event).__name__
        read_before = self._values_read
        self._values_read += 1
        value: Any = getattr(event, "value", None)
        if event_type == "AliasEvent":
            value, size = self._anchors.get(event.anchor, ("", 0))
            self._values_read += size
        if depth > _DEEPEST or self._values_read > _MOST_VALUES:
            raise BadTariff(f"The tariff is nested too deeply, or has too many values, at {path[:80]}.")
        if event_type == "SequenceStartEvent":
            value = list(self._values_until_end(path, depth + 1))
        elif event_type == "MappingStartEvent":
            value = self._mapping(path, depth + 1)
        if getattr(event, "anchor", None) and event_type != "AliasEvent":
            self._anchors[event.anchor] = (value, self._values_read - read_before)
        return value

    def _values_until_end(self, path: str, depth: int) -> Iterator[Any]:
        while True:
            value = self.next_value(path, depth)
            if value is None:
                return
            yield value

    def _mapping(self, path: str, depth: int) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key in self._values_until_end(path, depth):
            place = f"{path}.{key}".lstrip(".")
            value = self.next_value(place, depth)
            # A key that is repeated with the same value is harmless.
            if not isinstance(key, str) or found.setdefault(key, value) != value:
                raise BadTariff(f"{place[:120]} is given twice, or is not a plain name.")
        return found
