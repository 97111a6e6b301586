"""The alert that a bill is ready."""

from portal.accounts.tables import Account
from portal.billing.tables import Bill
from portal.core.money import dollars
from portal.core.wording import long_date
from portal.messaging.alerts import Telling
from portal.messaging.tables import Alert


def bill_is_ready(account: Account, bill: Bill) -> Telling:
    balance = bill.previous_balance_cents + bill.total_cents
    text = f"Your bill is ready. New charges: {dollars(bill.total_cents)}, due {long_date(bill.due_on)}."
    if bill.previous_balance_cents:
        text += f" Whole balance: {f'{dollars(-balance)} in credit' if balance < 0 else dollars(balance)}."
    details = "\n".join(
        f"{line.description}: {dollars(line.amount_cents)} ({line.working})" for line in bill.lines
    )
    link = f"/accounts/{account.id}/bills/{bill.id}"
    words = {
        "topic": "bill_ready",
        "subject": "Your bill is ready",
        "text": text,
        "details": details,
        "link": link,
    }
    return Telling(account, Alert(key=f"bill:{bill.id}", about_day=bill.starts_on, **words))
