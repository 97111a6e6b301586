"""The card on an account's page that has all its help before a shut-off."""

from typing import NamedTuple, assert_never

from portal.accounts.tables import Account, Occupancy, ThirdParty
from portal.accounts.third_parties import third_parties_by_account
from portal.core.money import dollars
from portal.district.instance import Step
from portal.language.dates import long_date
from portal.protections.enums import ProtectionKind
from portal.protections.later_due_date import why_no_later_due_date
from portal.protections.records import open_protections
from portal.protections.set_aside import set_aside_cents
from portal.protections.tables import Protection


class ShownProtection(NamedTuple):
    protection: Protection
    headline: str
    details: str

    @property
    def is_pledge(self) -> bool:
        return self.protection.kind == ProtectionKind.PLEDGE

    @property
    def is_bankruptcy(self) -> bool:
        return self.protection.kind == ProtectionKind.BANKRUPTCY


class ProtectionsCard(NamedTuple):
    rows: list[ShownProtection]
    third_parties: list[ThirdParty]
    without_third_party: list[Occupancy]
    offers_later_due_date: bool

    @property
    def has_bankruptcy(self) -> bool:
        return any(row.is_bankruptcy for row in self.rows)


def protections_card(step: Step, account: Account) -> ProtectionsCard:
    third_parties = third_parties_by_account(step, [account.id])[account.id]
    have_named = {third_party.occupancy_id for third_party in third_parties}
    occupants = account.occupants(step.today)
    return ProtectionsCard(
        rows=[show_protection(step, protection) for protection in open_protections(step, [account.id])],
        third_parties=third_parties,
        without_third_party=[occupancy for occupancy in occupants if occupancy.id not in have_named],
        offers_later_due_date=why_no_later_due_date(account) is None,
    )


def show_protection(step: Step, protection: Protection) -> ShownProtection:
    last_day = long_date(protection.last_day) if protection.last_day else ""
    person = protection.occupancy.person.name if protection.occupancy else ""
    match protection.kind:
        case ProtectionKind.MEDICAL:
            headline = f"Medical certificate through {last_day}"
            details = f"For the household of {person}. Signed by {protection.reference}"
        case ProtectionKind.PLEDGE:
            assert protection.expected_on is not None
            headline = f"{dollars(protection.pledged_cents)} pledged by {protection.reference}"
            details = f"Expected {long_date(protection.expected_on)}. It lapses after {last_day}"
        case ProtectionKind.BANKRUPTCY:
            headline = f"Bankruptcy: {dollars(set_aside_cents(step, protection))} set aside"
            filed_on = long_date(step.calendar.day_of(protection.starts_at))
            details = f"Case {protection.reference}, filed {filed_on}. Do not ask for this debt"
        case ProtectionKind.LATER_DUE_DATE:
            headline = f"Bills are due {protection.extra_days} days later, through {last_day}"
            details = f"For {person}: {protection.reference}"
        case _:
            assert_never(protection.kind)
    return ShownProtection(protection, headline, details)
