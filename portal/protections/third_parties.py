"""Naming and removing a third party. Each occupant may have one. The caller holds the account's lock."""

from dataclasses import asdict, dataclass

from sqlalchemy import func, select

from portal.accounts import audit
from portal.accounts.audit_types import AuditType
from portal.accounts.tables import Occupancy, ThirdParty
from portal.accounts.third_parties import third_party_of
from portal.core.calendar import DAY
from portal.core.errors import InvalidAnswer, PortalError
from portal.district.instance import Step
from portal.language.phrases import phrase
from portal.messaging.copies import introduce, withdraw_copies

_MOST_IN_A_DAY = 3  # Each is written to, so the form must not be a way to send mail to strangers.


@dataclass(frozen=True)
class Contact:
    name: str
    email: str = ""
    mailing_address: str = ""
    language: str = "en"


def name_third_party(step: Step, occupancy: Occupancy, contact: Contact) -> None:
    """Name one, in place of any that this person named before."""
    if not (contact.email or contact.mailing_address):
        raise InvalidAnswer(phrase("Give an email address, a mailing address or both."), "email")
    current = third_party_of(step, occupancy)
    if current and contact == contact_of(current):
        return
    is_recent = (ThirdParty.occupancy_id == occupancy.id) & (ThirdParty.named_at > step.now - DAY)
    if (step.db.scalar(select(func.count()).where(is_recent)) or 0) >= _MOST_IN_A_DAY:
        raise PortalError(phrase("This has been changed too many times today. Please try again tomorrow."))
    remove_third_party(step, occupancy)
    third_party = ThirdParty(
        account_id=occupancy.account_id, occupancy=occupancy, named_at=step.now, **asdict(contact)
    )
    step.db.add(third_party)
    step.db.flush()
    audit.record(step, occupancy.account_id, AuditType.THIRD_PARTY_NAMED, name=contact.name)
    introduce(step, third_party)


def remove_third_party(step: Step, occupancy: Occupancy) -> None:
    if third_party := third_party_of(step, occupancy):
        third_party.removed_at = step.now
        withdraw_copies(step, occupancy.account_id, third_party)
        audit.record(step, occupancy.account_id, AuditType.THIRD_PARTY_REMOVED, name=third_party.name)


def contact_of(third_party: ThirdParty) -> Contact:
    return Contact(third_party.name, third_party.email, third_party.mailing_address, third_party.language)
