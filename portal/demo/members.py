"""Sixty sample accounts that fit any policy, and what each of them uses."""

from dataclasses import dataclass
from datetime import date
from random import Random

from portal.core.calendar import add_months
from portal.core.money import plain_dollars
from portal.core.units import show_meter_size
from portal.policy.model import Policy
from portal.policy.tariff import CustomerClass, Fixed

_NAMES = "Hazel Rowan Ivy Linden Olive Alder Fern Aspen Laurel Reed Willow Basil Holly Sorrel Juniper"
_SURNAMES = ("Sample", "Example", "Demo", "Specimen")
_ROADS = ("Sample Creek Road", "Example Ridge Lane", "Demo Hill Road", "Specimen Street")
USUAL_MONTH = {"gallons": 4600, "cubic feet": 620, "ccf": 9, "kWh": 680}
_PERCENT_BY_MONTH = (82, 78, 84, 92, 104, 126, 148, 142, 116, 96, 86, 84)
_ACCOUNTS = 60
HOME = "1001"
PREPAY = ("2001", "2002", "2003")

# What each of the first accounts is there to show.
_STORIES = (
    "home",
    "rental",
    "rolls over",
    "swapped",
    "misread",
    "leak",
    "pays part",
    "behind",
    "pays ahead",
    "repaired",
    "needs time",
)


@dataclass
class Member:
    number: str
    story: str
    row: dict[str, str]  # For the accounts file.
    usual: int
    register: int
    is_metered: bool

    def use_a_month(self, month: int, chance: Random) -> int:
        return round(self.usual * _PERCENT_BY_MONTH[month - 1] * chance.randint(88, 112) / 10_000)


def sample_members(policy: Policy, first_read: date, chance: Random) -> list[Member]:
    keys, names = list(policy.classes), _NAMES.split()
    members = []
    for index in range(_ACCOUNTS):
        key = keys[index // 5 % len(keys)] if index >= 15 and index % 5 == 0 else keys[0]
        customer_class, story = policy.classes[key], _STORIES[index] if index < len(_STORIES) else ""
        scale = chance.randint(60, 160) * (1 if key == keys[0] or customer_class.unit == "kWh" else 4)
        usual = USUAL_MONTH[customer_class.unit] * (scale if index > 1 else 100 - 25 * index) // 100
        register = 10**7 - usual * 12 if story == "rolls over" else usual * chance.randint(20, 90)
        number, name = str(1001 + index), f"{names[index % 15]} {_SURNAMES[index // 15]}"
        row = {
            "account": number,
            "name": name,
            "service_address": f"{104 + index * 17} {_ROADS[index % 4]}",
            "zip": "73000",
            "class": key,
            "email": f"sample{number}@example.com" if index % 3 else "",
            "phone": f"(405) 555-01{index + 10}",
            "meter_size": _smallest_size(customer_class),
            "last_read_date": str(first_read),
        }
        row["mailing_address"] = f"{row['service_address']}, Sampleton, OK 73000"
        if customer_class.metered:
            row |= {"meter": f"M{48200 + index * 7}", "dials": "7", "last_read": str(register)}
            row |= {
                "route": "North" if index % 4 < 2 else "South",
                "sequence": str(index % 2 * 100 + index + 1),
            }
        members.append(Member(number, story, row, usual, register, customer_class.metered))
    home, rental = members[0].row, members[1].row
    home["email"] = "owner@example.com"
    rental |= {name: home[name] for name in ("name", "email", "phone")}
    rental |= {
        "mailing_address": home["mailing_address"],
        "tenant_name": "Rowan Sample",
        "tenant_email": "tenant@example.com",
        "tenant_phone": "(405) 555-0111",
        "tenant_since": str(add_months(first_read, 6)),
    }
    return members


def prepay_rows(policy: Policy, day: date) -> list[dict[str, str]]:
    """One who runs low, one with plenty and an old debt, and one who runs out."""
    if policy.prepay is None:
        return []
    key = policy.prepay.classes[0]
    debt = policy.prepay.arrangement_most * bool(policy.prepay.arrangement_percent)
    return [
        {
            "account": number,
            "name": f"{name} Prepaid-Sample",
            "service_address": f"{12 + index * 6} Demo Court",
            "zip": "73000",
            "class": key,
            "plan": "prepay",
            "email": "prepay@example.com" if index == 0 else f"sample{number}@example.com",
            "phone": f"(405) 555-018{index}",
            "meter": f"P{number}",
            "meter_size": _smallest_size(policy.classes[key]),
            "last_read_date": str(day),
            "last_read": "20000",
            "balance": balance,
            "arrangement": plain_dollars(debt // 2 if index == 1 else 0),
        }
        for index, (number, name, balance) in enumerate(
            zip(PREPAY, _NAMES.split()[4:], ("-35", "-140", "-12"), strict=False)
        )
    ]


def _smallest_size(customer_class: CustomerClass) -> str:
    charges = [charge for charge in customer_class.rates[-1].charges if isinstance(charge, Fixed)]
    sizes = [size for charge in charges for size in charge.by_meter_size]
    return show_meter_size(min(sizes)) if sizes else ""
