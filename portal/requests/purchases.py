"""Takes back what approved requests had given for a payment that has since been reversed.

Each kind says in `take_back` what that means for it. They share one rule: work that is only ordered is called
off, and service that is already on stays on. What is owed for it is then an ordinary debt, so that it goes
off again only with the usual warnings. Paying again buys it again, through the request's follow-up.
"""

from sqlalchemy import select

from portal.accounts.tables import Account
from portal.district.instance import Step
from portal.language.phrases import sentence
from portal.payments.tables import PurchaseReview
from portal.requests.catalog import handler_of
from portal.requests.enums import EventType, RequestStatus
from portal.requests.events import record_event
from portal.requests.handler import RequestHandler
from portal.requests.notifications import News
from portal.requests.tables import Request


def accounts_with_reversed_payments(step: Step) -> list[int]:
    """Return the ids of those whose requests have not been looked at since."""
    return list(step.db.scalars(select(PurchaseReview.account_id).order_by(PurchaseReview.account_id)))


def take_back_purchases(step: Step, account: Account) -> list[RequestHandler]:
    """Return the requests that lost something, to be followed up. The caller holds the account's lock."""
    review = step.db.get(PurchaseReview, account.id)
    if review is None:
        return []
    step.db.delete(review)
    approved = select(Request).filter_by(account_id=account.id, status=RequestStatus.APPROVED)
    taken_back = []
    for request in step.db.scalars(approved.order_by(Request.id)).all():
        handler = handler_of(step, request)
        if news := handler.take_back():
            record_event(handler, EventType.PROGRESS, sentence(news), News(news))
            taken_back.append(handler)
    return taken_back
