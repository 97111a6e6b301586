"""The exports of two meter systems, as plain tables: Sensus CMEP, and Badger BEACON's intervals."""

import csv
import io
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import pairwise

from portal.core.errors import InvalidValue, PortalError
from portal.core.parsing import parse_moment
from portal.core.wording import count
from portal.imports.columns import header_key
from portal.language.phrases import series

Record = tuple[int, list[str]]
_METER, _UNITS, _CONSTANT, _LENGTH, _COUNT = 7, 10, 11, 12, 13  # The fields of a CMEP record.
_NOT_USAGE = re.compile(r"G?KW|G?KVAR?H?|VOLTS|GKWH")  # Demand, reactive power, and what was generated.
_MINUTE = timedelta(minutes=1)


def is_cmep(text: str) -> bool:
    return bool(re.match(r'\s*"?(MEP[A-Z]{2}|MLA)\d\d"?,', text))


def cmep_records(text: str, name: str, kind: str, notes: list[str]) -> Iterator[Record]:
    """Its times are UTC, and each marks the end of its interval. A unit that ends in REG is a register's."""
    if kind not in ("reads", "intervals"):
        raise PortalError(f"{name} is a Sensus CMEP file. Import it as reads, or as intervals.")
    yield (
        0,
        ["meter", "date", "read", "unit", "estimated"]
        if kind == "reads"
        else ["meter", "start", "minutes", "usage", "unit"],
    )
    left_out, found = Counter[str](), 0
    for number, line in enumerate(text.split("\n"), start=1):
        try:
            fields = [each.strip() for each in next(csv.reader(io.StringIO(line)), [])]
            if not any(fields):
                continue
            unit = fields[_UNITS].upper() if fields[0] == "MEPMD01" else ""
            if not unit or _NOT_USAGE.fullmatch(unit.removesuffix("REG")):
                left_out[f"{unit or fields[0][:20]} record"] += 1
            elif unit.endswith("REG") == (kind == "reads"):
                for ends_at, length, quality, value in _values(fields):
                    meter, found = fields[_METER], found + 1
                    if value is None:
                        left_out["missing value"] += 1
                    elif kind == "reads":
                        yield (
                            number,
                            [meter, ends_at.isoformat(), value, unit[:-3], "yes" * quality.startswith("E")],
                        )
                    else:
                        yield (
                            number,
                            [meter, (ends_at - length).isoformat(), str(length // _MINUTE), value, unit],
                        )
        except (ValueError, LookupError, ArithmeticError, csv.Error):
            raise PortalError(
                f"{name}, row {number}: it is not a whole MEPMD01 record, "
                "with as many times and values as its count."
            ) from None
    if not found:
        raise PortalError(f"{name} has no {'register reads' if kind == 'reads' else 'intervals'} in it.")
    if left_out:
        notes.append(f"Left out: {series(count(many, what) for what, many in left_out.items())}.")


def _values(fields: list[str]) -> Iterator[tuple[datetime, timedelta, str, str | None]]:
    months, days, hours, minutes = (int(fields[_LENGTH].zfill(8)[at : at + 2]) for at in range(0, 8, 2))
    length, many = timedelta(days=days + 30 * months, hours=hours, minutes=minutes), int(fields[_COUNT])
    values = fields[_COUNT + 1 :]
    if len(values) < 3 * many or any(
        each and not re.fullmatch("H[0-9A-F]+", each) for each in values[3 * many :]
    ):
        raise ValueError("count")
    ends_at = None
    for stamp, quality, value in zip(values[0::3], values[1::3], values[2::3][:many], strict=False):
        if len(stamp) == 12:
            ends_at = datetime.strptime(stamp, "%Y%m%d%H%M").replace(tzinfo=UTC)
        elif stamp or ends_at is None or months:
            raise ValueError("time")
        else:
            ends_at += length
        is_missing = quality.startswith("N") or not value
        if (
            not is_missing
            and abs((figure := Decimal(value) * Decimal(fields[_CONSTANT] or 1)).adjusted()) > 30
        ):
            raise ValueError("value")
        yield ends_at, length, quality, None if is_missing else f"{figure.normalize():f}"


def is_beacon(header: list[str]) -> bool:
    return {"flow", "flowtime"} <= set(map(header_key, header))


def beacon_intervals(header: list[str], rows: list[Record]) -> tuple[list[str], list[Record]]:
    """BEACON stamps an interval with its last minute, as 00:59. A row with no flow is a gap."""
    keys, stamps = list(map(header_key, header)), defaultdict(set)
    wanted = [dict(zip(keys, cells, strict=False)) for _, cells in rows]
    moments: list[datetime | None] = [None] * len(rows)
    for index, row in enumerate(wanted):
        with suppress(InvalidValue):
            moments[index] = moment = parse_moment(row.get("flowtime", "")).replace(second=0)
            stamps[row.get("meterid"), row.get("accountid")].add(moment.replace(tzinfo=None))
    lengths = {
        key: min((b - a for a, b in pairwise(sorted(times))), default=None) for key, times in stamps.items()
    }
    records = []
    for (number, _), row, stamp in zip(rows, wanted, moments, strict=True):
        start, minutes = row.get("flowtime", ""), ""
        if stamp and stamp.minute % 5 == 4:
            step = lengths[row.get("meterid"), row.get("accountid")]
            is_daily = f"{stamp:%H%M}" == "2359" and (step is None or step >= timedelta(hours=23))
            length = min(step or timedelta(hours=1), timedelta(hours=1))
            start, minutes = (
                (str(stamp.date()), "")
                if is_daily
                else ((stamp + _MINUTE - length).isoformat(), str(length // _MINUTE))
            )
        if row.get("flow", "").strip():
            records.append(
                (
                    number,
                    [
                        row.get("meterid", ""),
                        row.get("accountid", ""),
                        start,
                        minutes,
                        row["flow"],
                        row.get("flowunit", ""),
                    ],
                )
            )
    return ["meter", "account", "start", "minutes", "usage", "unit"], records
