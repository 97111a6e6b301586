"""What rollovers, extensions, plans and leak adjustments share."""

from datetime import datetime, time

from portal.accounts.enums import OccupantRole
from portal.billing.tables import Bill
from portal.core.calendar import add_months
from portal.core.money import dollars
from portal.language.phrases import phrase
from portal.ledger.allocation import PLAN_KINDS
from portal.requests.enums import OPEN_STATUSES, Requester, RequestKind
from portal.requests.handler import RequestHandler
from portal.requests.values import Cosigner, Refusal
from portal.servicing.account_rules import forecast_of


class LeakRelief(RequestHandler):
    """Help with a leak bill. It has no last day of its own, so it goes by the coming loss of service."""

    asked_by = (Requester.OWNER, Requester.TENANT)

    def deadline(self) -> datetime | None:
        loss = forecast_of(self.step, self.account).loss
        return loss.deadline if loss else None

    def held_bill(self) -> Bill | None:
        return self.step.db.get(Bill, int(self.text("bill")))

    def hold_until(self) -> datetime:
        return self.calendar.at(add_months(self.day_asked, 2), time.max)


def owners_consent(handler: RequestHandler) -> Cosigner | None:
    """More time for a tenant needs the signature of the owner, who stays responsible."""
    owner = handler.occupant(OccupantRole.OWNER)
    if owner and handler.role == Requester.TENANT:
        return Cosigner(OccupantRole.OWNER, owner)
    return None


def arrangement_in_the_way(handler: RequestHandler) -> Refusal | None:
    """Refuse more time while a payment arrangement is unpaid, or waits for a decision."""
    charges = handler.open_items.charges
    cents = sum(charge.unpaid_cents for charge in charges if charge.entry.kind in PLAN_KINDS)
    if cents:
        return Refusal(
            phrase(
                "There is no other extension until your payment arrangement is paid. It has %(amount)s left.",
                amount=dollars(cents),
            )
        )
    return plan_is_waiting(handler)


def plan_is_waiting(handler: RequestHandler) -> Refusal | None:
    if any(
        handler.others(kind, OPEN_STATUSES) for kind in (RequestKind.ARRANGEMENT, RequestKind.PAYMENT_PLAN)
    ):
        return Refusal(phrase("A payment arrangement is waiting for the office."))
    return None
