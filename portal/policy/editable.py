"""The fees and dates that a manager can change in a form. Those of a rule that is off are left out."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import time

from portal.core.errors import InvalidValue
from portal.core.money import plain_dollars
from portal.core.parsing import clean_text, parse_cents, parse_date, parse_number, parse_time
from portal.core.wording import plain_number
from portal.language.dates import clock_time
from portal.policy.editing import as_toml
from portal.policy.model import Policy

# By heading: the setting's path, the sort of its value, and its label.
_LISTED = {
    "Billing days": """
        billing.read_day | day | Day that meters are read
        billing.bill_day | day | Day that bills go out
        billing.due_day | day | Day that bills are due
        billing.due_time | time | Time that they are due
        billing.online_due_time | time | Time that they are due online
        billing.least_days_to_pay | count | Fewest days from a bill to its due day
        district.closures | dates | Days that the office is closed, besides weekends and federal holidays
    """,
    "Paying": """
        payments.card.fee | money | Card convenience fee
        payments.card.fee_percent | number | Card convenience fee, as a percent
        payments.bank.fee | money | Bank convenience fee
        payments.least | money | Least online payment
        payments.most | money | Largest online payment
        payments.returned_fee | money | Returned payment fee
        payments.autopay.day | day | Day of the autopay draft
    """,
    "Late payment and shut-off": """
        delinquency.late_fee.amount | money | Late fee
        delinquency.late_fee.percent | number | Late fee, as a percent
        delinquency.late_fee.day | day | Day of the late fee
        delinquency.arrears_fee.amount | money | Fee for being bills behind
        delinquency.interest.percent_a_year | number | Interest, as a percent a year
        delinquency.cutoff.day | day | Day of the shut-off
        delinquency.cutoff.notice_day | day | Day of the shut-off notice
        delinquency.cutoff.time | time | Time of the shut-off
        delinquency.cutoff.notice_days | count | Days from a written notice to the shut-off
        delinquency.cutoff.days_delinquent | count | Days delinquent before a shut-off
        delinquency.cutoff.reconnect_fee | money | Fee charged when service is restored
        delinquency.forfeiture.pull_after_days | count | Days delinquent before the meter is removed
        delinquency.forfeiture.reinstate_within_days | count | Days after that to reinstate it
        delinquency.forfeiture.reinstatement_fee | money | Reinstatement fee
    """,
    "Prepay": """
        prepay.least_payment | money | Least prepay payment
        prepay.low_balance | money | Credit at which alerts start
        prepay.reconnect_credit | money | Credit needed to reconnect
        prepay.reconnect_fee | money | Automatic reconnect fee
        prepay.late_reconnect_fee | money | Later reconnect fee
        prepay.returned_fee | money | Returned prepay payment fee
    """,
    "Requests and service": """
        requests.rollover.most_a_year | count | Rollovers in a year
        requests.leak_adjustment.percent_forgiven | number | Percent of a leak that is forgiven
        requests.tenant.fee | money | Fee to add a tenant
        requests.transfer.fee | money | Transfer fee
        requests.membership.engineering_fee | money | Engineering fee
        requests.move_in.deposit | money | Deposit to move in
        requests.prepay_leaving.deposit | money | Deposit to leave prepay
        requests.turn_off.seasonal_fee | money | Monthly fee while turned off for the season
        requests.problem.hourly | money | Service call, for each hour
        requests.problem.after_hours_hourly | money | Service call after hours, for each hour
        requests.problem.per_mile | number | Service call, in dollars for each mile
        requests.violation.fee | money | Violation fee
    """,
}
_END_OF_DAY = "end of the day"


@dataclass(frozen=True)
class Setting:
    heading: str
    path: str
    sort: str
    label: str
    shown: str  # Its value, as one would type it.

    def toml(self, typed: str) -> str:
        text = clean_text(typed).lower()
        if self.sort == "money":
            return plain_dollars(parse_cents(text))
        if self.sort == "number":
            return plain_number(parse_number(text.removesuffix("%")))
        if self.sort == "time":
            return as_toml(
                "24:00" if text in (_END_OF_DAY, "24:00", "midnight") else f"{parse_time(text):%H:%M}"
            )
        if self.sort == "dates":
            return as_toml(
                sorted({parse_date(each) for each in re.split(r"[;,](?! ?\d{4}(?:[;,]|$))", text) if each})
            )
        if text == "last business day" and self.sort == "day":
            return as_toml(text)
        if not (found := re.fullmatch(r"([0-9]{1,4})(st|nd|rd|th)?", text)):
            raise InvalidValue("must be a whole number, such as 15")
        return str(int(found[1]))


def settings_of(policy: Policy) -> list[Setting]:
    found = []
    for heading, lines in _LISTED.items():
        listed = [tuple(part.strip() for part in line.split("|")) for line in lines.strip().splitlines()]
        for path, sort, label in [*listed, *_by_class(policy, heading)]:
            if (value := _value(policy, path)) is not None:
                found.append(Setting(heading, path, sort, label, _show(sort, value)))
    return found


def _by_class(policy: Policy, heading: str) -> Iterator[tuple[str, str, str]]:
    if heading.startswith("Late") and policy.delinquency.cutoff:
        for index, fee in enumerate(policy.delinquency.cutoff.fees):
            path = f"delinquency.cutoff.fees.{index}"
            yield f"{path}.amount", "money", f"{fee.label}, at the shut-off"
            for key in fee.by_class:
                yield f"{path}.by_class.{key}", "money", f"{fee.label}, {policy.classes[key].name}"
    if heading.startswith("Requests"):
        for key, each in policy.classes.items():
            yield f"requests.transfer.by_class.{key}", "money", f"Transfer fee, {each.name}"
            if each.membership:
                yield f"classes.{key}.membership", "money", f"Membership, {each.name}"


def _value(policy: Policy, path: str) -> object:
    value: object = policy
    for part in path.split("."):
        if isinstance(value, list | dict):
            value = value[int(part)] if isinstance(value, list) else value.get(part)
        elif value is not None:
            value = getattr(value, part)
    return value


def _show(sort: str, value: object) -> str:
    if isinstance(value, time):
        return _END_OF_DAY if value == time.max else clock_time(value)
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return plain_dollars(value) if sort == "money" and isinstance(value, int) else str(value)
