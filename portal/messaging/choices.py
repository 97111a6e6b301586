"""The channels and the alert levels that each person chose."""

from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal

from sqlalchemy import select

from portal.accounts import audit
from portal.accounts.audit_types import AuditType
from portal.accounts.tables import Occupancy
from portal.core.errors import InvalidValue
from portal.district.instance import Step
from portal.language.phrases import phrase
from portal.messaging.enums import ELECTRONIC_CHANNELS, AlertGroup, Channel
from portal.messaging.tables import AlertChoices, Consent


def choices_of(step: Step, person_ids: Iterable[int]) -> dict[int, AlertChoices]:
    query = select(AlertChoices).where(AlertChoices.person_id.in_(person_ids))
    return {choices.person_id: choices for choices in step.db.scalars(query)}


def chosen_channels(
    choices: AlertChoices | None, consent: Consent | None, group: AlertGroup | None
) -> set[Channel]:
    """Return the channels that a person chose for a group, or the default where they have not chosen."""
    if group is None:
        return {Channel.EMAIL}
    if choices and group in choices.channels:
        return {Channel(channel) for channel in choices.channels[group].split()}
    if consent and consent.takes_texts:
        return {Channel.EMAIL, Channel.SMS}
    if consent and group.is_worth_a_call:
        return {Channel.EMAIL, Channel.VOICE}
    return {Channel.EMAIL}


def save_choices(
    step: Step,
    occupancy: Occupancy,
    channels: Mapping[AlertGroup, Collection[Channel]],
    low_balance_cents: int | None = None,
    usage_in_a_period: Decimal | None = None,
    usage_in_a_day: Decimal | None = None,
) -> None:
    """Replace all of a person's choices. The caller holds the account's lock."""
    if low_balance_cents is not None and low_balance_cents < 0:
        raise InvalidValue(phrase("cannot be negative"), "low_balance")
    choices = AlertChoices(
        person_id=occupancy.person_id,
        channels={group: _stored(chosen) for group, chosen in channels.items()},
        low_balance_cents=low_balance_cents,
        usage_in_a_period=usage_in_a_period,
        usage_in_a_day=usage_in_a_day,
    )
    step.db.merge(choices)
    occupancy.account.schedule_rules_from(step.now)
    audit.record(step, occupancy.account_id, AuditType.ALERTS_CHANGED, role=occupancy.role)


def add_phone_to_choices(step: Step, occupancy: Occupancy, consent: Consent) -> None:
    """Add a newly verified phone, which earlier choices could not include. A group turned off stays off."""
    choices = step.db.get(AlertChoices, occupancy.person_id)
    if choices is None:
        return
    updated: dict[str, str] = {}
    for group in map(AlertGroup, choices.channels):
        chosen = chosen_channels(choices, consent, group)
        if chosen:
            chosen |= chosen_channels(None, consent, group) - {Channel.EMAIL}
        updated[group] = _stored(chosen)
    choices.channels = updated


def _stored(channels: Collection[Channel]) -> str:
    return " ".join(channel for channel in ELECTRONIC_CHANNELS if channel in channels)
