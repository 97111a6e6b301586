"""Rates every row of a file. A row that cannot be rated gets its reason, and the rest go on."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from functools import cache
from pathlib import Path

from portal.core.errors import InvalidValue, PortalError
from portal.core.files import read_bytes, read_text
from portal.core.money import plain_dollars
from portal.core.parsing import parse_date
from portal.imports.columns import Column
from portal.imports.grids import Source, find_grid
from portal.imports.sheet import sheet_of
from portal.policy.loader import parse_policy, policy_text
from portal.policy.model import Policy
from portal.policy.owrs import Tariff, parse_tariff
from portal.rating.bill import RatedBill, rate_bill, rate_tariff
from portal.rating.service import ATTRIBUTES


def load_rates(source: str, folder: Path = Path()) -> Policy | Tariff:
    if Path(source).suffix.lower() != ".owrs":
        return parse_policy(policy_text(source, folder), source)
    return parse_tariff(read_text(folder / source))


def quote(load: Callable[[str], Policy | Tariff], given: Mapping[str, str], today: date) -> RatedBill:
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
    if isinstance(policy, Tariff):
        start, end = dates["from"], dates["to"]
        if start and end and start >= end:
            raise PortalError(f"The period must end after it starts, not run from {start} to {end}.")
        days = {"days_in_period": str((end - start).days)} if start and end else {}
        return rate_tariff(policy, given["class"], given.get("usage", ""), days | dict(given))
    is_flat = any(key == given["class"] and not each.metered for key, each in policy.classes.items())
    usage = given.get("usage") or ("0" if is_flat else "")
    return rate_bill(
        policy, given["class"], usage, start=dates["from"], end=dates["to"] or today, attributes=given
    )


def study_rows(file: Path, defaults: Mapping[str, str], today: date) -> Iterator[Sequence[str]]:
    """`defaults` stand in for blank cells and for columns that the file lacks."""
    columns = [Column(name, is_required=name not in defaults) for name in ("policy", "class", "usage")]
    columns += [Column(name) for name in ("from", "to", *ATTRIBUTES)]
    sheet = sheet_of(find_grid(Source(read_bytes(file), file.name), columns), columns)
    others = {name: index for index, name in enumerate(sheet.header) if name in sheet.unknown_headers}

    @cache
    def load(source: str) -> Policy | Tariff:
        return load_rates(source, Path() if source == defaults.get("policy") else file.parent)

    @cache
    def wanted(source: str) -> set[str]:
        """Only the columns that the rates mention, or one of account numbers would defeat the cache."""
        with suppress(PortalError):
            rates = load(source or defaults.get("policy", ""))
            return {name for name in others if name in str(rates.classes)}
        return set()

    @cache  # Real files repeat the same few hundred usages.
    def result(cells: tuple[tuple[str, str], ...]) -> tuple[str, str]:
        try:
            return plain_dollars(quote(load, {**defaults, **dict(cells)}, today).total_cents), ""
        except PortalError as error:
            return "", " ".join(str(error).split())

    kept = [index for index, name in enumerate(sheet.header) if name not in ("total", "error")]
    yield [*(sheet.header[index] for index in kept), "total", "error"]
    for row in sheet.rows:
        cells = {
            name: text
            for name, index in others.items()
            if name in wanted(row.cells.get("policy", "")) and (text := row.written[index].strip())
        }
        yield [*(row.written[index] for index in kept), *result(tuple((cells | row.cells).items()))]
