"""Tells each person on an account that its bill is ready."""

from portal.accounts.tables import Account
from portal.billing.tables import Bill
from portal.core.money import dollars
from portal.core.wording import long_date
from portal.district.instance import Step
from portal.messaging.outbox import Email, queue_email


def announce_bill(step: Step, account: Account, bill: Bill) -> None:
    balance = bill.previous_balance_cents + bill.total_cents
    summary = f"New charges: {dollars(bill.total_cents)}, due {long_date(bill.due_on)}"
    if bill.previous_balance_cents:
        standing = f"{dollars(-balance)} in credit" if balance < 0 else dollars(balance)
        summary += f"\nYour whole balance: {standing}"
    for occupancy in account.occupants(step.today):
        if not (occupancy.person.email and occupancy.sees_period_from(bill.starts_on)):
            continue
        if occupancy.claim_code:
            link = "/register"
            ending = f"To see it and pay online, use the code {occupancy.claim_code} at this address:"
        else:
            link, ending = f"/accounts/{account.id}/bills/{bill.id}", "See how it was worked out, and pay:"
        body = f"Your bill for {account.premises.address} (account {account.number}) is ready."
        email = Email("bill_ready", "Your bill is ready", f"{body}\n\n{summary}\n\n{ending}", link)
        queue_email(step, f"bill:{bill.id}:{occupancy.id}", occupancy.person.email, email, occupancy)
