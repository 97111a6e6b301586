"""The alert that a bill is ready."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from portal.billing.saving import NewBill
from portal.core.bulk import plain
from portal.core.money import dollars
from portal.core.wording import number
from portal.language.dates import long_date
from portal.messaging.alerts import Notification
from portal.messaging.tables import Alert, Notice
from portal.metering.tables import Span

_new_alert = plain(Alert)


def describe_reads(span: Span, unit: str) -> str:
    def read(register: Decimal, day: date, is_estimate: bool) -> str:
        return f"{number(register, 6)}{' (estimated)' * is_estimate} on {long_date(day)}"

    whole = span.rolled_over_at or Decimal(0)
    turn = f", {'plus' if whole > 0 else 'less'} one full turn of {number(abs(whole))}" if whole else ""
    return (
        f"Meter {span.meter_number}: {read(span.to_register, span.to_date, span.to_estimate)}, "
        f"less {read(span.from_register, span.from_date, span.from_estimate)}{turn}, "
        f"× meter constant {number(span.multiplier, 6)} = {number(span.used, 6)} {unit}."
    )


def bill_ready_notification(bill: NewBill, notices: Sequence[Notice]) -> Notification:
    cents, periods = bill.draft.total_cents, [each.usage for each in bill.draft.periods]
    balance = bill.previous_balance_cents + cents
    text = f"Your bill is ready. New charges: {dollars(cents)}, due {long_date(bill.due_on)}."
    if bill.previous_balance_cents:
        text += f" Whole balance: {f'{dollars(-balance)} in credit' if balance < 0 else dollars(balance)}."
    text += " The read is an estimate." if any(period.is_estimate for period in periods) else ""
    details = [describe_reads(span, bill.customer_class.unit) for period in periods for span in period.spans]
    details += [
        f"{line.description}: {dollars(line.amount_cents)} ({line.working})" for line in bill.draft.lines
    ]
    legal = [f"Notice: {each.text}" for each in notices if each.is_for(bill.customer_class.service)]
    alert = _new_alert(
        key=f"bill:{bill.id}",
        topic="bill_ready",
        subject="Your bill is ready",
        text=text,
        details="\n".join([*details, *legal]),
        link=f"/accounts/{bill.account.id}/bills/{bill.id}",
        about_day=bill.draft.starts_on,
    )
    return Notification(bill.account, alert, must_be_written=bool(legal))
