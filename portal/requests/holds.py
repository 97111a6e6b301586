"""The hold that keeps an account from being cut off because of a request. The caller holds its lock."""

from datetime import datetime

from portal.accounts.enums import HoldKind
from portal.accounts.tables import Hold
from portal.core.calendar import DAY, MICROSECOND
from portal.delinquency.recording import promise_no_cutoff_before
from portal.language.dates import long_date
from portal.language.phrases import BLANK, Phrase, phrase, sentences
from portal.requests.handler import RequestHandler


def place_hold(handler: RequestHandler, until: datetime) -> Hold:
    """Place the provisional hold that stands while a request waits."""
    step = handler.step
    request = handler.request
    bill = handler.held_bill()
    hold = Hold(
        account_id=handler.account.id,
        kind=HoldKind.REQUEST,
        reason=f"{request.kind.label}, request {request.id}" + (", for one bill only" if bill else ""),
        starts_at=step.now,
        ends_at=until,
        planned_end=until,
        stops_fees=False,
        restores_service=False,
        is_provisional=True,
        awaits_signature=handler.awaits_signature,
        only_entry_id=bill.entry_id if bill else None,
        author=step.author,
    )
    step.db.add(hold)
    step.db.flush()
    request.hold_id = hold.id
    return hold


def keep_hold(handler: RequestHandler, until: datetime) -> None:
    """Turn the hold that stood while the request waited into a firm one, whose date is a promise."""
    hold_id = handler.request.hold_id
    hold = handler.step.db.get_one(Hold, hold_id) if hold_id else place_hold(handler, until)
    hold.ends_at = until
    hold.planned_end = until
    hold.is_provisional = False
    hold.awaits_signature = False
    promise_no_cutoff_before(handler.step, handler.account, until)


def end_hold(handler: RequestHandler) -> None:
    if hold_id := handler.request.hold_id:
        hold = handler.step.db.get_one(Hold, hold_id)
        hold.ends_at = min(hold.ends_at, handler.step.now - MICROSECOND)


def describe_hold(handler: RequestHandler) -> Phrase:
    """Say what signing holds off, if anything."""
    until = handler.holds_until
    if until is None:
        return BLANK
    if handler.awaits_signature:
        last_day = long_date(handler.calendar.day_of(until) + DAY)
        how_long = phrase(
            "Without the second signature, a shut-off waits only until %(date)s.", date=last_day
        )
    elif handler.request.is_draft:
        how_long = phrase("From the moment you sign, there is no shut-off while the office decides.")
    else:
        how_long = phrase("There will be no shut-off while it waits.")
    if handler.held_bill() is None:
        return how_long
    return sentences(
        how_long, phrase("That is for this bill only. Any other unpaid bill can still bring one.")
    )
