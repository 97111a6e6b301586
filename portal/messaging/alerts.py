"""Turns an alert into a message for each person, on the channels that they chose and that work."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from sqlalchemy import select

from portal.accounts.pay_links import pay_link
from portal.accounts.tables import Account, Occupancy
from portal.core.bulk import insert_rows
from portal.core.database import unindexed
from portal.district.instance import Step
from portal.language.phrases import sentence
from portal.language.translator import translate
from portal.messaging.choices import GROUP_OF, choices_of, chosen_channels
from portal.messaging.consent import blocks_on, consents_of
from portal.messaging.outbox import ARRIVED, BULK, BY_PHONE, ORDINARY, URGENT, Content, Envelope, queue
from portal.messaging.tables import Alert, Consent, Message
from portal.messaging.texts import append_if_it_fits, text_from

ASK_FOR_PAYMENT = (
    "bill_ready",
    "due_soon",
    "past_due",
    "cutoff_notice",
    "cutoff_warning",
    "low_balance",
    "disconnected",
    "payment_failed",
    "autopay_failed",
)


@dataclass(frozen=True)
class Notification:
    account: Account
    alert: Alert
    only: Collection[Occupancy] | None = None  # Otherwise, everyone on the account.
    not_by_email_to: str = ""  # An address that has had its own email about this.
    calls_everyone: bool = False
    once_per_address: str = ""  # A key shared by alerts of which one address needs just one.
    must_be_written: bool = False  # By email or on paper, whatever the person chose.


def notify(step: Step, tellings: Iterable[Notification]) -> None:
    """An alert whose key has been used before is left out."""
    fresh = {telling.alert.key: telling for telling in tellings}
    for key in step.db.scalars(select(Alert.key).where(Alert.key.in_(fresh))).all() if fresh else ():
        del fresh[key]
    if not fresh:
        return
    rows = [vars(telling.alert) for telling in fresh.values()]
    for telling, row in zip(fresh.values(), rows, strict=True):
        row.update(account_id=telling.account.id, created_at=step.now, paper=row.get("paper", "never"))
        row.update(link=row.get("link", ""), is_emergency=row.get("is_emergency", False))
    insert_rows(step.db, Alert.__table__, rows)
    audience = [(telling, each) for telling in fresh.values() for each in _audience(step, telling)]
    person_ids = [each.person_id for _, each in audience]
    choices, consents = choices_of(step, person_ids), consents_of(step, person_ids)
    blocks = blocks_on(step, [each.person.phone for _, each in audience])
    envelopes = []
    for telling, each in audience:
        consent = consents.get(each.person_id)
        chosen = chosen_channels(choices.get(each.person_id), consent, GROUP_OF[telling.alert.topic])
        channels = _channels(step, telling, each, chosen, consent, blocks.get(each.person.phone))
        envelopes += [_envelope(step, telling, each, channel) for channel in sorted(channels)]
    queue(step, envelopes)


def try_next_channel(step: Step, failed: Message) -> None:
    """Tries email, and then paper, unless another copy has reached this person or still may."""
    alert = failed.alert_key and step.db.get(Alert, failed.alert_key, with_for_update={"key_share": True})
    if not alert or (alert.expires_at and alert.expires_at < step.now):
        return
    theirs = select(Message).where(Message.alert_key == alert.key, Message.person_id == failed.person_id)
    copies = step.db.scalars(theirs.execution_options(populate_existing=True)).all()
    if any(copy.status in ("queued", "sending", *ARRIVED) and copy.channel != "letter" for copy in copies):
        return
    account = step.db.get_one(Account, alert.account_id)
    for each in account.occupants(step.today):
        may_email = each.person.email and all(copy.channel != "email" for copy in copies)
        if each.person_id == failed.person_id and (
            may_email or alert.paper != "never" or alert.topic == "bill_ready"
        ):
            queue(
                step,
                [_envelope(step, Notification(account, alert), each, "email" if may_email else "letter")],
            )


def queued_messages(
    step: Step, account_ids: Iterable[int], topics: Sequence[str]
) -> list[tuple[Message, Alert]]:
    is_queued = unindexed(Message.status) == "queued"
    query = select(Message, Alert).join(Alert).where(is_queued, Message.topic.in_(topics))
    query = query.where(Message.account_id.in_(account_ids)).with_for_update(of=Message, skip_locked=True)
    return [(message, alert) for message, alert in step.db.execute(query)]


def refresh_queued_messages(
    step: Step, account_ids: Sequence[int], topics: Sequence[str], true: Iterable[Notification]
) -> None:
    """A waiting message gets its alert's present words, or is withdrawn for as long as it has none."""
    tellings = {telling.alert.key: telling for telling in true}
    status = unindexed(Message.status)
    is_waiting = (status == "queued") | ((status == "withdrawn") & (Message.expires_at > step.now))
    query = select(Message).where(is_waiting, Message.topic.in_(topics), Message.account_id.in_(account_ids))
    for message in step.db.scalars(query.with_for_update(skip_locked=True)):
        telling = tellings.get(message.alert_key or "")
        if telling is None:
            withdraw(message)
            continue
        if message.status == "withdrawn":
            message.status, message.error = "queued", ""
        for each in telling.account.occupancies:
            if each.person_id == message.person_id:
                content = _content(step, telling, each, message.channel)
                if content.language != message.language:
                    message.subject, message.language = content.subject, content.language
                message.body = content.body


