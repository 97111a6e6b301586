"""Rates every row of a file. A row that cannot be rated gets its reason, and the rest go on."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from functools import cache
from pathlib import Path

from portal.core.errors import InvalidValue, PortalError
from portal.core.files import read_text
from portal.core.money import plain_dollars
from portal.core.parsing import parse_date
from portal.imports.sheet import Column, read_sheet
from portal.policy.loader import parse_policy, policy_text
from portal.policy.model import Policy
from portal.rating.bill import RatedBill, rate_bill
from portal.rating.service import ATTRIBUTES


def quote(load: Callable[[str], Policy], given: Mapping[str, str], today: date) -> RatedBill:
    """`given` has policy, class and usage, and may have from, to and attributes."""
    for name in ("policy", "class"):
        if not given.get(name):
            raise PortalError(f"The {name} is missing.")
    policy = load(given["policy"])
    dates = {}
    for name in ("from", "to"):
        try:
            dates[name] = parse_date(given[name]) if given.get(name) else None
        except InvalidValue as error:
            raise PortalError(f"{name} '{given[name]}' {error}.") from None
    if dates["from"] and not dates["to"]:
        raise PortalError("A period with a from date needs a to date.")
    is_flat = any(key == given["class"] and not each.metered for key, each in policy.classes.items())
    usage = given.get("usage") or ("0" if is_flat else "")
    return rate_bill(
        policy, given["class"], usage, start=dates["from"], end=dates["to"] or today, attributes=given
    )


def study_rows(file: Path, defaults: Mapping[str, str], today: date) -> Iterator[Sequence[str]]:
    """`defaults` stand in for blank cells and for columns that the file lacks."""
    columns = [Column(name, is_required=name not in defaults) for name in ("policy", "class", "usage")]
    columns += [Column(name) for name in ("from", "to", *ATTRIBUTES)]
    sheet = read_sheet(read_text(file), file.name, columns)

    @cache
    def load(source: str) -> Policy:
        folder = Path() if source == defaults.get("policy") else file.parent
        return parse_policy(policy_text(source, folder), source)

    @cache  # Real files repeat the same few hundred usages.
    def result(cells: tuple[tuple[str, str], ...]) -> tuple[str, str]:
        try:
            return plain_dollars(quote(load, {**defaults, **dict(cells)}, today).total_cents), ""
        except PortalError as error:
            return "", " ".join(str(error).split())

    kept = [index for index, name in enumerate(sheet.header) if name not in ("total", "error")]
    yield [*(sheet.header[index] for index in kept), "total", "error"]
    for row in sheet.rows:
        yield [*(row.written[index] for index in kept), *result(tuple(row.cells.items()))]
