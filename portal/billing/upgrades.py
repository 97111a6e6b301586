"""Moves an account to a larger class once it has used too much for its own, often enough."""

from collections import defaultdict
from datetime import date
from decimal import Decimal

from portal.accounts import audit
from portal.accounts.tables import Account
from portal.billing.drafts import Draft
from portal.core.calendar import add_months
from portal.core.money import dollars
from portal.core.wording import number, series
from portal.district.instance import Step
from portal.ledger.posting import post_charge
from portal.messaging.alerts import Telling, tell
from portal.messaging.tables import Alert
from portal.policy.tariff import Upgrade


def upgrade_after(step: Step, account: Account, billed: Draft) -> bool:
    """Says whether this bill moved the account. One month short of that, the member is warned."""
    old = step.policy.classes[account.class_key]
    if (rule := old.upgrade) is None or not billed.periods:
        return False
    months, new = _months_over(account, rule, billed), step.policy.classes[rule.to]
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
                f"upgrade:{account.id}:{billed.ends_on}",
                "membership",
                words,
                cents,
                "memberships",
            )
    else:
        text = f"You used {cause}. One more such month moves you to {new.name.lower()} rates{fee}."
    alert = Alert(
        key=f"class:{account.id}:{billed.ends_on}",
        topic="class_change",
        subject="Your rate class has changed" if is_moved else "Your rate class may change",
        text=text,
        link=f"/accounts/{account.id}/usage",
        paper="last_resort",
        about_day=months[0],
    )
    tell(step, [Telling(account, alert)])
    return is_moved


def _months_over(account: Account, rule: Upgrade, billed: Draft) -> list[date]:
    first = add_months(billed.ends_on, 1 - rule.within_months, 1)
    used: defaultdict[date, Decimal] = defaultdict(Decimal)
    for usage in (usage for period in billed.periods for usage in (*period.earlier, period.usage)):
        if usage.ends_on >= first and usage.ends_on > (account.class_since or date.min):
            used[usage.ends_on.replace(day=1)] += usage.used
    return sorted(month for month, amount in used.items() if amount > rule.above)
