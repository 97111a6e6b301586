"""Copies of shut-off warnings for people who are not on the account: a third party, and the occupant.

A copy has a topic of its own and belongs to no alert, so nothing can take it for notice to the member.
It has no link and no code, and never goes by text or call, to which its reader has not agreed.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence

from sqlalchemy import select

from portal.accounts.tables import Account, ThirdParty
from portal.accounts.third_parties import third_parties_by_account
from portal.core.database import unindexed
from portal.district.instance import Step
from portal.language.catalog import ENGLISH
from portal.language.dates import long_date
from portal.language.phrases import Phrase, joined, phrase
from portal.messaging.enums import Channel, MessageStatus, Priority, Topic
from portal.messaging.outbox import Content, Envelope, queue
from portal.messaging.tables import Message
from portal.messaging.values import NewAlert, Notification

_MAILED_TOPICS = (Topic.CUTOFF_NOTICE, Topic.CUTOFF_WARNING)
_PARAGRAPH_BREAK = "\n\n"


def send_copies(step: Step, notifications: Iterable[Notification]) -> None:
    if envelopes := list(_copies_of(step, notifications)):
        queue(step, envelopes)


def refresh_copies(step: Step, account_ids: Collection[int], still_true: Iterable[Notification]) -> None:
    """Reword the copies that have yet to leave, and withdraw any whose warning or reader is gone."""
    waiting = _waiting_copies(step, account_ids)
    if not waiting:
        return
    by_key = {envelope.key: envelope for envelope in _copies_of(step, still_true)}
    for message in waiting:
        if envelope := by_key.get(message.key):
            message.body_phrase = envelope.content.body
        else:
            _withdraw(message)


def withdraw_copies(step: Step, account_id: int, reader: ThirdParty | None = None) -> None:
    """Withdraw the account's waiting copies, or only those for one third party."""
    for message in _waiting_copies(step, [account_id]):
        if reader is None or message.recipient in (reader.email, _postal_address(reader)):
            _withdraw(message)


def introduce(step: Step, third_party: ThirdParty) -> None:
    """Tell someone that they have been named, so that a wrong address shows up before it matters."""
    body = joined(
        _PARAGRAPH_BREAK,
        [_why_you_get_this(third_party), phrase("If you would rather not get them, please call the office.")],
    )
    content = Content(Topic.THIRD_PARTY, phrase("You will get copies of shut-off warnings"), body)
    channel = Channel.EMAIL if third_party.email else Channel.LETTER
    queue(step, [_envelope(f"third party:{third_party.id}", third_party, channel, content)])


def mail_goes_elsewhere(step: Step, account: Account) -> bool:
    """Return whether nobody on the account gets their letters at the service address."""
    street = _address_words(account.premises.address.partition(",")[0])
    for occupancy in account.occupants(step.today):
        mailed_to = _address_words(occupancy.person.mailing_address)
        if not mailed_to or mailed_to[: len(street)] == street:
            return False
    return True


def _copies_of(step: Step, notifications: Iterable[Notification]) -> Iterator[Envelope]:
    warnings = [notification for notification in notifications if _is_copied(notification)]
    if not warnings:
        return
    third_parties = third_parties_by_account(step, {warning.account.id for warning in warnings})
    for warning in warnings:
        for third_party in third_parties[warning.account.id]:
            yield from _for_third_party(step, third_party, warning.alert)
        is_wanted = (
            step.policy.protections.notice_to_service_address and warning.alert.topic in _MAILED_TOPICS
        )
        if is_wanted and warning.alert.deadline and mail_goes_elsewhere(step, warning.account):
            yield _for_the_occupant(step, warning.account, warning.alert)


def _is_copied(notification: Notification) -> bool:
    alert = notification.alert
    if alert.topic == Topic.LOW_BALANCE:
        return alert.deadline is not None and notification.only is None
    return alert.topic in (*_MAILED_TOPICS, Topic.DISCONNECTED)


def _for_third_party(step: Step, third_party: ThirdParty, alert: NewAlert) -> Iterator[Envelope]:
    """Each goes by email. By mail there is one letter for each deadline, and one if service goes off."""
    body = joined(
        _PARAGRAPH_BREAK, [_why_you_get_this(third_party), phrase("This is what we told them:"), alert.text]
    )
    content = Content(Topic.WARNING_COPY, phrase("Copy: %(subject)s", subject=alert.subject), body)
    envelopes = []
    if third_party.email:
        envelopes.append(_envelope(f"{alert.key}:copy:{third_party.id}", third_party, Channel.EMAIL, content))
    if third_party.mailing_address and alert.topic != Topic.LOW_BALANCE:
        about = alert.key
        if alert.topic in _MAILED_TOPICS and alert.deadline:
            about = str(step.calendar.day_of(alert.deadline))
        envelopes.append(
            _envelope(f"third party:{third_party.id}:{about}", third_party, Channel.LETTER, content)
        )
    for envelope in envelopes:
        envelope.expires_at = alert.expires_at
        yield envelope


def _for_the_occupant(step: Step, account: Account, alert: NewAlert) -> Envelope:
    """One letter for each deadline. Whoever opens it is not told the member's name or what they owe."""
    assert alert.deadline is not None
    day = step.calendar.day_of(alert.deadline)
    body = phrase(
        "Service at %(address)s may be shut off on or after %(date)s, because the account is behind. "
        "We have written to the account holder. "
        "If you live or work here, please call the office before then.",
        address=account.premises.address,
        date=long_date(day),
    )
    return Envelope(
        key=f"occupant:{account.id}:{day}",
        channel=Channel.LETTER,
        recipient=f"Occupant\n{account.premises.address} {account.premises.zip}".strip(),
        content=Content(Topic.WARNING_COPY, phrase("Service at this address may be shut off"), body),
        language=ENGLISH,
        priority=Priority.URGENT,
        expires_at=alert.deadline,
        account_id=account.id,
    )


def _why_you_get_this(third_party: ThirdParty) -> Phrase:
    return phrase(
        "%(name)s asked us to send you copies of shut-off warnings for %(address)s. You do not owe anything.",
        name=third_party.occupancy.person.name,
        address=third_party.occupancy.account.premises.address,
    )


def _envelope(key: str, third_party: ThirdParty, channel: Channel, content: Content) -> Envelope:
    return Envelope(
        key=key,
        channel=channel,
        recipient=third_party.email if channel == Channel.EMAIL else _postal_address(third_party),
        content=content,
        language=third_party.language,
        priority=Priority.URGENT if content.topic == Topic.WARNING_COPY else Priority.ORDINARY,
        account_id=third_party.account_id,
    )


def _postal_address(third_party: ThirdParty) -> str:
    return f"{third_party.name}\n{third_party.mailing_address}"


def _address_words(address: str) -> list[str]:
    return re.findall(r"\w+", address.casefold())


def _waiting_copies(step: Step, account_ids: Collection[int]) -> Sequence[Message]:
    query = select(Message).where(
        unindexed(Message.status) == MessageStatus.QUEUED,
        Message.topic == Topic.WARNING_COPY,
        Message.account_id.in_(account_ids),
    )
    return step.db.scalars(query.with_for_update(skip_locked=True)).all()


def _withdraw(message: Message) -> None:
    message.status = MessageStatus.WITHDRAWN
    message.error = "It was out of date before it could be sent"
