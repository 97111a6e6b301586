"""Puts a changed policy into force, now or later, unless it would leave an account unbillable."""

from collections.abc import Sequence
from datetime import date, datetime

from sqlalchemy import func, select, update

from portal.accounts import audit
from portal.accounts.tables import Account
from portal.billing.calculation import check_can_be_priced
from portal.core.database import insert_into
from portal.core.errors import InvalidValue, PortalError
from portal.district.instance import District, Step, lock_instance
from portal.district.tables import PlannedChange, PolicyVersion
from portal.language.dates import long_date
from portal.metering.tables import Meter
from portal.policy.editing import with_values
from portal.policy.loader import parse_policy
from portal.policy.model import Policy


def apply_policy(step: Step, text: str, name: str, reason: str = "", since: datetime | None = None) -> bool:
    """Returns False if that very text is already in force."""
    policy = parse_policy(text, name)
    instance = lock_instance(step)
    current = step.db.get_one(PolicyVersion, instance.policy_version_id)
    if current.text == text:
        return False
    check_accounts_fit(step, policy)
    applied_at = max(since, current.applied_at) if since else step.now
    step.db.add(version := PolicyVersion(text=text, applied_at=applied_at, author=step.author, reason=reason))
    step.db.flush()
    instance.policy_version_id = version.id
    step.db.execute(update(Account).values(review_at=step.now))  # Their next deadlines may have moved.
    audit.record(step, None, f"Applied policy version {version.id}" + f": {reason}" * bool(reason))
    return True


def apply_edited(step: Step, text: str, made_from: int, reason: str) -> None:
    """For a text that was made from one version, and would undo any change since."""
    current = step.db.get_one(PolicyVersion, lock_instance(step).policy_version_id)
    if current.id != made_from and current.text != text:
        raise PortalError("The policy has changed since you began. Nothing was saved. Please start again.")
    apply_policy(step, text, "as changed", reason)


def plan_change(step: Step, key: str, day: date, values: dict[str, str], reason: str) -> None:
    row = {"key": key, "starts_at": step.calendar.at(day), "values": values, "reason": reason}
    planned = insert_into(step.db, PlannedChange).values(row | {"author": step.author, "status": "waiting"})
    if step.db.scalar(planned.on_conflict_do_nothing().returning(PlannedChange.id)):
        audit.record(step, None, f"Planned a change of policy for {long_date(day)}: {reason}")


def planned_changes(step: Step) -> Sequence[PlannedChange]:
    """Those to come, and any that could not be made."""
    query = select(PlannedChange).where(PlannedChange.status.in_(("waiting", "failed")))
    ordered = query.order_by(PlannedChange.starts_at, PlannedChange.id)
    return step.db.scalars(ordered.execution_options(populate_existing=True)).all()


def cancel_change(step: Step, change_id: int) -> None:
    lock_instance(step)
    for each in (each for each in planned_changes(step) if each.id == change_id):
        each.status = "cancelled"
        audit.record(step, None, f"Canceled the planned change of policy: {each.reason}")


def next_change(step: Step) -> datetime | None:
    return step.db.scalar(select(func.min(PlannedChange.starts_at)).filter_by(status="waiting"))


def apply_due_changes(district: District) -> None:
    """Each counts from its own midnight, even if the worker was down."""
    with district.read() as step:
        due = [
            each for each in planned_changes(step) if each.status == "waiting" and each.starts_at <= step.now
        ]
    for each in due:
        with district.write(each.author) as step:
            text = step.db.get_one(PolicyVersion, lock_instance(step).policy_version_id).text
            if (change := step.db.get_one(PlannedChange, each.id)).status == "waiting":
                try:
                    apply_policy(
                        step, with_values(text, change.values), "as changed", change.reason, change.starts_at
                    )
                    change.status = "applied"
                except PortalError as error:
                    change.status, change.error = "failed", str(error)


def check_accounts_fit(step: Step, policy: Policy) -> None:
    checked = set()
    in_service = (Meter.account_id == Account.id) & Meter.removed_on.is_(None)
    query = select(Account.number, Account.class_key, Account.plan, Account.attributes, Meter.size).outerjoin(
        Meter, in_service
    )
    for number, key, plan, attributes, size in step.db.execute(query):
        if (facts := repr((key, plan, attributes, size))) in checked:
            continue
        checked.add(facts)
        before, after = step.policy.classes[key], policy.classes.get(key)
        if after is None or (after.unit, after.metered) != (before.unit, before.metered):
            raise PortalError(
                f"Account {number} is in class {key}, which must keep its key, unit and metering."
            )
        if plan == "prepay" and not (policy.prepay and key in policy.prepay.classes):
            raise PortalError(f"Account {number} is on prepay, so prepay.classes must keep {key}.")
        try:
            check_can_be_priced(policy, key, attributes | ({"meter_size": size} if size else {}), step.today)
        except InvalidValue as error:
            raise PortalError(f"Account {number} could not be billed: its {error.field} {error}.") from None
