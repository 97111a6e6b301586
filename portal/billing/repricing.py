"""Puts a changed policy file into force, unless it would leave an account that cannot be billed."""

from sqlalchemy import select, update

from portal.accounts import audit
from portal.accounts.tables import Account
from portal.billing.drafts import check_priced
from portal.core.errors import InvalidValue, PortalError
from portal.district.instance import Step, lock_instance
from portal.district.tables import PolicyVersion
from portal.metering.tables import Meter
from portal.policy.loader import parse_policy


def apply_policy(step: Step, text: str, name: str) -> bool:
    """Returns False if that very text is already in force."""
    policy = parse_policy(text, name)
    instance = lock_instance(step)
    if step.db.get_one(PolicyVersion, instance.policy_version_id).text == text:
        return False
    in_service = (Meter.account_id == Account.id) & Meter.removed_on.is_(None)
    query = select(Account.number, Account.class_key, Account.plan, Account.attributes, Meter.size).outerjoin(
        Meter, in_service
    )
    for number, key, plan, attributes, size in step.db.execute(query):
        before, after = step.policy.classes[key], policy.classes.get(key)
        if after is None or (after.unit, after.metered) != (before.unit, before.metered):
            raise PortalError(
                f"Account {number} is in class {key}, which must keep its key, unit and metering."
            )
        if plan == "prepay" and not (policy.prepay and key in policy.prepay.classes):
            raise PortalError(f"Account {number} is on prepay, so prepay.classes must keep {key}.")
        try:
            check_priced(policy, key, attributes | ({"meter_size": size} if size else {}), step.today)
        except InvalidValue as error:
            raise PortalError(f"Account {number} could not be billed: its {error.field} {error}.") from None
    version = PolicyVersion(text=text, applied_at=step.now, author=step.author)
    step.db.add(version)
    step.db.flush()
    instance.policy_version_id = version.id
    step.db.execute(update(Account).values(review_at=step.now))  # Their next deadlines may have moved.
    audit.record(step, None, f"Applied policy version {version.id}")
    return True
