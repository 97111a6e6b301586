"""Changes a policy's text, and keeps its comments and its order."""

import json
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from typing import Any

from portal.core.errors import InvalidValue
from portal.core.parsing import parse_date
from portal.policy.loader import PolicyError, is_set

Charge = dict[str, Any]  # As the file has it.


def as_toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(name)} = {as_toml(each)}" for name, each in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(as_toml, value))}]"
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False)
    return f"{value:f}" if isinstance(value, Decimal) else str(value)


def with_values(text: str, values: Mapping[str, str]) -> str:
    """Each is TOML, by a path such as `delinquency.cutoff.fees.0.amount`.

    An empty one removes its setting.
    """
    import tomlkit

    with _edited(text) as document:
        for path, value in values.items():
            *sections, name = path.split(".")
            table = document
            for part in sections:
                if not isinstance(table, list) and part not in table:
                    table[part] = tomlkit.table()
                table = table[int(part) if isinstance(table, list) else part]
            if value:
                table[name] = tomlkit.value(value)
            elif name in table:
                del table[name]
        return tomlkit.dumps(document)


def charges_of(text: str, class_key: str, effective: date) -> list[Charge]:
    rates = tomllib.loads(text, parse_float=Decimal)["classes"][class_key]["rates"]
    return list(next(each["charges"] for each in rates if parse_date(str(each["effective"])) == effective))


def with_rates(
    text: str, class_key: str, effective: date, charges: list[Charge], instead_of: Collection[date] = ()
) -> str:
    """They take the place of any rates of the same date too. With no charges, those are only removed."""
    import tomlkit

    with _edited(text) as document:
        rates = document["classes"][class_key]["rates"]
        same = [
            n
            for n, each in enumerate(rates)
            if parse_date(str(each["effective"])) in (effective, *instead_of)
        ]
        if charges and isinstance(rates, tomlkit.items.AoT):
            rates.append(_rates_table(effective, charges))
        elif charges:
            rates.append(tomlkit.value(as_toml({"effective": effective, "charges": charges})))
        for index in reversed(same):
            del rates[index]
        for setting in [
            each for each in document.get("assumptions", {}) if not is_set(document.unwrap(), each.split("."))
        ]:
            del document["assumptions"][setting]
        return tomlkit.dumps(document)


def from_tariff(charges: list[Charge], tariff: str, customer_class: str, service: str) -> list[Charge]:
    """It takes the place of the monthly and usage charges.

    Yearly ones, and those of another service, stay.
    """
    inputs: object = next((each.get("inputs", {}) for each in charges if each["kind"] == "owrs"), {})
    own = {
        "kind": "owrs",
        "label": service.title(),
        "customer_class": customer_class,
        "inputs": inputs,
        "tariff": tariff,
    }
    replaced = ("fixed", "blocks", "bands", "owrs")
    return [
        own,
        *(
            each
            for each in charges
            if each["kind"] not in replaced or each.get("revenue", service) != service
        ),
    ]


def with_class(text: str, name: str, like: str, effective: date) -> tuple[str, str]:
    """A new class that starts as a copy of another. Returns the text and its key."""
    classes = tomllib.loads(text, parse_float=Decimal)["classes"]
    key = "_".join(re.findall(r"[a-z0-9]+", name.lower()))
    if not key or key in classes or name.casefold() in (each["name"].casefold() for each in classes.values()):
        raise InvalidValue("must have letters, and differ from every other class's", "name")
    facts = {each: value for each, value in classes[like].items() if each not in ("rates", "upgrade")}
    lines = [f"{each} = {as_toml(value)}" for each, value in (facts | {"name": name}).items()]
    rates = _rates_text(f"classes.{key}.rates", effective, charges_of(text, like, effective))
    return "\n".join([text, f"[classes.{key}]", *lines, "", rates]), key


@contextmanager
def _edited(text: str) -> Iterator[Any]:
    import tomlkit

    try:
        yield tomlkit.parse(text)
    except (ValueError, LookupError, TypeError, tomlkit.exceptions.TOMLKitError):
        raise PolicyError(
            "The policy file is laid out in a way that this form cannot change. Edit the file."
        ) from None


def _rates_table(effective: date, charges: list[Charge]) -> Any:
    import tomlkit

    document: Any = tomlkit.parse(_rates_text("rates", effective, charges) + "\n")
    return document["rates"][0]


def _rates_text(path: str, effective: date, charges: list[Charge]) -> str:
    lines = [f"    {as_toml(each)}," for each in charges]
    return "\n".join([f"[[{path}]]", f"effective = {effective}", "charges = [", *lines, "]", ""])


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else as_toml(name)
