"""Answers the texts that members send: STOP, START, HELP and BAL."""

from collections.abc import Sequence
from typing import assert_never

from sqlalchemy import select

from portal.accounts.enums import Plan
from portal.accounts.forecast import CollectionsForecast
from portal.accounts.tables import Account, Occupancy
from portal.core.money import dollars
from portal.district.instance import Step
from portal.language.catalog import ENGLISH
from portal.language.dates import short_date
from portal.language.phrases import BLANK, Phrase, joined, phrase, plural, sentences, verbatim
from portal.ledger.pending import open_items_once_cleared, pending_cents
from portal.messaging import consent
from portal.messaging.enums import Channel, MessageStatus, TextCommand, Topic
from portal.messaging.keywords import command_in
from portal.messaging.outbox import Content, Envelope, queue
from portal.messaging.tables import Message
from portal.messaging.texts import plain_text, with_sender
from portal.prepay.position import PrepayPosition
from portal.servicing.account_rules import forecasts_of

_MOST_ACCOUNTS = 4


def answer_text(step: Step, phone: str, body: str, text_id: str, keyword: str = "") -> str:
    """Act on a text, and return the reply.

    A text that Twilio delivers twice is acted on once, and answered the same.
    `keyword` is what Twilio took the text to mean, where the district has given it words of its own.
    """
    key = f"reply:{text_id}"
    earlier = step.db.scalar(select(Message).where(Message.key == key))
    if earlier:
        return earlier.body

    people = consent.occupants_with_phone(step, phone)
    sender = people[0] if people else None
    language = sender.person.language if sender else ENGLISH
    reply = _obey(step, command_in(keyword or body), phone, people)

    # The reply leaves at once, in the webhook's response, so it is saved as the words that it leaves with.
    text = plain_text(with_sender(step.policy.district, reply).in_language(language))
    content = Content(Topic.REPLY, verbatim("Reply to a text"), verbatim(text))
    queue(step, [Envelope(key, Channel.SMS, phone, content, sender, language)], MessageStatus.SENT)
    return text


def _obey(step: Step, command: TextCommand, phone: str, people: Sequence[Occupancy]) -> Phrase:
    match command:
        case TextCommand.STOP:
            consent.opt_out(step, phone, "they texted STOP")
            return phrase(
                "You will get no more texts or calls. Shut-off warnings will come by email or mail. "
                "Reply START to resume."
            )
        case TextCommand.START:
            return _start(step, phone, people)
        case TextCommand.BALANCE:
            return _balances(step, people)
        case TextCommand.HELP:
            return _help(step.policy.district.phone)
        case _:
            assert_never(command)


def _help(office_phone: str) -> Phrase:
    if office_phone:
        where = phrase("Nobody reads texts to this number; call %(phone)s for help.", phone=office_phone)
    else:
        where = phrase("Nobody reads texts to this number; call the office for help.")
    return sentences(where, phrase("Reply BAL for your balance, or STOP to end texts."))


def _start(step: Step, phone: str, people: Sequence[Occupancy]) -> Phrase:
    consent.unblock(step, phone)
    if not people:
        office_phone = step.policy.district.phone
        if office_phone:
            how = phrase("To add it, sign in online or call %(phone)s.", phone=office_phone)
        else:
            how = phrase("To add it, sign in online or call the office.")
        return sentences(phrase("This number is not on any account."), how)

    reply = phrase(
        "You will get account alerts by text. Msg & data rates may apply. Reply STOP to end, HELP for help."
    )
    consents = consent.consents_of(step, [occupancy.person_id for occupancy in people])
    for occupancy in people:
        agreed = consents.get(occupancy.person_id)
        if agreed is None or not agreed.takes_texts:
            consent.give_consent(step, occupancy, "they texted START", reply, takes_texts=True)
    return reply


def _balances(step: Step, people: Sequence[Occupancy]) -> Phrase:
    """Give a balance only to a number whose holder has agreed to texts about that account."""
    if not people:
        if step.policy.district.phone:
            return phrase("To add this number, call %(phone)s.", phone=step.policy.district.phone)
        return phrase("To add this number, call the office.")
    consents = consent.consents_of(step, [occupancy.person_id for occupancy in people])
    accounts = {
        occupancy.account_id: occupancy.account for occupancy in people if occupancy.person_id in consents
    }
    if not accounts:
        return phrase("Reply START to agree to texts, and then BAL.")

    shown = list(accounts.values())[:_MOST_ACCOUNTS]
    forecasts = forecasts_of(step, shown)
    lines = []
    for account in shown:
        forecast = forecasts[account.id]
        balance = _balance(step, account, forecast)
        lines.append(phrase("Acct %(number)s: %(balance)s.", number=account.number, balance=balance))
        lines.append(_advice(step, forecast))
    if len(accounts) > _MOST_ACCOUNTS:
        lines.append(phrase("Sign in for the rest."))
    return sentences(*lines)


def _balance(step: Step, account: Account, forecast: CollectionsForecast) -> Phrase:
    """List the facts about a balance, as in `$55.00 owed, due Feb 15`."""
    owed = open_items_once_cleared(step, account.id)
    if owed.balance_cents < 0:
        facts = [phrase("%(amount)s credit", amount=dollars(-owed.balance_cents))]
    else:
        facts = [phrase("%(amount)s owed", amount=dollars(owed.balance_cents))]

    if account.plan == Plan.PREPAY:
        days_left = PrepayPosition(step, account).days_left
        if days_left:
            facts.append(plural("about %(count)s day", "about %(count)s days", days_left))
    elif not forecast.coming and owed.oldest_due_on:
        facts.append(phrase("due %(date)s", date=short_date(owed.oldest_due_on)))

    processing_cents = pending_cents(step, account.id)
    if processing_cents:
        facts.append(phrase("once your %(amount)s bank payment clears", amount=dollars(processing_cents)))
    return joined(", ", facts)


def _advice(step: Step, forecast: CollectionsForecast) -> Phrase:
    if forecast.restore_cents:
        return phrase("Pay %(amount)s to restore service.", amount=dollars(forecast.restore_cents))
    return forecast.first.words(step.calendar) if forecast.first else BLANK
