"""Moves an account to a larger class once it has used too much for its own, often enough.

In every function that writes, the caller holds the account's lock.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from fractions import Fraction

from sqlalchemy import select

from portal.accounts import audit
from portal.accounts.audit_types import AuditType
from portal.accounts.tables import Account
from portal.billing.calculation import CalculatedBill
from portal.billing.saving import NewBill
from portal.billing.tables import Bill
from portal.core.calendar import DAY, add_months
from portal.core.errors import PortalError
from portal.core.money import dollars
from portal.core.wording import number
from portal.district.instance import Step
from portal.language.dates import short_month_name
from portal.language.phrases import BLANK, Phrase, phrase, policy_label, sentences, series
from portal.ledger.enums import Cause, EntryKind
from portal.ledger.posting import Origin, entries_caused_by, post_charge, reverse
from portal.messaging.alerts import notify
from portal.messaging.enums import Paper, Topic
from portal.messaging.values import NewAlert, Notification
from portal.metering.history import periods_by_account, true_usage
from portal.metering.usage import Period
from portal.policy.tariff import CustomerClass, Upgrade


def may_upgrade(rule: Upgrade | None, bill: CalculatedBill) -> bool:
    """Rule out, quickly, the many bills that cannot put their month over the limit."""
    if rule is None or not bill.periods:
        return False
    period, *other_meters = bill.periods
    if period.usage.used > rule.above or period.corrections or other_meters:
        return True
    first_of_the_month = bill.ends_on.replace(day=1)
    return bool(period.earlier) and period.earlier[-1].ends_on >= first_of_the_month


def upgrade_after(step: Step, bill: NewBill) -> bool:
    """Move the account if this saved bill calls for it, and say whether it did. Warn a month short."""
    account = bill.account
    rule = bill.customer_class.upgrade
    if rule is None:
        return False
    ends_on = bill.calculated.ends_on
    periods: list[Period] = []
    for period in bill.calculated.periods:
        periods += [*period.earlier, period.usage]
    months = _months_over_the_limit(rule, periods, ends_on, account.class_since)
    if ends_on.replace(day=1) not in months or len(months) < rule.months - 1:
        return False
    is_moved = len(months) >= rule.months
    if is_moved:
        _move(step, bill, rule, months)
    notify(step, [_class_change_notification(step, bill, rule, months, is_moved=is_moved)])
    return is_moved


def reconsider_upgrade(step: Step, account: Account, leak: Bill) -> Phrase:
    """Undo an upgrade that counted a month which has turned out to be a leak. Say so, or return `BLANK`."""
    old_class = step.policy.classes.get(leak.class_key)
    rule = old_class.upgrade if old_class else None
    moved_on = account.class_since
    if not (rule and moved_on and rule.to == account.class_key and leak.ends_on <= moved_on):
        return BLANK
    history = periods_by_account(step, [account.id])[account.id]
    periods = [period for period in history if period.ends_on <= moved_on]
    if len(_months_over_the_limit(rule, periods, moved_on, None)) >= rule.months:
        return BLANK
    undo_upgrade(step, account, leak, phrase("One of those months was a leak"))
    return phrase(
        "Your account goes back to %(class_name)s rates from its next bill.",
        class_name=policy_label(leak.class_name),
    )


def undo_upgrade(step: Step, account: Account, earlier: Bill, reason: Phrase) -> None:
    """Put the account back in the class of this earlier bill, and take back what the move cost."""
    if earlier.class_key not in step.policy.classes:
        raise PortalError(
            f"The account cannot go back to {earlier.class_name}, which the policy no longer has."
        )
    that_moved_it = select(Bill).filter_by(account_id=account.id, ends_on=account.class_since)
    for bill in step.db.scalars(that_moved_it).all():
        reverse_upgrade_charge(step, bill, reason)
    account.class_key = earlier.class_key
    account.class_since = None
    audit.record(step, account.id, AuditType.UPGRADE_UNDONE, name=earlier.class_name, reason=reason)


def reverse_upgrade_charge(step: Step, bill: Bill, reason: Phrase) -> None:
    """Reverse the membership charge that this bill brought, if it brought one."""
    for charge in entries_caused_by(step, bill.account_id, Cause.CLASS_UPGRADE, bill.id):
        reverse(step, charge, reason, cause=Cause.UPGRADE_UNDONE)


def _months_over_the_limit(
    rule: Upgrade, periods: Sequence[Period], last_day: date, in_class_since: date | None
) -> list[date]:
    """List the first day of each month that counts toward an upgrade. All of an account's meters add up."""
    first_day = add_months(last_day, 1 - rule.within_months, 1)
    if in_class_since:
        first_day = max(first_day, in_class_since + DAY)
    used_by_month: defaultdict[date, Fraction] = defaultdict(Fraction)
    for position in {period.position for period in periods}:
        of_one_meter = [period for period in periods if period.position == position]
        for period, used in true_usage(of_one_meter):
            if not period.is_leak and period.ends_on >= first_day:
                used_by_month[period.ends_on.replace(day=1)] += Fraction(used)
    return sorted(month for month, used in used_by_month.items() if used > rule.above)


