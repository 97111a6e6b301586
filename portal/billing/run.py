"""The bill run. Accounts are billed in small batches, so members can pay while it goes on."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

from sqlalchemy import func, select

from portal.accounts import audit
from portal.accounts.lookup import batches, lock_accounts, schedule_rules_for
from portal.accounts.tables import Account
from portal.billing.calculation import CalculatedBill, calculate_bills
from portal.billing.notifications import bill_ready_notification
from portal.billing.saving import NewBill, save_bills
from portal.billing.tables import IS_CANCELED, Bill
from portal.billing.upgrades import may_upgrade, upgrade_after
from portal.core.errors import PortalError
from portal.core.money import dollars
from portal.core.wording import count
from portal.district.instance import District, Step
from portal.ledger.balances import balance_of, balances
from portal.messaging.alerts import notify
from portal.messaging.notices import legal_notices
from portal.metering.meters import carry_reads_forward, close_reads
from portal.metering.periods import Unbilled, find_unbilled
from portal.metering.review import review_reads

_IDLE_DAYS = 25


@dataclass
class RunResult:
    bills: int = 0
    total_cents: int = 0
    without_reads: int = 0
    held: list[tuple[str, str]] = field(default_factory=list)  # Account number and cause.


def run_bills(district: District, author: str) -> RunResult:
    with district.read() as step:
        ids = step.db.scalars(select(Account.id).order_by(Account.id)).all()
    result = RunResult()
    for batch in batches(ids):
        with district.write(author) as step:
            bill_accounts(step, batch, result)
    with district.write(author) as step:
        audit.record(
            step, None, f"Ran the bills: {count(result.bills, 'bill')}, {dollars(result.total_cents)}"
        )
    return result


def bill_accounts(
    step: Step, account_ids: Sequence[int], result: RunResult, expected: Mapping[int, int] | None = None
) -> None:
    """`expected` has each account's total in a preview. One that would now differ is not billed."""
    accounts, unbilled = _ready(step, account_ids)
    owed, last_billed = balances(step, account_ids), _last_billed(step, account_ids)
    posted: list[NewBill] = []
    used_up: list[int] = []
    for account in accounts:
        waiting = unbilled[account.id]
        result.held += [(account.number, hold.note) for hold in waiting.holds]
        result.without_reads += (
            not waiting.rounds
            and step.policy.classes[account.class_key].metered
            and account.status == "active"
        )
        try:
            drafts = calculate_bills(step.policy, account, waiting, step.today, last_billed.get(account.id))
            if expected and drafts and sum(each.total_cents for each in drafts) != expected[account.id]:
                raise PortalError("It has changed since the preview.")
            # After an upgrade, any further periods are priced again, in the new class.
            while (done := _post(step, account, drafts, owed[account.id], posted, used_up)) < len(drafts):
                if expected:
                    raise PortalError("It has moved to another class. Preview again for its later periods.")
                waiting, owed[account.id] = (
                    replace(waiting, rounds=waiting.rounds[done:]),
                    balance_of(step, account.id),
                )
                drafts = calculate_bills(step.policy, account, waiting, step.today, step.today)
        except PortalError as error:
            result.held.append((account.number, str(error)))
    close_reads(step, used_up)
    schedule_rules_for(step, [each.account for each in posted])
    save_bills(step, posted)
    notices = legal_notices(step, step.now)
    notify(step, (bill_ready_notification(each, notices) for each in posted))
    result.bills += len(posted)
    result.total_cents += sum(bill.draft.total_cents for bill in posted)


def preview_accounts(
    step: Step, account_ids: Sequence[int]
) -> Iterator[tuple[Account, list[CalculatedBill], str]]:
    """Each with its bills to come, and what holds any up. Like a run, it gives idle meters their read."""
    (accounts, unbilled), last_billed = _ready(step, account_ids), _last_billed(step, account_ids)
    for account in accounts:
        try:
            drafts = calculate_bills(
                step.policy, account, unbilled[account.id], step.today, last_billed.get(account.id)
            )
            yield account, drafts, " ".join(hold.note for hold in unbilled[account.id].holds)
        except PortalError as error:
            yield account, [], str(error)


def _ready(step: Step, account_ids: Sequence[int]) -> tuple[list[Account], dict[int, Unbilled]]:
    accounts = [account for account in lock_accounts(step, account_ids) if account.plan == "standard"]
    if idle := [account.id for account in accounts if account.shutoffs.keys() & {"seasonal", "long_term"}]:
        carry_reads_forward(step, idle, _IDLE_DAYS)
    return accounts, review_reads(step, accounts)


def preview_bills(step: Step, account: Account) -> list[CalculatedBill]:
    if account.plan != "standard":
        return []
    unbilled = find_unbilled(step, [account])[account.id]
    last_billed_on = _last_billed(step, [account.id]).get(account.id)
    return calculate_bills(step.policy, account, unbilled, step.today, last_billed_on)


def _last_billed(step: Step, account_ids: Sequence[int]) -> dict[int, date]:
    """The earliest of dates, for an account whose bills have all been canceled."""
    query = select(Bill.account_id, func.max(Bill.dated_on).filter(~IS_CANCELED)).where(
        Bill.account_id.in_(account_ids)
    )
    return {row[0]: row[1] or date.min for row in step.db.execute(query.group_by(Bill.account_id))}


def _post(
    step: Step,
    account: Account,
    drafts: Sequence[CalculatedBill],
    owed_cents: int,
    posted: list[NewBill],
    used_up: list[int],
) -> int:
    """Returns how many it dealt with, which is all of them unless one moves the account to another class."""
    customer_class = step.policy.classes[account.class_key]
    for done, draft in enumerate(drafts, start=1):
        used_up += (read_id for period in draft.periods for read_id in period.reads_used_up)
        if "inactive" in account.shutoffs and draft.periods and not any(p.usage.used for p in draft.periods):
            continue  # They have stopped paying the minimum.
        due_on = step.policy.due_date(step.today)
        posted.append(NewBill(account, draft, account.class_key, customer_class, due_on, owed_cents))
        # Setting an attribute, even to the value it has, makes the session check the whole account.
        if draft.billed_through:
            account.billed_through = draft.billed_through
        if draft.opening_minimum_cents or account.opening_credit_cents or account.yearly_month_owed:
            account.opening_credit_cents, account.yearly_month_owed = draft.opening_minimum_cents, None
        owed_cents += draft.total_cents
        if may_upgrade(customer_class.upgrade, draft):
            save_bills(step, posted)
            if upgrade_after(step, account, draft):
                return done
    return len(drafts)
