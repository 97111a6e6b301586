"""What is left to do before a new district can work."""

from sqlalchemy import func, select

from portal.accounts.tables import Account
from portal.district.instance import Step
from portal.district.tables import Instance
from portal.identity.staff import current_staff
from portal.reports.enums import SetupItem


def checklist(step: Step) -> dict[SetupItem, bool]:
    """Say which items are done. A manager marks most of them, but accounts and staff speak for themselves."""
    marked = step.db.get_one(Instance, 1).setup_done.split()
    is_done = {item: item in marked for item in SetupItem}
    is_done[SetupItem.ACCOUNTS] = step.db.scalar(select(func.min(Account.id))) is not None
    if len(current_staff(step)) > 1:
        is_done[SetupItem.STAFF] = True
    return is_done
