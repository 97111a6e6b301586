"""A member's usage as a Green Button feed (NAESB ESPI): by billing period, or by interval."""

import uuid
from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from xml.etree.ElementTree import Element, SubElement, tostring

from sqlalchemy import select

from portal.accounts.tables import Occupancy
from portal.district.instance import Step
from portal.metering.history import periods_seen_by
from portal.metering.tables import Interval, Meter

Reading = tuple[datetime, datetime, Decimal, bool]  # Its start, end and usage, and whether it is an estimate.
_ATOM, _ESPI = "http://www.w3.org/2005/Atom", "http://naesb.org/espi"
_UNITS = {
    "gallons": (128, 1),
    "cubic feet": (119, 1),
    "ccf": (119, 100),
    "kWh": (72, 1000),
}  # Code, and how many.
_US_DAYLIGHT_RULES = {"dstEndRule": "B40E2000", "dstStartRule": "360E2000"}
_ESTIMATED = 8


def usage_feed(step: Step, viewer: Occupancy, site: str, *, by_interval: bool) -> bytes:
    root, now = f"{site}/espi/1_1/resource/RetailCustomer/{viewer.id}", f"{step.now:%Y-%m-%dT%H:%M:%SZ}"
    feed = Element("feed", xmlns=_ATOM)
    _fill(feed, {"id": _urn(root), "title": f"Usage of account {viewer.account.number}", "updated": now})

    def entry(path: str, title: str, kind: str, facts: Mapping[str, object], *related: str) -> Element:
        _fill(made := SubElement(feed, "entry"), {"id": _urn(root + path)})
        for role, address in (
            ("self", path),
            ("up", path.rpartition("/")[0]),
            *(("related", each) for each in related),
        ):
            SubElement(made, "link", rel=role, href=root + address)
        _fill(made, {"title": title})
        _fill(content := SubElement(SubElement(made, "content", type="xml"), kind, xmlns=_ESPI), facts)
        _fill(made, {"published": now, "updated": now})
        return content

    entry("/LocalTimeParameters/1", step.policy.district.time_zone, "LocalTimeParameters", _local_time(step))
    unit = step.policy.classes[viewer.account.class_key].unit
    (code, times), is_power, by_meter = _UNITS[unit], unit == "kWh", defaultdict(list)
    for meter, reading in (_intervals if by_interval else _periods)(step, viewer):
        by_meter[meter].append(reading)
    for n, (meter, readings) in enumerate(by_meter.items(), start=1):
        point, kind = f"/UsagePoint/{n}", f"/ReadingType/{n}"
        blocks = f"{point}/MeterReading/1/IntervalBlock"
        places = next(
            p for p in (0, 3, 6) if p == 6 or all((each[2] * times * 10**p) % 1 == 0 for each in readings)
        )
        entry(
            point,
            meter,
            "UsagePoint",
            {"ServiceCategory": {"kind": 0 if is_power else 2}},
            f"{point}/MeterReading",
            "/LocalTimeParameters/1",
        )
        entry(f"{point}/MeterReading/1", "Usage", "MeterReading", {}, blocks, kind)
        facts = {
            "accumulationBehaviour": 4,
            "commodity": 1 if is_power else 9,
            "flowDirection": 1,
            "kind": 12 if is_power else 58,
        }
        entry(kind, "Usage", "ReadingType", facts | {"powerOfTenMultiplier": -places, "uom": code})
        block = entry(
            f"{blocks}/1", "Usage", "IntervalBlock", {"interval": _span(readings[0][0], readings[-1][1])}
        )
        for start, end, used, is_estimate in readings:
            quality: dict[str, object] = {"ReadingQuality": {"quality": _ESTIMATED}} if is_estimate else {}
            _fill(
                block,
                {
                    "IntervalReading": quality
                    | {"timePeriod": _span(start, end), "value": int(used * times * 10**places)}
                },
            )
    return bytes(tostring(feed, "utf-8", xml_declaration=True))


def _periods(step: Step, viewer: Occupancy) -> Iterator[tuple[str, Reading]]:
    at = step.calendar.at
    for period in periods_seen_by(step, viewer):
        for span in period.spans:
            yield span.meter_number, (at(span.from_date), at(span.to_date), span.used, span.to_estimate)


def _intervals(step: Step, viewer: Occupancy) -> Iterator[tuple[str, Reading]]:
    since = max(filter(None, (viewer.starts_on, step.today - timedelta(days=400))))
    query = select(Meter.number, Interval.starts_at, Interval.ends_at, Interval.used).join(Meter)
    query = query.where(Meter.account_id == viewer.account_id, Interval.starts_at >= step.calendar.at(since))
    for meter, start, end, used in step.db.execute(query.order_by(Interval.starts_at)):
        yield meter, (start, end, used, False)


def _local_time(step: Step) -> dict[str, object]:
    winter, summer = (
        int(
            (
                step.calendar.local(datetime(step.today.year, month, 15, tzinfo=UTC)).utcoffset()
                or timedelta()
            ).total_seconds()
        )
        for month in (1, 7)
    )
    rules = _US_DAYLIGHT_RULES if summer != winter else dict.fromkeys(_US_DAYLIGHT_RULES, "FFFFFFFF")
    return dict(sorted({**rules, "dstOffset": summer - winter, "tzOffset": winter}.items()))


def _span(start: datetime, end: datetime) -> dict[str, int]:
    return {"duration": int((end - start).total_seconds()), "start": int(start.timestamp())}


def _urn(name: str) -> str:
    return uuid.uuid5(uuid.NAMESPACE_URL, name).urn


def _fill(parent: Element, facts: Mapping[str, object]) -> None:
    for name, value in facts.items():
        child = SubElement(parent, name)
        if isinstance(value, dict):
            _fill(child, value)
        else:
            child.text = str(value)
