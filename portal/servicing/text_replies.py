"""Answers the texts that members send: STOP, START, HELP and BAL."""

import re
from collections.abc import Sequence

from sqlalchemy import select

from portal.accounts.tables import Occupancy
from portal.core.money import dollars
from portal.core.wording import count
from portal.district.instance import Step
from portal.language.catalog import ENGLISH
from portal.language.dates import short_date
from portal.language.translator import translate
from portal.ledger.pending import open_items_once_cleared, pending_cents
from portal.messaging import consent
from portal.messaging.outbox import Content, Envelope, queue
from portal.messaging.tables import Message
from portal.messaging.texts import text_from
from portal.prepay.position import PrepayPosition
from portal.servicing.account_rules import forecasts_of

_STOP = {"STOP", "STOPALL", "UNSUBSCRIBE", "CANCEL", "END", "QUIT", "REVOKE", "OPTOUT"}
_STOP |= {"ALTO", "PARAR", "CANCELAR"}
# Any reasonable wording counts, but "don't stop my water" must not end the warnings.
_MEANS_STOP = re.compile(
    r"(PLEASE )?(STOP|UNSUBSCRIBE|(REMOVE|UNSUBSCRIBE) ME|OPT (ME )?OUT|WRONG NUMBER)"
    r"( NOW| IT| PLEASE| STOP| THANKS)*"
    r"|(?!.*\b(DONT|NOT) STOP).*\b(STOP|QUIT|NO MORE|DONT|DO NOT)( \w+){0,3} (TEXT|MESSAG|CALL|CONTACT).*"
)
_START = {"START", "UNSTOP", "YES"}
_BALANCE = {"BAL", "BALANCE", "SALDO"}
_MOST_ACCOUNTS = 4


def answer_text(step: Step, phone: str, body: str, text_id: str, keyword: str = "") -> str:
    """The reply. A text that Twilio delivers twice is acted on once, and answered the same.

    `keyword` is what Twilio took the text to mean, where the district has given it words of its own.
    """
    key = f"reply:{text_id}"
    if earlier := step.db.scalar(select(Message).where(Message.key == key)):
        return earlier.body
    words = ["".join(filter(str.isalpha, word)) for word in (keyword or body)[:200].upper().split()]
    people, district = consent.occupants_with_phone(step, phone), step.policy.district
    call = f"call {district.phone}" if district.phone else "call the office"
    if "".join(words) in _STOP or _MEANS_STOP.fullmatch(" ".join(filter(None, words))):
        consent.opt_out(step, phone, "they texted STOP")
        reply = (
            "You will get no more texts or calls. Shut-off warnings will come by email or mail. "
            "Reply START to resume."
        )
    elif "".join(words) in _START:
        reply = _start(step, phone, people, call)
    elif _BALANCE & set(words):
        no_consent = (
            "Reply START to agree to texts, and then BAL." if people else f"To add this number, {call}."
        )
        reply = _balances(step, people) or no_consent
    else:
        reply = (
            f"Nobody reads texts to this number; {call} for help. "
            "Reply BAL for your balance, or STOP to end texts."
        )
    language = people[0].person.language if people else ENGLISH
    content = Content(
        "reply", "Reply to a text", text_from(district, translate(reply, language)), language=language
    )
    queue(step, [Envelope(key, "sms", phone, content, next(iter(people), None))], status="sent")
    return content.body


def _start(step: Step, phone: str, people: Sequence[Occupancy], call: str) -> str:
    consent.unblock(step, phone)
    if not people:
        return f"This number is not on any account. To add it, sign in online or {call}."
    reply = (
        "You will get account alerts by text. Msg & data rates may apply. Reply STOP to end, HELP for help."
    )
    agreed = consent.consents_of(step, [each.person_id for each in people])
    for each in people:
        if each.person_id not in agreed or not agreed[each.person_id].takes_texts:
            consent.give_consent(step, each, "they texted START", reply, takes_texts=True)
    return reply


def _balances(step: Step, people: Sequence[Occupancy]) -> str:
    agreed = consent.consents_of(step, [each.person_id for each in people])
    accounts = list({each.account_id: each.account for each in people if each.person_id in agreed}.values())
    outlooks, lines = forecasts_of(step, accounts[:_MOST_ACCOUNTS]), []
    for account in accounts[:_MOST_ACCOUNTS]:
        forecast, owed = outlooks[account.id], open_items_once_cleared(step, account.id)
        cents = owed.balance_cents
        state = f"{dollars(-cents)} credit" if cents < 0 else f"{dollars(cents)} owed"
        if account.plan == "prepay" and (days := PrepayPosition(step, account).days_left):
            state += f", about {count(days, 'day')}"
        elif account.plan == "standard" and not forecast.coming and owed.charges and owed.charges[0].due_on:
            state += f", due {short_date(owed.charges[0].due_on)}"
        if coming := pending_cents(step, account.id):
            state += f", once your {dollars(coming)} bank payment clears"
        advice = forecast.coming[0].words(step.calendar) if forecast.coming else ""
        if forecast.restore_cents:
            advice = f"Pay {dollars(forecast.restore_cents)} to restore service."
        lines.append(f"Acct {account.number}: {state}. {advice}")
    return " ".join([*lines, *(["Sign in for the rest."] if accounts[_MOST_ACCOUNTS:] else [])])
