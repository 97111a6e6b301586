"""The groups of alerts, and the channels and thresholds that each person chose for them."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal

from sqlalchemy import select

from portal.accounts import audit
from portal.accounts.tables import Occupancy
from portal.core.errors import InvalidValue
from portal.district.instance import Step
from portal.messaging.tables import AlertChoices, Consent

CHANNELS = {"email": "Email", "sms": "Text", "voice": "Call"}


@dataclass(frozen=True)
class Group:
    name: str
    topics: tuple[str, ...]
    is_worth_a_call: bool = False


GROUPS = {
    "service": Group(
        "Shut-off warnings",
        ("cutoff_notice", "cutoff_warning", "low_balance", "disconnected", "turned_off", "reconnected"),
        is_worth_a_call=True,
    ),
    "bills": Group(
        "Bills and reminders",
        ("bill_ready", "bill_cancelled", "due_soon", "past_due", "class_change", "lien"),
    ),
    "payments": Group(
        "Payments and autopay",
        (
            "payment_received",
            "payment_pending",
            "payment_failed",
            "payment_limit",
            "refund",
            "autopay",
            "autopay_failed",
        ),
    ),
    "usage": Group("High usage and leaks", ("high_usage",), is_worth_a_call=True),
    "requests": Group("Your requests and work orders", ("request",)),
    "notices": Group("Outages and district notices", ("district_notice",), is_worth_a_call=True),
}
GROUP_OF = {topic: key for key, group in GROUPS.items() for topic in group.topics}


def choices_of(step: Step, person_ids: Iterable[int]) -> dict[int, AlertChoices]:
    query = select(AlertChoices).where(AlertChoices.person_id.in_(person_ids))
    return {each.person_id: each for each in step.db.scalars(query)}


def chosen_channels(choices: AlertChoices | None, consent: Consent | None, group: str) -> set[str]:
    if choices and group in choices.channels:
        return set(choices.channels[group].split())
    if consent and consent.takes_texts:
        return {"email", "sms"}
    return {"email", "voice"} if consent and GROUPS[group].is_worth_a_call else {"email"}


def save_choices(
    step: Step,
    occupancy: Occupancy,
    channels: Mapping[str, Collection[str]],
    low_balance_cents: int | None = None,
    usage_in_a_period: Decimal | None = None,
    usage_in_a_day: Decimal | None = None,
) -> None:
    """The caller holds the account's lock."""
    if (low_balance_cents or 0) < 0:
        raise InvalidValue("cannot be negative", "low_balance")
    choices = AlertChoices(
        person_id=occupancy.person_id,
        channels={group: " ".join(c for c in CHANNELS if c in chosen) for group, chosen in channels.items()},
        low_balance_cents=low_balance_cents,
        usage_in_a_period=usage_in_a_period,
        usage_in_a_day=usage_in_a_day,
    )
    step.db.merge(choices)
    occupancy.account.schedule_rules_from(step.now)
    audit.record(step, occupancy.account_id, f"Changed the {occupancy.role}'s alerts")


def add_phone_to_choices(step: Step, occupancy: Occupancy, consent: Consent) -> None:
    """Choices made before a phone was verified could not have included it."""
    if choices := step.db.get(AlertChoices, occupancy.person_id):
        by_phone = {group: chosen_channels(None, consent, group) - {"email"} for group in GROUPS}
        choices.channels = {
            group: chosen and " ".join(sorted({*chosen.split(), *by_phone[group]}))
            for group, chosen in choices.channels.items()
        }
