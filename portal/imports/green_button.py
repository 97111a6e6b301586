"""A Green Button feed (NAESB ESPI), as a table of intervals."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from portal.core.errors import PortalError

LARGEST_MB = 50
UNITS = {"72": "Wh", "128": "gallons", "119": "cubic feet", "42": "cubic meters"}
_FORWARD, _USED_IN_THE_INTERVAL = "1", "4"


@dataclass(frozen=True)
class _Entry:
    content: Element
    title: str
    address: str
    related: list[str]


def is_xml(text: str) -> bool:
    return bool(re.match(r"\s*<[?!a-zA-Z]", text))


def records(text: str, name: str, kind: str, meter: str, notes: list[str]) -> Iterator[tuple[int, list[str]]]:
    """Rows are numbered by their reading. A usage point's title may be its meter's number."""
    entries = _entries(text, name)
    points, readings, types, blocks = (
        [each for each in entries if each.content.find(f"{{*}}{tag}") is not None]
        for tag in ("UsagePoint", "MeterReading", "ReadingType", "IntervalBlock")
    )
    if not blocks:
        raise PortalError(f"{name} is XML, but not a Green Button feed with interval readings.")
    if kind != "intervals":
        raise PortalError(f"{name} is a Green Button feed. Import it as intervals.")
    if meter and len(points) > 1:
        raise PortalError(f"{name} has {len(points)} usage points, so it cannot all be for meter {meter}.")
    yield 0, ["meter", "start", "minutes", "usage", "unit"]
    number = 0
    for block in blocks:
        reading = _owner(block, readings)
        described = [
            each for each in types if len(types) == 1 or (reading and each.address in reading.related)
        ]
        point = _owner(block, points)
        if len(described) != 1 or (point is None and not meter):
            raise PortalError(
                f"{name} does not say which usage point and ReadingType each of its blocks belongs to."
            )
        facts = {
            each.tag.rpartition("}")[2]: (each.text or "").strip()
            for each in described[0].content.iterfind("{*}ReadingType/*")
        }
        if (
            facts.get("flowDirection", _FORWARD) != _FORWARD
            or facts.get("accumulationBehaviour", _USED_IN_THE_INTERVAL) != _USED_IN_THE_INTERVAL
        ):
            notes[:] = [
                "Left out: readings that are not of usage delivered, such as generation or a register."
            ]
            continue
        for interval in block.content.iterfind(".//{*}IntervalReading"):
            number += 1
            try:
                start, seconds, value = (
                    int(interval.findtext(path, ""))
                    for path in ("{*}timePeriod/{*}start", "{*}timePeriod/{*}duration", "{*}value")
                )
                if abs(power := int(facts.get("powerOfTenMultiplier") or 0)) > 12:
                    raise ValueError(power)
                cells = [
                    datetime.fromtimestamp(start, UTC).isoformat(),
                    f"{round(Decimal(seconds) / 60, 6):f}",
                    f"{Decimal(value).scaleb(power):f}",
                ]
            except (ValueError, OverflowError, OSError, ArithmeticError):
                raise PortalError(
                    f"{name}, reading {number}: it needs a start, a duration and a value, all whole numbers."
                ) from None
            yield (
                number,
                [
                    meter or (point.title if point else ""),
                    *cells,
                    UNITS.get(facts.get("uom", ""), f"uom {facts.get('uom')}"),
                ],
            )


def _entries(text: str, name: str) -> list[_Entry]:
    if len(text) > LARGEST_MB * 2**20:
        raise PortalError(f"{name} is over {LARGEST_MB} MB, the most for XML. Ask for a shorter period.")
    try:
        feed = ElementTree.fromstring(re.sub(r"^\s*<\?xml .*?\?>", "", text), forbid_dtd=True)
    except DefusedXmlException:
        raise PortalError(
            f"{name} has a DOCTYPE or declares entities, which no Green Button feed needs."
        ) from None
    except ParseError as error:
        raise PortalError(f"{name} is not well-formed XML: {error}.") from None
    entries = []
    for entry in feed.iterfind("{*}entry"):
        links = [(each.get("rel"), each.get("href", "").strip("/")) for each in entry.iterfind("{*}link")]
        if (content := entry.find("{*}content")) is not None:
            related = [address for role, address in links if role == "related"]
            own = dict(links).get("self") or dict(links).get("up", "")
            entries.append(_Entry(content, entry.findtext("{*}title", "").strip(), own, related))
    return entries


def _owner(block: _Entry, among: list[_Entry]) -> _Entry | None:
    """The one under whose address, or one of whose related addresses, the block stands."""
    owners = [
        each
        for each in among
        if len(among) == 1
        or any(f"{block.address}/".startswith(f"{one}/") for one in (each.address, *each.related))
    ]
    return owners[0] if len(owners) == 1 else None
