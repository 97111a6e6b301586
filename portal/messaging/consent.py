"""Who has agreed to texts and calls, and which numbers must not be used."""

from collections.abc import Iterable, Sequence

from sqlalchemy import delete, select

from portal.accounts import audit
from portal.accounts.tables import Occupancy, Person
from portal.core.contacts import show_phone
from portal.core.database import insert_into
from portal.district.instance import Step
from portal.messaging.choices import add_phone_to_choices
from portal.messaging.tables import BlockedNumber, Consent, Message


def consent_wording(step: Step) -> str:
    return (
        f"I agree to automated texts and calls from {step.policy.district.name} "
        "about my account and service. "
        "How many depends on my account. Message and data rates may apply. I can reply STOP to end them, or "
        "HELP for help. Agreeing is not a condition of service."
    )


def consents_of(step: Step, person_ids: Iterable[int]) -> dict[int, Consent]:
    """Those that count now, by person id."""
    query = select(Consent).join(Person).where(Consent.phone == Person.phone, Consent.ended_at.is_(None))
    return {each.person_id: each for each in step.db.scalars(query.where(Person.id.in_(person_ids)))}


def blocks_on(step: Step, phones: Iterable[str]) -> dict[str, str]:
    blocked = step.db.scalars(select(BlockedNumber).where(BlockedNumber.phone.in_(phones)))
    return {each.phone: each.reason for each in blocked}


def still_allows(step: Step, message: Message) -> bool:
    """A text can wait overnight, and its owner may change their mind or their number meanwhile."""
    if blocks_on(step, [message.recipient]).get(message.recipient) == "stop":
        return False
    if message.alert_key is None or (message.topic, message.channel) == ("district_notice", "voice"):
        return True
    return any(
        each.phone == message.recipient for each in consents_of(step, [message.person_id or 0]).values()
    )


def occupants_with_phone(step: Step, phone: str) -> Sequence[Occupancy]:
    query = select(Occupancy).join(Person).where(Person.phone == phone).order_by(Occupancy.id)
    return [each for each in step.db.scalars(query) if each.covers(step.today)]


def give_consent(step: Step, occupancy: Occupancy, how: str, wording: str, *, takes_texts: bool) -> None:
    phone = occupancy.person.phone
    _close(step, occupancy, "Replaced by a new consent")
    step.db.add(
        consent := Consent(
            person_id=occupancy.person_id,
            phone=phone,
            takes_texts=takes_texts,
            given_at=step.now,
            how=how,
            wording=wording,
        )
    )
    add_phone_to_choices(step, occupancy, consent)
    what = "texts and calls" if takes_texts else "calls"
    audit.record(
        step, occupancy.account_id, f"The {occupancy.role} agreed to {what} at {show_phone(phone)}: {how}"
    )


def end_consent(step: Step, occupancy: Occupancy, how: str) -> None:
    if _close(step, occupancy, how):
        audit.record(step, occupancy.account_id, f"Ended the {occupancy.role}'s texts and calls: {how}")


def block(step: Step, phone: str, reason: str) -> None:
    """A STOP outranks a dead number, because only its holder may lift it."""
    adding = insert_into(step.db, BlockedNumber).values(phone=phone, reason=reason, at=step.now)
    change = {"reason": reason, "at": adding.excluded.at}
    step.db.execute(
        adding.on_conflict_do_update(
            index_elements=["phone"], set_=change, where=BlockedNumber.reason != "stop"
        )
    )


def unblock(step: Step, phone: str) -> None:
    step.db.execute(delete(BlockedNumber).where(BlockedNumber.phone == phone))


def opt_out(step: Step, phone: str, how: str) -> None:
    block(step, phone, "stop")
    for occupancy in occupants_with_phone(step, phone):
        end_consent(step, occupancy, how)


def _close(step: Step, occupancy: Occupancy, how: str) -> bool:
    query = select(Consent).where(Consent.person_id == occupancy.person_id, Consent.ended_at.is_(None))
    standing = step.db.scalars(query).all()
    for consent in standing:
        consent.ended_at, consent.ended_how = step.now, how
    return bool(standing)
