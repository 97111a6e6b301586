"""A class's charges as a form, and back. Each figure's name is its place, as `c1_blocks_2_price`."""

from collections.abc import Iterator
from copy import deepcopy
from decimal import Decimal
from typing import Any

from portal.core.errors import InvalidAnswer, InvalidValue
from portal.core.money import plain_dollars, price
from portal.core.parsing import parse_cents, parse_number
from portal.core.wording import number
from portal.policy.editing import Charge
from portal.web.fields import Form, number_field

_FIGURES = {
    "amount": "Amount",
    "allowance": "Allowance for each capacity unit",
    "fee": "Fee for going over",
    "price": "Price",
    "until_known": "Usage assumed until there is an average",
    "up_to": "Up to",
    "minimum": "Minimum",
}
_MONEY = ("amount", "fee", "minimum", "by_meter_size")
_SPARE_STEPS = 1
Place = tuple[str | int, ...]


class RateFields:
    def __init__(self, charges: list[Charge]) -> None:
        self.charges = charges

    def fields(self) -> dict[str, Any]:
        made = {}
        for n, charge in enumerate(self.charges):
            for name, place, label in _places(n, charge):
                value, is_step = _get(charge, place), place[0] in ("blocks", "bands")
                is_money, is_price = bool(set(place) & set(_MONEY)), place[-1] == "price"
                shown = (
                    ""
                    if value is None
                    else price(Decimal(value))[1:]
                    if is_money or is_price
                    else number(value, 6)
                )
                parse = _parse_money if is_money else _parse_price if is_price else parse_number
                made[name] = number_field(
                    label,
                    parse,
                    noun=f"{charge['label']}: {label.lower()}",
                    default=shown,
                    blank="" if is_step else None,
                )
        return made

    def layout(self) -> Iterator[tuple[Charge, list[str], list[list[str]]]]:
        """Each charge, with the names of its single figures and of its rows of steps."""
        for n, charge in enumerate(self.charges):
            rows: dict[object, list[str]] = {}
            for name, place, _ in _places(n, charge):
                rows.setdefault(place[1] if place[0] in ("blocks", "bands") else None, []).append(name)
            yield charge, rows.pop(None, []), list(rows.values())

    def changed(self, form: Form) -> list[Charge]:
        charges = deepcopy(self.charges)
        for n, (charge, (_, _, rows)) in enumerate(zip(charges, self.layout(), strict=True)):
            for name, place, _ in _places(n, charge):
                if place[0] not in ("blocks", "bands"):
                    (charge[str(place[0])] if place[1:] else charge)[str(place[-1])] = form[name].value
            if rows:
                charge[charge["kind"]] = _steps(form, rows)
        return charges


def _steps(form: Form, rows: list[list[str]]) -> list[dict[str, Decimal]]:
    """A row that is left blank is dropped. The rest are put in order, so a new one can be typed last."""
    steps = []
    for names in rows:
        step = {name.split("_", 3)[3]: form[name].value for name in names if form[name].value != ""}
        if step and (missing := [name for name in names[1:] if form[name].value == ""]):
            raise InvalidValue("is needed, unless the whole row is blank", missing[0])
        steps += [step] if step else []
    if sum("up_to" not in each for each in steps) != 1:
        raise InvalidAnswer("Leave “Up to” blank on just one row, which prices all the rest.", rows[0][0])
    if len({each.get("up_to") for each in steps}) < len(steps):
        raise InvalidAnswer("Two rows have the same “Up to”.", rows[0][0])
    return sorted(steps, key=lambda each: each.get("up_to", Decimal("Infinity")))


def _places(n: int, charge: Charge) -> Iterator[tuple[str, Place, str]]:
    for key in (each for each in _FIGURES if each in charge):
        yield f"c{n}_{key}", (key,), _FIGURES[key]
    for index, size in enumerate(charge.get("by_meter_size", {})):
        yield f"c{n}_size_{index}", ("by_meter_size", size), f"{size} inch meter"
    if (kind := charge["kind"]) in ("blocks", "bands"):
        for index in range(len(charge[kind]) + _SPARE_STEPS):
            for key in ("up_to", "price", *(["minimum"] if kind == "bands" else [])):
                yield f"c{n}_{kind}_{index}_{key}", (kind, index, key), f"{_FIGURES[key]}, row {index + 1}"


def _get(value: Any, place: Place) -> Any:
    try:
        for part in place:
            value = value[part]
    except LookupError:
        return None
    return Decimal(value)


def _parse_money(text: str) -> Decimal:
    if (cents := parse_cents(text)) < 0:
        raise InvalidValue("cannot be negative")
    return Decimal(plain_dollars(cents))


def _parse_price(text: str) -> Decimal:
    return parse_number(text.strip().removeprefix("$"))
