"""The bill run. Accounts are billed in small batches, so members can pay while it goes on."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

from sqlalchemy import func, select

from portal.accounts import audit
from portal.accounts.lookup import batches, lock_accounts
from portal.accounts.tables import Account
from portal.billing.drafts import Draft, draft_bills
from portal.billing.notices import bill_is_ready
from portal.billing.tables import IS_CANCELLED, Bill, BillLine
from portal.billing.upgrades import upgrade_after
from portal.core.errors import PortalError
from portal.core.money import dollars
from portal.core.wording import count, long_date, short_date
from portal.district.instance import District, Step
from portal.ledger import books
from portal.ledger.balances import balance_of, balances
from portal.ledger.posting import draft as draft_entry
from portal.messaging.alerts import tell
from portal.metering.meters import carry_reads_forward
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
    posted: list[tuple[Account, Bill]] = []
    for account in accounts:
        waiting = unbilled[account.id]
        result.held += [(account.number, hold.note) for hold in waiting.holds]
        result.without_reads += (
            step.policy.classes[account.class_key].metered
            and not waiting.rounds
            and account.status == "active"
        )
        try:
            if expected is not None:
                drafts = draft_bills(step.policy, account, waiting, step.today, last_billed.get(account.id))
                if drafts and sum(each.total_cents for each in drafts) != expected[account.id]:
                    raise PortalError("It has changed since the preview.")
            class_key = account.class_key
            for bill in _bill(
                step,
                account,
                waiting,
                last_billed.get(account.id),
                owed[account.id],
                may_reprice=expected is None,
            ):
                posted.append((account, bill))
            if expected is not None and account.class_key != class_key and waiting.rounds[1:]:
                raise PortalError("It has moved to another class. Preview again for any later period.")
        except PortalError as error:
            result.held.append((account.number, str(error)))
    step.db.flush()
    tell(step, (bill_is_ready(account, bill) for account, bill in posted))
    result.bills += len(posted)
    result.total_cents += sum(bill.total_cents for _, bill in posted)


def preview_accounts(step: Step, account_ids: Sequence[int]) -> Iterator[tuple[Account, list[Draft], str]]:
    """Each with its bills to come, and what holds any up. Like a run, it gives idle meters their read."""
    (accounts, unbilled), last_billed = _ready(step, account_ids), _last_billed(step, account_ids)
    for account in accounts:
        try:
            drafts = draft_bills(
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


def _bill(
    step: Step,
    account: Account,
    waiting: Unbilled,
    last_billed_on: date | None,
    owed_cents: int,
    *,
    may_reprice: bool = True,
) -> Iterator[Bill]:
    for index, draft in enumerate(draft_bills(step.policy, account, waiting, step.today, last_billed_on)):
        if "inactive" in account.shutoffs and draft.periods and not any(p.usage.used for p in draft.periods):
            for period in draft.periods:  # They have stopped paying the minimum.
                period.close()
            continue
        yield _post(step, account, draft, owed_cents)
        account.ask_for_review(step.now)
        owed_cents += draft.total_cents
        if upgrade_after(step, account, draft):  # Any further periods are priced again, in the new class.
            rest = replace(waiting, rounds=waiting.rounds[index + 1 :] if may_reprice else [])
            yield from _bill(step, account, rest, step.today, balance_of(step, account.id))
            return


def preview_bills(step: Step, account: Account) -> list[Draft]:
    if account.plan != "standard":
        return []
    unbilled = find_unbilled(step, [account])[account.id]
    last_billed_on = _last_billed(step, [account.id]).get(account.id)
    return draft_bills(step.policy, account, unbilled, step.today, last_billed_on)


def _last_billed(step: Step, account_ids: Sequence[int]) -> dict[int, date]:
    """The earliest of dates, for an account whose bills have all been cancelled."""
    query = select(Bill.account_id, func.max(Bill.dated_on).filter(~IS_CANCELLED)).where(
        Bill.account_id.in_(account_ids)
    )
    return {row[0]: row[1] or date.min for row in step.db.execute(query.group_by(Bill.account_id))}


def _post(step: Step, account: Account, draft: Draft, previous_balance_cents: int) -> Bill:
    revenue: Counter[str] = Counter()
    for line in draft.lines:
        revenue[books.revenue(line.revenue)] -= line.amount_cents
    # The key names what is billed, so the database refuses a second bill for it whatever the locks do.
    closing_reads = [str(reads[-1].id) for period in draft.periods for reads in period.stretches]
    span = f"{draft.starts_on}:{draft.billed_through}"
    key = f"bill:{account.id}:{'+'.join(closing_reads) or span}" + (
        f":again {account.bills_cancelled}" if account.bills_cancelled else ""
    )
    description = f"Bill for {short_date(draft.starts_on)} to {long_date(draft.ends_on)}"
    due_on, customer_class = step.policy.due_date(step.today), step.policy.classes[account.class_key]
    bill = Bill(
        account_id=account.id,
        entry=draft_entry(step, account.id, key, "bill", description, revenue, due_on=due_on),
        policy_version_id=step.policy_version_id,
        class_name=customer_class.name,
        unit=customer_class.unit,
        dated_on=step.today,
        due_on=due_on,
        starts_on=draft.starts_on,
        ends_on=draft.ends_on,
        total_cents=draft.total_cents,
        previous_balance_cents=previous_balance_cents,
        periods=[period.usage for period in draft.periods],
        lines=[
            BillLine(
                position=n, description=line.description, working=line.working, amount_cents=line.amount_cents
            )
            for n, line in enumerate(draft.lines)
        ],
    )
    step.db.add(bill)
    for period in draft.periods:
        period.close()
    account.billed_through = draft.billed_through or account.billed_through
    account.opening_credit_cents, account.yearly_month_owed = draft.opening_minimum_cents, None
    return bill