def _move(step: Step, bill: NewBill, rule: Upgrade, months: Sequence[date]) -> None:
    account = bill.account
    old = bill.customer_class
    new = step.policy.classes[rule.to]
    cause = phrase(
        "over %(limit)s %(unit)s in %(months)s",
        limit=number(rule.above),
        unit=old.unit.label,
        months=_month_names(months),
    )
    account.class_key = rule.to
    account.class_since = bill.calculated.ends_on
    audit.record(step, account.id, AuditType.CLASS_UPGRADED, old=old.name, new=new.name, cause=cause)
    if cents := _membership_charge_cents(old, new):
        description = phrase(
            "Membership, %(new_class)s %(new_fee)s less %(old_class)s %(old_fee)s",
            new_class=policy_label(new.name),
            new_fee=dollars(new.membership),
            old_class=policy_label(old.name),
            old_fee=dollars(old.membership),
        )
        origin = Origin(f"upgrade:{_occasion(bill)}", Cause.CLASS_UPGRADE, bill.id)
        post_charge(
            step, account.id, origin, EntryKind.MEMBERSHIP, description, cents, "memberships", working=cause
        )


def _class_change_notification(
    step: Step, bill: NewBill, rule: Upgrade, months: Sequence[date], *, is_moved: bool
) -> Notification:
    new = step.policy.classes[rule.to]
    cents = _membership_charge_cents(bill.customer_class, new)
    usage = phrase(
        "You used over %(limit)s %(unit)s in %(months)s.",
        limit=number(rule.above),
        unit=bill.customer_class.unit.label,
        months=_month_names(months),
    )
    if is_moved:
        subject = phrase("Your rate class has changed")
        consequence = _describe_move(new, cents)
    else:
        subject = phrase("Your rate class may change")
        consequence = _warn_of_move(new, cents)
    alert = NewAlert(
        key=f"class:{_occasion(bill)}",
        topic=Topic.CLASS_CHANGE,
        subject=subject,
        text=sentences(usage, consequence),
        link=f"/accounts/{bill.account.id}/usage",
        paper=Paper.LAST_RESORT,
        about_day=min(months),
    )
    return Notification(bill.account, alert)


def _describe_move(new: CustomerClass, cents: int) -> Phrase:
    name = policy_label(new.name)
    if not cents:
        return phrase("From your next bill you pay %(class_name)s rates.", class_name=name)
    return phrase(
        "From your next bill you pay %(class_name)s rates, with a %(amount)s membership charge.",
        class_name=name,
        amount=dollars(cents),
    )


def _warn_of_move(new: CustomerClass, cents: int) -> Phrase:
    name = policy_label(new.name)
    if not cents:
        return phrase("One more such month moves you to %(class_name)s rates.", class_name=name)
    return phrase(
        "One more such month moves you to %(class_name)s rates, with a %(amount)s membership charge.",
        class_name=name,
        amount=dollars(cents),
    )


def _membership_charge_cents(old: CustomerClass, new: CustomerClass) -> int:
    return max(new.membership - old.membership, 0)


def _month_names(months: Sequence[date]) -> Phrase:
    return series(short_month_name(month.month) for month in months)


def _occasion(bill: NewBill) -> str:
    """Make the end of a key. Each cancellation adds a plus sign, so that a rebill can upgrade again."""
    return f"{bill.account.id}:{bill.calculated.ends_on}" + "+" * bill.account.bills_canceled