def withdraw(message: Message) -> None:
    message.status, message.error = "withdrawn", "It was paid, or out of date, before it could be sent"


def _audience(step: Step, telling: Notification) -> list[Occupancy]:
    people = telling.account.occupants(step.today) if telling.only is None else telling.only
    return [each for each in people if each.sees_period_from(telling.alert.about_day or step.today)]


def _channels(
    step: Step,
    telling: Notification,
    each: Occupancy,
    chosen: set[str],
    consent: Consent | None,
    block: str | None,
) -> set[str]:
    alert, person = telling.alert, each.person
    works = {
        "email": bool(person.email),
        "sms": bool(consent and consent.takes_texts and not block),
        "voice": bool(consent and block != "stop"),
    }
    channels = {channel for channel in chosen if works[channel]}
    cannot_be_refused = (
        GROUP_OF[alert.topic] in ("service", "requests") or alert.is_emergency or alert.paper != "never"
    )
    if person.email and (channels != chosen or (cannot_be_refused and not channels)):
        channels.add("email")
    if telling.calls_everyone and person.phone and block != "stop":
        channels.add("voice")
    if alert.topic == "bill_ready" and person.bills_by:
        is_only_one = step.policy.requests.paperless is not None and step.policy.requests.paperless.never_both
        if person.bills_by == "paper":
            channels = (channels - {"email"} if is_only_one else channels) | {"letter"}
        elif person.email:
            channels.add("email")
    if alert.topic == "bill_ready" and not person.email:
        channels.add("letter")
    if alert.paper == "always" or (alert.paper == "last_resort" and not channels):
        channels.add("letter")
    if telling.must_be_written and not channels & {"email", "letter"}:
        channels.add("email" if person.email else "letter")
    return channels - ({"email"} if person.email == telling.not_by_email_to else set())


def _envelope(step: Step, telling: Notification, each: Occupancy, channel: str) -> Envelope:
    alert, person, premises = telling.alert, each.person, telling.account.premises
    postal = f"{person.name}\n{person.mailing_address or f'{premises.address} {premises.zip}'.strip()}"
    recipient = person.phone if channel in BY_PHONE else person.email if channel == "email" else postal
    shared = telling.once_per_address
    is_urgent = GROUP_OF[alert.topic] == "service"
    return Envelope(
        key=f"{shared}:{channel}:{recipient}" if shared else f"{alert.key}:{channel}:{each.id}",
        channel=channel,
        recipient=recipient,
        content=_content(step, telling, each, channel),
        about=each,
        priority=URGENT if is_urgent else URGENT + 1 if alert.is_emergency else BULK if shared else ORDINARY,
        keeps_quiet_hours=channel in BY_PHONE and not alert.is_emergency,
        expires_at=alert.expires_at,
        alert_key=alert.key,
    )


def _content(step: Step, telling: Notification, each: Occupancy, channel: str) -> Content:
    alert, account, district = telling.alert, telling.account, step.policy.district
    is_personal, link = not telling.once_per_address, alert.link
    language = each.person.language
    if channel == "sms":
        whose = translate(f"Acct {account.number}:", language) if is_personal else ""
        body = text_from(district, f"{whose} {translate(alert.text, language)}")
        if district.phone and GROUP_OF[alert.topic] == "service":
            body = append_if_it_fits(body, district.phone)
    elif channel == "voice":
        about = f", about {account.premises.address}" if is_personal else ""
        ending = f" Our number is {district.phone}." if district.phone else ""
        greeting = translate(f"This is {district.name}{about}.", language, "call")
        body, link = (
            f"{greeting} {translate(sentence(alert.text), language)}{translate(ending, language)}",
            "",
        )
    else:
        paragraphs = [alert.text, alert.details]
        if is_personal:
            paragraphs.insert(0, f"Account {account.number}, {account.premises.address}")
        if is_personal and each.claim_code:
            paragraphs.append(
                f"To see your account and pay online, use the code {each.claim_code} at this address:"
            )
            link = "/register"
        body = translate("\n\n".join(filter(None, paragraphs)), language)
    to_pay = pay_link(step, account.id) if alert.topic in ASK_FOR_PAYMENT and channel != "voice" else ""
    if channel == "sms":  # There is room for one link at most.
        link, to_pay = to_pay or link, ""
    return Content(
        alert.topic, translate(alert.subject, language), body, link, pay_link=to_pay, language=language
    )
