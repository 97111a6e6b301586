"""Moves an account to a larger class once it has used too much for its own, often enough."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from fractions import Fraction

from portal.accounts import audit
from portal.accounts.tables import Account
from portal.billing.calculation import CalculatedBill
from portal.billing.tables import Bill
from portal.core.calendar import DAY, add_months
from portal.core.money import dollars
from portal.core.wording import number
from portal.district.instance import Step
from portal.language.phrases import series
from portal.ledger.posting import find_entry, post_charge, reverse
from portal.messaging.alerts import Notification, notify
from portal.messaging.tables import Alert
from portal.metering.history import periods_by_account, true_usage
from portal.metering.tables import UsagePeriod
from portal.policy.tariff import Upgrade


def may_upgrade(rule: Upgrade | None, billed: CalculatedBill) -> bool:
    """A quick look, which nearly every bill passes."""
    if rule is None or not billed.periods:
        return False
    first, month = billed.periods[0], billed.ends_on.replace(day=1)
    shares_its_month = billed.periods[1:] or any(each.ends_on >= month for each in first.earlier[-1:])
    return bool(first.usage.used > rule.above or first.corrections or shares_its_month)


def upgrade_after(step: Step, account: Account, billed: CalculatedBill) -> bool:
    """Says whether this bill moved the account. One month short of that, the member is warned."""
    old = step.policy.classes[account.class_key]
    if (rule := old.upgrade) is None or not billed.periods:
        return False
    periods = [usage for period in billed.periods for usage in (*period.earlier, period.usage)]
    months, new = _over(rule, periods, billed.ends_on, account.class_since), step.policy.classes[rule.to]
    if billed.ends_on.replace(day=1) not in months or len(months) < rule.months - 1:
        return False
    cents, is_moved = max(new.membership - old.membership, 0), len(months) >= rule.months
    cause = f"over {number(rule.above)} {old.unit} in {series(f'{month:%b}' for month in months)}"
    fee = f", with a {dollars(cents)} membership charge" if cents else ""
    if is_moved:
        text = f"You used {cause}. From your next bill you pay {new.name.lower()} rates{fee}."
        account.class_key, account.class_since = rule.to, billed.ends_on
        audit.record(step, account.id, f"Moved from {old.name} to {new.name}: {cause}")
        if cents:
            words = (
                f"Membership, {new.name} {dollars(new.membership)} less "
                f"{old.name} {dollars(old.membership)}: {cause}"
            )
            post_charge(
                step,
                account.id,
                f"upgrade:{account.id}:{billed.ends_on}" + "+" * account.bills_canceled,
                "membership",
                words,
                cents,
                "memberships",
            )
    else:
        text = f"You used {cause}. One more such month moves you to {new.name.lower()} rates{fee}."
    alert = Alert(
        key=f"class:{account.id}:{billed.ends_on}" + "+" * account.bills_canceled,
        topic="class_change",
        subject="Your rate class has changed" if is_moved else "Your rate class may change",
        text=text,
        link=f"/accounts/{account.id}/usage",
        paper="last_resort",
        about_day=months[0],
    )
    notify(step, [Notification(account, alert)])
    return is_moved


def reconsider_upgrade(step: Step, account: Account, leak: Bill) -> str:
    """Undoes an upgrade that counted a month which has turned out to be a leak, and says so."""
    old_key = next(
        (key for key, each in step.policy.classes.items() if each.name == leak.class_name), account.class_key
    )
    rule, moved_on = step.policy.classes[old_key].upgrade, account.class_since
    if not (rule and moved_on and rule.to == account.class_key and leak.ends_on <= moved_on):
        return ""
    periods = [
        each for each in periods_by_account(step, [account.id])[account.id] if each.ends_on <= moved_on
    ]
    if len(_over(rule, periods, moved_on, None)) >= rule.months:
        return ""
    undo_upgrade(step, account, leak, "One of those months was a leak")
    return f"Your account goes back to {leak.class_name.lower()} rates from its next bill."


def reverse_upgrade_charge(step: Step, account: Account, moved_on: date | None, reason: str) -> None:
    key = f"upgrade:{account.id}:{moved_on}"
    for charge in filter(None, (find_entry(step, key + "+" * n) for n in range(account.bills_canceled + 1))):
        reverse(step, charge, reason)


def undo_upgrade(step: Step, account: Account, earlier: Bill, reason: str) -> None:
    """Back to the class of this bill."""
    reverse_upgrade_charge(step, account, account.class_since, reason)
    account.class_key, account.class_since = (
        step.policy.class_key(earlier.periods[0].class_key or earlier.class_name),
        None,
    )
    audit.record(step, account.id, f"Moved back to {earlier.class_name}. {reason}")


def _over(rule: Upgrade, periods: Sequence[UsagePeriod], last: date, since: date | None) -> list[date]:
    first = max(add_months(last, 1 - rule.within_months, 1), since + DAY if since else date.min)
    used: defaultdict[date, Fraction] = defaultdict(Fraction)
    for position in {each.position for each in periods}:
        for usage, amount in true_usage([each for each in periods if each.position == position]):
            if not usage.is_leak and usage.ends_on >= first:
                used[usage.ends_on.replace(day=1)] += Fraction(amount)
    return sorted(month for month, amount in used.items() if amount > rule.above)
