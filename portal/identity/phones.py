"""Proves that a phone is the member's own, with a code, before any alert goes to it."""

import hmac
import secrets
from datetime import timedelta

from portal.accounts.people import change_contact, lock_occupancy
from portal.accounts.tables import Occupancy
from portal.core.clock import real_now
from portal.core.errors import InvalidAnswer, InvalidValue, PortalError
from portal.district.instance import District, Step
from portal.identity import throttle
from portal.identity.secrets import digest, new_token
from portal.identity.tables import PhoneCode
from portal.language.translator import translate
from portal.messaging import consent
from portal.messaging.outbox import AT_ONCE, Content, Envelope, queue
from portal.messaging.texts import text_from

_LIFE = timedelta(minutes=15)


def can_reach_phones(district: District) -> bool:
    return district.is_sandbox or district.settings.has_twilio


def send_code(district: District, viewer: Occupancy, phone: str, channel: str, author: str) -> None:
    if not can_reach_phones(district):
        raise PortalError("The district has not set up texts and calls.")
    if not phone.startswith("+1"):  # Codes to premium numbers abroad would run up the district's bill.
        raise InvalidValue("must be a number in the United States or Canada", "phone")
    throttle.count_try(district, throttle.Limit(f"phone {phone}", 4), throttle.Limit(f"codes {author}", 6))
    code = f"{secrets.randbelow(10**6):06}"
    with district.write(author) as step:
        occupancy, details = lock_occupancy(step, viewer.id), step.policy.district
        if consent.blocks_on(step, [phone]).get(phone) == "stop":
            raise InvalidAnswer(
                "That phone has asked us to stop. Text START to us from it to begin again.", "phone"
            )
        step.db.merge(
            PhoneCode(
                person_id=occupancy.person_id,
                phone=phone,
                channel=channel,
                code_hash=_hashed(district, code),
                wording=consent.consent_wording(step),
                expires_at=real_now() + _LIFE,
            )
        )
        language = occupancy.person.language
        body = text_from(
            details, translate(f"Your code is {code}. Reply STOP to opt out, HELP for help.", language)
        )
        if channel == "voice":
            body = translate(f"This is {details.name}. Your code is {', '.join(code)}.", language, "call")
        content = Content("phone_code", "Your code", body, is_secret=True, language=language)
        key = f"code:{new_token()}"
        queue(step, [Envelope(key, channel, phone, content, occupancy, AT_ONCE, expires_at=step.now + _LIFE)])


def waiting_code(step: Step, viewer: Occupancy) -> PhoneCode | None:
    waiting = step.db.get(PhoneCode, viewer.person_id)
    return waiting if waiting and waiting.expires_at > real_now() else None


def confirm_code(district: District, viewer: Occupancy, typed: str, author: str) -> None:
    throttle.count_try(district, throttle.Limit(f"phone code {viewer.person_id}", 6))
    with district.write(author) as step:
        occupancy = lock_occupancy(step, viewer.id)
        waiting = waiting_code(step, occupancy)
        if waiting is None:
            raise PortalError("That code is too old. Ask for a new one.")
        if not hmac.compare_digest(waiting.code_hash, _hashed(district, "".join(filter(str.isdigit, typed)))):
            raise InvalidAnswer("That is not the code we sent. Check it and try again.", "code")
        takes_texts = waiting.channel == "sms"
        change_contact(step, occupancy, phone=waiting.phone)
        if takes_texts and consent.blocks_on(step, [waiting.phone]).get(waiting.phone) == "dead":
            consent.unblock(step, waiting.phone)
        how = f"ticked the box online as {author}, and entered the code"
        consent.give_consent(step, occupancy, how, waiting.wording, takes_texts=takes_texts)
        step.db.delete(waiting)


def _hashed(district: District, code: str) -> str:
    return digest(f"{district.secret_key} {code}")
